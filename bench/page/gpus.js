// Measures a pipeline on each GPU interface of a browser. The wasm backend's result is the one that they must match.
import { webgpu } from 'fusecv/webgpu';
import { computationOf } from '../computation.js';
import { PIPELINES } from '../pipelines.js';
import { medianMs } from '../timing.js';
import { verify } from '../verify.js';
import { meterContext, meterDevice } from './meter.js';

const SOFTWARE = /swiftshader|llvmpipe|lavapipe|softpipe|software|basic render/i;

function openWebGl() {
  const gl = new OffscreenCanvas(1, 1).getContext('webgl2');
  if (!gl) return undefined;
  const name = gl.getParameter(gl.getExtension('WEBGL_debug_renderer_info')?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
  return { name, isSoftware: SOFTWARE.test(name), options: { backend: 'webgl', gl }, count: meterContext(gl) };
}

async function openWebGpu() {
  const adapter = await navigator.gpu?.requestAdapter();
  if (!adapter) return undefined;
  const device = await adapter.requestDevice();
  const { vendor, architecture, description, isFallbackAdapter } = adapter.info;
  const name = [vendor, architecture, description].filter(Boolean).join(' ') || 'an unnamed adapter';
  const isSoftware = Boolean(isFallbackAdapter) || SOFTWARE.test(name);
  return { name, isSoftware, options: { backend: webgpu({ device }) }, count: meterDevice(device) };
}

/** One that the browser lacks is undefined. */
export const openGpus = async () => ({ WebGL: openWebGl(), WebGPU: await openWebGpu() });

export const describeGpu = (gpu) =>
  gpu ? gpu.name + (gpu.isSoftware ? ', a software GPU: its times say nothing of a real one' : '') : 'not available';

export async function prepare(name, images) {
  const { fusecv, tolerance = 0 } = PIPELINES[name];
  const { pipeline, inputs } = computationOf(fusecv, images);
  const expected = (await pipeline.apply(inputs, { backend: 'wasm' })).built.data;
  pipeline.dispose();
  return {
    expected,
    /** The time is from Mats to a Mat, so it includes both transfers. */
    async measure(who, { options, count }) {
      const compiled = await computationOf(fusecv, images).pipeline.compile(inputs, options);
      try {
        const into = await compiled.run(inputs);
        verify(who, into.built.data, expected, tolerance);
        const run = () => compiled.run(inputs, { into });
        return { ...(await count?.(run)), ms: await medianMs(run) };
      } finally {
        compiled.dispose();
      }
    },
  };
}
