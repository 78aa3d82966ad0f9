// What is known, before a run, about where a gather reads.
import { cached, times } from '../core/collections.js';
import { INT_MAX, INT_MIN } from '../core/depth.js';
import { evaluator } from '../ir/evaluate.js';
import { countOf, rangeAt, rangeGiven, type Expr } from '../ir/expr.js';
import type { Extent } from '../ir/extents.js';
import { Varies, type Range } from '../ir/forms.js';
import { span } from '../ir/range.js';
import { isOperator, meaningOf } from '../ir/semantics.js';
import { derived, sizesIn, type BySize, type Sizes } from '../ir/sizes.js';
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

const valueTables = new WeakMap<Expr, { length: Extent; values: BySize<readonly number[]> }>();

/** The value at each of `length` positions, for an expression that depends on no other coordinate, pixel or counter. */
export function valuesAlong(expr: Expr, length: Extent): BySize<readonly number[]> {
  const known = valueTables.get(expr);
  if (known?.length === length) return known.values;
  const values = evaluateAlong(expr, length);
  valueTables.set(expr, { length, values });
  return values;
}

/** A node at a time, since this is done for each new size, and expressions share most of their nodes. */
function evaluateAlong(expr: Expr, length: Extent): BySize<readonly number[]> {
  const { form, type, args } = expr;
  // A stretch of a row says nothing of the columns before it.
  if (form.op === 'x' || form.op === 'y')
    return derived([length], (count) => times(count, (at) => Math.max(at, form.from ?? 0)));
  if (form.op === 'lookup') {
    const isWhole = ['x', 'y'].includes(args[0].op) && args[0].range.min === 0 && form.table.length === length;
    if (isWhole) return form.table.values;
    return derived([form.table.values, valuesAlong(args[0], length)], (table, all) => all.map((at) => table[at]));
  }
  const fixed = type === 'i32' && args.length === 2 ? args.findIndex(({ isUniform }) => isUniform) : -1;
  if (!expr.isUniform && fixed >= 0 && (form.op === 'add' || form.op === 'min' || form.op === 'max')) {
    const { op } = form;
    return derived([valuesAlong(args[1 - fixed], length), valuesAlong(args[fixed], 1)], (values, [by]) =>
      movedWithin(values, op === 'add' ? by : 0, op === 'max' ? by : INT_MIN, op === 'min' ? by : INT_MAX),
    );
  }
  if (isOperator(form)) {
    const apply = meaningOf(form.op, type, args[0].type);
    return derived(
      args.map((arg) => valuesAlong(arg, length)),
      (a, b = a, c = a) => a.map((value, at) => apply(value, b[at], c[at])),
    );
  }
  return derived([sizesIn(expr.scope), length], (sizes, count) => {
    const evaluate = evaluator(expr, { sizes });
    return expr.isUniform ? Array<number>(count).fill(evaluate(0, 0, 0)) : times(count, (at) => evaluate(at, at, 0));
  });
}

/** Most positions are a table's, moved and clamped. One loop for all of those is soon hot. */
function movedWithin(values: readonly number[], by: number, least: number, most: number): number[] {
  const moved = values.slice();
  for (let at = 0; at < moved.length; at++) moved[at] = Math.min(Math.max((moved[at] + by) | 0, least), most);
  return moved;
}

/** The value at each column, if it depends on x alone. */
export function columnsOf(position: Expr): BySize<readonly number[]> | undefined {
  if (position.varies !== Varies.x || position.indices.length > 0) return undefined;
  return valuesAlong(position, countOf(coordinateIn(position, 'x')));
}

/** Row `y` reads the rows from `first[y]` to `last[y]`. Bounds may reach outside the image, where nothing is read. */
export interface RowWindows {
  readonly first: readonly number[];
  readonly last: readonly number[];
}

/** By the height too: inlining can bring one position into a stage of open height and into one whose height is pinned. */
const rowTables = new WeakMap<Expr, Map<Extent, BySize<RowWindows>>>();

/** Bounds on the value for each of `height` rows, over all columns and steps of loops, if nothing at run time affects it. */
export function rowsOf(position: Expr, height: Extent): BySize<RowWindows> | undefined {
  if ((position.varies & ~Varies.y) !== 0) return undefined;
  const bounded = (sizes: Sizes, count: number): RowWindows => {
    const ranges = times(count, (row) => rangeOverRows(position, row, row, sizes));
    return { first: ranges.map(({ min }) => min), last: ranges.map(({ max }) => max) };
  };
  const make = (): BySize<RowWindows> =>
    position.indices.length === 0
      ? derived([valuesAlong(position, height)], (rows) => ({ first: rows, last: rows }))
      : derived([sizesIn(position.scope), height], bounded);
  return position.varies === 0
    ? make()
    : cached(
        cached(rowTables, position, () => new Map()),
        height,
        make,
      );
}

const rowCoordinates = new WeakMap<Expr, Expr>();

/** Bounds on any position over the rows from `first` to `last`. */
export function rangeOverRows(position: Expr, first: number, last: number, sizes: Sizes): Range {
  if (!(position.varies & Varies.y)) return rangeAt(position, sizes);
  const y = cached(rowCoordinates, position, () => coordinateIn(position, 'y'));
  const { min, max } = rangeGiven(position, y, first, last, sizes);
  return span(Math.max(min, position.range.min), Math.min(max, position.range.max));
}

/** By how much a position moves from row to row, if it is `y` times a constant plus what is the same in every row. */
export function slopeOf({ op, args, isUniform }: Expr): number {
  if (isUniform) return 0;
  if (op === 'add' || op === 'sub') return slopeOf(args[0]) + (op === 'add' ? 1 : -1) * slopeOf(args[1]);
  return op === 'y' ? 1 : op === 'mul' ? slopeOf(args[0]) * (args[1].constant ?? NaN) : NaN;
}

function coordinateIn(position: Expr, axis: 'x' | 'y'): Expr {
  return nodesOf(position).find(({ op }) => op === axis) as Expr;
}
