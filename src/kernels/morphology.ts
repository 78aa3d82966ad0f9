import { invalid, isObject } from '../core/check.js';
import { times } from '../core/collections.js';
import type { Channels, Depth } from '../core/depth.js';
import type { Point, Size } from '../core/desc.js';
import { checkLimit } from '../core/limits.js';
import { image, integer, optional, point, withDefault, type Arg } from '../graph/args.js';
import { defineOp } from '../graph/define-op.js';
import type { GMat } from '../graph/values.js';
import type { Expr, Term } from '../ir/expr.js';
import type { Border, BorderMode } from '../ir/forms.js';
import { lookup, loop, type ImageRef } from '../ir/language.js';
import type { StageBuilder } from '../ir/stage-builder.js';
import { MOST_UNROLLED_TAPS } from './support/convolve.js';
import type { BorderOptions, KernelSize, MatrixLike } from './support/types.js';
import { anchorIn, borderOptions, checkMatrix, checkWindow, filterFormat } from './support/window.js';

/** The options of {@link erode} and {@link dilate}. */
export interface MorphologyOptions extends BorderOptions {
  /** Default: `'constant'`. */
  readonly border?: BorderMode;
  /** Default: a value that never wins, so that only pixels inside the image count. */
  readonly borderValue?: number | readonly number[];
  /** How often to apply the op. Default: 1. */
  readonly iterations?: number;
  /** The element of the kernel that lies on the pixel being computed. Default: the centre. */
  readonly anchor?: Point;
}

/** A matrix whose non-zero elements form the shape, or the size of a full rectangle. */
export type StructuringElement = KernelSize | MatrixLike;

/** The signature of {@link erode} and {@link dilate}. */
export type MorphologyOp = <D extends Depth, C extends Channels>(
  src: GMat<D, C>,
  kernel: StructuringElement,
  options?: MorphologyOptions,
) => GMat<D, C>;

interface Shape extends Size {
  /** Absent for a full rectangle. */
  readonly points?: readonly Point[];
}

const shape: Arg<Shape> = {
  parse(subject, value) {
    if (!Array.isArray(value) && !(isObject(value) && 'data' in value)) return checkWindow(subject, value);
    const matrix = checkMatrix(subject, value);
    const size = checkWindow(subject, { width: matrix[0].length, height: matrix.length });
    const points = matrix.flatMap((row, y) => row.flatMap((element, x) => (element === 0 ? [] : [{ x, y }])));
    if (points.length === 0) throw invalid(subject, 'a matrix with a non-zero element', value);
    return points.length === size.width * size.height ? size : { ...size, points };
  },
};

type Extreme = 'min' | 'max';

function extremeOf(extreme: Extreme, count: number, tap: (index: Term) => Expr): Expr {
  if (count > MOST_UNROLLED_TAPS) return loop(extreme, count, tap);
  return times(count, tap).reduce((best, value) => best[extreme](value));
}

/** The extreme of a rectangle, which is the extreme of its rows' extremes. */
export function overRectangle(
  stages: StageBuilder,
  src: ImageRef,
  extreme: Extreme,
  window: Size & { readonly anchor: Point; readonly border: Border },
): Expr {
  const { width, height, anchor, border } = window;
  const offset = (index: Term, by: number): Term => (typeof index === 'number' ? index - by : index.sub(by));
  const alongRow = extremeOf(extreme, width, (index) => src.at(offset(index, anchor.x), 0, border));
  if (height === 1) return alongRow;
  const rows = width === 1 ? src : stages.map(src, alongRow);
  return extremeOf(extreme, height, (index) => rows.at(0, offset(index, anchor.y), border));
}

function overPoints(src: ImageRef, extreme: Extreme, points: readonly Point[], anchor: Point, border: Border): Expr {
  const [xs, ys] = [points.map(({ x }) => x - anchor.x), points.map(({ y }) => y - anchor.y)];
  const pick = (offsets: number[], index: Term): Term =>
    typeof index === 'number' ? offsets[index] : lookup(offsets, 'i32', index);
  return extremeOf(extreme, points.length, (index) => src.at(pick(xs, index), pick(ys, index), border));
}

/** As in OpenCV, repeating a rectangle is one pass with a larger rectangle. */
const repeated = (side: number, iterations: number): number => (side - 1) * iterations + 1;

function morphology(name: string, extreme: Extreme): MorphologyOp {
  return defineOp({
    name,
    args: { src: image, kernel: shape },
    options: { iterations: withDefault(integer(0), 1), anchor: optional(point), ...borderOptions('constant') },
    format(args) {
      const { kernel, iterations } = args;
      anchorIn(kernel, args.anchor);
      checkLimit('iterations', iterations, 'iterations');
      const side = kernel.points ? 0 : repeated(Math.max(kernel.width, kernel.height), iterations);
      checkLimit('the kernel size over all iterations', side, 'kernelSize');
      return filterFormat(args);
    },
    define({ src, kernel, iterations, anchor: given, border: mode, borderValue }, stages) {
      const largest = src.depth === 'f32' ? 3.4028234663852886e38 : Number.MAX_VALUE;
      const border = src.border(mode, borderValue ?? [extreme === 'min' ? largest : -largest]);
      const anchor = anchorIn(kernel, given);
      const { points } = kernel;
      if (!points) {
        return overRectangle(stages, src, extreme, {
          width: repeated(kernel.width, iterations),
          height: repeated(kernel.height, iterations),
          anchor: { x: anchor.x * iterations, y: anchor.y * iterations },
          border,
        });
      }
      let result = src;
      for (let pass = 0; pass < iterations; pass++) {
        result = stages.map(src, overPoints(result, extreme, points, anchor, border));
      }
      return result;
    },
  });
}

/** The smallest element under the kernel, for each channel. */
export const erode: MorphologyOp = /* @__PURE__ */ morphology('erode', 'min');

/** The largest element under the kernel, for each channel. */
export const dilate: MorphologyOp = /* @__PURE__ */ morphology('dilate', 'max');
