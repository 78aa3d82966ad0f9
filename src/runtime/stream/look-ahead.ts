// Cuts a stream's graph behind the nodes that start work off this thread, as a network does. The front part runs for the next
// frame while the rest still waits for this one's, so that work finds its next input ready.
import { cached, postorder, unique } from '../../core/collections.js';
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
  type OpDefinition,
} from '../../graph/graph.js';
import type { Settled } from '../compile/options.js';
import type { Results } from '../ports/types.js';
import { branching, Runner } from './runner.js';
import type { FramePosition, StreamResult } from './types.js';

/** The outputs of the front are hidden inputs of the back. Both have all inputs, so that both start anew when a size changes. */
interface Parts {
  readonly front: Graph;
  readonly back: Graph;
}

/** The nodes that start work, and depend on no earlier work, no slow branch and no loop. */
function headsOf(graph: Graph): NodeId[] {
  const entries = nodeEntries(graph);
  const readers = new Map<NodeId, NodeId[]>();
  for (const [id, node] of entries) for (const input of inputIdsOf(node)) cached(readers, input, () => []).push(id);
  const readersOf = (id: NodeId): NodeId[] => readers.get(id) ?? [];
  const flagged = (flag: 'startsWork' | 'startsBranch'): NodeId[] =>
    entries.flatMap(([id, node]) => (node.kind === 'op' && node.op[flag] ? id : []));
  const starts = flagged('startsWork');
  const waiting = [...starts.flatMap(readersOf), ...flagged('startsBranch'), ...graph.loops.flat()];
  const behind = new Set(postorder(waiting, readersOf));
  return starts.filter((id) => !behind.has(id));
}

function partsOf(graph: Graph, { backend }: Settled, cheap: readonly OpDefinition[]): Parts | undefined {
  const { nodes } = graph;
  const heads = headsOf(graph);
  if (heads.length === 0) return undefined;
  const sourcesOf = (id: NodeId): NodeId[] => inputIdsOf(nodes[id]);
  const early = new Set(postorder(heads, sourcesOf));
  // Several results stay with their call.
  for (const [id, node] of nodeEntries(graph)) if (node.kind === 'op' && early.has(node.inputs.whole)) early.add(id);

  // What binds is checked and bound in the graph that uses it, and a frame cannot be passed on.
  const isComputedTwice = (id: NodeId, { op, inputs }: OpCall<NodeId>): boolean =>
    op.binds !== undefined ||
    kindOf(graph, id) === 'frame' ||
    cheap.includes(op) ||
    (kindOf(graph, id) === 'image' && Object.keys(inputs).length === 0);
  const isTap = (id: NodeId): boolean => {
    const node = nodes[id];
    return early.has(id) && node.kind === 'op' && (heads.includes(id) || !isComputedTwice(id, node));
  };
  const ids = graph.inputs.map(({ id }) => id);
  const roots = [...ids, ...graph.outputs.map(({ id }) => id), ...graph.loops.flat()];
  const later = postorder(roots, (id) => (isTap(id) ? [] : sourcesOf(id)));
  const prefix = hiddenPrefix(graph, 'ahead');
  const taps = later.filter(isTap).map((id): InputPort => ({ name: `${prefix}${id}`, id, kind: kindOf(graph, id) }));

  // An image that is passed on would leave a GPU, and one whose size changes from run to run would start the back's state anew.
  const isOnCpu = backend === 'auto' || backend === 'wasm' || backend === 'reference';
  const mayPassImages = isOnCpu && ![...early].some((id) => isLate(nodes[id]));
  if (!mayPassImages && taps.some(({ kind }) => kind === 'image')) return undefined;

  const tapped = (id: NodeId): GraphNode =>
    isTap(id) ? { kind: 'input', site: (nodes[id] as OpCall<NodeId>).site } : nodes[id];
  const first = unique([
    ...ids,
    ...postorder(
      taps.map(({ id }) => id),
      sourcesOf,
    ),
  ]);
  return {
    front: { ...graph, outputs: taps, loops: [], nodes: Object.fromEntries(first.map((id) => [id, nodes[id]])) },
    back: {
      ...graph,
      inputs: [...graph.inputs, ...taps],
      nodes: Object.fromEntries(later.map((id) => [id, tapped(id)])),
    },
  };
}

class LookAheadRunner extends Runner {
  override readonly looksAhead = true;
  readonly #front: Runner;
  /** The inputs of the back, between `prepare` and `run`. */
  #prepared: Results = {};

  constructor({ front, back }: Parts, options: Settled, fail: (error: unknown) => void) {
    super(back, options, fail);
    this.#front = new Runner(front, options, fail);
  }

  override async prepare(inputs: Results): Promise<void> {
    await this.#front.prepare(inputs);
    // Only its outputs count. The graph learns the frame's position from the inputs.
    const { outputs } = await this.#front.run({ index: 0, timestamp: 0 }, inputs, undefined);
    await super.prepare((this.#prepared = { ...inputs, ...outputs }));
  }

  override run(position: FramePosition, _: Results, into: unknown): Promise<StreamResult<Results>> {
    const inputs = this.#prepared;
    this.#prepared = {};
    return super.run(position, inputs, into);
  }

  override dispose(): void {
    this.#front.dispose();
    super.dispose();
  }
}

/** The results of the `cheap` ops are computed in both parts, since passing them on would cost more. */
export function linkLookAhead(cheap: readonly OpDefinition[]): void {
  branching.lookAhead = (graph, options, fail) => {
    const parts = partsOf(graph, options, cheap);
    return parts && new LookAheadRunner(parts, options, fail);
  };
}
