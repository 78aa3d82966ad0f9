// Weighted sums of images.
import type { Channels, Depth } from '../../core/depth.js';
import { mismatch } from '../../core/errors.js';
import { depth, image, listOf, optional, scalar, withDefault } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import type { ImageRef, ScalarRef } from '../../ir/language.js';
import { checkImageChannels, checkImageDepth, elementwise, floatFor, indexed } from '../support/formats.js';
import type { DepthOption, Matching, ScalarOperand } from '../support/types.js';

function weigh(term: ImageRef, weight: ScalarRef, type: 'f32' | 'f64'): Expr {
  return term.value.to(type).mul(weight.value.to(type));
}

/** The signature of {@link addWeighted}. */
export interface AddWeighted {
  <D extends Depth, C extends Channels, D2 extends Depth = D, C2 extends Channels = C>(
    a: ImageOperand<D, C>,
    alpha: ScalarOperand,
    b: Matching<D2, C2, D, C>,
    beta: ScalarOperand,
    gamma: ScalarOperand,
    options?: { readonly depth?: undefined },
  ): GMat<D & D2, C & C2>;
  <To extends Depth, C extends Channels, C2 extends Channels = C>(
    a: ImageOperand<Depth, C>,
    alpha: ScalarOperand,
    b: Matching<Depth, C2, Depth, C>,
    beta: ScalarOperand,
    gamma: ScalarOperand,
    options: DepthOption<To>,
  ): GMat<To, C & C2>;
}

/**
 * `a * alpha + b * beta + gamma`, saturated. Integer results are within 1 of OpenCV's.
 *
 * @opencv `addWeighted`
 * @example addWeighted(gray, 0.7, nextGray, 0.3, 0)
 */
export const addWeighted: AddWeighted = defineOp({
  name: 'addWeighted',
  args: { a: image, alpha: scalar, b: image, beta: scalar, gamma: scalar },
  options: { depth: optional(depth) },
  format: ({ depth, ...operands }) => elementwise(operands, depth),
  define({ a, alpha, b, beta, gamma }, _, result) {
    const type = floatFor(a, b, result);
    return weigh(a, alpha, type)
      .add(weigh(b, beta, type))
      .add(gamma.value.to(type));
  },
});

/**
 * `a * alpha + b`, saturated.
 *
 * @opencv `scaleAdd`, from which integers differ by at most 1, and floats by rounding.
 * @example scaleAdd(gray, 0.25, nextGray)
 */
export const scaleAdd: <D extends Depth, C extends Channels, D2 extends Depth, C2 extends Channels>(
  a: ImageOperand<D, C>,
  alpha: ScalarOperand,
  b: Matching<D2, C2, D, C>,
) => GMat<D & D2, C & C2> = defineOp({
  name: 'scaleAdd',
  args: { a: image, alpha: scalar, b: image },
  format: (operands) => elementwise(operands),
  define: ({ a, alpha, b }) => weigh(a, alpha, floatFor(a)).add(b.value.to(floatFor(a))),
});

const MOST_TERMS = 64;

/**
 * `images[0] * weights[0] + images[1] * weights[1] + … + offset`, rounded and saturated once, for up to 64 images.
 *
 * @example affineCombination([gray, nextGray, binary], [0.5, 0.3, 0.2])
 */
export const affineCombination: <D extends Depth, C extends Channels, To extends Depth = D>(
  images: readonly ImageOperand<D, C>[],
  weights: readonly ScalarOperand[],
  options?: {
    /** Is added to the sum. Default: 0. */
    readonly offset?: ScalarOperand;
  } & Partial<DepthOption<To>>,
) => GMat<NoInfer<To>, C> = defineOp({
  name: 'affineCombination',
  args: { images: listOf(image, 1, MOST_TERMS), weights: listOf(scalar, 1, MOST_TERMS) },
  options: { offset: withDefault(scalar, 0), depth: optional(depth) },
  format({ images, weights, offset, depth }) {
    if (weights.length !== images.length) {
      throw mismatch(
        'invalid_argument',
        'weights',
        `an array of ${images.length}, one for each image`,
        `one of ${weights.length}`,
      );
    }
    return elementwise({ ...indexed('images', images), ...indexed('weights', weights), offset }, depth);
  },
  define({ images, weights, offset }, stages, result) {
    const type = floatFor(...images, result);
    // Partial sums are stages, so that a sum of more images than a draw can read can be split. Doubles cannot be textures.
    const sum = images
      .map((term, index) => weigh(term, weights[index], type))
      .reduce((partial, term) =>
        (type === 'f32' ? stages.map({ ...result, depth: type }, partial).value : partial).add(term),
      );
    return sum.add(offset.value.to(type));
  },
});

/**
 * `(a * weightsA + b * weightsB) / (weightsA + weightsB + 1e-5)`, with one `f32` channel of weights for each image.
 *
 * @opencv `blendLinear`, from which integers differ by at most 1, and floats by rounding.
 * @example blendLinear(gray, nextGray, floats, sub(1, floats))
 */
export const blendLinear: <D extends Depth, C extends Channels, WD extends Depth, WC extends Channels>(
  a: ImageOperand<D, C>,
  b: ImageOperand<D, C>,
  weightsA: Matching<WD, WC, 'f32', 1>,
  weightsB: ImageOperand<WD, WC>,
) => GMat<D, C> = defineOp({
  name: 'blendLinear',
  args: { a: image, b: image, weightsA: image, weightsB: image },
  format({ a, b, weightsA, weightsB }) {
    checkImageDepth('weightsA', weightsA, ['f32']);
    checkImageChannels('weightsA', weightsA, 1);
    elementwise({ weightsA, weightsB });
    return elementwise({ a, b });
  },
  define({ a, b, weightsA, weightsB }) {
    const [first, second, p, q] = [a, b, weightsA, weightsB].map(({ value }) => value.to(floatFor(a)));
    return first.mul(p).add(second.mul(q)).div(p.add(q).add(1e-5));
  },
});
