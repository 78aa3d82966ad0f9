// The number of photographs and of bands varies, so stitching is a few small graphs that run many times, on images of any size.
import { cached } from '../core/collections.js';
import { nextTurn } from '../core/task.js';
import { abortError } from '../core/video.js';
import type { GComputation } from '../runtime/computation.js';
import type { Inputs, NamedValues, Outputs, Targets } from '../runtime/ports/types.js';
import type { ExecutionOptions } from './types.js';

/** Images with a shorter side take a build of their own, so those that stitching makes are at least this large. */
export const LEAST_SIDE = 32;

export type Program<I, O> = (inputs: Inputs<I>, execution: ExecutionOptions, into?: Targets<O>) => Promise<Outputs<O>>;

/** A graph that is made when it first runs, and keeps its builds. */
export function program<I extends NamedValues, O extends NamedValues>(make: () => GComputation<I, O>): Program<I, O> {
  let graph: GComputation<I, O> | undefined;
  return (inputs, execution, into) =>
    (graph ??= make()).apply(inputs, { ...execution, into, borrow: true }) as Promise<Outputs<O>>;
}

/** One for each value of a constant. */
export function programs<Key, I extends NamedValues, O extends NamedValues>(
  make: (key: Key) => GComputation<I, O>,
): (key: Key) => Program<I, O> {
  const made = new Map<Key, Program<I, O>>();
  return (key) => cached(made, key, () => program(() => make(key)));
}

/** Between stretches of host code, which no run interrupts. */
export async function pause({ signal }: ExecutionOptions): Promise<void> {
  await nextTurn();
  if (signal?.aborted) throw abortError('stitching', signal);
}
