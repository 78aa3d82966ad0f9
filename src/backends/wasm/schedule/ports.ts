// How each of a graph's inputs and outputs gets between the caller's memory and the steps that use it. One that a single kernel
// touches is copied a strip at a time, just before or after each band, while it is in cache. Any other input comes in as the
// bands of its first kernel need it. The rest are copied whole.
import { cached } from '../../../core/collections.js';
import type { ValueId } from '../../../ir/forms.js';
import type { Kernel, Plan, Step } from '../../../ir/plan.js';
import { repeatsIn } from '../../../ir/repeats.js';
import { trafficOf } from '../../../ir/usage.js';

/** What the steps do with a port. It does not depend on the sizes. */
export interface PortUse {
  readonly image: ValueId;
  readonly isInput: boolean;
  /** The first step that needs it in the session's memory. Without one, only host stages touch it, where the caller has it. */
  readonly kernel: Kernel | undefined;
  /** Whether a later step needs it in the session's memory. */
  readonly isReadLater: boolean;
  /** Whether a host stage also reads it where the caller has it. */
  readonly isReadByHost: boolean;
}

export const portsOf = ({ buffers }: Plan): Set<ValueId> =>
  new Set(buffers.flatMap(({ role, images }) => (role === 'input' || role === 'output' ? images : [])));

/** Of the ports that need not be copied whole. */
export function portUsesOf(plan: Plan): PortUse[] {
  // Beside another backend, a run pauses so often that little would be saved.
  if (plan.buffers.some(({ backend }) => backend !== 'wasm')) return [];
  const inputs = new Set(plan.buffers.flatMap(({ role, images }) => (role === 'input' ? images : [])));
  const [readByHost, neededInside] = [new Set<ValueId>(), new Set<ValueId>()];
  const touches = new Map<ValueId, Step[]>();
  for (const step of [plan.steps, ...repeatsIn(plan.steps).values()].flat()) {
    if (step.kind !== 'kernel' && step.kind !== 'host') continue;
    const { reads, writes } = trafficOf(step);
    const takesAnyRows = step.kind === 'host' && step.stage.takesAnyRows;
    for (const image of [...reads, ...writes]) {
      if (takesAnyRows && inputs.has(image)) readByHost.add(image);
      else cached(touches, image, () => []).push(step);
      if (!takesAnyRows) neededInside.add(image);
    }
  }
  return [...portsOf(plan)].flatMap((image) => {
    const steps = touches.get(image) ?? [];
    const kernel = steps.at(0)?.kind === 'kernel' ? (steps[0] as Kernel) : undefined;
    const use = { image, kernel, isInput: inputs.has(image), isReadLater: steps.length > 1 };
    return kernel || !neededInside.has(image) ? [{ ...use, isReadByHost: readByHost.has(image) }] : [];
  });
}
