import { times, total } from '../../core/collections.js';
import { INT_MAX, isFloatDepth, type Channels, type Depth } from '../../core/depth.js';
import type { PixelFormat } from '../../core/desc.js';
import { FuseError, mismatch } from '../../core/errors.js';
import { depth, image, integer, number, numeric, optional, withDefault, type Arg } from '../../graph/args.js';
import { defineMultiOp, defineOp, type ImageFormat } from '../../graph/define-op.js';
import type { NumberOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import type { Border, BorderMode } from '../../ir/forms.js';
import type { ImageRef } from '../../ir/language.js';
import { magnitudeOf, rangeOfDepth } from '../../ir/range.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { convolveSeparable, sumOf } from '../support/convolve.js';
import { checkImageDepth, floatFor } from '../support/formats.js';
import type { BorderOptions, Matching, WithDepth } from '../support/types.js';
import { borderOptions, filterFormat, oddNumber } from '../support/window.js';

/** The options of {@link scharr}. The default depth is the input's, in which an unsigned image loses negative slopes. */
export interface DerivativeOptions extends BorderOptions {
  /** Multiplies the result. Default: 1. */
  readonly scale?: NumberOperand;
  /** Is added to the result. Default: 0. */
  readonly delta?: NumberOperand;
}

/** The options of {@link sobel} and {@link laplacian}. */
export interface SobelOptions extends DerivativeOptions {
  /** Odd, up to 31; 1 is three taps without smoothing. `sobel` takes -1 for Scharr's kernel. Default: 3, or 1 for `laplacian`. */
  readonly ksize?: NumberOperand;
}

/** As in OpenCV, this size stands for Scharr's 3x3 kernel. */
export const SCHARR = -1;

export const aperture: Arg<number> = numeric(
  (subject, value) => (value === SCHARR ? value : (oddNumber(1, 31).parse(subject, value) as number)),
  3,
);

export function checkOrders(dx: number, dy: number, ksize: number): void {
  if (dx + dy === 0) throw new FuseError('invalid_argument', 'dx or dy must be positive, but both are 0');
  if (ksize === SCHARR && dx + dy !== 1)
    throw mismatch('invalid_argument', 'dx + dy', "1 for Scharr's kernel", String(dx + dy));
  for (const [name, order] of Object.entries({ dx, dy })) {
    const length = sobelWeights(order, ksize).length;
    if (order >= length) throw mismatch('invalid_argument', name, `below ${length} for ksize ${ksize}`, String(order));
  }
}

const lengthFor = (order: number, ksize: number): number => (ksize === 1 && order > 0 ? 3 : ksize);

/** Binomial smoothing, with a difference in place of `order` of its sums. */
export function sobelWeights(order: number, ksize: number): number[] {
  if (ksize === SCHARR) return order === 0 ? [3, 10, 3] : [-1, 0, 1];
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

const OPTIONS = {
  depth: optional(depth),
  scale: withDefault(number, 1),
  delta: withDefault(number, 0),
  ...borderOptions(),
};

interface Settings {
  readonly depth: Depth | undefined;
  readonly scale: number;
  readonly delta: number;
  readonly border: BorderMode;
  readonly borderValue: readonly number[] | undefined;
}

function formatOf(args: Settings & { readonly src: ImageFormat }): PixelFormat {
  return { channels: filterFormat(args).channels, depth: args.depth ?? args.src.depth };
}

/** The scaled sum of the derivatives of the given orders. */
function derivatives(
  stages: StageBuilder,
  args: Settings & { readonly src: ImageRef },
  ksize: number,
  orders: readonly (readonly [number, number])[],
): Expr {
  const { src, scale, delta } = args;
  const float = args.depth === 'f64' ? 'f64' : floatFor(src);
  const border = src.border(args.border, args.borderValue);
  const sum = sumOf(orders.map(([dx, dy]) => sobelSum(stages, src, { dx, dy, ksize, border }, float)));
  return scale === 1 && delta === 0 ? sum : sum.to(float).mul(scale).add(delta);
}

/**
 * The derivative of order `dx` along rows and `dy` along columns, times `scale`, plus `delta`. With a fractional scale
 * or delta, integer results are within 1 of OpenCV's.
 *
 * @opencv `Sobel`
 * @example sobel(gray, 1, 0, { depth: 'i16' })
 */
export const sobel: WithDepth<[dx: NumberOperand, dy: number], SobelOptions> = defineOp({
  name: 'sobel',
  args: { src: image, dx: integer(0), dy: integer(0) },
  options: { ksize: withDefault(aperture, 3), ...OPTIONS },
  format(args) {
    checkOrders(args.dx, args.dy, args.ksize);
    return formatOf(args);
  },
  define: (args, stages) => derivatives(stages, args, args.ksize, [[args.dx, args.dy]]),
});

/**
 * As {@link sobel}, for a first derivative with Scharr's 3x3 kernel, which depends less on direction.
 *
 * @opencv `Scharr`, with the tolerance of `sobel`.
 * @example scharr(gray, 0, 1, { depth: 'i16' })
 */
export const scharr: WithDepth<[dx: NumberOperand, dy: number], DerivativeOptions> = defineOp({
  name: 'scharr',
  args: { src: image, dx: integer(0), dy: integer(0) },
  options: OPTIONS,
  format(args) {
    checkOrders(args.dx, args.dy, SCHARR);
    return formatOf(args);
  },
  define: (args, stages) => derivatives(stages, args, SCHARR, [[args.dx, args.dy]]),
});

/**
 * The sum of the second derivatives along rows and columns, with the tolerance of {@link sobel}.
 *
 * @opencv `Laplacian`, with the tolerance of `sobel`.
 * @example laplacian(gray, { depth: 'i16' })
 */
export const laplacian: WithDepth<[], SobelOptions> = defineOp({
  name: 'laplacian',
  args: { src: image },
  options: { ksize: withDefault(oddNumber(1, 31), 1), ...OPTIONS },
  format: (args) => formatOf(args),
  define: (args, stages) =>
    derivatives(stages, args, args.ksize, [
      [2, 0],
      [0, 2],
    ]),
});

/**
 * Both 3x3 Sobel derivatives of a `u8` image, as `i16`.
 *
 * @opencv `spatialGradient`, which it equals bit for bit.
 * @example spatialGradient(gray).dx
 */
export const spatialGradient: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', Channels>,
  options?: BorderOptions,
) => { dx: GMat<'i16', C>; dy: GMat<'i16', C> } = defineMultiOp({
  name: 'spatialGradient',
  args: { src: image },
  options: borderOptions(),
  returns: { dx: 'image', dy: 'image' },
  format(args) {
    checkImageDepth('src', args.src, ['u8']);
    const slope = { depth: 'i16', channels: filterFormat(args).channels } as const;
    return { dx: slope, dy: slope };
  },
  define({ src, border, borderValue }, stages) {
    const slope = (dx: number): Expr =>
      sobelSum(stages, src, { dx, dy: 1 - dx, ksize: 3, border: src.border(border, borderValue) }, 'f32');
    return { dx: slope(1), dy: slope(0) };
  },
});
