import { times, total } from '../../core/collections.js';
import { roundHalfEven, type Channels, type Depth } from '../../core/depth.js';
import { showSize, type Size } from '../../core/desc.js';
import { FuseError, mismatch } from '../../core/errors.js';
import { checkLimit } from '../../core/limits.js';
import { image, number, numeric, withDefault, type Arg } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { ImageOperand, NumberOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import type { Border } from '../../ir/forms.js';
import type { ImageRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { convolveSeparable, descale, filterRows, weightedSum } from '../support/convolve.js';
import { floatFor } from '../support/formats.js';
import type { BorderOptions, KernelSizeOperand } from '../support/types.js';
import { borderOptions, checkWindow, filterFormat } from '../support/window.js';

/** The options of {@link gaussianBlur}. */
export interface GaussianBlurOptions extends BorderOptions {
  /** The standard deviation along rows. Default: from the kernel's width. */
  readonly sigmaX?: NumberOperand;
  /** The standard deviation along columns. Default: `sigmaX`, or else from the kernel's height. */
  readonly sigmaY?: NumberOperand;
}

/** OpenCV's weights, in 256ths, for small kernels without a sigma. */
const SMALL_KERNELS: Readonly<Record<number, readonly number[] | undefined>> = {
  1: [256],
  3: [64, 128, 64],
  5: [16, 64, 96, 64, 16],
  7: [8, 28, 56, 72, 56, 28, 8],
  9: [4, 13, 30, 51, 60, 51, 30, 13, 4],
};

export function gaussianWeights(size: number, sigma: number): number[] {
  const small = sigma > 0 ? undefined : SMALL_KERNELS[size];
  if (small) return small.map((weight) => weight / 256);
  const deviation = sigma > 0 ? sigma : 0.15 * size + 0.35;
  const bell = times(size, (index) => Math.exp(-0.5 * ((index - (size - 1) / 2) / deviation) ** 2));
  const sum = total(bell);
  return bell.map((weight) => weight / sum);
}

/** Whole weights that add up to exactly `2 ** bits`: each rounding error is carried inward, and the centre takes the rest. */
function quantise(weights: readonly number[], bits: number): number[] {
  let carried = 0;
  const side = weights.slice(0, weights.length >> 1).map((weight) => {
    const wanted = weight * 2 ** bits + carried;
    const whole = roundHalfEven(wanted);
    carried = wanted - whole;
    return whole;
  });
  return [...side, 2 ** bits - 2 * total(side), ...[...side].reverse()];
}

/** The same ratios in the smallest numbers, which keeps sums in narrow lanes. */
function lowestTerms(weights: readonly number[]): readonly number[] {
  return weights.every((weight) => weight % 2 === 0) ? lowestTerms(weights.map((weight) => weight / 2)) : weights;
}

/** OpenCV's bit-exact blur of unsigned images: weights with as many fraction bits as a pixel has, and one rounding. */
function fixedPointBlur(stages: StageBuilder, src: ImageRef, kernels: number[][], border: Border): Expr {
  const whole = kernels.map((weights) => quantise(weights, src.depth === 'u8' ? 8 : 16));
  const [horizontal, vertical] = whole.map(lowestTerms);
  const bits = Math.round(Math.log2(total(horizontal) * total(vertical)));
  if (src.depth === 'u8' || bits <= 15) {
    return descale(convolveSeparable(stages, src, { horizontal, vertical, border, type: 'i32' }), bits);
  }
  // The sum takes 48 bits, so the halves of the unsigned 32-bit row sums are weighted apart.
  const row = filterRows(stages, src, { horizontal: whole[0], vertical: whole[1], border, type: 'i32' });
  const high = weightedSum(whole[1], 'i32', (dy) => row(dy).shru(16));
  const low = weightedSum(whole[1], 'i32', (dy) => row(dy).and(0xffff));
  return high.add(low.shru(16)).add(0x8000).shru(16);
}

const oddOrZero: Arg<Size> = numeric((subject, value) => {
  const size = checkWindow(subject, value, 0);
  if ([size.width, size.height].every((side) => side === 0 || side % 2 === 1)) return size;
  throw mismatch('invalid_argument', subject, 'odd', showSize(size));
});

/** The length and sigma along rows, then along columns. */
function axesOf(depth: Depth, ksize: Size, sigmaX: number, sigmaY: number): { size: number; sigma: number }[] {
  const axes = [
    { size: ksize.width, sigma: sigmaX },
    { size: ksize.height, sigma: sigmaY > 0 ? sigmaY : sigmaX },
  ];
  return axes.map(({ size, sigma }) => {
    if (size > 0) return { size, sigma };
    if (sigma <= 0) throw new FuseError('invalid_argument', 'ksize may be 0 only where a positive sigma sets the size');
    const derived = roundHalfEven(sigma * (depth === 'u8' ? 6 : 8) + 1);
    checkLimit(`the kernel size for a sigma of ${sigma}`, derived, 'kernelSize');
    return { size: derived | 1, sigma };
  });
}

/**
 * Blurs with a Gaussian. `ksize` is odd, or 0 to follow from the sigma. `u8` and `u16` equal OpenCV bit for bit; other
 * integer depths are within 1.
 *
 * @opencv `GaussianBlur`
 * @example gaussianBlur(rgb, 0, { sigmaX: 2 })
 */
export const gaussianBlur: <D extends Depth, C extends Channels>(
  src: ImageOperand<D, C>,
  ksize: KernelSizeOperand,
  options?: GaussianBlurOptions,
) => GMat<D, C> = defineOp({
  name: 'gaussianBlur',
  args: { src: image, ksize: oddOrZero },
  options: { sigmaX: withDefault(number, 0), sigmaY: withDefault(number, 0), ...borderOptions() },
  format(args) {
    axesOf(args.src.depth, args.ksize, args.sigmaX, args.sigmaY);
    return filterFormat(args);
  },
  define({ src, ksize, sigmaX, sigmaY, border: mode, borderValue }, stages) {
    const kernels = axesOf(src.depth, ksize, sigmaX, sigmaY).map(({ size, sigma }) => gaussianWeights(size, sigma));
    const border = src.border(mode, borderValue);
    if (src.depth === 'u8' || src.depth === 'u16') return fixedPointBlur(stages, src, kernels, border);
    return convolveSeparable(stages, src, {
      horizontal: kernels[0],
      vertical: kernels[1],
      border,
      type: floatFor(src),
    });
  },
});
