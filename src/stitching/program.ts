// The number of photographs and of bands varies, so stitching is a few small graphs that run many times, on images of any size.
import { cached, unique } from '../core/collections.js';
import { nextTurn } from '../core/task.js';
import { abortError } from '../core/video.js';
import type { Graph } from '../graph/graph.js';
import { Compiled } from '../runtime/compile/compiled.js';
import { sameOptions, settle, type Settled } from '../runtime/compile/options.js';
import { graphOf, type GComputation } from '../runtime/computation.js';
import { ANY_INPUTS } from '../runtime/ports/inputs.js';
import type { Inputs, NamedValues, Outputs, Targets } from '../runtime/ports/types.js';
import type { ExecutionOptions } from './types.js';

/** Images with a shorter side take a build of their own, so those that stitching makes are at least this large. */
export const LEAST_SIDE = 32;

export type Program<I, O> = (inputs: Inputs<I>, execution: ExecutionOptions, into?: Targets<O>) => Promise<Outputs<O>>;

/** Builds are kept for this many sets of options. Those that are dropped may still be running, so the collector frees them. */
const MOST_KEPT = 4;

/** A graph that is made when it first runs. Unlike in `apply`, no size gets a build of its own, since none keeps coming for long. */
export function program<I extends NamedValues, O extends NamedValues>(make: () => GComputation<I, O>): Program<I, O> {
  let graph: Graph | undefined;
  let kept: { options: Settled; compiled: Compiled }[] = [];
  return (inputs, execution, into) => {
    const options = settle({ ...execution });
    graph ??= graphOf(make()) as Graph;
    const own = kept.find((each) => sameOptions(each.options, options)) ?? {
      options,
      compiled: new Compiled(graph, ANY_INPUTS, options, { promotes: false, rebuilds: true }),
    };
    kept = unique([own, ...kept]).slice(0, MOST_KEPT);
    return own.compiled.run(inputs, { signal: execution.signal, into, borrow: true }) as Promise<Outputs<O>>;
  };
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
