// Instruction selection: shapes of expression that have a better form than one instruction for each node.
import { cached, times } from '../../../../core/collections.js';
import { constant, type Expr } from '../../../../ir/expr.js';
import type { Form, Range } from '../../../../ir/forms.js';
import { span, within } from '../../../../ir/range.js';
import { isMadeBy, nodesOf } from '../../../../ir/walk.js';
import type { Value } from '../../assembler/code.js';
import { bitsToHold, fitsSigned, fitsUnsigned, type Bits } from '../../schedule/bits.js';
import type { Lanes, Pattern } from './context.js';
import { MOST_QUICKLY_ROUNDED, quicklyRounded } from './operators.js';
import { productByShift, scaledProduct, shortProduct, sumOfProducts } from './products.js';
import type { Byte } from './shuffles.js';
import { narrowDistance, shapeOf, signOf } from './widths.js';

interface Clamp {
  readonly inner: Expr;
  readonly low: number;
  readonly high: number;
}

/** Reads `min(max(inner, low), high)`, of which simplification may have dropped either half. */
function asClamp(expr: Expr): Clamp | undefined {
  const peel = (outer: Expr, op: 'min' | 'max'): [Expr, number | undefined] =>
    isMadeBy(op, outer) && outer.args[1].constant !== undefined
      ? [outer.args[0], outer.args[1].constant]
      : [outer, undefined];
  const [raised, high = Infinity] = peel(expr, 'min');
  const [inner, low = -Infinity] = peel(raised, 'max');
  if (inner === expr || expr.type !== 'i32' || low > high) return undefined;
  return { inner, low: Math.max(low, inner.range.min), high: Math.min(high, inner.range.max) };
}

/** The sign for which saturating to lanes of `bits` does just what the clamp does. */
function saturationOf({ inner, low, high }: Clamp, bits: number): '_s' | '_u' | undefined {
  const matches = (min: number, max: number): boolean =>
    low === Math.max(min, inner.range.min) && high === Math.min(max, inner.range.max);
  if (bits > 16 || low > high) return undefined;
  return matches(0, 2 ** bits - 1) ? '_u' : matches(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) ? '_s' : undefined;
}

const saturatingSum: Pattern = (lanes, expr, bits, part) => {
  const clamp = asClamp(expr);
  const sign = clamp && saturationOf(clamp, bits);
  if (!sign || (clamp.inner.op !== 'add' && clamp.inner.op !== 'sub')) return undefined;
  const { op, args } = clamp.inner;
  if (!args.every(({ range }) => (sign === '_s' ? fitsSigned : fitsUnsigned)(range, bits))) return undefined;
  return lanes.op(`${shapeOf(bits)}.${op}_sat${sign}`, ...args.map((arg) => lanes.vector(arg, bits, part)));
};

/** Clamps a float before rounding it, so that the quick rounding applies. The bounds are whole, so the order is free. */
const clampBeforeRounding: Pattern = (lanes, expr, bits, part) => {
  const clamp = asClamp(expr);
  const float = clamp?.inner.op === 'cast' ? clamp.inner.args[0] : undefined;
  if (!clamp || float?.type !== 'f32') return undefined;
  const { low, high } = clamp;
  const isSmall = (range: Range): boolean => within(range, -MOST_QUICKLY_ROUNDED, MOST_QUICKLY_ROUNDED);
  if (isSmall(float.range) || !isSmall(span(low, high)) || low > high || (float.range.nan && (low > 0 || high < 0)))
    return undefined;
  // With the constant first, the maximum also turns NaN into the 0 that it must become.
  const raised = low === 0 ? constant(0, 'f32').max(float) : float.max(low);
  return lanes.vector(raised.min(high).to('i32'), bits, part);
};

/** Rounding by addition keeps the order of all floats from 0 up, so narrowing can do the upper clamp. */
const roundAndSaturate: Pattern = (lanes, expr, bits, part) => {
  const clamp = asClamp(expr);
  const float = clamp?.inner.op === 'cast' ? clamp.inner.args[0] : undefined;
  if (!clamp || float?.type !== 'f32' || bits > 16 || clamp.low !== 0 || clamp.high !== 2 ** bits - 1) return undefined;
  const raised = !float.range.nan && float.range.min >= -MOST_QUICKLY_ROUNDED ? float : constant(0, 'f32').max(float);
  const rounded = (index: number): Value => quicklyRounded(lanes, lanes.vector(raised, 32, index));
  return bits === 16
    ? lanes.narrow(16, part, '_u', rounded)
    : lanes.narrow(8, part, '_u', (half) => lanes.narrow(16, half, '_s', rounded));
};

const saturatingNarrow: Pattern = (lanes, expr, bits, part) => {
  const clamp = asClamp(expr);
  const sign = clamp && saturationOf(clamp, bits);
  if (!sign) return undefined;
  const { inner } = clamp;
  const wide = (2 * bits) as Bits;
  if (fitsSigned(inner.range, wide)) return lanes.narrow(bits, part, sign, (half) => lanes.vector(inner, wide, half));
  // Narrowing reads its input as signed, which an unsigned 16-bit lane is not.
  if (fitsUnsigned(inner.range, wide)) return undefined;
  return lanes.narrow(8, part, sign, (half) =>
    lanes.narrow(16, half, '_s', (quarter) => lanes.vector(inner, 32, quarter)),
  );
};

/** Narrowing saturates beyond the bounds, which then take half the instructions. */
const clampAfterNarrowing: Pattern = (lanes, expr, bits, part) => {
  const clamp = asClamp(expr);
  if (!clamp || bits !== 16 || !fitsSigned(expr.range, 16) || lanes.block.widths.needed(clamp.inner) !== 32)
    return undefined;
  const { inner, low, high } = clamp;
  const bounded = (vector: Value, op: string, bound: number, isNeeded: boolean): Value =>
    isNeeded ? lanes.op(`i16x8.${op}_s`, vector, lanes.vector(constant(bound, 'i32'), 16, 0)) : vector;
  const narrowed = lanes.narrow(16, part, '_s', (half) => lanes.vector(inner, 32, half));
  return bounded(bounded(narrowed, 'max', low, low > inner.range.min), 'min', high, high < inner.range.max);
};

/** Applies a pattern only at the width that the expression is computed in; conversions then follow as usual. */
function atOwnWidth(pattern: Pattern): Pattern {
  return (lanes, expr, bits, part) =>
    lanes.block.widths.chosen(expr, bits) === bits ? pattern(lanes, expr, bits, part) : undefined;
}

const distance: Pattern = (lanes, expr, bits, part) => {
  const operands = narrowDistance(expr);
  if (!operands) return undefined;
  const vectors = operands.map((operand) => lanes.vector(operand, bits, part));
  const [larger, smaller] = ['max', 'min'].map((op) =>
    lanes.op(`${shapeOf(bits)}.${op}${signOf(operands, bits)}`, ...vectors),
  );
  return lanes.op(`${shapeOf(bits)}.sub`, larger, smaller);
};

const absoluteOfUnsigned: Pattern = (lanes, { type, args: [a] }, bits, part) =>
  type === 'i32' && a.range.min >= 0 ? lanes.vector(a, bits, part) : undefined;

/** A choice of zero is a mask; a choice between zero and all ones is the mask itself. */
const maskedChoice: Pattern = (lanes, { type, args: [condition, a, b] }, bits, part) => {
  const isZero = (arm: Expr): boolean => Object.is(arm.constant, 0);
  if (!isZero(a) && !isZero(b)) return undefined;
  const mask = lanes.vector(condition, bits, part);
  if (isZero(a)) return lanes.op('v128.andnot', lanes.vector(b, bits, part), mask);
  return type === 'i32' && a.constant === 2 ** bits - 1
    ? mask
    : lanes.op('v128.and', lanes.vector(a, bits, part), mask);
};

/** To add something or not is to add it under a mask. */
const maskedAddition: Pattern = (lanes, { type, args: [condition, sum, base] }, bits, part) => {
  if (type !== 'i32' || !isMadeBy('add', sum) || sum.args[0] !== base || bitsToHold(sum.args[1]) > bits)
    return undefined;
  const [mask, term] = [condition, sum.args[1]].map((arg) => lanes.vector(arg, bits, part));
  return lanes.op(`${shapeOf(bits)}.add`, lanes.vector(base, bits, part), lanes.op('v128.and', term, mask));
};

/** x86 has no unsigned comparison. It makes `<=` from two instructions, and `<` from four. */
const unsignedOrEqual: Pattern = (lanes, { args }, bits, part) => {
  const [a, b] = args;
  if (a.type !== 'i32' || signOf(args, bits) === '_s') return undefined;
  if (a.constant === undefined && b.constant === undefined) return undefined;
  const [low, high] =
    a.constant === undefined ? [a, constant(b.range.min - 1, 'i32')] : [constant(a.constant + 1, 'i32'), b];
  if (![low, high].every(({ range }) => fitsUnsigned(range, bits))) return undefined;
  return lanes.op(`${shapeOf(bits)}.le_u`, lanes.vector(low, bits, part), lanes.vector(high, bits, part));
};

/** `(a + half) >> n` keeps one more bit until the lanes are narrow, and then rounds by averaging with zero. */
const roundAfterNarrowing: Pattern = (lanes, { args: [sum, { constant: shift = 0 }] }, bits, part) => {
  if (
    bits !== 16 ||
    !isMadeBy('add', sum) ||
    shift < 2 ||
    sum.args[1].constant !== 2 ** (shift - 1) ||
    lanes.block.widths.needed(sum) !== 32
  )
    return undefined;
  const finer = sum.args[0].shr(shift - 1);
  if (!fitsUnsigned(finer.range, 16) || lanes.block.widths.needed(finer) !== 32) return undefined;
  return lanes.op('i16x8.avgr_u', lanes.vector(finer, 16, part), lanes.vector(constant(0, 'i32'), 16, 0));
};

/** `k < (a + c) >> n` is a test of `a` itself. What is left of a saturating difference is zero in any width. */
const testBeforeScaling: Pattern = (lanes, { args: [{ constant: bound }, scaled] }, bits, part) => {
  if (bound === undefined || bits !== 8 || !isMadeBy('shr', scaled)) return undefined;
  const [sum, shift] = scaled.args;
  const [value, offset] =
    sum.op === 'add' && sum.args[1].constant !== undefined ? [sum.args[0], sum.args[1].constant] : [sum, 0];
  const least = (bound + 1) * 2 ** shift.range.min - offset;
  if (![sum.range, value.range, span(least, least)].every((range) => fitsUnsigned(range, 16))) return undefined;
  const lacking = (half: number): Value =>
    lanes.op('i16x8.sub_sat_u', lanes.vector(constant(least, 'i32'), 16, 0), lanes.vector(value, 16, half));
  return lanes.op('i8x16.eq', lanes.narrow(8, part, '_s', lacking), lanes.vector(constant(0, 'i32'), 8, 0));
};

/** One byte of a table's entry is a pattern of bytes, which merges with the shuffles around it. */
const byteField: Pattern = (lanes, { type, op, args: [a, b], range }, bits, part) => {
  const field =
    op === 'and' && b.constant === 255 && a.op === 'shr' ? a.args : [a, op === 'shr' ? b : constant(0, 'i32')];
  const [whole, shift] = [field[0], field[1].range.min];
  const isByte = op === 'and' ? b.constant === 255 : within(range, 0, 255);
  const wide = type === 'i32' && lanes.block.widths.needed(whole);
  if (!wide || wide === 8 || !isByte || bits !== 8 || shift % 8 !== 0 || shift >= wide || !isMadeBy('lookup', whole))
    return undefined;
  const count = 128 / wide;
  const byteAt = (lane: number): Byte => ({
    source: lanes.vector(whole, wide, Math.floor((16 * part + lane) / count)),
    at: ((lane % count) * wide + shift) / 8,
  });
  return lanes.block.shuffler.build(times(16, byteAt));
};

/** The low bits of sums and products follow from the low bits of their operands, so lanes may wrap. */
const lowBits: Pattern = (lanes, { args: [whole, mask] }, bits, part) => {
  if (bits !== 16 || mask.constant !== 0xffff) return undefined;
  const [leaves, vectors] = [new Set<Expr>(), new Map<Expr, Value>()];
  nodesOf(whole, (node) => {
    const wraps = bitsToHold(node) > 16 && (['add', 'sub', 'mul'] as const).some((op) => isMadeBy(op, node));
    if (!wraps) leaves.add(node);
    return wraps;
  });
  if ([...leaves].some((leaf) => bitsToHold(leaf) > 16)) return undefined;
  const wrapped = (node: Expr): Value =>
    leaves.has(node)
      ? lanes.vector(node, 16, part)
      : cached(vectors, node, () => lanes.op(`i16x8.${node.op}`, ...node.args.map(wrapped)));
  return wrapped(whole);
};

const withoutMask: Pattern = (lanes, { type, args }, bits, part) => {
  const negation = args.find((arg) => isMadeBy('not', arg));
  if (type !== 'bool' || !negation) return undefined;
  const operands = [args[args[0] === negation ? 1 : 0], negation.args[0]];
  return lanes.op('v128.andnot', ...operands.map((operand) => lanes.vector(operand, bits, part)));
};

const CLAMPS = [saturatingSum, roundAndSaturate, clampBeforeRounding, saturatingNarrow, clampAfterNarrowing];

const PATTERNS: Partial<Record<Form['op'], readonly Pattern[]>> = {
  min: CLAMPS,
  max: CLAMPS,
  and: [byteField, lowBits, atOwnWidth(withoutMask)],
  shr: [byteField, scaledProduct, roundAfterNarrowing],
  abs: [distance, absoluteOfUnsigned].map(atOwnWidth),
  add: [sumOfProducts].map(atOwnWidth),
  mul: [productByShift, shortProduct, sumOfProducts].map(atOwnWidth),
  lt: [testBeforeScaling, unsignedOrEqual].map(atOwnWidth),
  select: [maskedChoice, maskedAddition].map(atOwnWidth),
};

export function matchPattern(lanes: Lanes, expr: Expr, bits: Bits, part: number): Value | undefined {
  for (const pattern of PATTERNS[expr.op] ?? []) {
    const vector = pattern(lanes, expr, bits, part);
    if (vector) return vector;
  }
  return undefined;
}
