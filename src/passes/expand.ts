// Replaces each op by the stages of its definition. No later pass knows one op from another.
import { castDraft } from 'immer';
import { plural } from '../core/check.js';
import { mapValues } from '../core/collections.js';
import { mismatch } from '../core/errors.js';
import { blaming } from '../graph/call-site.js';
import { nodeEntries, type NodeId, type OpCall } from '../graph/graph.js';
import { Expr } from '../ir/expr.js';
import { ScalarRef, type ValueRef } from '../ir/language.js';
import { refTo, StageBuilder, type StageList } from '../ir/stage-builder.js';
import { showMeta, type Meta } from '../ir/stage.js';
import type { Pass } from './pass.js';

export const expand: Pass = {
  name: 'expand',
  run(draft, { graph, metas }) {
    const list: StageList = { values: [], stages: [] };
    const refs: ValueRef[] = [];
    draft.inputs = graph.inputs.map(({ name, id: node }) => {
      const id = list.values.push(metas[node]) - 1;
      refs[node] = refTo(id, metas[node]);
      return { name, id };
    });

    for (const [id, node] of nodeEntries(graph)) {
      if (node.kind === 'constant') refs[id] = ScalarRef.constant(node.values);
      if (node.kind !== 'op') continue;
      const stages = new StageBuilder(list, [{ node: id, op: node.op.name, site: node.site }]);
      refs[id] = blaming(node.op.name, node.site, () => define(node, refs, stages, metas[id]));
    }

    draft.outputs = graph.outputs.map(({ name, id: node }) => {
      const ref = refs[node];
      const stages = new StageBuilder(list, [{ node, op: 'copy', site: `output ${name}` }]);
      // An image that passes straight through still has to be somewhere that results are read from.
      const isInput = ref.kind === 'image' && ref.id < graph.inputs.length;
      return { name, id: stages.idOf(isInput ? stages.map(ref, ref.value) : ref) };
    });
    draft.values = Object.fromEntries(list.values.entries());
    draft.stages = castDraft(Object.fromEntries(list.stages.map((stage) => [stage.id, stage])));
    return `made ${plural(list.stages.length, 'stage')}`;
  },
};

function define(node: OpCall<NodeId>, refs: readonly ValueRef[], stages: StageBuilder, meta: Meta): ValueRef {
  const defined = node.op.define({ ...node.params, ...mapValues(node.inputs, (input) => refs[input]) }, stages, meta);
  if (defined instanceof Expr && meta.kind === 'image') return stages.map(meta, defined);
  if (defined instanceof Expr && meta.kind === 'scalar') return stages.scalar(meta.channels, defined);
  const actual = defined instanceof Expr ? 'an expression' : showMeta(defined);
  if (actual !== showMeta(meta)) throw mismatch('type_mismatch', 'the result', `${showMeta(meta)} as inferred`, actual);
  return defined as ValueRef;
}
