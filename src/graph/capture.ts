import { checkRecord, invalid, show } from '../core/check.js';
import { mapValues, postorder } from '../core/collections.js';
import { FuseError } from '../core/errors.js';
import { checkLimit } from '../core/limits.js';
import type { Graph, GraphNode, InputPort } from './graph.js';
import { isGValue, loopEndOf, recipeOf, type GValue } from './values.js';

/** Walks back from the outputs and records what it finds as plain data. */
export function captureGraph(inputs: unknown, outputs: unknown): Graph {
  const named = { inputs: namedValues('inputs', inputs), outputs: namedValues('outputs', outputs) };
  if (named.outputs.length === 0) throw new FuseError('invalid_argument', 'GComputation: there are no outputs');
  const placeholders = checkPlaceholders(named.inputs);

  const roots = [...named.inputs, ...named.outputs].map(([, value]) => value);
  const frame = named.outputs.find(([, { kind }]) => kind === 'frame');
  if (frame) throw invalid(`GComputation: outputs.${frame[0]}`, 'an image (see fromFrame)', frame[1]);
  const loops: [GValue, GValue][] = [];
  // The walk reaches the roots that it adds on the way.
  const order = postorder(roots, (value) => {
    const [recipe, end] = [recipeOf(value), loopEndOf(value)];
    if (end) loops.push([value, roots[roots.push(end) - 1]]);
    return recipe.kind === 'op' ? Object.values(recipe.inputs) : [];
  });
  checkLimit('GComputation: the number of nodes', order.length, 'nodes');
  const ids = new Map(order.map((value, id) => [value, id]));
  const idOf = (value: GValue): number => ids.get(value) as number;

  const nodes = order.map((value): GraphNode => {
    const recipe = recipeOf(value);
    if (recipe.kind === 'input' && !placeholders.has(value)) {
      const subject = `${show(value)} placeholder (at ${recipe.site.toString()})`;
      throw new FuseError(
        'unbound_placeholder',
        `GComputation: the outputs need ${subject} that is not among the inputs`,
      );
    }
    return recipe.kind === 'op' ? { ...recipe, inputs: mapValues(recipe.inputs, idOf) } : recipe;
  });
  return {
    inputs: named.inputs.map(([name, value]): InputPort => Object.assign({ name, id: idOf(value) }, value)),
    outputs: named.outputs.map(([name, value]) => ({ name, id: idOf(value) })),
    loops: loops.map(([start, end]) => [idOf(start), idOf(end)]),
    nodes: Object.fromEntries(nodes.entries()),
    handles: order,
  };
}

function namedValues(subject: string, record: unknown): [string, GValue][] {
  return Object.entries(checkRecord(`GComputation: ${subject}`, record)).map(([name, value]) => {
    if (isGValue(value)) return [name, value];
    throw invalid(`GComputation: ${subject}.${name}`, 'a GMat, GScalar, GArray, GOpaque or GFrame', value);
  });
}

function checkPlaceholders(inputs: readonly [string, GValue][]): Map<GValue, string> {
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
  return names;
}
