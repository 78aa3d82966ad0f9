// Runs in the browser. The wasm backend's result is the one that WebGL and gpu.js must match.
import { computationOf } from '../computation.js';
import { PIPELINES } from '../pipelines.js';
import { medianMs } from '../timing.js';
import { verify } from '../verify.js';
import { edgesOnGpuJs } from './gpu-js.js';
import { meter } from './meter.js';

const gl = new OffscreenCanvas(1, 1).getContext('webgl2');
const count = meter(gl);

export const renderer = () => gl.getParameter(gl.getExtension('WEBGL_debug_renderer_info').UNMASKED_RENDERER_WEBGL);

export async function measure(name, width, height) {
  const { inputs: kinds, fusecv, tolerance = 0 } = PIPELINES[name];
  const images = await Promise.all(
    kinds.map(async (kind, position) => {
      const data = new Uint8Array(await (await fetch(`/image/${kind}/${position}`)).arrayBuffer());
      return { width, height, depth: 'u8', channels: data.length / (width * height), data };
    }),
  );
  const { pipeline, inputs } = computationOf(fusecv, images);
  const expected = (await pipeline.apply(inputs, { backend: 'wasm' })).built.data;
  const compiled = await pipeline.compile(inputs, { backend: 'webgl', gl });
  const into = await compiled.run(inputs);
  verify('WebGL', into.built.data, expected, tolerance);
  const run = () => compiled.runSync(inputs, { into });
  const row = { ...count(run), ms: await medianMs(run) };
  compiled.dispose();
  pipeline.dispose();
  if (name !== 'edges') return row;
  const theirs = edgesOnGpuJs(images[0]);
  const values = theirs().flatMap((line) => [...line]);
  verify('gpu.js', values, expected, 1);
  return { ...row, gpuJsMs: await medianMs(theirs) };
}
