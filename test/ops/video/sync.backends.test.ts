import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { expectFailure, IN_BROWSER, runs } from '../../support/helpers.js';
import { collect, collectUntilFailure, flat, sleep } from '../../support/streams.js';
import { isClosed } from '../../support/video-frames.js';

const [a, b, c] = [new f.GMat(), new f.GMat(), new f.GMat()];
const placeOf = (image: f.GMat) =>
  f.derive([image, f.seqId(image), f.timestamp(image)], (m, [i], [t]) => [m.data[0], i, t]);
const pair = new f.GComputation({ a, b }, { a: placeOf(a), b: placeOf(b) });
const triple = new f.GComputation({ a, b, c }, { a: placeOf(a), b: placeOf(b), c: placeOf(c) });

/** Frames at these times, whose level is their index. In a browser they are VideoFrames. */
function timedSources() {
  const made: any[] = [];
  function* source(times: Iterable<number>): Generator<any> {
    let index = 0;
    for (const timestamp of times) {
      const level = index++ % 256;
      const frame: any = IN_BROWSER
        ? new VideoFrame(
            Uint8Array.from({ length: 16 }, (_, at) => (at % 4 < 3 ? level : 255)),
            { format: 'RGBX', codedWidth: 2, codedHeight: 2, timestamp },
          )
        : Object.assign(flat(level), { timestamp, close: () => (frame.codedWidth = 0) });
      yield made[made.push(frame) - 1];
    }
  }
  return { source, open: () => made.filter((frame) => !isClosed(frame)).length };
}

function* every(step: number, start = 0) {
  for (let time = start; ; time += step) yield time;
}

test('exactly the times that all sources have come out, and every frame is closed', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.subarray([0, 1, 2, 3, 4, 5, 6, 7, 8, 9], { minLength: 5 }), { minLength: 3, maxLength: 3 }),
      fc.integer({ min: 1, max: 3 }),
      async (times, queue) => {
        const { source, open } = timedSources();
        const stream = triple.stream(
          { a: source(times[0]), b: source(times[1]), c: source(times[2]) },
          { syncPolicy: f.dropToSync({ tolerance: 0 }), queue },
        );
        const results = await collect(stream);
        const common = times[0].filter((time) => times.every((list) => list.includes(time)));
        expect(results.map(({ index, timestamp, outputs }) => [index, timestamp, Object.values(outputs)])).toEqual(
          common.map((time) => [
            times[0].indexOf(time),
            time,
            times.map((list) => [list.indexOf(time), list.indexOf(time), time]),
          ]),
        );
        expect(open()).toBe(0);
        expect(stream.stats.framesIn).toBe(common.length + stream.stats.framesDropped);
      },
    ),
    runs(IN_BROWSER ? 60 : 200),
  ));

test('times that a container has rounded match, and so do cameras within the tolerance', async () => {
  const { source } = timedSources();
  const matched = async (first: number[], second: number[], options?: f.SyncOptions) => {
    const stream = pair.stream({ a: source(first), b: source(second) }, { syncPolicy: f.dropToSync(options) });
    const indices = (await collect(stream)).map(({ outputs }) => [outputs.a[1], outputs.b[1]].join());
    return [...indices, stream.stats.framesDropped];
  };
  expect(await matched([0, 33333, 66667], [33000, 67000])).toEqual(['1,0', '2,1', 1]);
  expect(await matched([0, 40, 80, 120], [55, 95, 135], { tolerance: 20 })).toEqual(['1,0', '2,1', '3,2', 1]);
  expect(await matched([], [0])).toEqual([0]);
});

test('sources that never meet can be aborted or left', async () => {
  const { source, open } = timedSources();
  const never = (signal?: AbortSignal) =>
    pair.stream({ a: source(every(2000)), b: source(every(2000, 1000)) }, { syncPolicy: f.dropToSync(), signal });
  const { items, error } = await collectUntilFailure(never(AbortSignal.timeout(10)));
  expect([items, error.code, open()]).toEqual([[], 'aborted', 0]);
  const left = never();
  const pending = left.next();
  await sleep(5);
  await left.return?.();
  expect([(await pending).done, open()]).toEqual([true, 0]);
});

test('a failure while one source catches up closes the frame that waits', async () => {
  const { source, open } = timedSources();
  function* failing() {
    yield* [0, 1000];
    throw new Error('unplugged');
  }
  const stream = pair.stream({ a: source(failing()), b: source([0, 5000]) }, { syncPolicy: f.dropToSync() });
  const { items, error } = await collectUntilFailure(stream);
  expect([items.length, error.code, open()]).toEqual([1, 'source_failed', 0]);
});

test('numbers go along, but a picture needs a timestamp', async () => {
  const { source, open } = timedSources();
  const syncPolicy = f.dropToSync();
  const gain = new f.GScalar();
  async function* gains() {
    yield* [7, 8];
  }
  const mixed = new f.GComputation({ a, b, gain }, { gain }).stream(
    { a: source([0, 1000, 2000]), b: source([1000, 2000]), gain: gains() },
    { syncPolicy },
  );
  expect((await collect(mixed)).map(({ index, outputs }) => [index, ...outputs.gain])).toEqual([
    [1, 7],
    [2, 8],
  ]);
  const untimed = pair.stream({ a: source([0]), b: [flat(0)] }, { syncPolicy });
  await expectFailure(() => collect(untimed), 'invalid_data', /input "b": frame 0 has no timestamp/);
  expect(open()).toBe(0);
});

test('a transform stream keeps what is written in step with a source', async () => {
  const { source, open } = timedSources();
  const { readable, writable } = pair.transformStream({ b: source(every(2000)) }, { syncPolicy: f.dropToSync() });
  const writer = writable.getWriter();
  const results = collect(readable as any);
  for (const frame of source([0, 1000, 4000])) await writer.write(frame);
  await writer.close();
  expect((await results).map(({ timestamp }: any) => timestamp)).toEqual([0, 4000]);
  expect(open()).toBe(0);
});

test('wrong options are refused', async () => {
  await expectFailure(() => f.dropToSync({ tolerance: -1 }), 'invalid_argument', /tolerance must be at least 0/);
  await expectFailure(() => f.dropToSync({ within: 1 } as any), 'unknown_option', /within/);
  await expectFailure(
    () => pair.stream({ a: [], b: [] }, { syncPolicy: 'drop' as any }),
    'invalid_argument',
    /syncPolicy must be the result of dropToSync\(\)/,
  );
  await expectFailure(() => pair.transformStream({}, { syncPolicy: f.dropToSync() }), 'invalid_argument', /one chunk/);
});
