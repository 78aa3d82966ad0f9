// Gives every node its metadata, starting from the descs of the inputs. Each op checks its operands on the way.
import { castDraft } from 'immer';
import { plural } from '../core/check.js';
import { mapValues } from '../core/collections.js';
import type { Channels } from '../core/depth.js';
import { nodeEntries, type Graph, type NodeMeta } from '../graph/graph.js';
import type { Meta } from '../ir/stage.js';
import { onBehalfOf, type Pass, type Settings } from './pass.js';

export const infer: Pass = {
  name: 'infer',
  run(draft, { graph }, settings) {
    draft.metas = castDraft(metasOf(graph, settings));
    return `described ${plural(Object.keys(graph.nodes).length, 'node')}`;
  },
};

export function metasOf(graph: Graph, settings: Pick<Settings, 'inputs' | 'scope'>): Record<number, NodeMeta> {
  const metas: Record<number, NodeMeta> = {};
  for (const port of graph.inputs) metas[port.id] = settings.inputs.get(port.name) as Meta;
  for (const [id, node] of nodeEntries(graph)) {
    if (node.kind === 'constant') metas[id] = { kind: 'scalar', channels: node.values.length as Channels };
    if (node.kind !== 'op') continue;
    const args = { ...node.params, ...mapValues(node.inputs, (input) => metas[input]) };
    metas[id] = onBehalfOf(node, settings, () => node.op.infer(args));
  }
  return metas;
}
