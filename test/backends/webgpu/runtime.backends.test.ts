import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import * as cv from '../../../src/index.js';
import { assertEquivalent } from '../../../src/testing.js';
import { webgpu, WebGpuMat } from '../../../src/webgpu.js';
import { compileWith, expectFailure, IN_BROWSER, longTest, noise, pipelineOf, runWith } from '../../support/helpers.js';
import { vignette } from '../../support/own-ops.js';
import { edges } from '../../support/pipelines.js';
import { collect, collectUntilFailure, flat } from '../../support/streams.js';
import { bufferOf, bytesIn, countCalls, limited, requestDevice, testDevice, withoutMemory } from './device.js';

let device: GPUDevice;
let backend: cv.BackendPlugin;
beforeAll(async () => void (backend = webgpu({ device: (device = await testDevice()) })));

const onCpu = (mats: cv.Mat[], build: (...images: any[]) => any) => runWith(mats, build, { backend: 'wasm' });
const inverted = (mat: cv.Mat) => mat.clone().data.map((value) => 255 - value);
const summing = (image: any) => cv.accumulate(image);

describe('webgpu()', () => {
  test('is one value for each device, and checks its options', async () => {
    expect([webgpu({ device }) === backend, webgpu() === webgpu({}), webgpu() === backend]).toEqual([
      true,
      true,
      false,
    ]);
    await expectFailure(() => webgpu({ device: {} as any }), 'invalid_argument', /device must be a GPUDevice/);
    await expectFailure(() => webgpu({ adapter: 1 } as any), 'unknown_option', /adapter/);
  });

  test("takes the platform's device, or says that there is none", async () => {
    const mat = noise(5, 3);
    const run = () => runWith([mat], cv.bitwiseNot, { backend: webgpu() });
    if (IN_BROWSER) expect((await run()).data).toEqual(inverted(mat));
    else await expectFailure(run, 'backend_unavailable', /no navigator\.gpu/);
  });

  test.runIf(IN_BROWSER)('replaces the shared device when it is lost', async () => {
    const [in0, encoders] = [noise(5, 3), vi.spyOn(GPUDevice.prototype, 'createCommandEncoder')];
    onTestFinished(() => encoders.mockRestore());
    const compiled = await compileWith([in0], cv.bitwiseNot, { backend: webgpu() });
    await compiled.run({ in0 });
    const shared = encoders.mock.contexts[0] as GPUDevice;
    shared.destroy();
    await shared.lost;
    expect([(await compiled.run({ in0 })).out.data, compiled.backend]).toEqual([inverted(in0), 'webgpu']);
    expect((await cv.evaluate(cv.bitwiseNot(in0), { backend: webgpu() })).data).toEqual(inverted(in0));
    compiled.dispose();
  });
});

describe('a run', () => {
  test('is one submission, and after the first makes no buffer or pipeline', async () => {
    const build = (a: any, b: any) => ({
      turned: cv.flip(a, 'both'),
      less: cv.sub(b, cv.countNonZero(b)),
      level: cv.add(cv.mean(a), 1),
    });
    const mats = [noise(37, 21), noise(19, 9)];
    const compiled = await compileWith(mats, build, { backend, fallback: false });
    const inputs = { in0: mats[0], in1: mats[1] };
    await compiled.run(inputs);
    const queue = countCalls(device.queue, 'submit');
    const made = countCalls(device, 'createBuffer', 'createShaderModule');
    expect(await compiled.run(inputs)).toEqual(await onCpu(mats, build));
    expect({ ...queue, ...made }).toEqual({ submit: 1, createBuffer: 0, createShaderModule: 0 });
    expect(compiled.backend).toBe('webgpu');
    compiled.dispose();
  });

  test('takes views, and shared memory', async () => {
    const whole = noise(16, 6);
    const views = [whole.roi({ x: 1, y: 1, width: 13, height: 5 }), whole.roi({ x: 3, y: 5, width: 4, height: 1 })];
    if (typeof SharedArrayBuffer !== 'undefined')
      views.push(new cv.Mat(whole, new Uint8Array(new SharedArrayBuffer(96)).fill(7)));
    for (const view of views) {
      expect((await runWith([view], cv.bitwiseNot, { backend })).data).toEqual(inverted(view));
      const image = WebGpuMat.from(device, view);
      expect(await image.download()).toEqual(view.clone());
      image.dispose();
    }
  });

  test('may be in flight with others of other sizes, and all memory goes back to the pool', async () => {
    const pool = new cv.BufferPool();
    const src = new cv.GMat('u8', 1);
    const compiled = await new cv.GComputation({ src }, { dst: cv.bitwiseNot(src) }).compile(
      { src: {} },
      { backend, pool },
    );
    const mats = [40, 40, 67, 33, 40].map((side, seed) => noise(side, side + 1, 'u8', 1, seed));
    const results = await Promise.all(mats.map((mat) => compiled.run({ src: mat as any })));
    expect(results.map(({ dst }) => dst.data)).toEqual(mats.map(inverted));
    const cut = compiled.run({ src: mats[0] as any });
    compiled.dispose();
    await expectFailure(() => cut, 'disposed', /during the run/);
    expect([pool.stats.usedBytes, pool.stats.reuses > 0]).toEqual([0, true]);
  });

  longTest('passes through stages on the CPU', async () => {
    const build = (image: any) => cv.erode(cv.canny(cv.gaussianBlur(image, 3), 30, 90), 2);
    const mat = noise(35, 33);
    expect(await runWith([mat], build, { backend })).toEqual(await onCpu([mat], build));
  });

  test('cannot be runSync, which leaves the state and the runs before it alone', async () => {
    const in0 = flat(1);
    const compiled = await compileWith([in0], summing, { backend });
    const first = compiled.run({ in0 });
    await expectFailure(() => compiled.runSync({ in0 }), 'unsupported', /runSync cannot wait for webgpu; use run/);
    expect([(await first).out.data[0], (await compiled.run({ in0 })).out.data[0]]).toEqual([1, 2]);
    compiled.dispose();
  });

  test("leaves the caller's error scope as it was", async () => {
    device.pushErrorScope('validation');
    device.createBuffer({ size: 4, usage: 0 });
    await runWith([noise(5, 3)], cv.bitwiseNot, { backend });
    expect((await device.popErrorScope())?.message).toMatch(/usage/i);
  });

  longTest('cuts up images above the binding limit', async () => {
    const small = limited(await requestDevice(), { maxStorageBufferBindingSize: 16_384 });
    const build = (image: any) => ({ lines: edges(image), sum: cv.sum(image) });
    const mat = noise(97, 150, 'u8', 4);
    expect(await runWith([mat], build, { backend: webgpu({ device: small }), fallback: false })).toEqual(
      await onCpu([mat], build),
    );
    small.destroy();
  });
});

test('a stream has frames in flight, and its state', async () => {
  const { pipeline } = pipelineOf([flat(0)], summing);
  const levels = [1, 2, 3, 4, 5, 6, 7];
  const queue = countCalls(device.queue, 'submit');
  // No result arrives before a second frame has been submitted.
  const buffers = Object.getPrototypeOf(bufferOf(device, new Uint8Array(4)));
  const { mapAsync } = buffers;
  buffers.mapAsync = function (...args: unknown[]) {
    const second = vi.waitUntil(() => queue.submit > 1, { timeout: 30_000, interval: 1 });
    return Promise.all([mapAsync.apply(this, args), second]);
  };
  onTestFinished(() => void (buffers.mapAsync = mapAsync));
  const results = await collect<any>(pipeline.stream({ in0: levels.map((level) => flat(level)) }, { backend }));
  expect(results.map(({ outputs }) => outputs.out.data[0])).toEqual([1, 3, 6, 10, 15, 21, 28]);
  expect(queue.submit).toBe(levels.length);
});

describe('images on the device', () => {
  test("go from a caller's buffer through two graphs to another, and none is read back", async () => {
    const mat = noise(7, 4, 'u8', 3);
    const compiled = await compileWith([mat], cv.bitwiseNot, { backend });
    const [from, to] = [mat.data, new Uint8Array(84)].map((bytes) => bufferOf(device, bytes as Uint8Array));
    const between = new WebGpuMat(device, mat);
    const writes = countCalls(Object.getPrototypeOf(from), 'mapAsync');
    const first = compiled.run({ in0: WebGpuMat.fromBuffer(device, from, mat) }, { into: { out: between } });
    device.queue.writeBuffer(from, 0, new Uint8Array(84));
    await first;
    await compiled.run({ in0: between }, { into: { out: between } });
    await compiled.run({ in0: between }, { into: { out: WebGpuMat.fromBuffer(device, to, mat) } });
    expect(writes.mapAsync).toBe(0);
    expect(await bytesIn(device, to)).toEqual(inverted(mat));
    compiled.dispose();
  });

  test('are frames of a stream', async () => {
    const image = WebGpuMat.from(device, flat(0));
    function* frames() {
      for (const level of [1, 2, 3]) yield image.upload(flat(level));
    }
    const results = await collect<any>(
      pipelineOf([image], cv.bitwiseNot).pipeline.stream({ in0: frames() }, { backend }),
    );
    expect(results.map(({ outputs }) => outputs.out.data[0])).toEqual([254, 253, 252]);
  });

  test('of another device, or destroyed, fail that run alone', async () => {
    const [mat, other] = [noise(4, 3), await requestDevice()];
    const compiled = await compileWith([mat], cv.bitwiseNot, { backend });
    await expectFailure(
      () => compiled.run({ in0: WebGpuMat.from(other, mat) }),
      'invalid_argument',
      /of another device/,
    );
    const buffer = bufferOf(device, new Uint8Array(12));
    const view = WebGpuMat.fromBuffer(device, buffer, mat);
    buffer.destroy();
    await expectFailure(() => compiled.run({ in0: view }), 'invalid_argument', /destroyed/);
    await expectFailure(() => compiled.run({ in0: mat }, { into: { out: view } }), 'invalid_argument', /destroyed/);
    expect([(await compiled.run({ in0: mat })).out.data, compiled.backend]).toEqual([inverted(mat), 'webgpu']);
    compiled.dispose();
    other.destroy();
  });
});

describe('a failure', () => {
  test('to allocate rejects the run and leaves its target, and a later run recovers', async () => {
    const [pool, src] = [new cv.BufferPool(), new cv.GMat('u8', 1)];
    const compiled = await new cv.GComputation({ src }, { dst: cv.bitwiseNot(src) }).compile(
      { src: {} },
      { backend, pool },
    );
    const [mat, dst] = [noise(80, 80), flat(9, 80, 80)] as any[];
    await compiled.run({ src: noise(40, 40) as any });
    const run = () => compiled.run({ src: mat }, { into: { dst } });
    await expectFailure(() => withoutMemory(device, run), 'limit_exceeded', /out of memory/);
    expect(dst).toEqual(flat(9, 80, 80));
    expect([(await run()).dst.data, compiled.backend]).toEqual([inverted(mat), 'webgpu']);
    compiled.dispose();
  });

  test("to stay within a pool's limit takes nothing", async () => {
    const pool = new cv.BufferPool({ limit: 10_000 });
    await expectFailure(
      () => runWith([noise(64, 64)], cv.bitwiseNot, { backend, pool }),
      'limit_exceeded',
      /pool's limit/,
    );
    expect(pool.stats.usedBytes).toBe(0);
  });

  test.each(['a Mat', 'the device'])('of the device rejects the runs whose results go to %s', async (where) => {
    const [own, mat] = [await requestDevice(), noise(8, 8)];
    const options = { backend: webgpu({ device: own }) };
    const [strict, lenient] = await Promise.all(
      [false, true].map((fallback) => compileWith([mat], cv.bitwiseNot, { ...options, fallback })),
    );
    const into = where === 'a Mat' ? undefined : { out: new WebGpuMat(own, mat) };
    await strict.run({ in0: mat }, { into });
    own.destroy();
    for (let turn = 0; turn < 2; turn++)
      await expectFailure(() => strict.run({ in0: mat }, { into }), 'context_lost', /WebGPU device was lost/);
    await own.lost;
    expect([(await lenient.run({ in0: mat })).out.data, lenient.backend]).toEqual([inverted(mat), 'wasm']);
  });

  test('of the device ends a stream, after frames that are right', async () => {
    const own = await requestDevice();
    function* frames() {
      for (let level = 0; level < 50; level++) {
        if (level === 10) own.destroy();
        yield flat(level);
      }
    }
    const stream = pipelineOf([flat(0)], cv.bitwiseNot).pipeline.stream(
      { in0: frames() },
      { backend: webgpu({ device: own }) },
    );
    const { items, error } = await collectUntilFailure<any>(stream);
    expect([error.code, items.length > 0 && items.length <= 10]).toEqual(['context_lost', true]);
    expect(items.map(({ outputs }) => outputs.out.data[0])).toEqual(items.map((_, at) => 255 - at));
  });
});

test("assertEquivalent holds a user's op on WebGPU to the reference", async () => {
  const src = new cv.GMat('f32', 3);
  const pipeline = new cv.GComputation({ src }, { dst: vignette(src, 1.5) });
  const queue = countCalls(device.queue, 'submit');
  await assertEquivalent(pipeline, { backends: [backend], numRuns: 1 });
  expect(queue.submit).toBe(2);
});
