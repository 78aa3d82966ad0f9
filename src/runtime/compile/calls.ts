import { nodeEntries, type Graph, type NodeId } from '../../graph/graph.js';
import type { GValue } from '../../graph/values.js';
import type { Stage } from '../../ir/stage.js';

/** One call of an op in the graph, as it was built. */
export interface CallReport {
  readonly op: string;
  /** The values of the graph among its arguments. */
  readonly inputs: readonly GValue[];
  /** Those of its results that the outputs need. */
  readonly results: readonly GValue[];
  /** The index in `kernels` of the last one that does part of it. Absent if it needs none, or if an equal call stands for it. */
  readonly kernel: number | undefined;
}

/** `stagesOfKernels` has the stages of each kernel that is reported. */
export function callsIn(graph: Graph, stagesOfKernels: readonly (readonly Stage[])[]): CallReport[] {
  const kernels = new Map<unknown, number>(
    stagesOfKernels.flatMap((stages, kernel) =>
      stages.flatMap(({ origins }) => origins.map(({ site }) => [site, kernel] as const)),
    ),
  );
  const handleOf = (id: NodeId): GValue => graph.handles[id] as GValue;
  const calls = new Map<NodeId, CallReport & { results: GValue[] }>();
  for (const [id, node] of nodeEntries(graph)) {
    if (node.kind !== 'op') continue;
    // Each of several results is a node of its own, which reads the whole call's.
    const whole = 'whole' in node.inputs && 'key' in node.params ? calls.get(node.inputs.whole) : undefined;
    if (whole) whole.results = [...whole.results.filter((each) => each !== handleOf(node.inputs.whole)), handleOf(id)];
    else {
      const inputs = Object.values(node.inputs).filter((input) => graph.nodes[input].kind !== 'constant');
      const [op, kernel] = [node.op.name, kernels.get(node.site)];
      calls.set(id, { op, inputs: inputs.map(handleOf), results: [handleOf(id)], kernel });
    }
  }
  return [...calls.values()];
}
