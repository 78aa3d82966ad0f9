import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as f from '../../src/index.js';
import { graphArbitrary } from '../../src/testing.js';
import { firstDifference } from '../../src/testing/compare.js';
import { randomMat } from '../../src/testing/pixels.js';
import { BACKENDS, COMPILED_BACKEND, expectFailure, IN_BROWSER, noise, pipelineOf, runs } from '../support/helpers.js';
import { collect, collectUntilFailure, countingSource, flat, sleep } from '../support/streams.js';

const OPS = [
  'delay',
  'accumulate',
  'accumulateWeighted',
  'backgroundSubtractor',
  'absDiff',
  'add',
  'erode',
  'resize',
  'countNonZero',
  'canny',
  'threshold',
];
const { pipeline: plusOne } = pipelineOf([flat(0)], (a) => f.add(a, 1));
const levelsOf = (results: any[], name = 'out') => results.map(({ outputs }) => outputs[name].data[0]);

/** No wait, a microtask, or a timer. */
const wait = (delay: number) => (delay > 1 ? sleep(delay - 2) : delay ? Promise.resolve() : undefined);

describe.each(BACKENDS)('on %s', (backend) => {
  test('streaming equals running frame by frame, whatever the delays and the queue', () =>
    fc.assert(
      fc.asyncProperty(
        graphArbitrary({ ops: OPS, maxOps: 4, depths: ['u8', 'i16', 'f32'] }),
        fc.array(fc.record({ seed: fc.nat(), source: fc.nat(5), consumer: fc.nat(5) }), {
          minLength: 1,
          maxLength: 7,
          size: 'max',
        }),
        fc.integer({ min: 1, max: 5 }),
        async ({ pipeline, inputs }, steps, queue) => {
          const frames = steps.map(({ seed }) =>
            Object.fromEntries(
              Object.entries(inputs).map(([name, value]: any, index) => [
                name,
                value.data ? randomMat(value, seed + index, false) : value,
              ]),
            ),
          );
          /** It fills one Mat again and again, as a decoder may. */
          async function* source(name: string, position: number) {
            const reused = new f.Mat(frames[0][name]);
            for (const [index, frame] of frames.entries()) {
              await wait((steps[index].source + position) % 6);
              reused.data.set(frame[name].data);
              yield reused;
            }
          }
          const given = Object.entries(inputs).map(([name, value]: any, position) => [
            name,
            value.data ? source(name, position) : () => value,
          ]);
          using same = await pipeline.compile(inputs, { backend });
          using reference = await pipeline.compile(inputs, { backend: 'reference' });
          let count = 0;
          for await (const { index, outputs } of pipeline.stream(Object.fromEntries(given), { backend, queue })) {
            await wait(steps[index].consumer);
            expect(index).toBe(count++);
            expect(outputs).toEqual(await same.run(frames[index]));
            for (const [name, expected] of Object.entries(await reference.run(frames[index])))
              expect(
                firstDifference(outputs[name], expected, backend === 'webgl' ? { absolute: 1e-6, relative: 2e-5 } : {}),
              ).toBeUndefined();
          }
          expect(count).toBe(steps.length);
        },
      ),
      runs(IN_BROWSER ? 15 : 60),
    ));

  test('a change of size compiles anew, and resets the state', async () => {
    const { pipeline } = pipelineOf([flat(0)], (a) => f.accumulate(a));
    const results = await collect(
      pipeline.stream({ in0: [flat(1), flat(2), flat(4, 7, 2), flat(8, 7, 2), flat(16)] }, { backend }),
    );
    expect(results.map(({ outputs: { out } }) => [out.width, out.data[0]])).toEqual([
      [4, 1],
      [4, 3],
      [7, 4],
      [7, 12],
      [4, 16],
    ]);
  });

  test('a target holds its frame until the next is asked for', async () => {
    const [out, seen] = [flat(0), [] as number[]];
    for await (const { outputs } of plusOne.stream({ in0: countingSource(4).frames }, { backend, into: { out } })) {
      await sleep(3);
      seen.push(outputs.out === out ? out.data[0] : NaN);
    }
    expect(seen).toEqual([1, 2, 3, 4]);
  });

  test('a source that throws ends the stream with its error, after the frames before it', async () => {
    const cause = new Error('unplugged');
    const [bad, good] = [countingSource(9, (index) => index === 3 && Promise.reject(cause)), countingSource()];
    const { pipeline } = pipelineOf([flat(0), flat(0)], (a, b) => f.add(a, b));
    const { items, error } = await collectUntilFailure(
      pipeline.stream({ in0: good.frames, in1: bad.frames }, { backend, queue: 5 }),
    );
    expect(levelsOf(items)).toEqual([0, 2, 4]);
    expect(error).toMatchObject({
      name: 'FuseError',
      code: 'source_failed',
      message: 'input "in1" failed: unplugged',
      cause,
    });
    expect([bad.counts, good.counts]).toMatchObject([{ open: 0 }, { open: 0, isStopped: true }]);
  });

  test('break and abort stop the source and close every frame', async () => {
    const broken = countingSource();
    for await (const { index } of plusOne.stream({ in0: broken.frames }, { backend, queue: 4 })) if (index === 2) break;
    expect(broken.counts).toMatchObject({ open: 0, isStopped: true });

    const controller = new AbortController();
    const aborted = countingSource(Infinity, (index) => index === 9 && controller.abort('enough'));
    const { items, error } = await collectUntilFailure(
      plusOne.stream({ in0: aborted.frames }, { backend, signal: controller.signal }),
    );
    expect(levelsOf(items)).toEqual(items.map((_, index) => index + 1));
    expect(items.length).toBeGreaterThan(4);
    expect(error).toMatchObject({ code: 'aborted', cause: 'enough' });
    expect(aborted.counts).toMatchObject({ open: 0, isStopped: true });
  });
});

const backend = COMPILED_BACKEND;

test('sources advance in step and end with the shortest, and one may feed two inputs', async () => {
  const { pipeline } = pipelineOf([flat(0), flat(0), flat(0)], (a, b, c) => f.add(f.add(a, b), c));
  const long = countingSource();
  const stamped = [10, 20, 30].map((level) => Object.assign(flat(level), { timestamp: 1000 * level }));
  const short = new ReadableStream({
    pull: (controller) => (stamped.length > 0 ? controller.enqueue(stamped.shift()) : controller.close()),
  });
  const results = await collect(pipeline.stream({ in0: long.frames, in1: short, in2: long.frames }, { backend }));
  expect(results.map(({ timestamp, outputs }) => [timestamp, outputs.out.data[0]])).toEqual([
    [10_000, 10],
    [20_000, 22],
    [30_000, 34],
  ]);
  expect(long.counts).toMatchObject({ open: 0, isStopped: true });
});

test.each([1, 4])('a queue of %i bounds how far it reads ahead of a slow consumer', async (queue) => {
  const { counts, frames } = countingSource(25);
  const stream = plusOne.stream({ in0: frames }, { backend, queue });
  await sleep(5);
  expect(counts.made).toBe(0);
  const leads = [];
  for await (const { index } of stream) {
    await sleep(4);
    leads.push(counts.made - (index + 1));
  }
  expect(Math.max(...leads)).toBeGreaterThanOrEqual(queue);
  expect(Math.max(...leads)).toBeLessThanOrEqual(queue + 2);
  const { fps, latency, ...rest } = stream.stats;
  expect(rest).toEqual({ framesIn: 25, framesOut: 25, framesDropped: 0 });
  expect([0, latency.p50, latency.p90, latency.p99, latency.max]).toSatisfy((all: number[]) =>
    all.every((each, at) => each >= (all[at - 1] ?? 0)),
  );
  expect([fps, latency.p50].every((figure) => figure > 0 && Number.isFinite(figure))).toBe(true);
});

test('a live source drops its oldest frames, and closes them', async () => {
  const { counts, frames } = countingSource(50);
  const stream = plusOne.stream({ in0: frames }, { backend, drop: 'oldest' });
  const results = [];
  for await (const result of stream) {
    results.push(result);
    while (!counts.isStopped) await sleep(1);
  }
  expect(results.length).toBeLessThan(7);
  expect(results.slice(-2).map(({ index, timestamp }) => [index, timestamp])).toEqual([
    [48, 1_600_000],
    [49, 1_633_333],
  ]);
  expect(levelsOf(results)).toEqual(results.map(({ index }) => index + 1));
  expect(stream.stats).toMatchObject({ framesIn: 50, framesOut: results.length, framesDropped: 50 - results.length });
  expect(counts.open).toBe(0);
});

test('abort ends a stream whose source hangs, and closes the frame that comes too late', async () => {
  let resume = () => {};
  const { counts, frames } = countingSource(
    9,
    (index) => index === 1 && new Promise<void>((resolve) => (resume = resolve)),
  );
  const controller = new AbortController();
  const stream = plusOne.stream({ in0: frames }, { backend, signal: controller.signal });
  await stream.next();
  setTimeout(() => controller.abort());
  await expectFailure(() => stream.next(), 'aborted', /the stream was aborted/);
  expect(await stream.next()).toEqual({ done: true, value: undefined });
  resume();
  await expect.poll(() => counts).toEqual({ made: 2, open: 0, isStopped: true });
});

test('without a source, functions make frames until it is stopped, and timers still fire', async () => {
  let level = 0;
  const { items, error } = await collectUntilFailure(
    plusOne.stream({ in0: () => flat(level++ % 100) }, { signal: AbortSignal.timeout(300) }),
  );
  expect(levelsOf(items)).toEqual(items.map((_, index) => 1 + (index % 100)));
  expect(error.code).toBe('aborted');
});

test('bad input is named, at once where it can be', async () => {
  await expectFailure(() => plusOne.stream({}), 'missing_input', /"in0"/);
  await expectFailure(() => plusOne.stream({ in0: [], other: [] }), 'unknown_input', /"other"/);
  await expectFailure(
    () => plusOne.stream({ in0: [] }, { queue: 0 }),
    'invalid_argument',
    /queue must be an integer of at least 1/,
  );
  await expectFailure(
    () => plusOne.stream({ in0: [] }, { drop: 'newest' as any }),
    'invalid_argument',
    /drop must be one of/,
  );
  await expectFailure(
    () => collect(plusOne.stream({ in0: [flat(0)] }, { signal: AbortSignal.abort() })),
    'aborted',
    /aborted/,
  );
  await expectFailure(
    () => collect(plusOne.stream({ in0: () => Promise.reject(new Error('no slider')) })),
    'source_failed',
    /no slider/,
  );
  for (const wrong of [noise(4, 3, 'f32'), 'a string', undefined]) {
    const { items, error } = await collectUntilFailure(
      plusOne.stream({ in0: [flat(1), flat(2), wrong, flat(3)] }, { backend }),
    );
    expect([levelsOf(items), error.message]).toEqual([[2, 3], expect.stringContaining('input "in0"')]);
  }
  expect(await collect(plusOne.stream({ in0: [] }))).toEqual([]);
});

describe('desync', () => {
  test('a slow branch takes the latest frame, and holds up none', async () => {
    const [width, height] = IN_BROWSER ? [96, 64] : [640, 480];
    let taken = 0;
    const { pipeline } = pipelineOf([flat(0)], (a) => {
      const slow = f.desync(f.add(a, 1));
      return {
        quick: f.add(a, 2),
        // A busy machine may finish two of the branch's runs between results.
        taken: f.sum(slow).map(() => ++taken),
        slow: f.medianBlur(f.medianBlur(f.add(slow, a), 15), 15),
        runs: f.feedback(0, (count) => f.add(count, f.min(f.sum(slow), 1))),
      };
    });
    const stream = pipeline.stream(
      {
        in0: (function* () {
          for (let index = 0; ; index++) yield flat(index % 100, width, height);
        })(),
      },
      { backend },
    );
    const late = [];
    let count = 0;
    for await (const { index, outputs, desynced } of stream) {
      expect([index, outputs.quick.data[0]]).toEqual([count++, (index % 100) + 2]);
      expect(Object.keys(outputs)).toEqual(['quick', ...Object.keys(desynced)]);
      if (!desynced.slow) continue;
      expect([outputs.slow.data[0], outputs.runs[0]]).toEqual([2 * (desynced.slow.index % 100) + 1, outputs.taken]);
      expect(desynced.slow.index).toBeLessThan(index);
      if (late.push(desynced.slow.index) === 4) break;
    }
    // On a GPU the branch's draws are in one line with the others, so it may keep up.
    if (!IN_BROWSER) expect(late[3]).toBeGreaterThan(3);
  });

  test('its failure ends the stream, and it has no targets', async () => {
    const { pipeline } = pipelineOf([flat(0)], (a) => ({
      a,
      part: f.crop(f.desync(a), { x: f.mean(a), y: 0, width: 2, height: 2 }),
    }));
    const { counts, frames } = countingSource();
    const { error } = await collectUntilFailure(pipeline.stream({ in0: frames }, { backend }));
    expect([error.code, counts.open, counts.isStopped]).toEqual(['size_mismatch', 0, true]);
    await expectFailure(
      () => pipeline.stream({ in0: [] }, { into: { part: flat(0) } }),
      'invalid_argument',
      /after desync/,
    );
  });
});

describe('transformStream', () => {
  const readableOf = (frames: AsyncIterator<any>) =>
    new ReadableStream(
      {
        async pull(controller) {
          const { done, value } = await frames.next();
          if (done) controller.close();
          else controller.enqueue(value);
        },
        cancel: async () => void (await frames.return?.()),
      },
      { highWaterMark: 0 },
    );
  const amount = new f.GScalar();
  const image = new f.GMat('u8', 1);
  const pipeline = new f.GComputation({ image, amount }, { out: f.add(f.delay(image), amount) });

  test('takes the input that is left out, or several by name', async () => {
    const { counts, frames } = countingSource(4);
    const transform = pipeline.transformStream({ amount: 10 }, { backend });
    expect(transform).toBeInstanceOf(TransformStream);
    expect(levelsOf(await collect(readableOf(frames).pipeThrough(transform) as any))).toEqual([10, 10, 11, 12]);
    expect([counts.open, transform.stats.framesOut]).toEqual([0, 4]);
    const named = (async function* () {
      yield* [1, 2].map((level) => ({ image: flat(level), amount: 100 * level }));
    })();
    expect(levelsOf(await collect(readableOf(named).pipeThrough(pipeline.transformStream()) as any))).toEqual([
      101, 201,
    ]);
  });

  test('passes a cancellation up and a failure down', async () => {
    const { counts, frames } = countingSource();
    for await (const { index } of readableOf(frames).pipeThrough(pipeline.transformStream({ amount: 0 })) as any)
      if (index === 3) break;
    await expect.poll(() => counts).toMatchObject({ open: 0, isStopped: true });
    const failing = countingSource(9, (index) => index === 2 && Promise.reject(new Error('unplugged')));
    const { items, error } = await collectUntilFailure(
      readableOf(failing.frames).pipeThrough(pipeline.transformStream({ amount: 0 })) as any,
    );
    expect([items.length, error.message, failing.counts.open]).toEqual([2, 'input "image" failed: unplugged', 0]);
  });
});
