// Per-element functions of one operand. Integers are computed as floats and rounded, and store NaN as 0.
import { INT_MAX, INT_MIN, type Channels, type Depth } from '../../core/depth.js';
import { operand, scalar, settled } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat, GScalar } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import { powerOfTwo } from '../../ir/language.js';
import * as elementary from '../support/elementary.js';
import { elementwise, floatFor, type Operand } from '../support/formats.js';
import type { ScalarOperand, UnaryOp } from '../support/types.js';

function unary(name: string, define: (a: Operand) => Expr): UnaryOp {
  return defineOp({
    name,
    args: { a: operand },
    format: (operands) => elementwise(operands),
    define: ({ a }) => define(a),
  });
}

const asFloat = (a: Operand): Expr => a.value.to(floatFor(a));
const isInt32 = (a: Operand): boolean => a.kind === 'image' && a.depth === 'i32';

/**
 * `|a|`, saturated.
 *
 * @opencv `abs`, whose integers it equals, and whose floats it has to rounding.
 * @example abs(sobel(gray, 1, 0, { depth: 'i16' }))
 */
export const abs: UnaryOp = unary('abs', (a) =>
  isInt32(a) ? a.value.eq(INT_MIN).select(INT_MAX, a.value.abs()) : a.value.abs(),
);

/**
 * `a * a`, saturated; `i32` wraps.
 *
 * @opencv `cuda::sqr`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example sqr(floats)
 */
export const sqr: UnaryOp = unary('sqr', (a) => (isInt32(a) ? a.value.mul(a.value) : asFloat(a).mul(asFloat(a))));

/**
 * The square root; NaN for a negative number.
 *
 * @opencv `sqrt`, with which it agrees to rounding.
 * @example sqrt(floats)
 */
export const sqrt: UnaryOp = unary('sqrt', (a) => asFloat(a).sqrt());

/**
 * The cube root, with the sign of `a`, to within a unit in the last place.
 *
 * @opencv `cubeRoot`, with which it agrees to rounding.
 * @example cubeRoot(floats)
 */
export const cubeRoot: UnaryOp = unary('cubeRoot', (a) => {
  const [x, type] = [asFloat(a), floatFor(a)];
  const isTiny = x.abs().lt(2 ** -100);
  const size = isTiny.select(x.abs().mul(2 ** 63), x.abs());
  // A third of the exponent, rounded down, leaves a number from 1 to 8.
  const third = size.exponent().add(1200).mul(21846).shr(16).sub(400);
  const rest = size.mul(powerOfTwo(third.mul(-2), type)).mul(powerOfTwo(third.mul(-1), type));
  const improved = (guess: Expr): Expr =>
    guess.add(
      rest
        .div(guess.mul(guess))
        .sub(guess)
        .mul(1 / 3),
    );
  const near = improved(elementary.fitted(Math.cbrt, 1, 8, rest));
  const root = (type === 'f32' ? near : improved(improved(near))).mul(
    powerOfTwo(third.sub(isTiny.select(21, 0)), type),
  );
  return size
    .gt(0)
    .and(size.lt(Infinity))
    .select(x.lt(0).select(root.mul(-1), root), x);
});

/**
 * `e ** a`, to within a few units in the last place.
 *
 * @opencv `exp`, with which it agrees to rounding.
 * @example exp(floats)
 */
export const exp: UnaryOp = unary('exp', (a) => elementary.exp(asFloat(a)));

/**
 * The natural logarithm, to within a few units in the last place; -Infinity for 0, and NaN below it.
 *
 * @opencv `log`, with which it agrees to rounding.
 * @example log(add(floats, 1))
 */
export const log: UnaryOp = unary('log', (a) => elementary.log(asFloat(a)));

/** The signature of {@link pow}. */
export interface Pow {
  <D extends Depth, C extends Channels>(a: ImageOperand<D, C>, power: ScalarOperand): GMat<D, C>;
  (a: ScalarOperand, power: ScalarOperand): GScalar;
}

const LARGEST_MULTIPLIED_POWER = 64;

const isDirect = (power: unknown): power is number =>
  power === 0.5 || (Number.isInteger(power) && Math.abs(power as number) <= LARGEST_MULTIPLIED_POWER);

const powerArg: typeof scalar = {
  parse(subject, value, caller) {
    const parsed = scalar.parse(subject, value, caller);
    return [value].flat().every(isDirect) ? settled(parsed) : parsed;
  },
};

function byMultiplying(base: Expr, power: number): Expr {
  if (power < 0) return constant(1, base.type).div(byMultiplying(base, -power));
  if (power < 2) return power === 1 ? base : constant(1, base.type);
  const half = byMultiplying(base, power >> 1);
  return power % 2 === 0 ? half.mul(half) : half.mul(half).mul(base);
}

/**
 * `a ** power`, saturated. A negative base needs a whole power, or gives NaN. Constant whole powers and 0.5 are computed
 * directly; any other goes through the logarithm, with a relative error of about `|power * log a|` units in the last place.
 *
 * @opencv `pow`, with which it agrees to rounding.
 * @example pow(floats, 2.2)
 */
export const pow: Pow = defineOp({
  name: 'pow',
  args: { a: operand, power: powerArg },
  format: (operands) => elementwise(operands),
  define({ a, power }) {
    const base = asFloat(a);
    const known = power.value.constant;
    if (isDirect(known)) return known === 0.5 ? base.sqrt() : byMultiplying(base, known);
    const [exponent, half] = [power.value, power.value.mul(0.5)];
    const size = elementary.exp(elementary.log(base.abs()).mul(exponent.to(floatFor(a))));
    const sign = exponent
      .floor()
      .eq(exponent)
      .select(half.floor().eq(half).select(constant(1, base.type), -1), NaN);
    return exponent.eq(0).select(1, base.lt(0).select(size.mul(sign), size));
  },
});
