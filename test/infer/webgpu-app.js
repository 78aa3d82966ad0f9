// Runs in a page, with the real ONNX Runtime on WebGPU.
import { evaluate, GComputation, GMat, Mat } from 'fusecv';
import { blobFromImage, imageFromTensor, infer, inferRegions, loadModel } from 'fusecv/infer';
import { webgpu, WebGpuMat } from 'fusecv/webgpu';
import { onnx, unary } from './onnx.js';

const DESC = { width: 7, height: 5, depth: 'u8', channels: 3 };
const PLANES = ['float32', [1, 3, 5, 7]];
const imageOf = (seed) =>
  new Mat(
    DESC,
    Uint8Array.from({ length: 105 }, (_, at) => seed * at),
  );
const load = (bytes) => loadModel(bytes, { executionProviders: ['webgpu'] });

const MIXED = onnx({
  inputs: { x: PLANES },
  outputs: { mean: ['float32', [1, 3, 1, 1]], places: ['int64', [1, 1, 5, 7]] },
  nodes: [
    ['GlobalAveragePool', ['x'], 'mean'],
    ['ArgMax', ['x'], 'places', { axis: 1 }],
  ],
});

export async function report() {
  const [negate, absolute, mixed] = await Promise.all([unary('Neg', PLANES), unary('Abs', PLANES), MIXED].map(load));
  const backend = webgpu({ device: negate.device });
  const src = new GMat('u8', 3);
  const negative = infer(negate, blobFromImage(src, { mean: 255, scale: -1 })).y;
  const pipeline = new GComputation(
    { src },
    { inverse: imageFromTensor(infer(absolute, negative).y, { depth: 'u8' }) },
  );
  const compiled = await pipeline.compile({ src: DESC }, { backend, fallback: false });

  const { mapAsync } = GPUBuffer.prototype;
  let readBacks = 0;
  GPUBuffer.prototype.mapAsync = function (...args) {
    readBacks += args[0] === GPUMapMode.READ;
    return mapAsync.apply(this, args);
  };
  const targets = [1, 2, 3, 4].map(() => new WebGpuMat(negate.device, DESC));
  await Promise.all(targets.map((inverse, at) => compiled.run({ src: imageOf(at + 1) }, { into: { inverse } })));
  GPUBuffer.prototype.mapAsync = mapAsync;

  const images = await Promise.all(targets.map((target) => target.download()));
  for await (const { outputs } of pipeline.stream({ src: [5, 6, 7].map(imageOf) }, { backend }))
    images.push(outputs.inverse);
  images.push((await pipeline.apply({ src: imageOf(8) }, { backend: 'wasm' })).inverse);
  const { mean, places } = await evaluate(infer(mixed, blobFromImage(imageOf(1))), { backend });
  const rects = [0, 1].map((x) => ({ x, y: 0, width: 3, height: 3 }));
  const regions = await evaluate(inferRegions(mixed, imageOf(1), rects).mean, { backend });
  for (const model of [negate, absolute, mixed]) model.dispose();
  return {
    backends: [...new Set(compiled.explain().kernels.map((kernel) => kernel.backend))],
    readBacks,
    areImagesRight: images.every(({ data }, at) =>
      imageOf(at + 1).data.every((pixel, index) => data[index] === 255 - pixel),
    ),
    mean: [...mean.data].map(Math.round),
    places: { dims: places.dims, type: places.data.constructor.name },
    regions: regions.length,
    refusal: await load(Uint8Array.of(1, 2, 3)).catch(({ code }) => code),
  };
}
