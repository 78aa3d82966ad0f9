// Per-element arithmetic on two operands.
import { INT_MAX, isFloatDepth } from '../../core/depth.js';
import { depth, operand, optional, scalar, withDefault } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import { constant, type Expr } from '../../ir/expr.js';
import type { ImageRef } from '../../ir/language.js';
import { magnitudeOf, rangeOfDepth } from '../../ir/range.js';
import type { Meta } from '../../ir/stage.js';
import { elementwise, floatFor, type Operand } from '../support/formats.js';
import type { ArithmeticOp, BinaryOp, ScalarOperand } from '../support/types.js';

const isIntegerImage = (value: Operand): value is ImageRef => value.kind === 'image' && !isFloatDepth(value.depth);

/**
 * The operands of a sum or difference, in the type to compute in. As in OpenCV, where an integer image gives an
 * integer result, the other operand is rounded first.
 */
function addends(a: Operand, b: Operand, result: Meta): Expr[] {
  const whole = [a, b].find(isIntegerImage);
  if (result.kind !== 'image' || !whole || isFloatDepth(result.depth)) {
    const hasDoubles = [a, b, result].some((value) => value.kind === 'image' && value.depth === 'f64');
    return [a, b].map(({ value }) => value.to(hasDoubles || result.kind !== 'image' ? 'f64' : 'f32'));
  }
  // Beyond this bound the result saturates anyway. Clamping to it keeps the sum from wrapping, and its lanes narrow.
  const bound = Math.min(magnitudeOf(rangeOfDepth(whole.depth)) + magnitudeOf(rangeOfDepth(result.depth)), INT_MAX);
  return [a, b].map((each) => {
    const rounded = each.value.to('i32');
    return isIntegerImage(each) || bound === INT_MAX ? rounded : rounded.clamp(-bound, bound);
  });
}

function additive(name: 'add' | 'sub'): ArithmeticOp {
  return defineOp({
    name,
    args: { a: operand, b: operand },
    options: { depth: optional(depth) },
    format: ({ a, b, depth }) => elementwise({ a, b }, depth),
    define({ a, b }, _, result) {
      const [left, right] = addends(a, b, result);
      return left[name](right);
    },
  });
}

/**
 * `a + b`, saturated; `i32` wraps. A scalar is rounded before it is added to an integer image.
 *
 * @opencv `add`, whose integers it equals, and whose floats it has to rounding.
 * @example add(rgb, [40, 0, 0])
 */
export const add: ArithmeticOp = additive('add');

/**
 * `a - b`, saturated; `i32` wraps. A scalar is rounded before it meets an integer image.
 *
 * @opencv `subtract`, whose integers it equals, and whose floats it has to rounding.
 * @example sub(255, gray)
 */
export const sub: ArithmeticOp = additive('sub');

/**
 * `|a - b|`, saturated.
 *
 * @opencv `absdiff`, whose integers it equals, and whose floats it has to rounding.
 * @example absDiff(gray, nextGray)
 */
export const absDiff: BinaryOp = defineOp({
  name: 'absDiff',
  args: { a: operand, b: operand },
  format: ({ a, b }) => elementwise({ a, b }),
  define({ a, b }, _, result) {
    const [left, right] = addends(a, b, result);
    if (result.depth !== 'i32') return left.sub(right).abs();
    const wrapped = left.max(right).sub(left.min(right));
    return wrapped.lt(0).select(INT_MAX, wrapped);
  },
});

/** Scales a product or a quotient. */
export interface ScaleOption {
  /** Multiplies the result. Default: 1. */
  readonly scale?: ScalarOperand;
}

/**
 * `scale * a * b`, saturated. An unscaled product of integers that is stored as `i32` wraps. With a fractional scale or
 * scalar, integer results are within 1 of OpenCV's.
 *
 * @opencv `multiply`
 * @example mul(rgb, [1.1, 1, 0.9])
 */
export const mul: ArithmeticOp<ScaleOption> = defineOp({
  name: 'mul',
  args: { a: operand, b: operand },
  options: { scale: withDefault(scalar, 1), depth: optional(depth) },
  format: ({ a, b, scale, depth }) => elementwise({ a, b, scale }, depth),
  define({ a, b, scale }, _, result) {
    const type = floatFor(a, b, result);
    const product = scale.value.to(type).mul(a.value.to(type)).mul(b.value.to(type));
    if (result.depth !== 'i32') return product;
    const isWhole = (each: Operand): Expr =>
      each.kind === 'image' ? constant(+isIntegerImage(each), 'bool') : each.value.to('i32').to('f64').eq(each.value);
    const wraps = scale.value.eq(1).and(isWhole(a)).and(isWhole(b));
    return wraps.select(a.value.to('i32').mul(b.value.to('i32')), product.to('i32'));
  },
});

/**
 * `scale * a / b`, saturated. Where the result is an integer, division by zero gives 0, and results are within 1 of OpenCV's.
 *
 * @opencv `divide`
 * @example div(gray, gaussianBlur(gray, 21), { scale: 200 })
 */
export const div: ArithmeticOp<ScaleOption> = defineOp({
  name: 'div',
  args: { a: operand, b: operand },
  options: { scale: withDefault(scalar, 1), depth: optional(depth) },
  format: ({ a, b, scale, depth }) => elementwise({ a, b, scale }, depth),
  define({ a, b, scale }, _, result: Meta) {
    const type = floatFor(a, b, result);
    const divisor = b.value.to(type);
    const quotient = scale.value.to(type).mul(a.value.to(type)).div(divisor);
    return result.kind === 'image' && !isFloatDepth(result.depth) ? divisor.eq(0).select(0, quotient) : quotient;
  },
});

/** As in OpenCV, a scalar operand is first converted to the image's depth. */
function extreme(name: 'min' | 'max'): BinaryOp {
  return defineOp({
    name,
    args: { a: operand, b: operand },
    format: ({ a, b }) => elementwise({ a, b }),
    define({ a, b }, _, result: Meta) {
      const to = result.kind === 'image' ? result.depth : 'f64';
      return a.value.saturate(to)[name](b.value.saturate(to));
    },
  });
}

/**
 * The smaller of `a` and `b`; `a` if either is NaN.
 *
 * @opencv `min`, which it equals bit for bit.
 * @example min(gray, 200)
 */
export const min: BinaryOp = extreme('min');

/**
 * The larger of `a` and `b`; `a` if either is NaN.
 *
 * @opencv `max`, which it equals bit for bit.
 * @example max(gray, nextGray)
 */
export const max: BinaryOp = extreme('max');
