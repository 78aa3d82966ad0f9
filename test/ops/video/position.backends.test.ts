import { describe, expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { assertEquivalent } from '../../../src/testing.js';
import { BACKENDS, COMPILED_BACKEND, expectFailure } from '../../support/helpers.js';
import { collect, countingSource, flat, sleep } from '../../support/streams.js';

const [a, b] = [new f.GMat('u8', 1), new f.GMat('u8', 1)];
const at = (timestamp: number, level = 0) => Object.assign(flat(level), { timestamp });
const numbersOf = (outputs: any) => Object.values(outputs).flat();

/** Beyond the integers of `f32` and `i32`, as the clock of a camera may be. */
const EPOCH = 1_700_000_000_000_001;

describe.each(BACKENDS)('on %s', (backend) => {
  const pair = new f.GComputation(
    { a, b },
    { a: f.timestamp(a), b: f.timestamp(f.blur(b, 3)), both: f.timestamp(f.add(b, a)), index: f.seqId(b) },
  );

  test('in a stream each source has its own timestamps, and the result stands in for one that has none', async () => {
    const streamed = async (first: any, second: any) =>
      (await collect(pair.stream({ a: first, b: second }, { backend }))).map(({ outputs }) => numbersOf(outputs));
    expect(await streamed([at(EPOCH), at(EPOCH + 1)], [at(-5), at(7)])).toEqual([
      [EPOCH, -5, EPOCH, 0],
      [EPOCH + 1, 7, EPOCH + 1, 1],
    ]);
    expect(await streamed([flat(0)], [at(9)])).toEqual([[9, 9, 9, 0]]);
    expect(await streamed(() => at(4), [at(9)])).toEqual([[4, 9, 4, 0]]);
    expect((await streamed([flat(0), flat(0), flat(0, 9)], [flat(0), flat(0), flat(0, 9)]))[2]).toEqual([
      66667, 66667, 66667, 2,
    ]);
  });

  test('runs count up until a first frame, and each apply is one', async () => {
    using compiled = await pair.compile({ a: {}, b: {} }, { backend, fallback: false });
    const run = async (first: any, second = first) => numbersOf(await compiled.run({ a: first, b: second }));
    const reused = at(5);
    const overlapping = [run(reused), run(Object.assign(reused, { timestamp: 6 }), at(8)), run(flat(0))];
    expect(await Promise.all(overlapping)).toEqual([
      [5, 5, 5, 0],
      [6, 8, 6, 1],
      [66667, 66667, 66667, 2],
    ]);
    expect(numbersOf(compiled.runSync({ a: flat(0), b: at(3) }))).toEqual([3, 3, 3, 3]);
    compiled.reset();
    expect([await run(flat(0)), await run(flat(0)), await run(flat(0, 9))].map((each) => each[3])).toEqual([0, 1, 0]);
    for (const time of [1, 2])
      expect(numbersOf(await pair.apply({ a: at(time), b: flat(0) }, { backend }))).toEqual([time, time, time, 0]);
  });

  test('they are scalars for any op, and part no kernel', async () => {
    const elapsed = f.sub(f.timestamp(a), f.delay(f.timestamp(a)));
    const out = f.add(f.add(a, elapsed), f.seqId(f.add(a, 1)));
    const results = await collect(
      new f.GComputation({ a }, { out }).stream(
        { a: [at(EPOCH, 1), at(EPOCH + 20, 2), at(EPOCH + 50, 3)] },
        { backend },
      ),
    );
    expect(results.map(({ outputs }) => outputs.out.data[0])).toEqual([1, 23, 35]);

    const side = f.seqId(f.add(a, 1)).map(([index]) => 2 * index + 1);
    using growing = await new f.GComputation({ a }, { out: f.dilate(f.add(a, 1), side as any) }).compile(
      { a: {} },
      { backend },
    );
    const dot = flat(0, 7, 1);
    dot.data[3] = 8;
    const widths = [0, 1, 2].map(() => growing.runSync({ a: dot }).out.data.filter((level) => level === 9).length);
    expect(widths).toEqual([1, 3, 5]);
  });

  test('after desync they are those of the frame that the branch worked on', async () => {
    const late = f.desync(a);
    const outputs = { now: f.seqId(a), late, index: f.seqId(late), time: f.timestamp(f.add(late, 1)) };
    let seen = 0;
    async function* frames() {
      for (let index = 0; seen < 3; index++, await sleep(1)) yield at(10 * index, index % 256);
    }
    for await (const result of new f.GComputation({ a }, outputs).stream({ a: frames() }, { backend })) {
      expect(result.outputs.now).toEqual([result.index]);
      expect(Object.keys(result.desynced)).toEqual('late' in result.outputs ? ['late', 'index', 'time'] : []);
      if (!result.desynced.late) continue;
      const { index } = result.desynced.late;
      expect(index).toBeLessThan(result.index);
      expect([result.outputs.late.data[0], result.outputs.index, result.outputs.time]).toEqual([
        index % 256,
        [index],
        [10 * index],
      ]);
      seen++;
    }
  });
});

test('dropped frames leave gaps in seqId', async () => {
  const stream = new f.GComputation({ a }, { a, index: f.seqId(a) }).stream(
    { a: countingSource(40).frames },
    { drop: 'oldest', queue: 1 },
  );
  for await (const { outputs } of stream) {
    expect(outputs.index).toEqual([outputs.a.data[0]]);
    await sleep(5);
  }
  expect(stream.stats.framesDropped).toBeGreaterThan(0);
});

test('evaluate, transform streams, regions and frames have them too', async () => {
  const frame = Object.assign(new f.YuvFrame({ width: 2, height: 2, format: 'i420' }), { timestamp: 12 });
  for (const time of [3, 4])
    expect(await f.evaluate([f.timestamp(f.blur(at(time), 3)), f.timestamp(frame), f.seqId(frame)])).toEqual([
      [time],
      [12],
      [0],
    ]);
  const rects = [{ x: 0, y: 0, width: 1, height: 1 }];
  const sums = f.mapRegions(a, rects, (region) => f.add(f.sum(region), f.timestamp(a)));
  const pipeline = new f.GComputation({ a }, { sums });
  const { readable, writable } = pipeline.transformStream();
  void writable.getWriter().write(at(100, 5));
  const reader = readable.getReader();
  expect((await reader.read()).value?.outputs.sums).toEqual([[105]]);
  await reader.cancel();
  await assertEquivalent(pipeline, { backends: [COMPILED_BACKEND], numRuns: 1 });
});

test('mistakes are named, and the hidden input is not', async () => {
  await expectFailure(() => f.timestamp(5 as any), 'invalid_argument', /timestamp: src must be a value of the graph/);
  await expectFailure(() => new f.GComputation({ a }, { t: f.seqId(b) }), 'unbound_placeholder', /GMat/);
  const pipeline = new f.GComputation({ a }, { t: f.timestamp(a) });
  await expectFailure(() => pipeline.apply({ a: flat(0), c: 1 } as any), 'unknown_input', /the inputs are "a"$/);
  const inside = f.mapRegions(a, [{ x: 0, y: 0, width: 1, height: 1 }], (region) => f.timestamp(region));
  await expectFailure(
    () => new f.GComputation({ a }, { inside }).apply({ a: at(1) }),
    'unsupported',
    /timestamp: it needs a value of the whole graph/,
  );
});
