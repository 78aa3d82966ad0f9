// How each of a graph's inputs and outputs gets between the caller's memory and the steps that use it.
import { cached } from '../../core/collections.js';
import type { ValueId } from '../../ir/forms.js';
import type { Kernel, Plan, Step } from '../../ir/plan.js';
import { repeatsIn } from '../../ir/repeats.js';
import { trafficOf } from '../../ir/usage.js';

export interface Routes {
  /** The one kernel that touches each image that can pass through strips. */
  readonly streamers: ReadonlyMap<ValueId, Kernel>;
  /** For each other input that a kernel is the first to read: that kernel, and whether a later step needs it too. */
  readonly firstReaders: ReadonlyMap<ValueId, { readonly kernel: Kernel; readonly isReadLater: boolean }>;
  /** Ports that only host stages touch, and that they can use where the caller has them. */
  readonly direct: ReadonlySet<ValueId>;
  /** Inputs that a host stage reads where the caller has them, whatever a kernel does. */
  readonly readByHost: ReadonlySet<ValueId>;
}

/** `stripsOf` gives the images that a kernel can take in strips, or nothing if it only moves rows and so needs none. */
export function routesOf(
  plan: Plan,
  ports: ReadonlySet<ValueId>,
  stripsOf: (kernel: Kernel) => ReadonlyMap<ValueId, unknown> | undefined,
): Routes {
  const streamers = new Map<ValueId, Kernel>();
  const firstReaders = new Map<ValueId, { kernel: Kernel; isReadLater: boolean }>();
  // Beside another backend, the run pauses at times that a session cannot see.
  const isAlone = plan.buffers.every(({ backend }) => backend === 'wasm');
  const direct = new Set(isAlone ? ports : []);
  const readByHost = new Set<ValueId>();
  const inputs = new Set(plan.buffers.flatMap(({ role, images }) => (role === 'input' ? images : [])));
  const touches = new Map<ValueId, Step[]>();
  for (const step of [plan.steps, ...repeatsIn(plan.steps).values()].flat()) {
    if (step.kind !== 'kernel' && step.kind !== 'host') continue;
    const { reads, writes } = trafficOf(step);
    const takesAnyRows = step.kind === 'host' && step.stage.takesAnyRows;
    for (const image of [...reads, ...writes]) {
      if (takesAnyRows && inputs.has(image)) readByHost.add(image);
      else cached(touches, image, () => []).push(step);
      if (!takesAnyRows) direct.delete(image);
    }
  }
  for (const [image, [kernel, ...later]] of isAlone ? touches : []) {
    if (kernel.kind !== 'kernel' || !ports.has(image)) continue;
    const strips = stripsOf(kernel);
    if (later.length === 0 && (strips?.has(image) ?? true)) streamers.set(image, kernel);
    else if (strips && inputs.has(image)) firstReaders.set(image, { kernel, isReadLater: later.length > 0 });
  }
  return { streamers, firstReaders, direct, readByHost };
}
