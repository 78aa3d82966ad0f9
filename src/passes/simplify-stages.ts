// Range analysis and simplification. Each stage learns the range of the images that it reads, and is then simplified,
// which drops the clamps that cannot act and lets backends pick narrow lanes.
import { plural } from '../core/check.js';
import { Expr } from '../ir/expr.js';
import type { Range, ValueId } from '../ir/forms.js';
import { simplify } from '../ir/simplify.js';
import { hasFreeBody } from '../ir/stage.js';
import { rewrite } from '../ir/walk.js';
import type { Pass } from './pass.js';

export const simplifyStages: Pass = {
  name: 'simplify',
  isOptimisation: true,
  run(draft, { stages }) {
    const ranges = new Map<ValueId, Range>();
    const withRange = (expr: Expr): Expr => {
      const { form, type, args } = expr;
      const stored = (form.op === 'load' || form.op === 'gather') && ranges.get(form.source);
      return stored ? Expr.of({ ...form, stored }, type, args) : expr;
    };
    let changed = 0;
    for (const stage of Object.values(stages)) {
      if (!('body' in stage)) continue;
      const ranged = rewrite(stage.body, withRange);
      const body = hasFreeBody(stage) ? simplify(ranged) : ranged;
      if (stage.kind === 'map' || stage.kind === 'window') ranges.set(stage.id, body.range);
      if (body === stage.body) continue;
      (draft.stages[stage.id] as { body: unknown }).body = body;
      changed++;
    }
    return `rewrote ${plural(changed, 'stage')}`;
  },
};
