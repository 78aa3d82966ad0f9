import type { BackendPlugin } from '../backends/plugin.js';
import { invalid } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import { definitionOf } from '../graph/define-op.js';
import { Rewrite } from '../graph/substitutions.js';
import { checkBackend, nameOf, type BackendName } from '../backends/defaults.js';
import { linkSubstitution } from '../passes/substitute.js';
import { Implementation } from '../runtime/compile/implementation.js';
import { graphOf, type GComputation } from '../runtime/computation.js';
import type { NamedValues } from '../runtime/ports/types.js';

function checkFunction(subject: string, value: unknown): void {
  if (typeof value !== 'function') throw invalid(subject, 'a function', value);
}

/**
 * Another implementation of one op, for the compile option `kernels`. Where `backend` is the one that was chosen, `build`
 * gets the arguments and options of each call by name, and makes a result of the same type and size from any ops.
 */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- Args is inferred from the caller's annotation
export function implement<Args extends object = Readonly<Record<string, never>>>(
  op: (...args: never[]) => unknown,
  backend: BackendName | BackendPlugin,
  build: (args: Args) => unknown,
): Implementation {
  const definition = definitionOf(op);
  if (!definition) throw invalid('implement: op', 'an op', op);
  checkFunction('implement: build', build);
  linkSubstitution();
  return new Implementation(
    definition,
    nameOf(checkBackend('implement: backend', backend)),
    build as (args: unknown) => unknown,
  );
}

/**
 * A rule for the compile option `rewrites`. Wherever a graph has the ops and constants of `pattern`, which has one output,
 * `substitute` gets what stands at the pattern's inputs, and makes a result of the same type and size.
 */
export function defineRewrite<I extends NamedValues, O extends NamedValues>(
  pattern: GComputation<I, O>,
  substitute: (inputs: I) => O[keyof O],
): Rewrite {
  const graph = graphOf(pattern);
  if (!graph) throw invalid('defineRewrite: pattern', 'a GComputation', pattern);
  if (graph.outputs.length !== 1 || graph.nodes[graph.outputs[0].id].kind !== 'op')
    throw new FuseError('invalid_argument', 'defineRewrite: the pattern must have one output, which an op computes');
  checkFunction('defineRewrite: substitute', substitute);
  linkSubstitution();
  return new Rewrite(graph, substitute as (inputs: unknown) => unknown);
}
