// Modules are small, and waiting behind the engine's other background work takes longer than compiling one. So they are compiled
// and instantiated at once, except in the older browsers that refuse that on their main thread.
import { FuseError } from '../../../core/errors.js';
import { awaited, type Task } from '../../../core/task.js';
import type { BandFunction } from './workspace.js';

function* promptly<T>(now: () => T, later: () => Promise<T>): Task<T> {
  try {
    return now();
  } catch {
    const blocked = (): FuseError =>
      new FuseError('unsupported', 'this browser cannot build code for runSync; use run');
    return yield* awaited(later(), blocked);
  }
}

export const compileModule = (bytes: Uint8Array<ArrayBuffer>): Task<WebAssembly.Module> =>
  promptly(
    () => new WebAssembly.Module(bytes),
    () => WebAssembly.compile(bytes),
  );

/** The `run` of each module, working in `memory`. */
export function* instantiate(modules: readonly WebAssembly.Module[], memory: WebAssembly.Memory): Task<BandFunction[]> {
  const imports = { env: { memory } };
  const runs = new Map<WebAssembly.Module, BandFunction>();
  for (const module of new Set(modules)) {
    const { exports } = yield* promptly(
      () => new WebAssembly.Instance(module, imports),
      () => WebAssembly.instantiate(module, imports),
    );
    runs.set(module, exports.run as BandFunction);
  }
  return modules.map((module) => runs.get(module) as BandFunction);
}
