import { times, total } from '../core/collections.js';
import { INT_MAX, isFloatDepth, type Channels, type Depth } from '../core/depth.js';
import { FuseError, mismatch } from '../core/errors.js';
import { depth, image, integer, number, optional, withDefault } from '../graph/args.js';
import { defineOp } from '../graph/define-op.js';
import type { GMat } from '../graph/values.js';
import type { Expr } from '../ir/expr.js';
import type { Border } from '../ir/forms.js';
import type { ImageRef } from '../ir/language.js';
import { magnitudeOf, rangeOfDepth } from '../ir/range.js';
import type { StageBuilder } from '../ir/stage-builder.js';
import { convolveSeparable } from './support/convolve.js';
import { floatFor } from './support/formats.js';
import type { BorderOptions } from './support/types.js';
import { borderOptions, filterFormat } from './support/window.js';

/** The options of {@link sobel}. */
export interface SobelOptions<To extends Depth = Depth> extends BorderOptions {
  /** Default: the depth of the input, in which an unsigned image loses negative slopes. */
  readonly depth?: To;
  /** Odd, up to 31; 1 is three taps without smoothing. Default: 3. */
  readonly ksize?: number;
  /** Multiplies the result. Default: 1. */
  readonly scale?: number;
  /** Is added to the result. Default: 0. */
  readonly delta?: number;
}

const lengthFor = (order: number, ksize: number): number => (ksize === 1 && order > 0 ? 3 : ksize);

/** Binomial smoothing, with a difference in place of `order` of its sums. */
function sobelWeights(order: number, ksize: number): number[] {
  let weights = [1];
  for (let step = 1; step < lengthFor(order, ksize); step++) {
    const [previous, sign] = [weights, step <= order ? -1 : 1];
    weights = times(step + 1, (index) => (previous[index - 1] ?? 0) + sign * (previous[index] ?? 0));
  }
  return weights;
}

export interface Derivative {
  readonly dx: number;
  readonly dy: number;
  readonly ksize: number;
  readonly border: Border;
}

/** The unscaled Sobel sum: in integers wherever they cannot overflow, else in `float`. */
export function sobelSum(stages: StageBuilder, src: ImageRef, derivative: Derivative, float: 'f32' | 'f64'): Expr {
  const { dx, dy, ksize, border } = derivative;
  const [horizontal, vertical] = [sobelWeights(dx, ksize), sobelWeights(dy, ksize)];
  const gain = total(horizontal.map(Math.abs)) * total(vertical.map(Math.abs));
  const isExact = !isFloatDepth(src.depth) && gain * magnitudeOf(rangeOfDepth(src.depth)) <= INT_MAX / 2;
  return convolveSeparable(stages, src, { horizontal, vertical, border, type: isExact ? 'i32' : float });
}

/**
 * The derivative of order `dx` along rows and `dy` along columns, times `scale`, plus `delta`. With a fractional scale
 * or delta, integer results are within 1 of OpenCV's.
 */
export const sobel: <D extends Depth, C extends Channels, To extends Depth = D>(
  src: GMat<D, C>,
  dx: number,
  dy: number,
  options?: SobelOptions<To>,
) => GMat<NoInfer<To>, C> = /* @__PURE__ */ defineOp({
  name: 'sobel',
  args: { src: image, dx: integer(0), dy: integer(0) },
  options: {
    depth: optional(depth),
    ksize: withDefault(integer(1, 31), 3),
    scale: withDefault(number, 1),
    delta: withDefault(number, 0),
    ...borderOptions(),
  },
  format(args) {
    const { src, dx, dy, ksize } = args;
    if (ksize % 2 === 0) throw mismatch('invalid_argument', 'ksize', 'odd', String(ksize));
    if (dx + dy === 0) throw new FuseError('invalid_argument', 'dx or dy must be positive, but both are 0');
    for (const [name, order] of Object.entries({ dx, dy })) {
      const length = lengthFor(order, ksize);
      if (order >= length)
        throw mismatch('invalid_argument', name, `below ${length} for ksize ${ksize}`, String(order));
    }
    return { channels: filterFormat(args).channels, depth: args.depth ?? src.depth };
  },
  define({ src, dx, dy, ksize, scale, delta, border, borderValue }, stages, result) {
    const float = result.depth === 'f64' ? 'f64' : floatFor(src);
    const sum = sobelSum(stages, src, { dx, dy, ksize, border: src.border(border, borderValue) }, float);
    return scale === 1 && delta === 0 ? sum : sum.to(float).mul(scale).add(delta);
  },
});
