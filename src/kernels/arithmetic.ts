// Per-element arithmetic.
import { INT_MAX, isFloatDepth, type Channels, type Depth } from '../core/depth.js';
import { depth, image, operand, optional, scalar, withDefault } from '../graph/args.js';
import { defineOp } from '../graph/define-op.js';
import type { GMat, GScalar } from '../graph/values.js';
import { constant, type Expr } from '../ir/expr.js';
import type { ImageRef, ScalarRef } from '../ir/language.js';
import { magnitudeOf, rangeOfDepth } from '../ir/range.js';
import type { Meta } from '../ir/stage.js';
import { checkIntegers, elementwise, floatFor } from './support/formats.js';
import type { ArithmeticOp, BinaryOp, DepthOption, Matching, ScalarOperand } from './support/types.js';

type Operand = ImageRef | ScalarRef;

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

/** `a + b`, saturated; `i32` wraps. A scalar is rounded before it is added to an integer image. */
export const add: ArithmeticOp = /* @__PURE__ */ additive('add');

/** `a - b`, saturated; `i32` wraps. A scalar is rounded before it meets an integer image. */
export const sub: ArithmeticOp = /* @__PURE__ */ additive('sub');

/** `|a - b|`, saturated. */
export const absDiff: BinaryOp = /* @__PURE__ */ defineOp({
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
  /** Default: 1. */
  readonly scale?: ScalarOperand;
}

/**
 * `scale * a * b`, saturated. An unscaled product of integers that is stored as `i32` wraps. With a fractional scale or
 * scalar, integer results are within 1 of OpenCV's.
 */
export const mul: ArithmeticOp<ScaleOption> = /* @__PURE__ */ defineOp({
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

/** An op that first converts a scalar operand to the image's depth. */
function inImageDepth(name: string, combine: (a: Expr, b: Expr) => Expr, accepts: 'integers' | 'any'): BinaryOp {
  return defineOp({
    name,
    args: { a: operand, b: operand },
    format({ a, b }) {
      if (accepts === 'integers') checkIntegers({ a, b });
      return elementwise({ a, b });
    },
    define({ a, b }, _, result: Meta) {
      const to = result.kind === 'image' ? result.depth : accepts === 'integers' ? 'i32' : 'f64';
      return combine(a.value.saturate(to), b.value.saturate(to));
    },
  });
}

/** The smaller of `a` and `b`; `a` if either is NaN. */
export const min: BinaryOp = /* @__PURE__ */ inImageDepth('min', (a, b) => a.min(b), 'any');

/** The larger of `a` and `b`; `a` if either is NaN. */
export const max: BinaryOp = /* @__PURE__ */ inImageDepth('max', (a, b) => a.max(b), 'any');

/** `a ^ b`, for integer depths. */
export const bitwiseXor: BinaryOp = /* @__PURE__ */ inImageDepth('bitwiseXor', (a, b) => a.xor(b), 'integers');

/** The signature of {@link addWeighted}. */
export interface AddWeighted {
  <D extends Depth, C extends Channels, D2 extends Depth = D, C2 extends Channels = C>(
    a: GMat<D, C>,
    alpha: ScalarOperand,
    b: Matching<D2, C2, D, C>,
    beta: ScalarOperand,
    gamma: ScalarOperand,
    options?: { readonly depth?: undefined },
  ): GMat<D & D2, C & C2>;
  <To extends Depth, C extends Channels, C2 extends Channels = C>(
    a: GMat<Depth, C>,
    alpha: ScalarOperand,
    b: Matching<Depth, C2, Depth, C>,
    beta: ScalarOperand,
    gamma: ScalarOperand,
    options: DepthOption<To>,
  ): GMat<To, C & C2>;
}

/** `a * alpha + b * beta + gamma`, saturated. Integer results are within 1 of OpenCV's. */
export const addWeighted: AddWeighted = /* @__PURE__ */ defineOp({
  name: 'addWeighted',
  args: { a: image, alpha: scalar, b: image, beta: scalar, gamma: scalar },
  options: { depth: optional(depth) },
  format: ({ depth, ...operands }) => elementwise(operands, depth),
  define({ a, alpha, b, beta, gamma }, _, result) {
    const type = floatFor(a, b, result);
    const weigh = (term: ImageRef, weight: ScalarRef): Expr => term.value.to(type).mul(weight.value.to(type));
    return weigh(a, alpha).add(weigh(b, beta)).add(gamma.value.to(type));
  },
});

/** A per-element op on one image or scalar. */
export interface UnaryOp {
  <D extends Depth, C extends Channels>(a: GMat<D, C>): GMat<D, C>;
  (a: ScalarOperand): GScalar;
}

/** The square root, rounded for integer depths. That of a negative number is NaN, which an integer stores as 0. */
export const sqrt: UnaryOp = /* @__PURE__ */ defineOp({
  name: 'sqrt',
  args: { a: operand },
  format: ({ a }) => elementwise({ a }),
  define: ({ a }) => a.value.to(floatFor(a)).sqrt(),
});
