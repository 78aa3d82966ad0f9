import { invalid, isObject } from '../../core/check.js';
import type { Channels, Depth } from '../../core/depth.js';
import type { PixelFormat, Point, Size } from '../../core/desc.js';
import { checkLimit } from '../../core/limits.js';
import { image, integer, oneOf, optional, point, tabular, withDefault, type Arg } from '../../graph/args.js';
import { defineOp, type ImageFormat } from '../../graph/define-op.js';
import type { Computed, ImageOperand, NumberOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { lift, type Expr } from '../../ir/expr.js';
import type { BorderMode } from '../../ir/forms.js';
import type { ImageRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { overFootprint, type Extreme } from '../support/footprint.js';
import { checkImageChannels, checkImageDepth } from '../support/formats.js';
import { overRectangle } from '../support/rectangle.js';
import type { BorderOptions, KernelSizeOperand, MatrixOperand, NumbersOperand } from '../support/types.js';
import { anchorIn, borderOptions, checkMatrix, checkWindow, filterFormat, isRosMatrix } from '../support/window.js';

/** The options of {@link erode} and {@link dilate}. */
export interface MorphologyOptions extends BorderOptions {
  /** How pixels beyond the edges are made up. Default: `'constant'`. */
  readonly border?: BorderMode;
  /**
   * The value outside the image under a `'constant'` border. Default: a value that never wins, so that only pixels
   * inside the image count.
   */
  readonly borderValue?: NumberOperand | NumbersOperand;
  /** How often to apply the op. Default: 1. */
  readonly iterations?: NumberOperand;
  /** The element of the kernel that lies on the pixel being computed. Default: the centre. */
  readonly anchor?: Computed<Point>;
}

/** A matrix whose non-zero elements form the shape, or the size of a full rectangle. */
export type StructuringElement = KernelSizeOperand | MatrixOperand;

/** The signature of {@link erode} and {@link dilate}. */
export type MorphologyOp = <D extends Depth, C extends Channels>(
  src: ImageOperand<D, C>,
  kernel: StructuringElement,
  options?: MorphologyOptions,
) => GMat<D, C>;

interface Shape extends Size {
  /** Absent for a full rectangle. */
  readonly points?: readonly Point[];
  /** The points whose element is negative. */
  readonly misses?: readonly Point[];
}

const shape: Arg<Shape> = tabular((subject, value) => {
  if (!Array.isArray(value) && !isRosMatrix(value) && !(isObject(value) && 'data' in value))
    return checkWindow(subject, value);
  const matrix = checkMatrix(subject, value);
  const size = checkWindow(subject, { width: matrix[0].length, height: matrix.length });
  const points = matrix.flatMap((row, y) => row.flatMap((element, x) => (element === 0 ? [] : [{ x, y }])));
  if (points.length === 0) throw invalid(subject, 'a matrix with a non-zero element', value);
  const misses = points.filter(({ x, y }) => matrix[y][x] < 0);
  return points.length === size.width * size.height && misses.length === 0 ? size : { ...size, points, misses };
}, 1);

/** Bounds the stages of a large shape over all its iterations. */
const MOST_CHORDS = 64;

/** As in OpenCV, repeating a rectangle is one pass with a larger rectangle. */
const repeated = (side: number, iterations: number): number => (side - 1) * iterations + 1;

const OPTIONS = { iterations: withDefault(integer(0), 1), anchor: optional(point), ...borderOptions('constant') };

interface Settings {
  readonly kernel: Shape;
  readonly iterations: number;
  readonly anchor: Point | undefined;
  readonly border: BorderMode;
  readonly borderValue: readonly number[] | undefined;
}

function checkSettings(args: Settings & { readonly src: ImageFormat }): PixelFormat {
  const { kernel, iterations } = args;
  anchorIn(kernel, args.anchor);
  checkLimit('iterations', iterations, 'iterations');
  const side = kernel.points ? 0 : repeated(Math.max(kernel.width, kernel.height), iterations);
  checkLimit('the kernel size over all iterations', side, 'kernelSize');
  return filterFormat(args);
}

function apply(stages: StageBuilder, src: ImageRef, extreme: Extreme, settings: Settings): ImageRef {
  const { kernel, iterations, borderValue } = settings;
  const largest = src.depth === 'f32' ? 3.4028234663852886e38 : Number.MAX_VALUE;
  const border = src.border(settings.border, borderValue ?? [extreme === 'min' ? largest : -largest]);
  const anchor = anchorIn(kernel, settings.anchor);
  const { points } = kernel;
  if (!points) {
    const size = { width: repeated(kernel.width, iterations), height: repeated(kernel.height, iterations) };
    return stages.map(
      src,
      overRectangle(stages, src, extreme, {
        ...size,
        anchor: { x: anchor.x * iterations, y: anchor.y * iterations },
        border,
      }),
    );
  }
  const offsets = points.map(({ x, y }) => ({ x: x - anchor.x, y: y - anchor.y }));
  const footprint = { offsets, border, mostChords: Math.floor(MOST_CHORDS / iterations) };
  let result = src;
  for (let pass = 0; pass < iterations; pass++) result = overFootprint(stages, result, extreme, footprint);
  return result;
}

function morphology(name: string, extreme: Extreme): MorphologyOp {
  return defineOp({
    name,
    args: { src: image, kernel: shape },
    options: OPTIONS,
    format: (args) => checkSettings(args),
    define: (args, stages) => apply(stages, args.src, extreme, args),
  });
}

/**
 * The smallest element under the kernel, for each channel. `kernel` is a matrix, or the size of a full rectangle. The cost of a
 * disc follows its diameter, and not its area.
 *
 * @opencv `erode`, which it equals bit for bit.
 * @example erode(binary, 3, { iterations: 2 })
 */
export const erode: MorphologyOp = morphology('erode', 'min');

/**
 * The largest element under the kernel, for each channel.
 *
 * @opencv `dilate`, which it equals bit for bit.
 * @example dilate(binary, getStructuringElement('ellipse', 5))
 */
export const dilate: MorphologyOp = morphology('dilate', 'max');

const OPERATIONS = ['erode', 'dilate', 'open', 'close', 'gradient', 'tophat', 'blackhat', 'hitmiss'] as const;

/** What {@link morphologyEx} does. */
export type MorphologyOperation = (typeof OPERATIONS)[number];

/**
 * Combinations of erosion and dilation. `'hitmiss'` takes a binary `u8` image, and finds where the kernel's positive
 * elements lie on set pixels and its negative ones on clear pixels.
 *
 * @opencv `morphologyEx`, whose integers it equals, and whose floats it has to rounding.
 * @example morphologyEx(binary, 'open', 5)
 */
export const morphologyEx: <D extends Depth, C extends Channels>(
  src: ImageOperand<D, C>,
  op: MorphologyOperation,
  kernel: StructuringElement,
  options?: MorphologyOptions,
) => GMat<D, C> = defineOp({
  name: 'morphologyEx',
  args: { src: image, op: oneOf(OPERATIONS), kernel: shape },
  options: OPTIONS,
  format(args) {
    if (args.op === 'hitmiss') {
      checkImageDepth('src', args.src, ['u8'], ' for hitmiss');
      checkImageChannels('src', args.src, 1, ' for hitmiss');
    }
    return checkSettings(args);
  },
  define(args, stages) {
    const { src, op, kernel } = args;
    const erode = (image: ImageRef): ImageRef => apply(stages, image, 'min', args);
    const dilate = (image: ImageRef): ImageRef => apply(stages, image, 'max', args);
    const fits = (image: ImageRef, points: Shape['points']): Expr | number =>
      points?.length === 0 ? 255 : apply(stages, image, 'min', { ...args, kernel: { ...kernel, points } }).value;
    const misses = kernel.misses ?? [];
    const hits = kernel.points?.filter(({ x, y }) => !misses.some((miss) => miss.x === x && miss.y === y));
    return {
      erode: () => erode(src),
      dilate: () => dilate(src),
      open: () => dilate(erode(src)),
      close: () => erode(dilate(src)),
      gradient: () => dilate(src).value.sub(erode(src).value),
      tophat: () => src.value.sub(dilate(erode(src)).value),
      blackhat: () => erode(dilate(src)).value.sub(src.value),
      hitmiss: () => lift(fits(src, hits), 'i32').and(fits(stages.map(src, src.value.xor(255)), misses)),
    }[op]();
  },
});
