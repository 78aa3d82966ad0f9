// Many requests, and long ones, in one process. The clock is a counter, so nothing here depends on the machine's speed.
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { add, BufferPool, gaussianBlur, Mat, medianBlur } from '../../src/index.js';
import { expectFailure, noise, pipelineOf, runWith } from '../support/helpers.js';

let clock = 0;
beforeEach(() => void vi.spyOn(performance, 'now').mockImplementation(() => ++clock));
afterEach(() => void vi.restoreAllMocks());

const ONE_THREAD = { backend: 'wasm', threads: 1 } as const;
const blurred = (a: any) => gaussianBlur(a, 5);
const graphOf = (build: (a: any) => any) => pipelineOf([noise(1, 1)], build).pipeline;

/** The turns of the event loop during `work`, and the most ticks of the clock between two. */
async function turnsDuring(work: () => Promise<unknown>) {
  let [turns, longest, last, isOver] = [0, 0, clock, false];
  const turn = () => {
    [turns, longest, last] = [turns + 1, Math.max(longest, clock - last), clock];
    if (!isOver) setImmediate(turn);
  };
  setImmediate(turn);
  await work();
  isOver = true;
  return { turns, longest: Math.max(longest, clock - last) };
}

test('a burst leaves turns to the event loop, and each call gets its own result', async () => {
  const pipeline = graphOf(blurred);
  const images = Array.from({ length: 60 }, (_, index) => noise(40 + index, 33, 'u8', 1, index));
  await pipeline.apply({ in0: images[0] }, ONE_THREAD);
  let results: any[] = [];
  const calls = images.map((in0) => pipeline.apply({ in0 }, ONE_THREAD));
  const { turns, longest } = await turnsDuring(async () => (results = await Promise.all(calls)));
  expect(turns).toBeGreaterThan(5);
  expect(longest).toBeLessThan(30);
  for (const index of [0, 17, 59]) expect(results[index].out).toEqual(await runWith([images[index]], blurred));
});

test.each([1, 2])('one long run on %i threads leaves turns too, and can be aborted in one', async (threads) => {
  const [pipeline, in0] = [graphOf((a) => medianBlur(a, 5)), noise(4000, 3000)];
  const options = { backend: 'wasm', threads } as const;
  const whole = (await pipeline.compile({ in0 }, options)).runSync({ in0 }).out as Mat;
  let result: any;
  await pipeline.apply({ in0: noise(64, 64) }, options);
  const { turns } = await turnsDuring(async () => (result = await pipeline.apply({ in0 }, options)));
  expect([turns > 0, Buffer.compare(result.out.data, whole.data as Uint8Array)]).toEqual([true, 0]);

  const controller = new AbortController();
  const pending = pipeline.apply({ in0 }, { ...options, signal: controller.signal });
  controller.abort();
  await expectFailure(() => pending, 'aborted', /the run/);
});

test('inputs may change as soon as a call returns, however long it waits or runs', async () => {
  const pipeline = graphOf((a) => add(a, 1));
  const in0 = new Mat({ width: 3000, height: 2000, depth: 'u8', channels: 1 });
  const calls = [10, 20, 30].map((level) => {
    in0.data.fill(level);
    return pipeline.apply({ in0 }, ONE_THREAD);
  });
  in0.data.fill(0);
  const results: any[] = await Promise.all(calls);
  expect(results.map(({ out }, index) => out.data.every((each: number) => each === 10 * index + 11))).toEqual([
    true,
    true,
    true,
  ]);
});

test('with borrow, a call that waits copies nothing', async () => {
  const pipeline = graphOf((a) => add(a, 1));
  const images = Array.from({ length: 30 }, () => new Mat({ width: 40, height: 33, depth: 'u8', channels: 1 }));
  const calls = images.map((in0) => pipeline.apply({ in0 }, { ...ONE_THREAD, borrow: true }));
  // This breaks the caller's promise, to show when the pixels are read.
  images[29].data.fill(5);
  expect(((await Promise.all(calls))[29].out as Mat).data[0]).toBe(6);
  await expectFailure(() => pipeline.apply({ in0: images[0] }, { borrow: 1 } as any), 'invalid_argument', /^borrow/);
});

test('a burst over many graphs needs the memory of a few runs', async () => {
  const peakOf = async (isBurst: boolean) => {
    const pool = new BufferPool({ keep: 0 });
    const pipelines = [3, 5].map((side) => graphOf((a) => gaussianBlur(a, side)));
    const request = (index: number) =>
      pipelines[index % 2].apply({ in0: noise(300 + index, 200) }, { ...ONE_THREAD, pool });
    if (isBurst) await Promise.all(Array.from({ length: 60 }, (_, index) => request(index)));
    else for (let index = 0; index < 60; index++) await request(index);
    return pool.stats.peakBytes;
  };
  expect(await peakOf(true)).toBeLessThanOrEqual(2 * (await peakOf(false)));
});

test('live graphs share a few memories', async () => {
  const [pool, in0] = [new BufferPool(), noise(40, 33)];
  const graphs = [];
  for (let step = 0; step < 300; step++) {
    graphs.push(await graphOf((a) => add(a, step)).compile({ in0: {} }, { ...ONE_THREAD, pool }));
    await graphs[step].run({ in0 });
  }
  expect(pool.stats.allocations).toBeLessThanOrEqual(20);
  expect((await graphs[1].run({ in0 })).out).toEqual(await runWith([in0], (a) => add(a, 1)));
});
