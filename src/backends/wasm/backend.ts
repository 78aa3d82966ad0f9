import { messageOf } from '../../core/errors.js';
import type { Backend } from '../backend.js';
import { cpuStorage } from '../cpu-storage.js';
import { encodeModule } from './assembler/module.js';
import { openSession } from './load.js';
import { kernelCost } from './schedule/cost.js';

export const wasmBackend: Backend = {
  name: 'wasm',
  stageKinds: ['scan', 'window', 'histogram', 'rank'],
  optimises: true,
  isGpu: false,
  tabulates: true,
  computesUniforms: false,
  maxSources: Infinity,
  refuses: () => undefined,
  cost: kernelCost,
  storage: cpuStorage,
  device: undefined,
  load: openSession,
};

/** Why this platform cannot run generated code, if it cannot: no WebAssembly, no SIMD, or a Content-Security-Policy. */
export function wasmObstacle(): string | undefined {
  try {
    new WebAssembly.Module(encodeModule([{ comment: '', params: 0, locals: ['v128'], body: [] }]));
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}
