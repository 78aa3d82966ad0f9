// Dead code: removes the nodes that no output needs. Inputs stay, since callers still pass them.
import { plural } from '../core/check.js';
import { postorder } from '../core/collections.js';
import { inputIdsOf, nodeEntries } from '../graph/graph.js';
import type { Pass } from './pass.js';

export const pruneNodes: Pass = {
  name: 'prune nodes',
  run(draft, { graph }) {
    const roots = [...graph.inputs, ...graph.outputs].map(({ id }) => id).concat(graph.loops.flat());
    const live = new Set(postorder(roots, (id) => inputIdsOf(graph.nodes[id])));
    const dead = nodeEntries(graph).filter(([id]) => !live.has(id));
    for (const [id] of dead) Reflect.deleteProperty(draft.graph.nodes, id);
    return `removed ${plural(dead.length, 'node')}`;
  },
};
