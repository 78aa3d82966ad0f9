// Tensors that stay on a WebGPU device, with a stand-in for ONNX Runtime. pages.long.test.ts has the real one.
import { expect, test } from 'vitest';
import { BufferPool, evaluate, GComputation, GMat } from '../../src/index.js';
import { blobFromImage, imageFromTensor, infer, loadModel } from '../../src/infer.js';
import { webgpu, WebGpuMat } from '../../src/webgpu.js';
import { BUFFER, bytesIn, countCalls, requestDevice, testDevice, withoutMemory } from '../backends/webgpu/device.js';
import { expectFailure, longTest, noise, sampled } from '../support/helpers.js';
import { sleep } from '../support/streams.js';

const ARRAYS: any = { float32: Float32Array, float16: Uint16Array, uint8: Uint8Array };

/** A model that gives its input back, and leaves it on the device. */
async function copyingModel(device: GPUDevice, type: string) {
  const counts = { uploads: 0, downloads: 0, living: 0 };
  const size = Math.ceil((105 * ARRAYS[type].BYTES_PER_ELEMENT) / 16) * 16;
  const port = (name: string) => [{ name, isTensor: true, type, shape: [1, 3, 5, 7] }];
  // Taken now, so that a test can deny memory to the graph alone.
  const createBuffer = device.createBuffer.bind(device);
  async function run({ x }: any) {
    const gpuBuffer = createBuffer({ size, usage: BUFFER.STORAGE | BUFFER.COPY_SRC | BUFFER.COPY_DST });
    const encoder = device.createCommandEncoder();
    if (x.gpuBuffer) encoder.copyBufferToBuffer(x.gpuBuffer, 0, gpuBuffer, 0, size);
    else device.queue.writeBuffer(gpuBuffer, 0, x.data);
    device.queue.submit([encoder.finish()]);
    counts.uploads += Number(!x.gpuBuffer);
    counts.living++;
    const getData = async () => (
      counts.downloads++,
      new ARRAYS[type]((await bytesIn(device, gpuBuffer)).buffer).slice(0, 105)
    );
    const dispose = () => (counts.living--, gpuBuffer.destroy());
    return { y: { type, dims: x.dims, location: 'gpu-buffer', gpuBuffer, getData, dispose } };
  }
  function Tensor(_: string, data: unknown, dims: number[]) {
    return { data, dims };
  }
  const runtime = {
    env: { wasm: {}, versions: { web: '1' }, webgpu: { device } },
    Tensor: Object.assign(Tensor, { fromGpuBuffer: (gpuBuffer: GPUBuffer, { dims }: any) => ({ gpuBuffer, dims }) }),
    InferenceSession: {
      create: async () => ({ inputMetadata: port('x'), outputMetadata: port('y'), run, release() {} }),
    },
  };
  return { counts, model: await loadModel(Uint8Array.of(0), { runtime, executionProviders: ['webgpu'] }) };
}

const src = new GMat('u8', 3);
const throughTwice = (model: any) =>
  new GComputation(
    { src },
    { back: imageFromTensor(infer(model, infer(model, blobFromImage(src)).y).y, { depth: 'u8' }) },
  );

test.each(sampled(3, ['float32', 'float16', 'uint8']))(
  "on the model's device, %s tensors never leave it",
  async (type) => {
    const [device, pool] = [await testDevice(), new BufferPool()];
    const { model, counts } = await copyingModel(device, type);
    const [image, back] = [noise(7, 5, 'u8', 3), WebGpuMat.from(device, noise(7, 5, 'u8', 3, 9) as any)];
    const compiled = await throughTwice(model).compile(
      { src: image as any },
      { backend: webgpu({ device: model.device }), fallback: false, pool },
    );
    const calls = countCalls(
      Object.getPrototypeOf(device.createBuffer({ size: 4, usage: BUFFER.COPY_SRC })),
      'mapAsync',
    );
    for (const seed of [1, 2, 3])
      await compiled.run({ src: noise(7, 5, 'u8', 3, seed) as any }, { into: { back: back as any } });
    await sleep(1);
    expect([calls, counts]).toEqual([{ mapAsync: 0 }, { uploads: 0, downloads: 0, living: 2 }]);
    expect(await back.download()).toEqual(noise(7, 5, 'u8', 3, 3));
    expect(new Set(compiled.explain().kernels.map(({ backend }) => backend))).toEqual(new Set(['webgpu']));
    compiled.dispose();
    model.dispose();
    await sleep(1);
    expect([counts.living, pool.stats.usedBytes]).toEqual([0, 0]);
  },
);

test('on the CPU, and for a reader on the host, they are copied once', async () => {
  const { model, counts } = await copyingModel(await testDevice(), 'float32');
  const image = noise(7, 5, 'u8', 3);
  const { y } = infer(model, blobFromImage(image));
  const [back, tensor, blob] = await evaluate([imageFromTensor(y, { depth: 'u8' }), y, blobFromImage(image)], {
    backend: 'wasm',
  });
  expect([back, tensor.data, counts]).toEqual([image, blob.data, { uploads: 1, downloads: 1, living: 1 }]);
  model.dispose();
});

longTest('a graph on another device passes them through the CPU', async () => {
  const [{ model, counts }, device, image] = [
    await copyingModel(await testDevice(), 'float32'),
    await requestDevice(),
    noise(7, 5, 'u8', 3),
  ];
  expect(await throughTwice(model).apply({ src: image as any }, { backend: webgpu({ device }) })).toEqual({
    back: image,
  });
  expect(counts).toMatchObject({ uploads: 1, downloads: 1 });
  model.dispose();
  device.destroy();
});

longTest('a blob that the device had no memory for fails the run, and the next is right', async () => {
  const device = await requestDevice();
  const [{ model }, image] = [await copyingModel(device, 'float32'), noise(7, 5, 'u8', 3) as any];
  const options = { backend: webgpu({ device }), pool: new BufferPool() };
  const compiled = await new GComputation({ src }, infer(model, blobFromImage(src))).compile({ src: image }, options);
  const { running } = await withoutMemory(device, () => ({ running: compiled.run({ src: image }) }));
  await expectFailure(() => running, 'limit_exceeded', /out of memory/);
  expect((await compiled.run({ src: image })).y.data).toEqual((await evaluate(blobFromImage(image))).data);
  model.dispose();
  device.destroy();
});
