// Applies the user's rewrites, and replacements of ops. The graph is built again from its inputs, with each match replaced.
import { castDraft } from 'immer';
import { invalid, isObject, plural } from '../core/check.js';
import { cached, mapValues } from '../core/collections.js';
import { mismatch } from '../core/errors.js';
import { blaming } from '../graph/call-site.js';
import { captureGraph } from '../graph/capture.js';
import { keyOf, nodeEntries, type Graph, type NodeId, type NodeMeta, type OpCall } from '../graph/graph.js';
import { regroup } from '../graph/signature.js';
import type { Rewrite } from '../graph/substitutions.js';
import { closeLoop, handleFor, isGValue, recipeOf, type GValue, type ValueType } from '../graph/values.js';
import { metasMatch, showMeta, type Meta } from '../ir/stage.js';
import { metasOf } from './infer.js';
import { linked, type Pass } from './pass.js';

const substitute: Pass['run'] = (draft, { graph, metas }, settings) => {
  const { rewrites = [], kernels = [], backends } = settings;
  const replacements = kernels.filter(({ backend }) => backend === backends[0].name);
  if (rewrites.length + replacements.length === 0) return 'there are no rules';
  const handles = new Map<NodeId, unknown>();
  const known = new Map<GValue, NodeMeta>();
  const handleOf = (id: NodeId): GValue => handles.get(id) as GValue;
  const metaOf = (value: GValue): NodeMeta =>
    cached(known, value, () => {
      const recipe = recipeOf(value);
      if (recipe.kind === 'constant') return { kind: 'scalar', channels: recipe.values.length } as Meta;
      if (recipe.kind === 'input') throw invalid('the substitute', 'made from its arguments alone', value);
      return blaming(recipe.op.name, recipe.site, () =>
        recipe.op.infer({ ...recipe.params, ...mapValues(recipe.inputs, metaOf) }),
      );
    });
  const check = (made: unknown, meta: NodeMeta): void => {
    if (meta.kind === 'tuple') {
      Object.entries(meta.parts).forEach(([key, part]) => check(isObject(made) ? made[key] : made, part));
      return;
    }
    if (!isGValue(made)) throw invalid('the substitute', 'a value of the graph', made);
    const actual = showMeta(metaOf(made) as Meta);
    if (!metasMatch(metaOf(made) as Meta, meta))
      throw mismatch('type_mismatch', 'the substitute', `${showMeta(meta)} like what it replaces`, actual);
  };
  function builderFor(id: NodeId, node: OpCall<NodeId>): (() => unknown) | undefined {
    for (const rule of rewrites) {
      const bound = match(rule, graph, metas, id);
      if (bound) return () => rule.substitute(mapValues(bound, handleOf));
    }
    const replacement = replacements.findLast(({ op }) => op === node.op);
    const valueOf = (input: NodeId): unknown =>
      graph.nodes[input].kind === 'constant' ? constantOf(handleOf(input)) : handleOf(input);
    return replacement && (() => replacement.build(regroup({ ...node.params, ...mapValues(node.inputs, valueOf) })));
  }

  let count = 0;
  const loopNodes = new Set(graph.loops.flat());
  for (const [id, node] of nodeEntries(graph)) {
    const meta = metas[id];
    const build = node.kind === 'op' && !loopNodes.has(id) ? builderFor(id, node) : undefined;
    // The parts of several results that were replaced are among those results.
    const whole = node.kind === 'op' && 'whole' in node.inputs ? handles.get(node.inputs.whole) : undefined;
    if (node.kind === 'op' && build) {
      handles.set(id, blaming(node.op.name, node.site, build));
      blaming(node.op.name, node.site, () => check(handles.get(id), meta));
      count++;
    } else if (node.kind === 'op' && isObject(whole) && !isGValue(whole)) {
      handles.set(id, whole[node.params.key as string]);
    } else {
      const recipe = node.kind === 'op' ? { ...node, inputs: mapValues(node.inputs, handleOf) } : node;
      handles.set(id, handleFor(typeOf(meta), recipe));
      known.set(handleOf(id), meta);
    }
  }
  if (count === 0) return 'nothing matched';
  for (const [start, end] of graph.loops) closeLoop(handleOf(start), handleOf(end));
  const named = (ports: Graph['outputs']): Record<string, GValue> =>
    Object.fromEntries(ports.map(({ name, id }) => [name, handleOf(id)]));
  const rebuilt = captureGraph(named(graph.inputs), named(graph.outputs));
  draft.graph = castDraft(rebuilt);
  draft.metas = castDraft(metasOf(rebuilt, settings));
  return `replaced ${plural(count, 'node')}`;
};

/** Whatever makes a rule calls this, so that a bundle without rules lacks the pass. */
export function linkSubstitution(): void {
  linked.substitute = substitute;
}

function typeOf(meta: NodeMeta): ValueType {
  if (meta.kind === 'image') return { kind: meta.kind, depth: meta.depth, channels: meta.channels };
  return meta.kind === 'scalar'
    ? { kind: meta.kind, channels: meta.channels }
    : { kind: meta.kind === 'tuple' ? 'opaque' : meta.kind };
}

/** As the user gave it. */
function constantOf(value: GValue): unknown {
  const { values } = recipeOf(value) as { values: readonly number[] };
  return values.length === 1 ? values[0] : [...values];
}

/** The node that each of the pattern's inputs stands for, if the pattern ends at `root`. */
function match(
  { pattern }: Rewrite,
  graph: Graph,
  metas: Readonly<Record<NodeId, NodeMeta>>,
  root: NodeId,
): Record<string, NodeId> | undefined {
  const bound = new Map<NodeId, NodeId>();
  const fits = (at: NodeId, id: NodeId): boolean => {
    const [wanted, node] = [pattern.nodes[at], graph.nodes[id]];
    if (wanted.kind === 'constant')
      return node.kind === 'constant' && keyOf(node.values, 0) === keyOf(wanted.values, 0);
    if (bound.has(at)) return bound.get(at) === id;
    bound.set(at, id);
    if (wanted.kind === 'input') {
      const [port, type] = [pattern.inputs.find((each) => each.id === at), typeOf(metas[id])];
      return (['kind', 'depth', 'channels'] as const).every((key) => (port?.[key] ?? type[key]) === type[key]);
    }
    if (node.kind !== 'op' || node.op !== wanted.op || keyOf(node.params, 0) !== keyOf(wanted.params, 1)) return false;
    const names = Object.keys(wanted.inputs);
    return (
      names.join() === Object.keys(node.inputs).join() &&
      names.every((name) => fits(wanted.inputs[name], node.inputs[name]))
    );
  };
  if (!fits(pattern.outputs[0].id, root)) return undefined;
  return Object.fromEntries(
    pattern.inputs.flatMap(({ name, id }) => (bound.has(id) ? [[name, bound.get(id) as NodeId]] : [])),
  );
}
