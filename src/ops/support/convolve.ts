// Weighted sums over windows, in the pixel language.
import { cached, total } from '../../core/collections.js';
import type { Point } from '../../core/desc.js';
import { constant, type Expr, type Term } from '../../ir/expr.js';
import type { Border } from '../../ir/forms.js';
import { lookup, loop, type ImageRef } from '../../ir/language.js';
import { within } from '../../ir/range.js';
import type { StageBuilder } from '../../ir/stage-builder.js';

export type NumericType = 'i32' | 'f32' | 'f64';

/** Windows with more taps than this become loops, so that code size does not follow window size. */
export const MOST_UNROLLED_TAPS = 25;

/** With this few taps, reading them all again costs less than storing row sums. */
const MOST_TAPS_IN_ONE_STAGE = 6;

/** The sum of `weights[i] * tap(i - centre)`. Taps of equal weight are added first, and share one multiplication. */
export function weightedSum(
  weights: readonly number[],
  type: NumericType,
  tap: (offset: Term) => Expr,
  centre = weights.length >> 1,
): Expr {
  if (weights.length > MOST_UNROLLED_TAPS) return loopedSum(weights, type, tap, centre);
  const groups = new Map<number, { added: Expr[]; subtracted: Expr[] }>();
  weights.forEach((weight, index) => {
    if (weight === 0) return;
    const group = cached(groups, Math.abs(weight), () => ({ added: [], subtracted: [] }));
    group[weight > 0 ? 'added' : 'subtracted'].push(tap(index - centre));
  });
  const terms = [...groups].map(([weight, { added, subtracted }]) => {
    if (added.length === 0) return sumOf(subtracted).mul(-weight);
    return subtracted.reduce((sum, term) => sum.sub(term), sumOf(added)).mul(weight);
  });
  return terms.length > 0 ? sumOf(terms) : constant(0, type);
}

/** A step takes a tap from each end, which share a multiplication or an instruction. */
function loopedSum(all: readonly number[], type: NumericType, tap: (offset: Term) => Expr, centre: number): Expr {
  // Rounding leaves zeros at the ends of a bell. A float's may meet an infinity.
  const first = type === 'i32' ? all.findIndex(Boolean) : 0;
  const weights = type === 'i32' ? all.slice(first, all.findLastIndex(Boolean) + 1) : all;
  const [start, last, half] = [first - centre, weights.length - 1, weights.length >> 1];
  if (half === 0) return weightedSum(weights, type, tap, -start);
  const mirrored = weights.toReversed();
  const sum = loop('add', half, (index) => {
    const taps = [index.add(start), constant(start + last, 'i32').sub(index)].map((offset) => tap(offset));
    const [near, far] = [weights, mirrored].map((side) => lookup(side.slice(0, half), type, index));
    const isSymmetric = weights.every((weight, at) => weight === mirrored[at]);
    return isSymmetric ? sumOf(taps).mul(near) : taps[0].mul(near).add(taps[1].mul(far));
  });
  return last % 2 === 0 ? sum.add(tap(start + half).mul(weights[half])) : sum;
}

export function sumOf(terms: readonly Expr[]): Expr {
  return terms.reduce((sum, term) => sum.add(term));
}

/** From this many taps on, a CPU stores a row of floats sooner than it converts each tap. */
const LEAST_TAPS_CONVERTED_ONCE = 5;

/** Reads `src` in `type`, for a window of `weights`. */
export function tapsIn(
  stages: StageBuilder,
  src: ImageRef,
  { border, type }: Pick<SeparableFilter, 'border' | 'type'>,
  weights: readonly number[],
): (dx: Term, dy: Term) => Expr {
  // With short binary fractions, the simplifier may do without floats.
  const needsFloats =
    weights.length > MOST_UNROLLED_TAPS || weights.some((weight) => !Number.isInteger(weight * 2 ** 10));
  if (stages.isGpu || type === src.value.type || weights.length < LEAST_TAPS_CONVERTED_ONCE || !needsFloats)
    return (dx, dy) => src.at(dx, dy, border).to(type);
  const converted = stages.map(src.desc({ depth: type }), src.value.to(type));
  return (dx, dy) => converted.at(dx, dy, converted.border(border.mode, border.values));
}

export interface SeparableFilter {
  readonly horizontal: readonly number[];
  readonly vertical: readonly number[];
  readonly border: Border;
  /** What the sums are computed in. */
  readonly type: NumericType;
  /** Default: the centre. */
  readonly anchor?: Point;
}

/** Stores the horizontal sums. Returns a reader of them at a vertical offset, for which the border holds too. */
export function filterRows(stages: StageBuilder, src: ImageRef, filter: SeparableFilter): (dy: Term) => Expr {
  const { horizontal, border, type } = filter;
  const tap = tapsIn(stages, src, filter, horizontal);
  const sums = weightedSum(horizontal, type, (dx) => tap(dx, 0), filter.anchor?.x);
  const rows = stages.map(src.desc({ depth: type }), sums);
  const outside = border.values.map((value) => value * total(horizontal));
  const rowBorder = rows.border(border.mode, type === 'i32' ? outside.map((value) => value | 0) : outside);
  return (dy) => rows.at(0, dy, rowBorder);
}

/** The unrounded result of filtering rows and then columns. */
export function convolveSeparable(stages: StageBuilder, src: ImageRef, filter: SeparableFilter): Expr {
  const { horizontal, vertical, border, type } = filter;
  const taps = horizontal.filter(Boolean).length * vertical.filter(Boolean).length;
  const isOneStage = taps <= MOST_TAPS_IN_ONE_STAGE || horizontal.length === 1 || vertical.length === 1;
  const row = (dy: Term): Expr =>
    weightedSum(horizontal, type, (dx) => src.at(dx, dy, border).to(type), filter.anchor?.x);
  // Sums of integers are the same in either order.
  if (!isOneStage && type === 'i32' && stages.firstAxis === 'y') return convolveColumnsFirst(stages, src, filter);
  return weightedSum(vertical, type, isOneStage ? row : filterRows(stages, src, filter), filter.anchor?.y);
}

function convolveColumnsFirst(
  stages: StageBuilder,
  src: ImageRef,
  { horizontal, vertical, border, anchor }: SeparableFilter,
): Expr {
  const sums = weightedSum(vertical, 'i32', (dy) => src.at(0, dy, border), anchor?.y);
  // Signed 16-bit factors are multiplied two at a time.
  const bias = sums.range.max >= 2 ** 15 && within(sums.range, 0, 2 ** 16 - 1) ? 2 ** 15 : 0;
  const columns = stages.map(src.desc({ depth: 'i32' }), sums.sub(bias));
  const outside = columns.border(
    border.mode,
    border.values.map((value) => (value * total(vertical) - bias) | 0),
  );
  return weightedSum(horizontal, 'i32', (dx) => columns.at(dx, 0, outside), anchor?.x).add(
    (bias * total(horizontal)) | 0,
  );
}

/** Drops `bits` fraction bits of a fixed-point number, rounding a tie up as OpenCV's integer filters do. */
export function descale(value: Expr, bits: number): Expr {
  return bits === 0 ? value : value.add(2 ** (bits - 1)).shr(bits);
}
