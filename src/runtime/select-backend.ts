import type { Backend } from '../backends/backend.js';
import { referenceBackend } from '../backends/reference/backend.js';
import { wasmBackend, wasmObstacle } from '../backends/wasm/backend.js';
import { webglBackend } from '../backends/webgl/backend.js';
import { isHardware, sharedContext } from '../backends/webgl/context.js';
import { FuseError } from '../core/errors.js';
import type { BackendName } from '../ir/plan.js';
import type { Settled } from './options.js';

export interface Selection {
  /** The chosen backend, then the CPU backend behind it if it is WebGL. */
  readonly backends: readonly Backend[];
  /** The context, if the chosen backend is WebGL. */
  readonly gl?: WebGL2RenderingContext;
  /** Why a faster backend was passed over. */
  readonly notes: readonly string[];
}

let obstacle: Promise<string | undefined> | undefined;

export async function selectBackends({ backend, gl: given }: Settled): Promise<Selection> {
  if (backend === 'reference') return { backends: [referenceBackend], notes: [] };
  const noWasm = await (obstacle ??= wasmObstacle());
  if (backend === 'wasm' && noWasm !== undefined) {
    throw new FuseError('backend_unavailable', `the wasm backend cannot run here: ${noWasm}`);
  }
  const cpu = noWasm === undefined ? wasmBackend : referenceBackend;
  const notes = noWasm === undefined ? [] : [`wasm cannot run here: ${noWasm}`];
  const gl = backend === 'wasm' ? undefined : (given ?? sharedContext());
  if (!gl && backend === 'webgl') {
    throw new FuseError('backend_unavailable', 'the webgl backend cannot run here: there is no WebGL2 context');
  }
  if (!gl) return { backends: [cpu], notes };
  if (backend === 'webgl' || given || isHardware(gl)) return { backends: [webglBackend(gl), cpu], gl, notes };
  return { backends: [cpu], notes: [...notes, 'WebGL has only a software renderer here'] };
}

/** The backends that this platform can run. */
export async function availableBackends(): Promise<BackendName[]> {
  const hasWasm = (await (obstacle ??= wasmObstacle())) === undefined;
  return ['reference', ...(hasWasm ? ['wasm' as const] : []), ...(sharedContext() ? ['webgl' as const] : [])];
}
