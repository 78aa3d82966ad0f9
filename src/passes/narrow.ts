// Stores each hidden integer image in the smallest depth that holds its values and the border values around it.
import { plural } from '../core/check.js';
import { DEPTHS } from '../core/depth.js';
import { imageOf } from '../ir/plan.js';
import { exactly, hull, narrowestDepth } from '../ir/range.js';
import { isPixelStage } from '../ir/stage.js';
import { usageOf } from '../ir/usage.js';
import { consumersOf, outputIdsOf, type Pass } from './pass.js';

export const narrow: Pass = {
  name: 'narrow',
  isOptimisation: true,
  run(draft, state) {
    const consumers = consumersOf(state);
    const outputs = outputIdsOf(state);
    let narrowed = 0;
    for (const stage of Object.values(state.stages)) {
      const readers = consumers(stage.id);
      if (
        (stage.kind !== 'map' && stage.kind !== 'window') ||
        stage.body.type !== 'i32' ||
        outputs.has(stage.id) ||
        !readers.every(isPixelStage)
      )
        continue;
      const borders = readers
        .flatMap(({ body }) => usageOf(body).reads)
        .flatMap(({ form }) => (form.op === 'load' && form.source === stage.id ? form.border.values : []));
      const depth = narrowestDepth(hull([stage.body.range, ...borders.map(exactly)]));
      if (DEPTHS[depth].bytes >= DEPTHS[imageOf(state.values, stage.id).depth].bytes) continue;
      (draft.values[stage.id] as { depth: unknown }).depth = depth;
      narrowed++;
    }
    return `narrowed ${plural(narrowed, 'image')}`;
  },
};
