// Cuts a graph where a size is known only during a run. Each phase is built and bound when those before it have run. A node
// runs in the first phase that it can, so that its state never depends on a size that it does not use.
import { unique } from '../../core/collections.js';
import {
  hiddenPrefix,
  inputIdsOf,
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

const isLate = (node: GraphNode): boolean => node.kind === 'op' && node.op.side === 'late';

/** `cuts` are the nodes that the runtime supplies, between the phase of their input and the next. */
function levelsOf(graph: Graph, cuts: ReadonlySet<NodeId>): Map<NodeId, number> {
  const levels = new Map<NodeId, number>();
  for (const [id, node] of nodeEntries(graph)) {
    const ready = inputIdsOf(node).map(
      (input) => (levels.get(input) as number) + Number(isLate(graph.nodes[input]) || cuts.has(input)),
    );
    levels.set(id, Math.max(0, ...ready));
  }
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
    const label = `${isLate(node) ? 'the size in' : 'the result of'} ${node.op.name}`;
    return { name: `${prefix}${id}`, id, kind: kindOf(graph, id), isSide: isLate(node), label };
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
