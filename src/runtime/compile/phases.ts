// Cuts a graph where a size, a format or a constant is known only during a run. Each phase is built and bound when those before
// it have run. What needs no image, such as a slider, comes before all images, so that it parts no ops that could fuse.
import { unique } from '../../core/collections.js';
import {
  hiddenPrefix,
  inputIdsOf,
  isLate,
  kindOf,
  nodeEntries,
  type Graph,
  type GraphNode,
  type InputPort,
  type NodeId,
  type OpCall,
} from '../../graph/graph.js';
import type { ValueRef } from '../../ir/language.js';

export interface Phases {
  /** The last has the graph's outputs. The others' outputs are inputs of later ones. */
  readonly graphs: readonly Graph[];
  /** The loops that the runtime closes, since they pass through several phases. */
  readonly loops: Graph['loops'];
}

/** `cuts` are the nodes that the runtime supplies, between the phase of their input and the next. */
function levelsOf(graph: Graph, cuts: ReadonlySet<NodeId>): Map<NodeId, number> {
  const entries = nodeEntries(graph);
  const withImages = new Set<NodeId>();
  for (const [id, node] of entries) {
    const isPicture = !isLate(node) && ['image', 'frame'].includes(kindOf(graph, id));
    if (!isPicture && !inputIdsOf(node).some((input) => withImages.has(input))) continue;
    withImages.add(id);
    // Several results stay with their call.
    if (node.kind === 'op' && 'whole' in node.inputs) withImages.add(node.inputs.whole);
  }
  const levels = new Map<NodeId, number>();
  const after = (id: NodeId): number => (levels.get(id) ?? 0) + Number(isLate(graph.nodes[id]) || cuts.has(id));
  const assign = (first: number): void => {
    for (const [id, node] of entries)
      levels.set(id, Math.max(withImages.has(id) ? first : 0, ...inputIdsOf(node).map(after)));
  };
  assign(0);
  assign(Math.max(0, ...entries.flatMap(([id, node]) => (isLate(node) && !withImages.has(id) ? after(id) : []))));
  return levels;
}

export function phasesOf(graph: Graph): Phases {
  const entries = nodeEntries(graph);
  if (!entries.some(([, node]) => isLate(node))) return { graphs: [graph], loops: [] };
  let levels = levelsOf(graph, new Set());
  const isCrossed = graph.loops.some(([start, end]) => levels.get(start) !== levels.get(end));
  const loops = isCrossed ? graph.loops : [];
  if (isCrossed) levels = levelsOf(graph, new Set(loops.map(([start]) => start)));

  // Both ends of such a loop only pass a value on.
  const nodes = { ...graph.nodes };
  for (const id of loops.flat()) {
    const node = nodes[id] as OpCall<NodeId>;
    nodes[id] = { ...node, op: { ...node.op, define: ({ src, next }) => (src ?? next) as ValueRef } };
  }
  const last = Math.max(...levels.values()) + Number(isCrossed);
  const prefix = hiddenPrefix(graph, 'phase');
  const isComputedIn = (level: number, id: NodeId): boolean => nodes[id].kind === 'op' && levels.get(id) === level;
  const portOf = (id: NodeId): InputPort => {
    const node = nodes[id];
    if (node.kind !== 'op') return graph.inputs.find((port) => port.id === id) as InputPort;
    // A later phase cannot work out a side from an image that it lacks, so it takes it as it takes those that a run finds.
    const binds = node.op.binds === 'extent' ? 'side' : node.op.binds;
    const role = binds === 'side' ? 'the size in' : binds ? `${node.params.subject as string} of` : 'the result of';
    return { name: `${prefix}${id}`, id, kind: kindOf(graph, id), binds, label: `${role} ${node.op.name}` };
  };

  const graphs: Graph[] = [];
  const needed = new Set(loops.flat());
  for (let level = last; level >= 0; level--) {
    const own = entries.map(([id]) => id).filter((id) => isComputedIn(level, id));
    const outputs = level === last ? graph.outputs : own.filter((id) => needed.has(id)).map(portOf);
    const read = unique([...own.flatMap((id) => inputIdsOf(nodes[id])), ...outputs.map(({ id }) => id)]);
    const given = read.filter((id) => !isComputedIn(level, id) && nodes[id].kind !== 'constant');
    for (const id of given) needed.add(id);
    const nodeOf = (id: NodeId): GraphNode => {
      const node = nodes[id];
      return node.kind === 'op' && given.includes(id) ? { kind: 'input', site: node.site } : node;
    };
    graphs.unshift({
      inputs: given.map(portOf),
      outputs,
      loops: isCrossed ? [] : graph.loops.filter(([start]) => levels.get(start) === level),
      nodes: Object.fromEntries([...read, ...own].map((id) => [id, nodeOf(id)])),
      handles: graph.handles,
    });
  }
  return { graphs, loops };
}
