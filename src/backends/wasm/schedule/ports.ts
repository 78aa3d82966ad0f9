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

/** The images that a kernel can take in strips, or nothing if it only copies rows and so needs none. */
type StripsOf = (kernel: Kernel) => ReadonlyMap<ValueId, unknown> | undefined;

/** Only the strips depend on the sizes, so the rest is worked out once. */
export function portAccessFinder(
  plan: Plan,
  ports: ReadonlySet<ValueId>,
): (stripsOf: StripsOf) => Map<ValueId, PortAccess> {
  // Beside another backend, the run pauses at times that a session cannot see.
  if (plan.buffers.some(({ backend }) => backend !== 'wasm')) return () => new Map();
  const byHost = new Map<ValueId, PortAccess>([...ports].map((image) => [image, { by: 'host' }]));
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
      if (!takesAnyRows) byHost.delete(image);
    }
  }
  const firsts = [...touches].flatMap(([image, [kernel, ...later]]) =>
    kernel.kind === 'kernel' && ports.has(image) ? [{ image, kernel, isReadLater: later.length > 0 }] : [],
  );
  return (stripsOf) => {
    const accesses = new Map(byHost);
    for (const { image, kernel, isReadLater } of firsts) {
      const strips = stripsOf(kernel);
      const by = !isReadLater && (strips?.has(image) ?? true) ? 'strips' : strips && inputs.has(image) && 'copy-in';
      if (by) accesses.set(image, { by, kernel, isReadLater, isReadByHost: readByHost.has(image) });
    }
    return accesses;
  };
}
