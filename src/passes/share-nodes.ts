// Common subexpressions: points every use of a repeated node at its first occurrence. The repeats become dead code.
import { plural } from '../core/check.js';
import { cached, mapValues } from '../core/collections.js';
import { keyOf, nodeEntries, type NodeId, type OpDefinition } from '../graph/graph.js';
import type { Pass } from './pass.js';

export const shareNodes: Pass = {
  name: 'share nodes',
  isOptimisation: true,
  run(draft, { graph }) {
    const firstWithKey = new Map<string, NodeId>();
    const opNumbers = new Map<OpDefinition, number>();
    const replacements = new Map<NodeId, NodeId>();
    const resolve = (id: NodeId): NodeId => replacements.get(id) ?? id;
    let sharedOps = 0;

    for (const [id, node] of nodeEntries(graph)) {
      if (node.kind === 'input') continue;
      const identity =
        node.kind === 'op'
          ? [cached(opNumbers, node.op, () => opNumbers.size), mapValues(node.inputs, resolve), node.params]
          : node.values;
      const first = cached(firstWithKey, keyOf(identity, id), () => id);
      if (first !== id) replacements.set(id, first);
      if (node.kind !== 'op') continue;
      if (first !== id) sharedOps++;
      else if (Object.values(node.inputs).some((input) => replacements.has(input))) {
        (draft.graph.nodes[id] as { inputs: unknown }).inputs = mapValues(node.inputs, resolve);
      }
    }
    for (const port of draft.graph.outputs) port.id = resolve(port.id);
    return `found ${plural(sharedOps, 'repeated op')}`;
  },
};
