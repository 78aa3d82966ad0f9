import { checkRecord, invalid, show } from '../core/check.js';
import { mapValues, postorder, unique } from '../core/collections.js';
import { FuseError } from '../core/errors.js';
import { checkLimit } from '../core/limits.js';
import type { Graph, GraphNode, InputPort } from './graph.js';
import { frames, isGValue, loopEndOf, recipeOf, type GValue } from './values.js';

type Named = readonly [name: string, value: GValue];

/** Walks back from the outputs and records what it finds as plain data. */
export function captureGraph(inputs: unknown, outputs: unknown): Graph {
  const named = { inputs: namedValues('inputs', inputs), outputs: namedValues('outputs', outputs) };
  if (named.outputs.length === 0) throw new FuseError('invalid_argument', 'GComputation: there are no outputs');
  checkPlaceholders(named.inputs);
  return capture(named);
}

/** The same for a function's body. What does not depend on the parameters stays in the outer graph, and becomes an input. */
export function captureBody(
  parameters: Readonly<Record<string, GValue>>,
  results: Readonly<Record<string, GValue>>,
): { graph: Graph; outer: Record<string, GValue> } {
  const inner = new Set(Object.values(parameters));
  const all = postorder(Object.values(results), operandsOf);
  // A loop starts anew for each call, if any of it depends on a parameter.
  for (let before = -1; before < inner.size;) {
    before = inner.size;
    for (const value of all)
      if ([...operandsOf(value), loopEndOf(value)].some((other) => inner.has(other as GValue))) inner.add(value);
  }
  // What binds is checked and bound in the graph that uses it.
  const needed = [...Object.values(results), ...[...inner].flatMap(operandsOf)]
    .flatMap((value) => (binds(value) ? operandsOf(value) : value))
    .filter((value) => !inner.has(value) && recipeOf(value).kind !== 'constant');
  const outer = Object.fromEntries(unique(needed).map((value, index) => [`outer value ${index}`, value]));
  return {
    graph: capture({ inputs: Object.entries({ ...parameters, ...outer }), outputs: Object.entries(results) }),
    outer,
  };
}

function operandsOf(value: GValue): GValue[] {
  const recipe = recipeOf(value);
  return recipe.kind === 'op' ? Object.values(recipe.inputs) : [];
}

function binds(value: GValue): boolean {
  const recipe = recipeOf(value);
  return recipe.kind === 'op' && recipe.op.binds !== undefined;
}

/** `subject` is what the user called. */
export function capture(
  named: { readonly inputs: readonly Named[]; readonly outputs: readonly Named[] },
  subject = 'GComputation',
): Graph {
  const given = new Set(named.inputs.map(([, value]) => value));
  const outputs = named.outputs.map(([name, value]): Named => [name, frames.asOutput?.(name, value) ?? value]);
  const roots = [...named.inputs, ...outputs].map(([, value]) => value);
  const loops: [GValue, GValue][] = [];
  // The walk reaches the roots that it adds on the way.
  const order = postorder(roots, (value) => {
    if (given.has(value)) return [];
    const end = loopEndOf(value);
    if (end) loops.push([value, roots[roots.push(end) - 1]]);
    return operandsOf(value);
  });
  checkLimit(`${subject}: the number of nodes`, order.length, 'nodes');
  const ids = new Map(order.map((value, id) => [value, id]));
  const idOf = (value: GValue): number => ids.get(value) as number;

  const nodes = order.map((value): GraphNode => {
    const recipe = recipeOf(value);
    if (given.has(value) && recipe.kind !== 'constant') return { kind: 'input', site: recipe.site };
    if (recipe.kind === 'input') {
      const placeholder = `${show(value)} placeholder (at ${recipe.site.toString()})`;
      throw new FuseError(
        'unbound_placeholder',
        `${subject}: the outputs need ${placeholder} that is not among the inputs`,
      );
    }
    return recipe.kind === 'op' ? { ...recipe, inputs: mapValues(recipe.inputs, idOf) } : recipe;
  });
  return {
    inputs: named.inputs.map(([name, value]): InputPort => Object.assign({ name, id: idOf(value) }, value)),
    outputs: outputs.map(([name, value]) => ({ name, id: idOf(value) })),
    loops: loops.map(([start, end]) => [idOf(start), idOf(end)]),
    nodes: Object.fromEntries(nodes.entries()),
    handles: order,
  };
}

function namedValues(subject: string, record: unknown): Named[] {
  return Object.entries(checkRecord(`GComputation: ${subject}`, record)).map(([name, value]) => {
    if (isGValue(value)) return [name, value];
    throw invalid(`GComputation: ${subject}.${name}`, 'a GMat, GScalar, GArray, GOpaque or GFrame', value);
  });
}

function checkPlaceholders(inputs: readonly Named[]): void {
  const names = new Map<GValue, string>();
  for (const [name, value] of inputs) {
    const subject = `GComputation: input ${show(name)}`;
    if (recipeOf(value).kind !== 'input') {
      throw new FuseError('invalid_argument', `${subject} must be a placeholder, but is the result of an op`);
    }
    if (names.has(value)) {
      throw new FuseError('invalid_argument', `${subject} is the same placeholder as ${show(names.get(value))}`);
    }
    names.set(value, name);
  }
}
