// Holds this device's backends to the reference interpreter.
import fc from 'fast-check';
import { assertEquivalent, graphArbitrary } from '../../src/testing.js';
import { webgpu } from '../../src/webgpu.js';

/** Integer ops, on which every device must give the reference's bits. */
export const EXACT = {
  ops: [
    'add',
    'absDiff',
    'bitwiseXor',
    'erode',
    'medianBlur',
    'pyrDown',
    'flip',
    'transpose',
    'integral',
    'countNonZero',
  ],
  depths: ['u8', 'i16'],
  maxOps: 4,
};
const RANDOM_GRAPHS = 12;

function rendererName() {
  const gl = new OffscreenCanvas(1, 1).getContext('webgl2');
  const name = gl?.getParameter(gl.getExtension('WEBGL_debug_renderer_info')?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
  gl?.getExtension('WEBGL_lose_context')?.loseContext();
  return name;
}

/** Resolves with what was checked, or rejects with the first difference. */
export async function checkBackends(computation, inputs) {
  const renderer = rendererName();
  const present = {
    WebAssembly: 'wasm',
    ...(renderer && { [`WebGL2 on ${renderer}`]: 'webgl' }),
    ...((await navigator.gpu?.requestAdapter()) && { WebGPU: webgpu() }),
  };
  const backends = Object.values(present);
  await assertEquivalent(computation, { inputs, backends });
  for (const graph of fc.sample(graphArbitrary(EXACT), { seed: 1, numRuns: RANDOM_GRAPHS }))
    await assertEquivalent(graph.pipeline, { inputs: graph.inputs, backends });
  const who = `${new Intl.ListFormat('en-GB').format(Object.keys(present))} ${backends.length > 1 ? 'agree' : 'agrees'}`;
  const lacking = [...(renderer ? [] : ['WebGL2']), ...(present.WebGPU ? [] : ['WebGPU'])];
  const note = lacking.length > 0 ? ` This browser has no ${lacking.join(' or ')}.` : '';
  return `${who} with the reference, fused and unfused, on this pipeline and ${RANDOM_GRAPHS} random graphs.${note}`;
}
