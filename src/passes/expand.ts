// Replaces each op by the stages of its definition. No later pass knows one op from another.
import { castDraft } from 'immer';
import { plural } from '../core/check.js';
import { mapValues } from '../core/collections.js';
import { expandCall, withExtent } from '../graph/expand-call.js';
import { nodeEntries } from '../graph/graph.js';
import { ImageRef, ScalarRef, type ValueRef } from '../ir/language.js';
import { planeDescsOf } from '../ir/shapes.js';
import type { Meta } from '../ir/stage.js';
import { emptyList, refTo, StageBuilder } from '../ir/stage-builder.js';
import { onBehalfOf, type Pass } from './pass.js';

export const expand: Pass = {
  name: 'expand',
  run(draft, { graph, metas }, settings) {
    const list = emptyList(settings.backends[0]);
    const refs: unknown[] = [];
    draft.inputs = graph.inputs.map(({ name, id: node }) => {
      const meta = metas[node] as Meta;
      const id = list.values.push(meta) - 1;
      if (meta.kind !== 'frame') {
        refs[node] = withExtent(refTo(id, meta), meta);
        return { name, id };
      }
      const planes = planeDescsOf(meta).map(
        (desc) => new ImageRef(list.values.push({ kind: 'image', ...desc }) - 1, desc),
      );
      refs[node] = { ...meta, planes };
      return { name, id, planes: planes.map((plane) => plane.id) };
    });

    for (const [id, node] of nodeEntries(graph)) {
      if (node.kind === 'constant') refs[id] = ScalarRef.constant(node.values);
      if (node.kind !== 'op') continue;
      const stages = new StageBuilder(list, [{ node: id, op: node.op.name, site: node.site }], (key) =>
        Object.values(graph.nodes).some(
          (part) => part.kind === 'op' && part.inputs.whole === id && part.params.key === key,
        ),
      );
      const args = { ...node.params, ...mapValues(node.inputs, (input) => refs[input]) };
      refs[id] = onBehalfOf(node, settings, () => expandCall(node.op, args, stages, metas[id]));
    }

    const computed = new Set(list.stages.filter(({ kind }) => kind !== 'constant').map(({ id }) => id));
    draft.outputs = graph.outputs.map(({ name, id: node }) => {
      const ref = refs[node] as ValueRef;
      const stages = new StageBuilder(list, [{ node, op: 'copy', site: `output ${name}` }]);
      // An image that no stage computes still has to be somewhere that results are read from.
      const isGiven = ref.kind === 'image' && !computed.has(ref.id);
      return { name, id: stages.idOf(isGiven ? stages.map(ref, ref.value) : ref) };
    });
    draft.states = list.states;
    draft.values = castDraft(Object.fromEntries(list.values.entries()));
    draft.stages = castDraft(Object.fromEntries(list.stages.map((stage) => [stage.id, stage])));
    return `made ${plural(list.stages.length, 'stage')}`;
  },
};
