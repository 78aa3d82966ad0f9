import { describe, expect, test } from 'vitest';
import {
  add,
  BufferPool,
  countNonZero,
  erode,
  Event,
  flip,
  GpuMat,
  GpuMatND,
  Mat,
  MatND,
  Stream,
} from '../../src/index.js';
import {
  BACKENDS,
  COMPILED_BACKEND,
  compileWith,
  expectFailure,
  IN_BROWSER,
  noise,
  runWith,
} from '../support/helpers.js';
import { mapPixels, reader } from '../support/own-ops.js';

const DEPTHS = ['u8', 'i8', 'u16', 'i16', 'i32', 'f32', 'f64'] as const;
const FORMATS = DEPTHS.flatMap((depth) => ([1, 2, 3, 4] as const).map((channels) => [depth, channels] as const));
const valuesOf = (mat: Mat) => mapPixels(mat, reader(mat));
const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

describe('GpuMat', () => {
  test.each(FORMATS)('of %s x%i is copied, cut and filled as a Mat would be', async (depth, channels) => {
    const mat = noise(11, 7, depth, channels);
    const image = GpuMat.from(mat);
    expect(image.isOnDevice).toBe(IN_BROWSER && depth !== 'f64');
    const copy = image.clone();
    const [from, to, filled] = [1, 2, 5].map((x, y) => ({ x, y, width: 6, height: 4 }));
    expect(valuesOf(await image.roi(from).download())).toEqual(valuesOf(mat.roi(from)));
    image.roi(from).copyTo(image.roi(to));
    image.roi(filled).roi({ x: 1, y: 1, width: 2, height: 1 }).setTo([9, 8, 7, 6].slice(0, channels));
    const at = reader(mat);
    const wanted = mapPixels(mat, (x, y, c) =>
      y === 3 && (x === 6 || x === 7) ? 9 - c : x >= 2 && x < 8 && y >= 1 && y < 5 ? at(x - 1, y - 1, c) : at(x, y, c),
    );
    expect(valuesOf(await image.download())).toEqual(wanted);
    expect(await copy.download()).toEqual(mat);
  });

  test('a new one is zeros, whatever its memory held', async () => {
    const pool = new BufferPool();
    GpuMat.from(noise(9, 9), { pool }).dispose();
    expect((await new GpuMat(noise(9, 9), { pool }).download()).data).toEqual(new Uint8Array(81));
  });

  test.each(BACKENDS)('is an input, a target or both on %s, whole or in part', async (backend) => {
    const mat = noise(13, 6);
    const rect = { x: 3, y: 1, width: 7, height: 4 };
    const build = (a: any) => flip(erode(a, 3), 'both');
    const compiled = await compileWith([mat.roi(rect)], build, { backend });
    const image = GpuMat.from(mat);
    const part = image.roi(rect);
    expect((await compiled.run({ in0: part }, { into: { out: part } })).out).toBe(part);
    const inner = await runWith([mat.roi(rect)], build, { backend: 'reference' });
    const isInside = (x: number, y: number) => x >= 3 && x < 10 && y >= 1 && y < 5;
    expect(valuesOf(await image.download())).toEqual(
      mapPixels(mat, (x, y) => (isInside(x, y) ? reader(inner)(x - 3, y - 1) : reader(mat)(x, y))),
    );
    expect(compiled.runSync({ in0: part }).out).toEqual(await runWith([inner], build, { backend: 'reference' }));
  });

  test('misuse is named', async () => {
    const image = GpuMat.from(noise(4, 4));
    const compiled = await compileWith([image], (a) => add(a, 1), { backend: COMPILED_BACKEND });
    await expectFailure(() => image.upload(noise(5, 4)), 'size_mismatch', /upload: mat must be 4x4/);
    await expectFailure(() => image.setTo([1, 2]), 'type_mismatch', /setTo: value/);
    await expectFailure(() => image.roi({ x: 3, y: 0, width: 2, height: 1 }), 'size_mismatch', /roi: rect/);
    const view = image.roi({ x: 0, y: 0, width: 4, height: 4 });
    image.dispose();
    await expectFailure(() => view.download(), 'disposed', /GpuMat that was disposed/);
    await expectFailure(() => compiled.run({ in0: image }), 'disposed', /"in0" is a GpuMat that was disposed/);
    await expectFailure(() => compiled.run({ in0: noise(4, 4) }, { into: { out: image } }), 'disposed', /"out"/);
    expect((await compiled.run({ in0: new GpuMat(image) })).out.data).toEqual(new Uint8Array(16).fill(1));
  });
});

describe('BufferPool', () => {
  const in0 = noise(256, 256);
  const compile = (pool: BufferPool) => compileWith([in0], (a) => erode(a, 3), { backend: COMPILED_BACKEND, pool });

  test('a backend takes its memory from it, and the next graph takes the same', async () => {
    const pool = new BufferPool();
    const first = await compile(pool);
    const wanted = await first.run({ in0 });
    const { usedBytes, allocations } = pool.stats;
    expect(usedBytes).toBeGreaterThanOrEqual(in0.data.length);
    first.dispose();
    expect(pool.stats).toMatchObject({ usedBytes: 0, keptBytes: usedBytes, peakBytes: usedBytes, reuses: 0 });
    const second = await compile(pool);
    expect(await second.run({ in0 })).toEqual(wanted);
    expect(pool.stats).toMatchObject({ usedBytes, keptBytes: 0, allocations, reuses: allocations });
    second.dispose();
    pool.trim();
    expect(pool.stats).toMatchObject({ usedBytes: 0, keptBytes: 0 });
  });

  test('its limit refuses with the figures, and nothing stays taken', async () => {
    const pool = new BufferPool({ limit: 70_000 });
    await expectFailure(() => compile(pool), 'limit_exceeded', /\d+ more bytes are needed.*limit of 70000/);
    const image = new GpuMat(in0, { pool });
    expect(pool.stats.usedBytes).toBe(65_536);
    await expectFailure(() => image.clone(), 'limit_exceeded', /65536 more bytes/);
    image.dispose();
    expect(new GpuMat(noise(128, 500), { pool }).height).toBe(500);
  });
});

describe('Stream and Event', () => {
  test('work is done in order, and reads its arguments in its turn', async () => {
    const mat = noise(6, 4);
    const compiled = await compileWith([mat], (a) => add(a, 1), { backend: COMPILED_BACKEND });
    const [stream, a, b] = [new Stream(), new GpuMat(mat), new GpuMat(mat)];
    void stream.enqueueHostCallback(() => pause(5).then(() => mat.data.fill(7)));
    void stream.upload(mat, a);
    void stream.run(compiled, { in0: a }, { into: { out: b } } as any);
    void stream.copy(b, a);
    const result = stream.download(a);
    expect(stream.queryIfComplete()).toBe(false);
    await stream.waitForCompletion();
    expect(stream.queryIfComplete()).toBe(true);
    expect((await result).data).toEqual(new Uint8Array(24).fill(8));
  });

  test('one stream waits for a point in another', async () => {
    const [slow, fast, log] = [new Stream(), new Stream(), [] as string[]];
    const start = new Event().record(slow);
    void slow.enqueueHostCallback(() => pause(20).then(() => log.push('slow')));
    const end = new Event().record(slow);
    void fast.enqueueHostCallback(() => log.push('before'));
    fast.waitEvent(end);
    void fast.enqueueHostCallback(() => log.push('after'));
    expect(end.queryIfComplete()).toBe(false);
    await expectFailure(() => Event.elapsedTime(start, end), 'invalid_argument', /recorded and reached/);
    await fast.waitForCompletion();
    expect([log, end.queryIfComplete()]).toEqual([['before', 'slow', 'after'], true]);
    expect(Event.elapsedTime(start, end)).toBeGreaterThan(0);
  });

  test('a failure stops what is behind it, and is reported once', async () => {
    const [stream, log] = [new Stream(), [] as number[]];
    void stream.enqueueHostCallback(() => Promise.reject(new Error('no luck')));
    void stream.enqueueHostCallback(() => log.push(1));
    await expectFailure(() => stream.waitForCompletion(), 'op_failed', /no luck/);
    void stream.enqueueHostCallback(() => log.push(2));
    await stream.waitForCompletion();
    expect(log).toEqual([2]);
  });
});

describe('stacks', () => {
  const desc = { shape: [2, 3, 4, 5], depth: 'i32', channels: 2 } as const;
  const counting = () =>
    new MatND(
      desc,
      Int32Array.from({ length: 240 }, (_, at) => at),
    );
  const ranges = [[1, 2], null, [1, 3], [4, 5]] as const;
  const inRanges = [0, 1, 2].flatMap((plane) => [18, 19, 28, 29].map((at) => 120 + 40 * plane + at));

  test('ranges and planes of a MatND are views', async () => {
    const stack = counting();
    const view = stack.range(...ranges);
    expect([view.shape, [...view.clone().data]]).toEqual([[1, 3, 2, 1], inRanges]);
    view.plane(0, 2).data[0] = -1;
    expect(stack.data[218]).toBe(-1);
    await expectFailure(() => stack.plane(2, 0), 'invalid_argument', /index 0/);
    await expectFailure(() => stack.range([1, 1]), 'invalid_argument', /the end of axis 0/);
    await expectFailure(() => new MatND(desc, new Int32Array(3)), 'invalid_data', /needs 240/);
  });

  test('so are those of a GpuMatND', async () => {
    const stack = GpuMatND.from(counting());
    const view = stack.range(...ranges);
    const copy = view.clone();
    view.plane(0, 2).setTo(-1);
    expect([...(await copy.download()).data]).toEqual(inRanges);
    expect([...(await stack.download()).data.subarray(217, 221)]).toEqual([217, -1, -1, 220]);
  });

  test.each(BACKENDS)('a batch runs on every plane on %s', async (backend) => {
    const stack = new MatND({ shape: [2, 2, 3, 5], depth: 'u8', channels: 1 }, noise(60, 1).data as Uint8Array);
    const other = noise(5, 3, 'u8', 1, 9);
    const build = (a: any, b: any) => ({ sum: add(erode(a, 3), b), count: countNonZero(erode(a, 3)) });
    const compiled = await compileWith([stack as any, other], build, { backend });
    const wanted = await Promise.all(stack.planes().map((plane) => runWith([plane, other], build, { backend })));
    const { sum, count } = await compiled.runBatch({ in0: stack, in1: other });
    expect([sum.shape, sum.planes()]).toEqual([stack.shape, wanted.map((each) => each.sum)]);
    expect(count).toEqual(wanted.map((each) => each.count));
    const target = new GpuMatND(stack);
    await compiled.runBatch({ in0: GpuMatND.from(stack), in1: other }, { into: { sum: target } });
    expect(await target.download()).toEqual(sum);
    await expectFailure(() => compiled.runBatch({ in0: stack, in1: stack.range([0, 1]) }), 'size_mismatch', /"in1"/);
  });
});
