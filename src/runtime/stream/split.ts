// Cuts a graph at its `desync` nodes, into the part that sees every frame and the branches that may lag.
import { cached, postorder, unique } from '../../core/collections.js';
import {
  hiddenPrefix,
  inputIdsOf,
  kindOf,
  nodeEntries,
  type Graph,
  type GraphNode,
  type NodeId,
  type OpCall,
} from '../../graph/graph.js';

/** The inputs of a branch are hidden outputs of the main graph. */
export function splitGraph(graph: Graph): { main: Graph; branches: Graph[] } {
  const entries = nodeEntries(graph);
  const next = new Map<NodeId, NodeId[]>();
  const link = (from: NodeId, to: NodeId): number => cached(next, from, () => []).push(to);
  for (const [id, node] of entries) for (const input of inputIdsOf(node)) link(input, id);
  // A loop runs at the pace of its slowest part.
  for (const [start, end] of graph.loops) link(end, start);
  const starts = entries.flatMap(([id, node]) => (node.kind === 'op' && node.op.startsBranch ? [id] : []));
  if (starts.length === 0) return { main: graph, branches: [] };

  const slow = new Set(postorder(starts, (id) => next.get(id) ?? []));
  // What binds is checked and bound in the graph that uses it.
  for (const [id, node] of entries)
    if (node.kind === 'op' && node.op.binds && next.get(id)?.some((user) => slow.has(user))) slow.add(id);
  const neighbours = (id: NodeId): NodeId[] =>
    [...(next.get(id) ?? []), ...inputIdsOf(graph.nodes[id])].filter((other) => slow.has(other));
  const groups: Set<NodeId>[] = [];
  for (const start of starts)
    if (!groups.some((group) => group.has(start))) groups.push(new Set(postorder([start], neighbours)));

  const prefix = hiddenPrefix(graph, 'desync');
  const part = (has: (id: NodeId) => boolean, more: [NodeId, GraphNode][] = []): Omit<Graph, 'inputs'> => ({
    outputs: graph.outputs.filter(({ id }) => has(id)),
    handles: graph.handles,
    loops: graph.loops.filter(([start]) => has(start)),
    nodes: Object.fromEntries([...entries.filter(([id]) => has(id)), ...more]),
  });
  const branches = groups.map((group): Graph => {
    const outside = unique([...group].flatMap((id) => inputIdsOf(graph.nodes[id]))).filter((id) => !group.has(id));
    const { site } = graph.nodes[[...group][0]] as OpCall<NodeId>;
    const isConstant = (id: NodeId): boolean => graph.nodes[id].kind === 'constant';
    return {
      inputs: outside
        .filter((id) => !isConstant(id))
        .map((id) => ({ name: `${prefix}${id}`, id, kind: kindOf(graph, id) })),
      ...part(
        (id) => group.has(id),
        outside.map((id) => [id, isConstant(id) ? graph.nodes[id] : { kind: 'input', site }]),
      ),
    };
  });
  const rest = part((id) => !slow.has(id));
  const taps = new Map(branches.flatMap((branch) => branch.inputs).map((tap) => [tap.name, tap]));
  return { main: { ...rest, inputs: graph.inputs, outputs: [...rest.outputs, ...taps.values()] }, branches };
}
