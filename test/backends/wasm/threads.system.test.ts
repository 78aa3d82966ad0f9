import { setTimeout } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { workerPool } from '../../../src/backends/wasm/runtime/worker-pool.js';
import { Slot } from '../../../src/backends/wasm/runtime/worker-protocol.js';
import { gaussianBlur, Mat, mean, mul, sqrt } from '../../../src/index.js';
import { firstDifference } from '../../../src/testing/compare.js';
import { compileWith, expectFailure, leading, noise, runWith } from '../../support/helpers.js';
import { edges } from '../../support/pipelines.js';

const frame = noise(701, 523, 'u8', 4);
const inputs = { in0: frame };
const expected = await runWith([frame], edges, { backend: 'reference' });
const wasm = (threads: number) => ({ backend: 'wasm', threads });
const expectSame = (actual: any, wanted: any) => expect(firstDifference(actual, wanted, {})).toBeUndefined();

afterEach(() => vi.restoreAllMocks());

test.each([1, 2, 5])('%i threads give the pixels of the reference, run after run', async (threads) => {
  using compiled = await compileWith([frame], edges, wasm(threads));
  const helped = vi.spyOn(workerPool, 'noteProgress');
  for (let run = 0; run < 20 || (threads > 1 && helped.mock.calls.length < 5); run++, await setTimeout(1))
    expectSame((await compiled.run(inputs)).out, expected);
  expect(helped.mock.calls.length > 0).toBe(threads > 1);
});

test('a sum of floats has the same bits on any number of threads', async () => {
  const image = noise(1500, 900, 'f32');
  const build = (a: any) => ({ mean: mean(sqrt(mul(a, a))) });
  const [alone, ...shared] = await Promise.all([1, 2, 4].map((threads) => runWith([image], build, wasm(threads))));
  expect(shared).toEqual([alone, alone]);
});

test('a small image stays on one thread', async () => {
  const engage = vi.spyOn(workerPool, 'engage');
  await runWith([noise(64, 48, 'u8', 4)], edges, wasm(4));
  expect(engage).not.toHaveBeenCalled();
});

test('graphs that take turns share the workers', async () => {
  const graphs = await Promise.all([2, 3].map((threads) => compileWith([frame], edges, wasm(threads))));
  const results = await Promise.all(Array.from({ length: 30 }, (_, run) => graphs[run % 2].run(inputs)));
  for (const { out } of results) expectSame(out, expected);
});

test('a worker that dies in a band rejects the run, and the next run works', async () => {
  using compiled = await compileWith([frame], edges, wasm(2));
  const [engage, signal] = [workerPool.engage.bind(workerPool), workerPool.signal.bind(workerPool)];
  let words: Int32Array;
  // Without its modules, the worker throws once it has taken a band. The main thread waits until it has.
  vi.spyOn(workerPool, 'engage').mockImplementationOnce((message, count) => {
    words = new Int32Array(message.memory!.buffer);
    engage({ ...message, modules: [] }, count);
  });
  const waits = vi.spyOn(workerPool, 'signal').mockImplementation(() => {
    signal();
    while (Atomics.load(words, Slot.state) < 0);
  });
  await expectFailure(() => compiled.run(inputs), 'worker_lost', /a worker thread died: .*WebAssembly/);
  waits.mockRestore();

  const helped = vi.spyOn(workerPool, 'noteProgress');
  for (; helped.mock.calls.length === 0; await setTimeout(10)) expectSame((await compiled.run(inputs)).out, expected);
});

let blurred: Promise<Mat> | undefined;

test.each([1, 2])('views with gaps, and a target that is the input, on %i threads', async (threads) => {
  const blur = (a: any) => gaussianBlur(a, 7);
  const area = { x: 3, y: 5, width: 690, height: 500 };
  const [source, target] = [
    noise(701, 523, 'u8', 3),
    new Mat({ ...area, width: 720, height: 510, depth: 'u8', channels: 3 }),
  ];
  const wanted = await (blurred ??= runWith([source.roi(area)], blur, { backend: 'reference' }));
  using compiled = await compileWith([source.roi(area)], blur, wasm(threads));
  for (const into of [target, source]) {
    await compiled.run({ in0: source.roi(area) }, { into: { out: into.roi(area) } });
    expectSame(into.roi(area).clone(), wanted);
  }
  const sum = ({ data }: Mat) => (data as Uint8Array).reduce((total, value) => total + value, 0);
  expect(sum(target)).toBe(sum(wanted));
});

test.each(leading<any>(2, [wasm(1), wasm(2), { backend: 'reference' }]))(
  "Mats in the backend's memory, with %o",
  async (options) => {
    const compiled = await compileWith([frame], edges, options);
    const [input, out] = [compiled.inputMat('in0'), compiled.outputMat('out')];
    expect(compiled.inputMat('in0')).toBe(input);
    if (options.backend === 'wasm') expect(out.data.buffer).toBe(input.data.buffer);
    for (let y = 0; y < frame.height; y++)
      input.data.set(frame.data.subarray(y * frame.stride, (y + 1) * frame.stride), y * input.stride);
    expect((await compiled.run({ in0: input }, { into: { out } })).out).toBe(out);
    await expectFailure(() => compiled.inputMat('out'), 'unknown_input', /no image input "out"; there are "in0"/);

    // They outlive the graph, and no later graph takes their memory.
    compiled.dispose();
    await runWith([noise(701, 523, 'u8', 4, 2)], edges, options.backend === 'wasm' ? options : wasm(1));
    expectSame(out.clone(), expected);
  },
);

test('workers copy the strips of Mats in shared memory, and are done with an input when run returns', async () => {
  const inShared = (mat: Mat) => {
    const data = new Uint8Array(new SharedArrayBuffer(mat.data.length + 3), 3);
    data.set(mat.data);
    return new Mat({ width: mat.width, height: mat.height, depth: 'u8', channels: mat.channels }, data);
  };
  using compiled = await compileWith([frame], edges, wasm(3));
  const [engage, helped] = [vi.spyOn(workerPool, 'engage'), vi.spyOn(workerPool, 'noteProgress')];
  // Every other run is out of time at once, so it pauses after its first band.
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now');
  for (let run = 0; run < 12 || helped.mock.calls.length < 5; run++, await setTimeout(1)) {
    const [input, out] = [inShared(frame), inShared(expected)];
    out.data.fill(7);
    let calls = 0;
    if (run % 2 === 1) clock.mockImplementation(() => now() + 20 * Math.min(++calls, 10));
    const running = compiled.run({ in0: input }, { into: { out } });
    input.data.fill(0);
    await running;
    clock.mockReset();
    expectSame(out, expected);
  }
  expect(engage.mock.calls.at(-1)![2]!.buffers).toHaveLength(2);
});
