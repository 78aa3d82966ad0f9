// Moves arithmetic on scalars into the stages that use it. There it becomes part of a uniform, which a GPU can compute
// from its own reductions without a read-back.
import { plural } from '../core/check.js';
import type { Expr } from '../ir/expr.js';
import type { ValueId } from '../ir/forms.js';
import { simplify } from '../ir/simplify.js';
import { inputsOf } from '../ir/usage.js';
import { atChannel, nodesOf, rewrite } from '../ir/walk.js';
import type { Pass } from './pass.js';

/** Bounds the depth of expressions under a long chain of scalar ops. */
const MOST_NODES = 150;

export const inlineScalars: Pass = {
  name: 'inline scalars',
  isOptimisation: true,
  run(draft, { stages }) {
    const bodies = new Map<ValueId, Expr>();
    const substitute = (expr: Expr): Expr => {
      const body = expr.form.op === 'scalar' && bodies.get(expr.form.source);
      return body ? atChannel(body, expr.form.channel) : expr;
    };
    let changed = 0;
    for (const stage of Object.values(stages)) {
      if (!('body' in stage)) continue;
      const isAffected = inputsOf(stage).some((input) => bodies.has(input));
      const body = isAffected ? simplify(rewrite(stage.body, substitute)) : stage.body;
      if (stage.kind === 'scalar' && nodesOf(body).length <= MOST_NODES) bodies.set(stage.id, body);
      if (!isAffected) continue;
      (draft.stages[stage.id] as { body: unknown }).body = body;
      changed++;
    }
    return `rewrote ${plural(changed, 'stage')}`;
  },
};
