// Replaces arithmetic on constant scalars by its result. The reference folds too, since a definition may take another
// form for a constant.
import { plural } from '../core/check.js';
import { mapValues } from '../core/collections.js';
import { blaming } from '../graph/call-site.js';
import { inputIdsOf, nodeEntries, type NodeId } from '../graph/graph.js';
import { evaluateConstant } from '../ir/evaluate.js';
import { Expr } from '../ir/expr.js';
import { Varies } from '../ir/forms.js';
import { ScalarRef } from '../ir/language.js';
import { emptyList, StageBuilder } from '../ir/stage-builder.js';
import type { Pass } from './pass.js';

export const foldConstants: Pass = {
  name: 'fold constants',
  run(draft, { graph, metas }) {
    const known = new Map<NodeId, readonly number[]>();
    const ends = new Set(graph.loops.flat());
    let folded = 0;
    for (const [id, node] of nodeEntries(graph)) {
      if (node.kind === 'constant') known.set(id, node.values);
      const meta = metas[id];
      if (
        node.kind !== 'op' ||
        meta.kind !== 'scalar' ||
        ends.has(id) ||
        !inputIdsOf(node).every((input) => known.has(input))
      )
        continue;
      const refs = mapValues(node.inputs, (input) => ScalarRef.constant(known.get(input) ?? []));
      const body = blaming(node.op.name, node.site, () =>
        node.op.define(
          { ...node.params, ...refs },
          new StageBuilder(emptyList({ isGpu: false, stageKinds: [] }), []),
          meta,
        ),
      );
      if (!(body instanceof Expr) || (body.varies & ~Varies.channel) !== 0) continue;
      const values = evaluateConstant(body, meta.channels);
      known.set(id, values);
      draft.graph.nodes[id] = { kind: 'constant', values };
      folded++;
    }
    return `folded ${plural(folded, 'node')}`;
  },
};
