// What is known, when compiling, about where a gather reads.
import { cached, times } from '../core/collections.js';
import { evaluator } from '../ir/evaluate.js';
import { rangeGiven, type Expr } from '../ir/expr.js';
import { Varies, type Range } from '../ir/forms.js';
import { exactly, span } from '../ir/range.js';
import { nodesOf } from '../ir/walk.js';

/** Over a block of pixels that starts at a multiple of its length, a position is some multiple of `modulus` plus `offsets`. */
export interface Pattern {
  readonly offsets: readonly number[];
  /** A power of two. */
  readonly modulus: number;
}

const ANY_MODULUS = 2 ** 30;

/** Whether the value is the same for all pixels of a row, at one step of any loop. */
export function isSameAlongRow({ varies }: Expr): boolean {
  return (varies & ~(Varies.y | Varies.scalars)) === 0;
}

/** The pattern of a position that steps regularly with x, such as that of a crop, a flip, a stride or a halving. */
export function patternOf(position: Expr, pixels: number): Pattern | undefined {
  const known = new Map<Expr, Pattern | null>();
  const flat = (offset: number, modulus: number): Pattern => ({ offsets: times(pixels, () => offset), modulus });
  const visit = (expr: Expr): Pattern | null =>
    cached(known, expr, () => derive(expr) ?? (isSameAlongRow(expr) || hasFlatArguments(expr) ? flat(0, 1) : null));
  const isFlat = (pattern: Pattern | null): boolean =>
    pattern?.offsets.every((offset) => offset === pattern.offsets[0]) ?? false;
  const hasFlatArguments = ({ args, varies, op }: Expr): boolean =>
    (varies & (Varies.pixels | Varies.channel)) === 0 &&
    op !== 'loop' &&
    args.length > 0 &&
    args.every((arg) => isFlat(visit(arg)));

  function derive({ op, args, constant, type }: Expr): Pattern | undefined {
    if (type !== 'i32') return undefined;
    if (constant !== undefined) return flat(constant, ANY_MODULUS);
    if (op === 'x') return { offsets: times(pixels, (pixel) => pixel), modulus: pixels };
    const a = ['add', 'sub', 'mul', 'shl', 'shr', 'and'].includes(op) && visit(args[0]);
    if (!a) return undefined;
    const changed = (change: (offset: number, pixel: number) => number, modulus: number): Pattern => ({
      offsets: a.offsets.map(change),
      modulus: Math.min(modulus, ANY_MODULUS),
    });
    if (op === 'add' || op === 'sub') {
      const b = visit(args[1]);
      return b
        ? changed(
            (offset, pixel) => offset + (op === 'add' ? 1 : -1) * b.offsets[pixel],
            Math.min(a.modulus, b.modulus),
          )
        : undefined;
    }
    const by = args[1].constant;
    if (by === undefined || by === 0) return undefined;
    // Offsets that stay below the modulus carry nothing into higher bits.
    const isLow = a.offsets.every((offset) => offset >= 0 && offset < a.modulus);
    if (op === 'shr' && isLow && a.modulus < 2 ** by) return flat(0, 1);
    if (op === 'and' && isLow && by >= a.modulus && (by & (by + 1)) === 0) return a;
    if (op === 'shr')
      return a.modulus >= 2 ** by ? changed((offset) => Math.floor(offset / 2 ** by), a.modulus / 2 ** by) : undefined;
    if (op === 'and') return by > 0 && by < a.modulus ? changed((offset) => offset & by, ANY_MODULUS) : undefined;
    const factor = op === 'shl' ? 2 ** by : by;
    return changed((offset) => offset * factor, a.modulus * Math.abs(factor & -factor));
  }
  // A step that wrapped around would have left the position without bounds, and so inside a clamp.
  return visit(position) ?? undefined;
}

const valueTables = new WeakMap<Expr, readonly number[]>();

/** The value at each of `length` positions, for an expression that depends on no other coordinate, pixel or counter. */
export function valuesAlong(expr: Expr, axis: 'x' | 'y', length: number): readonly number[] {
  const known = valueTables.get(expr);
  if (known?.length === length) return known;
  const evaluate = evaluator(expr, {});
  // A stretch of a row says nothing of the columns before it.
  const first = expr.varies === 0 ? 0 : coordinateIn(expr, axis).range.min;
  const values = times(length, (at) => (axis === 'x' ? evaluate(Math.max(at, first), 0, 0) : evaluate(0, at, 0)));
  valueTables.set(expr, values);
  return values;
}

/** The value at each column, if it depends on x alone. */
export function columnsOf(position: Expr): readonly number[] | undefined {
  if (position.varies !== Varies.x || position.indices.length > 0) return undefined;
  return valuesAlong(position, 'x', coordinateIn(position, 'x').range.max + 1);
}

const rowTables = new WeakMap<Expr, readonly Range[]>();

/** Bounds on the value for each of `height` rows, over all columns and steps of loops, if nothing at run time affects it. */
export function rowsOf(position: Expr, height: number): readonly Range[] | undefined {
  if ((position.varies & ~Varies.y) !== 0) return undefined;
  if (position.varies === 0) return times(height, () => position.range);
  const y = coordinateIn(position, 'y');
  const exactRows = (): Range[] => valuesAlong(position, 'y', height).map(exactly);
  const { min, max } = position.range;
  const boundedRows = (): Range[] =>
    times(height, (row) => rangeGiven(position, y, row)).map((range) =>
      span(Math.max(range.min, min), Math.min(range.max, max)),
    );
  return cached(rowTables, position, position.indices.length === 0 ? exactRows : boundedRows);
}

/** Bounds on any position over the rows from `first` to `last`. */
export function rangeOverRows(position: Expr, first: number, last: number): Range {
  if (!(position.varies & Varies.y)) return position.range;
  const { min, max } = rangeGiven(position, coordinateIn(position, 'y'), first, last);
  return span(Math.max(min, position.range.min), Math.min(max, position.range.max));
}

function coordinateIn(position: Expr, axis: 'x' | 'y'): Expr {
  return nodesOf(position).find(({ op }) => op === axis) as Expr;
}
