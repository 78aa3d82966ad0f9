// Redoes float arithmetic in integers where that changes no result: if it never rounds, as `a * 0.5 + b * 0.5` on bytes, or if
// it scales one small integer, and every case was tried.
import { INT_MAX, roundHalfEven } from '../core/depth.js';
import { constant, type Expr } from './expr.js';
import type { Operator } from './forms.js';
import { byChannel } from './language.js';
import { magnitudeOf, within } from './range.js';
import { meaningOf, type Meaning } from './semantics.js';

/** The exact value `whole / 2 ** bits`. */
interface Fixed {
  readonly whole: Expr;
  readonly bits: number;
}

const MOST_FRACTION_BITS = 22;

/** `value.to('i32')` without floats, where the ranges prove that every step is exact. */
export function asIntegerArithmetic(value: Expr): Expr | undefined {
  const known = new Map<Expr, Fixed | undefined>();
  const visit = (expr: Expr): Fixed | undefined => {
    if (!known.has(expr)) known.set(expr, ifExact(expr, translate(expr, visit)));
    return known.get(expr);
  };
  const fixed = visit(value);
  if (!fixed || fixed.bits === 0) return fixed?.whole;
  const { whole, bits } = fixed;
  // Adding just under a half, plus the bit that will come last, sends ties to the even side.
  const lastBit = whole.shr(bits).and(1);
  return whole
    .add(2 ** (bits - 1) - 1)
    .add(lastBit)
    .shr(bits);
}

/** A float holds a numerator up to 2^24 exactly; a double holds more than an i32 has room for. */
function ifExact(expr: Expr, fixed: Fixed | undefined): Fixed | undefined {
  const most = expr.type === 'f32' ? 2 ** 24 : INT_MAX / 2;
  return fixed && fixed.bits <= MOST_FRACTION_BITS && magnitudeOf(fixed.whole.range) <= most ? fixed : undefined;
}

function translate(expr: Expr, visit: (expr: Expr) => Fixed | undefined): Fixed | undefined {
  if (expr.constant !== undefined) return fixedConstant(expr.constant);
  if (expr.op === 'cast') return expr.args[0].type === 'i32' ? { whole: expr.args[0], bits: 0 } : visit(expr.args[0]);
  if (!['add', 'sub', 'mul', 'min', 'max', 'abs', 'byChannel'].includes(expr.op)) return undefined;
  const args = expr.args.map(visit);
  if (!args.every((arg) => arg !== undefined)) return undefined;
  if (expr.op === 'mul') return { whole: args[0].whole.mul(args[1].whole), bits: args[0].bits + args[1].bits };

  const bits = Math.max(...args.map((arg) => arg.bits));
  const aligned = args.map((arg) => arg.whole.mul(2 ** (bits - arg.bits)));
  if (aligned.some(({ range }) => magnitudeOf(range) > INT_MAX / 2)) return undefined;
  const [a, b] = aligned;
  if (expr.op === 'byChannel') return { whole: byChannel(aligned), bits };
  return { whole: expr.op === 'abs' ? a.abs() : a[expr.op as 'add' | 'sub' | 'min' | 'max'](b), bits };
}

function fixedConstant(value: number): Fixed | undefined {
  for (let bits = 0; bits <= MOST_FRACTION_BITS; bits++) {
    const whole = value * 2 ** bits;
    if (Number.isInteger(whole))
      return Math.abs(whole) <= INT_MAX ? { whole: constant(whole, 'i32'), bits } : undefined;
  }
  return undefined;
}

const MOST_SHORT = 2 ** 15 - 1;

/** `value.to('i32')` as `(n * factor + offset) >> bits`, where it follows from one 16-bit `n`. A factor of 16 bits multiplies quickest. */
export function asScaledInteger(value: Expr): Expr | undefined {
  const steps: { apply: Meaning; by: number }[] = [];
  let inner = value;
  while (['add', 'sub', 'mul', 'div', 'abs'].includes(inner.op) && (inner.args.at(1)?.op ?? 'const') === 'const') {
    steps.unshift({ apply: meaningOf(inner.op as Operator, inner.type), by: inner.args.at(1)?.constant ?? 0 });
    [inner] = inner.args;
  }
  const whole = inner.op === 'cast' ? inner.args[0] : inner;
  if (whole.type !== 'i32' || whole.isUniform || !within(whole.range, -MOST_SHORT, MOST_SHORT)) return undefined;
  const { min, max } = whole.range;
  const at = (n: number): number => steps.reduce((result, { apply, by }) => apply(result, by, 0), n);
  const slope = (at(max) - at(min)) / (max - min);
  const bits = Math.min(Math.floor(Math.log2(MOST_SHORT / Math.abs(slope))), MOST_FRACTION_BITS);
  if (!(bits >= 0) || value.range.nan || magnitudeOf(value.range) * 2 ** bits > INT_MAX / 4) return undefined;
  const [unit, factor] = [2 ** bits, Math.round(slope * 2 ** bits)];
  let [least, most] = [-Infinity, Infinity];
  for (let n = min; n <= max && least <= most; n++) {
    const offset = roundHalfEven(at(n)) * unit - n * factor;
    least = Math.max(least, offset);
    most = Math.min(most, offset + unit - 1);
  }
  return least <= most ? whole.mul(factor).add(least).shr(bits) : undefined;
}
