// How each of a graph's inputs and outputs gets between the caller's memory and the steps that use it. One that a single kernel
// touches is copied a strip at a time, just before or after each band, while it is in cache. Any other input comes in as the
// bands of its first kernel need it. A port without an access is copied whole.
import { cached } from '../../../core/collections.js';
import type { ValueId } from '../../../ir/forms.js';
import type { Kernel, Plan, Step } from '../../../ir/plan.js';
import { repeatsIn } from '../../../ir/repeats.js';
import { trafficOf } from '../../../ir/usage.js';

export type PortAccess =
  /** Only host stages touch it, and they use it where the caller has it. */
  | { readonly by: 'host' }
  | {
      readonly by: 'strips' | 'copy-in';
      readonly kernel: Kernel;
      /** Whether a later step needs it in the session's memory. */
      readonly isReadLater: boolean;
      /** Whether a host stage also reads it where the caller has it. */
      readonly isReadByHost: boolean;
    };

/** `stripsOf` gives the images that a kernel can take in strips, or nothing if it only copies rows and so needs none. */
export function portAccessesOf(
  plan: Plan,
  ports: ReadonlySet<ValueId>,
  stripsOf: (kernel: Kernel) => ReadonlyMap<ValueId, unknown> | undefined,
): Map<ValueId, PortAccess> {
  // Beside another backend, the run pauses at times that a session cannot see.
  if (plan.buffers.some(({ backend }) => backend !== 'wasm')) return new Map();
  const accesses = new Map<ValueId, PortAccess>([...ports].map((image) => [image, { by: 'host' }]));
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
      if (!takesAnyRows) accesses.delete(image);
    }
  }
  for (const [image, [kernel, ...later]] of touches) {
    if (kernel.kind !== 'kernel' || !ports.has(image)) continue;
    const strips = stripsOf(kernel);
    const access = { kernel, isReadLater: later.length > 0, isReadByHost: readByHost.has(image) };
    if (later.length === 0 && (strips?.has(image) ?? true)) accesses.set(image, { by: 'strips', ...access });
    else if (strips && inputs.has(image)) accesses.set(image, { by: 'copy-in', ...access });
  }
  return accesses;
}
