// Evaluates, when compiling, what depends on one small integer alone. A costly function becomes a table, and a test that
// flips only once becomes a comparison. The evaluator is exact, so no value changes.
import { castDraft } from 'immer';
import { plural } from '../core/check.js';
import { cached, times, total, unique } from '../core/collections.js';
import { evaluator } from '../ir/evaluate.js';
import { constant, type Expr } from '../ir/expr.js';
import { Varies } from '../ir/forms.js';
import { byChannel, lookup, positionIn } from '../ir/language.js';
import { within } from '../ir/range.js';
import { isOperator } from '../ir/semantics.js';
import { simplify } from '../ir/simplify.js';
import { isSized } from '../ir/sizes.js';
import { hasFreeBody, isPixelStage } from '../ir/stage.js';
import { nodesOf, rewrite } from '../ir/walk.js';
import { backendNamed, type Pass } from './pass.js';

const MOST_ENTRIES = 1024;

/** A lookup goes lane by lane, and costs as much as this many operations on 32-bit lanes. A computed index doubles that. */
const LOOKUP_COST = 12;

export const tabulate: Pass = {
  name: 'tabulate',
  isOptimisation: true,
  run(draft, state, settings) {
    let changed = 0;
    for (const stage of Object.values(state.stages)) {
      if (!isPixelStage(stage) || !hasFreeBody(stage) || !backendNamed(settings, state.places[stage.id]).tabulates)
        continue;
      const body = withTables(stage.body, stage.domain.channels);
      if (body === stage.body) continue;
      draft.stages[stage.id] = castDraft({ ...stage, body: simplify(body) });
      changed++;
    }
    return `tabulated functions in ${plural(changed, 'stage')}`;
  },
};

const valueCount = ({ range }: Expr): number => range.max - range.min + 1;
const isFixed = ({ varies, indices, scope }: Expr): boolean =>
  (varies & ~Varies.channel) === 0 && indices.length === 0 && !scope;

/** `body` with the largest functions of one small integer replaced, where that pays. */
export function withTables(body: Expr, channels: number): Expr {
  const bases = new Map<Expr, Expr | null>();
  /** The innermost small integer that decides the value. */
  const basisOf = (expr: Expr): Expr | null =>
    cached(bases, expr, () => {
      const isPlain = isOperator(expr.form) || (expr.form.op === 'lookup' && !isSized(expr.form.table.values));
      const inner = isPlain ? unique(expr.args.filter((arg) => !isFixed(arg)).map(basisOf)) : [];
      if (inner.length === 1 && inner[0]) return inner[0];
      return expr.type === 'i32' && expr.varies & Varies.pixels && valueCount(expr) <= MOST_ENTRIES ? expr : null;
    });
  const results = new Map<Expr, Expr>();
  const visit = (expr: Expr): Expr =>
    cached(results, expr, () => {
      const basis = basisOf(expr);
      const replaced = basis && basis !== expr ? replacement(expr, basis, () => visit(basis), channels) : undefined;
      return replaced ?? expr.withArgs(expr.args.map(visit));
    });
  return visit(body);
}

function costOf({ op, type, range }: Expr): number {
  // A few steps after a lookup are not worth another table, as others may share the first.
  if (op === 'lookup') return LOOKUP_COST - 3;
  const lanes = type === 'f64' ? 2 : type === 'f32' || !within(range, -(2 ** 15), 2 ** 16) ? 1 : 0.5;
  return lanes * (op === 'div' || op === 'sqrt' ? 4 : op === 'cast' ? 2 : 1);
}

function replacement(expr: Expr, basis: Expr, finalBasis: () => Expr, channels: number): Expr | undefined {
  const nodes = nodesOf(expr, (node) => node !== basis).filter((node) => node !== basis);
  const cost = total(nodes.filter((node) => !isFixed(node)).map(costOf));
  const { type } = expr;
  if (cost <= (type === 'bool' ? 2 : basis.op === 'load' ? LOOKUP_COST : 2 * LOOKUP_COST)) return undefined;

  const [count, least] = [valueCount(basis), basis.range.min];
  const each = positionIn({ width: count, height: 1 }).x.add(least);
  const evaluate = evaluator(
    rewrite(expr, (node) => (node === basis ? each : node)),
    {},
  );
  const tables = nodes.some(({ op }) => op === 'byChannel') ? channels : 1;
  const values = times(tables * count, (index) => evaluate(index % count, 0, Math.floor(index / count)));
  if (type !== 'bool') {
    const start = byChannel(times(tables, (table) => constant(table * count - least, 'i32')));
    return lookup(values, type, finalBasis().add(tables > 1 ? start : -least));
  }
  const flip = values.indexOf(1 - values[0]);
  if (tables > 1 || flip < 0 || values.includes(values[0], flip)) return undefined;
  return values[0] ? finalBasis().lt(least + flip) : finalBasis().gt(least + flip - 1);
}
