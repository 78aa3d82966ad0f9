import { expect, onTestFinished, test } from 'vitest';
import { writeCanvas } from '../../../src/browser.js';
import { add, bitwiseNot, GpuMat, Mat } from '../../../src/index.js';
import { webgpu, WebGpuMat } from '../../../src/webgpu.js';
import { pixelsOn } from '../../support/gl.js';
import { compileWith, expectFailure, noise, pipelineOf, sampled } from '../../support/helpers.js';
import { countCalls, requestDevice, testDevice } from './device.js';

const device = await testDevice();
const backend = webgpu({ device });
const copy = (image: any) => add(image, 0);

function opaque(width: number, height: number, seed = 1) {
  const mat = noise(width, height, 'u8', 4, seed);
  for (let at = 3; at < mat.data.length; at += 4) mat.data[at] = 255;
  return mat;
}

function canvasOf({ width, height, data }: Mat) {
  const canvas = new OffscreenCanvas(width, height);
  canvas.getContext('2d')!.putImageData(new ImageData(new Uint8ClampedArray(data), width), 0, 0);
  return canvas;
}

/** Calls by which pixels would pass the CPU. */
function watchCpu() {
  const counts = [
    countCalls(OffscreenCanvasRenderingContext2D.prototype, 'getImageData', 'putImageData'),
    countCalls(GPUBuffer.prototype, 'mapAsync'),
  ];
  return () => counts.flatMap(Object.values).reduce((sum, count) => sum + count);
}

test.each([37, 64])('a canvas %i wide goes to another in one submission, without passing the CPU', async (width) => {
  const mat = opaque(width, 5);
  const [from, to] = [canvasOf(mat), new OffscreenCanvas(1, 1)];
  const compiled = await compileWith([mat], copy, { backend });
  const [passes, queue] = [watchCpu(), countCalls(device.queue, 'submit')];
  await compiled.run({ in0: from }, { into: { out: to } });
  expect([passes(), queue.submit]).toEqual([0, 1]);
  expect(pixelsOn(to)).toEqual(mat.data);
  compiled.dispose();
});

test.each(
  sampled(3, [
    { rotation: 90 },
    {},
    { rotation: 180, flip: true },
    { visibleRect: { x: 32, y: 0, width: 32, height: 48 } },
    { displayWidth: 86, displayHeight: 48 },
  ]),
)('a video frame with %j comes as a 2D canvas shows it', async (init) => {
  const data = new Uint8Array(64 * 48 * 1.5).fill(100).fill(150, 64 * 48 * 1.25);
  for (let at = 0; at < 64 * 48; at++) data[at] = 30 + (at % 64) + 2 * (at >> 6);
  const stored = new VideoFrame(data, { format: 'I420', codedWidth: 64, codedHeight: 48, timestamp: 0 });
  const frame = new VideoFrame(stored, init);
  onTestFinished(() => [stored, frame].forEach((each) => each.close()));
  const [width, height] = [frame.displayWidth, frame.displayHeight];
  const expected = pixelsOn(frame, width, height);
  const compiled = await compileWith([{ width, height, depth: 'u8', channels: 4 }], copy, { backend });
  const out = new WebGpuMat(device, { width, height, depth: 'u8', channels: 4 });
  const passes = watchCpu();
  await compiled.run({ in0: frame }, { into: { out } });
  expect(passes()).toBe(0);
  const errors = (await out.download()).data.map((value, at) => Math.abs(value - expected[at]));
  expect(Math.max(...errors)).toBeLessThanOrEqual(1);
  compiled.dispose();
});

test.each([1, 3, 4] as const)(
  "%i channels show on a 2D canvas and on the caller's own, as from the CPU",
  async (channels) => {
    const in0 = noise(7, 5, 'u8', channels);
    const [expected, plain, own] = [1, 2, 3].map(() => new OffscreenCanvas(20, 2));
    (own.getContext('webgpu' as any) as any).configure({ device, format: 'rgba8unorm', alphaMode: 'premultiplied' });
    const { pipeline } = pipelineOf([in0], copy);
    await pipeline.apply({ in0 }, { backend: 'wasm', into: { out: expected } });
    // What a pixel adds to the page: a canvas rounds its product with alpha.
    const shown = (canvas: OffscreenCanvas) =>
      [...pixelsOn(canvas)].map((value, at, all) => (at % 4 === 3 ? value : (value * all[at | 3]) / 255));
    for (const out of [plain, own]) {
      await pipeline.apply({ in0 }, { backend, into: { out } });
      expect([out.width, out.height]).toEqual([7, 5]);
      expect(shown(out)).toEqual(shown(expected).map((value) => expect.closeTo(value, -0.5)));
    }
    pipeline.dispose();
  },
);

test('a stream of video frames reaches a canvas without passing the CPU', async () => {
  const mats = [1, 2, 3, 4].map((seed) => opaque(16, 8, seed));
  const frames = mats.map((mat, timestamp) => new VideoFrame(canvasOf(mat), { timestamp }));
  const [canvas, passes] = [new OffscreenCanvas(1, 1), watchCpu()];
  await writeCanvas(canvas, pipelineOf([mats[0]], copy).pipeline.stream({ in0: frames }, { backend }) as any);
  expect([passes(), frames.map(({ format }) => format)]).toEqual([0, [null, null, null, null]]);
  expect(pixelsOn(canvas)).toEqual(mats[3].data);
});

test('a run on a lost device leaves its canvas as it was', async () => {
  const [own, before] = [await requestDevice(), opaque(4, 4)];
  const [in0, out] = [opaque(6, 6, 2), canvasOf(before)];
  const compiled = await compileWith([in0], copy, { backend: webgpu({ device: own }), fallback: false });
  own.destroy();
  await expectFailure(() => compiled.run({ in0 }, { into: { out } }), 'context_lost', /device was lost/);
  expect(pixelsOn(out)).toEqual(before.data);
});

test('images of WebGL and of WebGPU serve graphs on the other', async () => {
  const mat = noise(9, 4);
  const { pipeline } = pipelineOf([mat], bitwiseNot);
  const [onGl, onGpu] = [GpuMat.from(mat), new WebGpuMat(device, mat)];
  await pipeline.apply({ in0: onGl }, { backend, into: { out: onGpu } });
  expect((await pipeline.apply({ in0: onGpu }, { backend: 'webgl' })).out).toEqual(mat);
  await pipeline.apply({ in0: mat }, { backend, into: { out: onGl } });
  expect(await onGl.download()).toEqual(await onGpu.download());
  pipeline.dispose();
});
