// Unroll-and-jam. Neighbouring rows of a short stencil read mostly the same pixels, and often take the same first steps with
// them. So two or four are computed at a time, and share their loads, those steps and the common terms of integer sums. A jammed
// line buffer computes the next rows along with the one that it is asked for, and has nothing to do when their turn comes.
import { cached } from '../../../core/collections.js';
import { constant, Expr } from '../../../ir/expr.js';
import { isMultiple } from '../../../ir/extents.js';
import { NO_BORDER } from '../../../ir/language.js';
import { span } from '../../../ir/range.js';
import type { MapStage } from '../../../ir/stage.js';
import { usageOf, type Read } from '../../../ir/usage.js';
import { isMadeBy, nodesOf } from '../../../ir/walk.js';
import { ROW_ALIGNMENT } from '../../cpu-storage.js';
import type { LineBuffers } from './line-buffers.js';

/** Of a row's loads, those that the next row makes too. Fewer do not repay the deeper rings. */
const LEAST_SHARED = 0.6;
/** In a longer body, what is shared does not stay in registers. */
const MOST_NODES = 64;

/** Marks the line buffers that gain, and has them wait for the extra rows. */
export function unrollAndJam({ all, outputs }: LineBuffers): void {
  // A sampled line buffer may be asked for its rows with gaps, or upwards.
  if (all.some(({ needs }) => needs.some(({ windows }) => windows))) return;
  for (const line of all) {
    const { stage, reads, needs } = line;
    if (stage?.kind !== 'map' || !sharesLoads(stage)) continue;
    // An output that is read where it lies does not have its next rows yet.
    if (reads.some((read) => outputs.some(({ image }) => image === read.image))) continue;
    // Without a ring, the end of one row would run over into the start of the next.
    if (outputs.includes(line) && isMultiple(stage.domain.width, ROW_ALIGNMENT) !== true) continue;
    line.jammed = heightFor(stage);
    for (const read of reads) read.reach += line.jammed - 1;
    for (const [index, need] of needs.entries())
      needs[index] = { ...need, offsets: span(need.offsets.min, need.offsets.max + line.jammed - 1) };
  }
}

/** More rows repay their code and rings only where they share arithmetic. */
function heightFor({ body }: MapStage): number {
  const steps = usageOf(body).nodes.filter(({ op, isUniform }) => op !== 'load' && !isUniform);
  const moved = movedDown(body);
  const own = new Set(steps.map((step) => moved(step, 0)));
  return 3 * steps.filter((step) => own.has(moved(step, 1))).length >= steps.length ? 4 : 2;
}

type MovedDown = (expr: Expr, rows: number) => Expr | undefined;

const movedBodies = new WeakMap<Expr, MovedDown>();

/** Names what a part of `body` is some rows further down. Borders are left out, since a load of the row itself has none. */
function movedDown(body: Expr): MovedDown {
  return cached(movedBodies, body, () => moveDown(body));
}

function moveDown(body: Expr): MovedDown {
  const moved = [0, 1].map((rows) => {
    const parts = new Map<Expr, Expr>();
    for (const node of nodesOf(body)) {
      const { form, type, args } = node;
      parts.set(
        node,
        form.op === 'load'
          ? Expr.of({ ...form, border: NO_BORDER }, type, [args[0], constant(args[1].range.min + rows, 'i32')])
          : node.withArgs(args.map((arg) => parts.get(arg) as Expr)),
      );
    }
    return parts;
  });
  return (expr, rows) => moved[rows].get(expr);
}

/**
 * The bodies of an even row and of the odd one under it. In each integer sum, minimum and maximum, the terms that both
 * rows have come first, so that they are combined once.
 */
export function regrouped(body: Expr): Expr[] {
  const moved = movedDown(body);
  const uses = new Map<Expr, number>();
  for (const { args } of nodesOf(body)) for (const arg of args) uses.set(arg, (uses.get(arg) ?? 0) + 1);
  return [0, 1].map((own) => {
    const done = new Map<Expr, Expr>();
    const visit = (expr: Expr): Expr =>
      cached(done, expr, () => {
        const { op } = expr;
        if (expr.isUniform) return expr;
        if (expr.type === 'i32' && (op === 'add' || op === 'min' || op === 'max')) {
          const termsOf = ({ args }: Expr): Expr[] =>
            args.flatMap((arg) => (isMadeBy(op, arg) && uses.get(arg) === 1 ? termsOf(arg) : [arg]));
          const terms = termsOf(expr);
          const others = new Set(terms.map((term) => moved(term, 1 - own)));
          const shared = terms.filter((term) => !term.isUniform && others.has(moved(term, own)));
          if (shared.length > 1)
            return [...shared, ...terms.filter((term) => !shared.includes(term))].map(visit).reduce((a, b) => a[op](b));
        }
        return expr.withArgs(expr.args.map(visit));
      });
    return visit(body);
  });
}

function sharesLoads({ body }: MapStage): boolean {
  const { nodes, reads } = usageOf(body);
  if (nodes.length > MOST_NODES || nodes.some(({ op }) => op === 'gather' || op === 'loop' || op === 'y')) return false;
  // The row after the last would wrap to the top, which is long gone.
  if (reads.some(({ form }) => form.op === 'load' && form.border.mode === 'wrap')) return false;
  const keyOf = ({ form, x, y }: Read, shift: number): string =>
    `${form.source} ${form.channel} ${x.min} ${y.min + shift}`;
  const keys = new Set(reads.map((read) => keyOf(read, 0)));
  const shared = reads.filter((read) => keys.has(keyOf(read, 1)));
  return shared.length > 0 && shared.length >= LEAST_SHARED * reads.length;
}
