// Filters with the user's own weights.
import type { Size } from '../../core/desc.js';
import { depth, image, number, optional, point, tabular, withDefault } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { NumberOperand } from '../../graph/operands.js';
import { constant, type Expr } from '../../ir/expr.js';
import { quotientUp } from '../../ir/extents.js';
import { lookup, loop } from '../../ir/language.js';
import { linkSampling } from '../../stages/links.js';
import { convolveSeparable, sumOf, tapsIn } from '../support/convolve.js';
import { floatFor } from '../support/formats.js';
import type { KernelSizeOperand, MatrixLike, MatrixOperand, NumbersOperand, WithDepth } from '../support/types.js';
import {
  anchorIn,
  borderOptions,
  checkWindow,
  filterFormat,
  checkMatrix,
  vector,
  windowSize,
  type Matrix,
} from '../support/window.js';
import type { AnchorOptions } from './box.js';

/** The options of {@link sepFilter2D}. */
export interface FilterOptions extends AnchorOptions {
  /** Is added to the result. Default: 0. */
  readonly delta?: NumberOperand;
}

/** The options of {@link filter2D}. */
export interface Filter2DOptions extends FilterOptions {
  /** Keeps every `stride`th pixel along each axis, starting with the first. Default: 1. */
  readonly stride?: KernelSizeOperand;
}

const OPTIONS = { depth: optional(depth), anchor: optional(point), delta: withDefault(number, 0), ...borderOptions() };
const MOST_UNROLLED_WEIGHTS = 49;

const sizeOf = (kernel: Matrix): Size => checkWindow('kernel', { width: kernel[0].length, height: kernel.length });

/**
 * Correlates with a kernel, which is not mirrored. Integer results are within 1 of OpenCV's.
 *
 * @opencv `filter2D`
 * @example filter2D(rgb, [[0, -1, 0], [-1, 5, -1], [0, -1, 0]])
 */
export const filter2D: WithDepth<[kernel: MatrixOperand], Filter2DOptions> = defineOp({
  name: 'filter2D',
  links: [linkSampling],
  args: { src: image, kernel: tabular(checkMatrix, [[1]]) },
  options: { ...OPTIONS, stride: withDefault(windowSize, 1) },
  format(args) {
    anchorIn(sizeOf(args.kernel), args.anchor);
    return { channels: filterFormat(args).channels, depth: args.depth ?? args.src.depth };
  },
  size: ({ src, stride }) => ({
    width: quotientUp(src.width, stride.width),
    height: quotientUp(src.height, stride.height),
  }),
  define({ src, kernel, anchor: given, delta, stride, border: mode, borderValue }, stages, result) {
    const type = result.depth === 'f64' ? 'f64' : floatFor(src);
    const anchor = anchorIn(sizeOf(kernel), given);
    const border = src.border(mode, borderValue);
    const taps = kernel.flatMap((row, y) =>
      row.flatMap((weight, x) => (weight === 0 ? [] : [{ dx: x - anchor.x, dy: y - anchor.y, weight }])),
    );
    const weights = taps.map(({ weight }) => weight);
    const tapAt = tapsIn(stages, src, { border, type }, weights);
    const looped = (index: Expr): Expr => {
      const [dx, dy] = (['dx', 'dy'] as const).map((key) =>
        lookup(
          taps.map((tap) => tap[key]),
          'i32',
          index,
        ),
      );
      return tapAt(dx, dy).mul(lookup(weights, type, index));
    };
    const terms =
      taps.length > MOST_UNROLLED_WEIGHTS
        ? [loop('add', taps.length, looped)]
        : taps.map(({ dx, dy, weight }) => tapAt(dx, dy).mul(weight));
    const full = stages.map(
      src.desc({ depth: result.depth }),
      sumOf(delta !== 0 || terms.length === 0 ? [...terms, constant(delta, type)] : terms),
    );
    return stride.width * stride.height === 1
      ? full
      : stages.map(result, ({ x, y }) => full.sample(x.mul(stride.width), y.mul(stride.height)));
  },
});

/**
 * Correlates each row with `kernelX`, then each column with `kernelY`. Integer results are within 1 of OpenCV's.
 *
 * @opencv `sepFilter2D`
 * @example sepFilter2D(gray, [1, 2, 1], [-1, 0, 1], { depth: 'i16' })
 */
export const sepFilter2D: WithDepth<
  [kernelX: NumbersOperand | MatrixOperand, kernelY: readonly number[] | MatrixLike],
  FilterOptions
> = defineOp({
  name: 'sepFilter2D',
  args: { src: image, kernelX: vector, kernelY: vector },
  options: OPTIONS,
  format(args) {
    anchorIn({ width: args.kernelX.length, height: args.kernelY.length }, args.anchor);
    return { channels: filterFormat(args).channels, depth: args.depth ?? args.src.depth };
  },
  define({ src, kernelX, kernelY, anchor, delta, border, borderValue }, stages, result) {
    const type = result.depth === 'f64' ? 'f64' : floatFor(src);
    const sum = convolveSeparable(stages, src, {
      horizontal: kernelX,
      vertical: kernelY,
      anchor,
      border: src.border(border, borderValue),
      type,
    });
    return delta === 0 ? sum : sum.add(delta);
  },
});
