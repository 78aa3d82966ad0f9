import { beforeAll, expect, test } from 'vitest';
import { bitwiseNot, BufferPool, Mat } from '../../../src/index.js';
import { WebGpuMat } from '../../../src/webgpu.js';
import { compileWith, expectFailure, noise, sampled } from '../../support/helpers.js';
import { BUFFER, bufferOf, bytesIn, limited, requestDevice, testDevice, TEXTURE, withoutMemory } from './device.js';

let device: GPUDevice;
beforeAll(async () => void (device = await testDevice()));

const bytesOf = ({ data }: Mat) => new Uint8Array(data.buffer, data.byteOffset, data.byteLength);

const FORMATS = [
  ['u8', 1],
  ['u8', 3],
  ['i16', 3],
  ['u8', 4],
  ['f32', 2],
  ['f64', 1],
] as const;

test.each(sampled(2, FORMATS))('keeps an image of %s x %i', async (depth, channels) => {
  const pool = new BufferPool();
  const mat = noise(9, 7, depth, channels).roi({ x: 1, y: 2, width: 7, height: 5 });
  const image = WebGpuMat.from(device, mat, { pool });
  const copy = image.clone();
  image.dispose();
  const zeros = new WebGpuMat(device, mat, { pool });
  expect(await copy.download()).toEqual(mat.clone());
  expect(await zeros.download()).toEqual(Mat.zeros(mat.clone()));
  await expectFailure(() => image.download(), 'disposed', /WebGpuMat that was disposed/);
  for (const each of [copy, zeros]) each.dispose();
  expect(pool.stats.usedBytes).toBe(0);
});

test.each(
  sampled(2, [
    [7, 3, 0, 21],
    [7, 3, 261, 23],
    [8, 1, 4, 8],
    [1, 1, 3, 1],
    [7, 1, 0, 8],
    [100, 4, 512, 512],
  ] as const),
)(
  'reads and writes only the image in a buffer: %i x %i at %i, pitch %i',
  async (width, channels, offset, bytesPerRow) => {
    const [height, row] = [9, width * channels];
    const before = bytesOf(noise(4 * Math.ceil((offset + height * bytesPerRow) / 4), 1));
    const [read, written, after] = [
      new Uint8Array(row * height),
      noise(width, height, 'u8', channels, 2),
      before.slice(),
    ];
    for (let y = 0, at = offset; y < height; y++, at += bytesPerRow) {
      read.set(before.subarray(at, at + row), y * row);
      after.set(written.data.subarray(y * row, (y + 1) * row), at);
    }
    // With so small a binding, the wide image is copied in bands.
    const small = limited(await requestDevice(), { maxStorageBufferBindingSize: 2048 });
    const buffer = bufferOf(small, before);
    const view = WebGpuMat.fromBuffer(small, buffer, written, { offset, bytesPerRow });
    expect((await view.download()).data).toEqual(read);
    view.upload(written);
    expect(await bytesIn(small, buffer)).toEqual(after);
    small.destroy();
  },
);

test.each(
  sampled(3, [
    ['bgra8unorm', 'u8', 4, 5],
    ['rgba8unorm', 'u8', 4, 64],
    ['r8unorm', 'u8', 1, 5],
    ['r32float', 'f32', 1, 64],
    ['rg16sint', 'i16', 2, 3],
    ['rgba8unorm-srgb', 'u8', 4, 3],
  ] as const),
)('reads and writes a texture of %s', async (format, depth, channels, width) => {
  const [first, second] = [1, 2].map((seed) => noise(width, 3, depth, channels, seed));
  const texture = device.createTexture({ size: [width, 3], format, usage: TEXTURE.COPY_SRC | TEXTURE.COPY_DST });
  const texels = bytesOf(first).map((_, at, all) => all[format === 'bgra8unorm' && at % 2 === 0 ? at ^ 2 : at]);
  device.queue.writeTexture({ texture }, texels, { bytesPerRow: texels.length / 3 }, [width, 3]);
  const view = WebGpuMat.fromTexture(device, texture);
  expect(await view.download()).toEqual(first);
  expect(await view.upload(second).download()).toEqual(second);
});

test('is an input and a target of a graph on the CPU, which sees it as it was at the call', async () => {
  const mat = noise(7, 5, 'u8', 3);
  const compiled = await compileWith([mat], bitwiseNot, { backend: 'wasm' });
  const [in0, out] = [WebGpuMat.from(device, mat), new WebGpuMat(device, mat)];
  const runs = [compiled.run({ in0 }, { into: { out } }), compiled.run({ in0 })];
  in0.upload(noise(7, 5, 'u8', 3, 2));
  const [, waited] = await Promise.all(runs);
  expect((await out.download()).data).toEqual(mat.data.map((value) => 255 - value));
  expect(waited.out).toEqual(await out.download());
  await expectFailure(() => compiled.runSync({ in0 }), 'unsupported', /cannot be read without waiting/);
  compiled.dispose();
});

test('says what is wrong with a buffer or a texture', async () => {
  const desc = { width: 3, height: 3, depth: 'u8', channels: 1 } as const;
  const buffer = device.createBuffer({ size: 12, usage: BUFFER.COPY_SRC });
  const texture = (format: GPUTextureFormat, layers = 1) =>
    device.createTexture({ size: [2, 2, layers], format, usage: TEXTURE.COPY_DST });
  const view = (layout?: object) => WebGpuMat.fromBuffer(device, buffer, desc, layout);
  await expectFailure(() => new WebGpuMat({} as any, desc), 'invalid_argument', /must be a GPUDevice/);
  await expectFailure(() => view({ offset: 4 }), 'size_mismatch', /12 bytes, but 16/);
  await expectFailure(() => view({ bytesPerRow: 2 }), 'invalid_argument', /bytesPerRow/);
  await expectFailure(() => view({ stride: 4 }), 'unknown_option', /stride/);
  await expectFailure(() => view().download(), 'invalid_argument', /usage STORAGE to be read/);
  await expectFailure(() => WebGpuMat.fromTexture(device, texture('rgba16float')), 'type_mismatch', /rgba16float/);
  await expectFailure(() => WebGpuMat.fromTexture(device, texture('r8unorm', 2)), 'invalid_argument', /one layer/);
  await expectFailure(
    () => WebGpuMat.fromTexture(device, texture('r8unorm')).download(),
    'invalid_argument',
    /COPY_SRC/,
  );
  const destroyed = bufferOf(device, new Uint8Array(12));
  destroyed.destroy();
  await expectFailure(() => WebGpuMat.fromBuffer(device, destroyed, desc).download(), 'invalid_argument', /destroyed/);
});

test('gives no pixels if its memory could not be had, or was lost', async () => {
  const [own, mat] = [await requestDevice(), noise(8, 8)];
  const broken = await withoutMemory(own, () => WebGpuMat.from(own, mat));
  await expectFailure(() => broken.download(), 'limit_exceeded', /out of memory/);
  await expectFailure(() => broken.clone().download(), 'limit_exceeded', /out of memory/);
  broken.dispose();
  const sound = WebGpuMat.from(own, mat);
  expect(await sound.download()).toEqual(mat);
  const waiting = sound.download();
  own.destroy();
  await expectFailure(() => waiting, 'context_lost', /device was lost/);
  await own.lost;
  expect(sound.isOnDevice).toBe(false);
});
