// Box filters.
import { INT_MAX, isFloatDepth, type Channels, type Depth } from '../../core/depth.js';
import type { Point, Size } from '../../core/desc.js';
import { depth, flag, image, optional, point, withDefault } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { Computed, ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import type { BorderMode } from '../../ir/forms.js';
import type { ImageRef } from '../../ir/language.js';
import { magnitudeOf } from '../../ir/range.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { floatFor } from '../support/formats.js';
import { overRectangle } from '../support/rectangle.js';
import type { BorderOptions, DepthOption, KernelSizeOperand, SameFormat, WithDepth } from '../support/types.js';
import { anchorIn, borderOptions, filterFormat, windowSize } from '../support/window.js';

/** The options of {@link blur}. */
export interface AnchorOptions extends BorderOptions {
  /** The element of the kernel that lies on the pixel being computed. Default: the centre. */
  readonly anchor?: Computed<Point>;
}

/** The options of {@link boxFilter} and {@link sqrBoxFilter}. */
export interface BoxOptions extends AnchorOptions {
  /** Whether to divide by the window's area. Default: true. */
  readonly normalize?: boolean;
}

export interface Box {
  readonly src: ImageRef;
  readonly ksize: Size;
  readonly anchor?: Point;
  readonly border: BorderMode;
  readonly borderValue?: readonly number[];
}

/** The sum of the elements, or of their squares: in integers where those cannot overflow, else in `float`. */
export function boxSum(
  stages: StageBuilder,
  { src, ksize, anchor, border, borderValue }: Box,
  power: 1 | 2,
  float: 'f32' | 'f64',
): Expr {
  const isExact =
    !isFloatDepth(src.depth) && magnitudeOf(src.value.range) ** power * ksize.width * ksize.height <= INT_MAX;
  const value = src.value.to(isExact ? 'i32' : float);
  const terms =
    power === 1 && value === src.value
      ? src
      : stages.map(src.desc({ depth: value.type as Depth }), power === 1 ? value : value.mul(value));
  const outside = src.border(border, borderValue).values.map((each) => each ** power);
  return overRectangle(stages, terms, 'add', {
    ...ksize,
    anchor: anchorIn(ksize, anchor),
    border: terms.border(border, outside),
  });
}

export function boxMean(stages: StageBuilder, box: Box, power: 1 | 2, float: 'f32' | 'f64'): Expr {
  return boxSum(stages, box, power, float)
    .to(float)
    .mul(1 / (box.ksize.width * box.ksize.height));
}

/**
 * The mean over a window. Its cost barely follows the size. Integer results are within 1 of OpenCV's.
 *
 * @opencv `blur`
 * @example blur(rgb, { width: 15, height: 1 })
 */
export const blur: SameFormat<[ksize: KernelSizeOperand, options?: AnchorOptions]> = defineOp({
  name: 'blur',
  args: { src: image, ksize: windowSize },
  options: { anchor: optional(point), ...borderOptions() },
  format(args) {
    anchorIn(args.ksize, args.anchor);
    return filterFormat(args);
  },
  define: (args, stages) => boxMean(stages, args, 1, floatFor(args.src)),
});

function boxOp(name: string, power: 1 | 2, defaultFor: (depth: Depth) => Depth): unknown {
  return defineOp({
    name,
    args: { src: image, ksize: windowSize },
    options: {
      depth: optional(depth),
      normalize: withDefault(flag, true),
      anchor: optional(point),
      ...borderOptions(),
    },
    format(args) {
      anchorIn(args.ksize, args.anchor);
      return { channels: filterFormat(args).channels, depth: args.depth ?? defaultFor(args.src.depth) };
    },
    define: (args, stages, result) =>
      (args.normalize ? boxMean : boxSum)(stages, args, power, floatFor(args.src, result)),
  });
}

/**
 * The sum or the mean over a window. Sums of integers are exact; their means are within 1 of OpenCV's.
 *
 * @opencv `boxFilter`
 * @example boxFilter(gray, 5, { normalize: false, depth: 'i32' })
 */
export const boxFilter = boxOp('boxFilter', 1, (depth) => depth) as WithDepth<[ksize: KernelSizeOperand], BoxOptions>;

/**
 * The sum or the mean of squares over a window. The default depth is `f32` for integers and `f64` for floats.
 *
 * @opencv `sqrBoxFilter`, with which it agrees to rounding.
 * @example sqrBoxFilter(gray, 5)
 */
export const sqrBoxFilter = boxOp('sqrBoxFilter', 2, (depth) => (isFloatDepth(depth) ? 'f64' : 'f32')) as <
  D extends Depth,
  C extends Channels,
  To extends Depth = D extends 'f32' | 'f64' ? 'f64' : 'f32',
>(
  src: ImageOperand<D, C>,
  ksize: KernelSizeOperand,
  options?: BoxOptions & Partial<DepthOption<To>>,
) => GMat<NoInfer<To>, C>;
