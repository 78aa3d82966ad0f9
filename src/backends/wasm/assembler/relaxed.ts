// Relaxed SIMD, where the engine has it. Its instructions may differ between processors for some operands, so each is used only on
// those for which the specification gives one result.
import { encodeModule } from './module.js';

let isPresent: boolean | undefined;

export function hasRelaxedSimd(): boolean {
  const get = { op: 'local.get', immediates: [0] };
  const body = [get, get, { op: 'i8x16.relaxed_swizzle', immediates: [] }, { ...get, op: 'local.set' }];
  return (isPresent ??= WebAssembly.validate(encodeModule([{ comment: '', params: 0, locals: ['v128'], body }])));
}
