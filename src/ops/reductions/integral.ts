// Integral images.
import { INT_MAX, isFloatDepth, type Channels, type Depth } from '../../core/depth.js';
import type { Rect } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { image, oneOf, optional, rect } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { Computed, ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import { atMost, greater, minus, plus, product } from '../../ir/extents.js';
import { positionIn, type ImageRef, type Position } from '../../ir/language.js';
import { magnitudeOf } from '../../ir/range.js';
import { areaOf, shapesMatch, showShape } from '../../ir/shapes.js';
import { hintOf, holds, isSized, isValid } from '../../ir/sizes.js';
import type { Domain } from '../../ir/stage.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { linkSampling } from '../../stages/links.js';
import { addScan } from '../../stages/scan.js';
import { checkImageChannels, checkImageDepth } from '../support/formats.js';
import type { DepthOption } from '../support/types.js';

const SUM_DEPTHS = ['i32', 'f32', 'f64'] as const;

/** The depths of an integral image. */
export type SumDepth = (typeof SUM_DEPTHS)[number];

/** Most photographs and crops have fewer pixels than this. */
const COMMON_AREA = 2 ** 22;

function sumsInIntegers(src: ImageRef, power: 1 | 2, float: 'f32' | 'f64'): boolean {
  if (isFloatDepth(src.depth)) return false;
  const largestArea = Math.floor(INT_MAX / magnitudeOf(src.value.range) ** power);
  const fits = atMost(areaOf(src), largestArea);
  // Doubles hold such sums exactly too. Integers then only save time, which is not worth a build for small images.
  if (float === 'f64' && isSized(fits) && (largestArea < COMMON_AREA || !hintOf(fits))) return false;
  return holds('the sums fit 32 bits', fits);
}

/** Sums `element`, which is the pixel above and to the left of each corner, or 0. */
type Summation = (stages: StageBuilder, corners: Domain, element: (position: Position) => Expr) => Expr;

const upright: Summation = (stages, corners, element) =>
  addScan(stages, 'x', corners, addScan(stages, 'y', corners, element).value).value;

/**
 * Each row of a triangle is the difference of two running sums along that row, so the triangle is the difference of their
 * totals along its two edges. A shear makes those diagonals into columns, or in a tall image into rows.
 */
const tilted: Summation = (stages, corners, element) => {
  const rows = addScan(stages, 'x', corners, element);
  const { x, y } = positionIn(corners);
  const [last, bottom] = [minus(corners.width, 1), minus(corners.height, 1)];
  const diagonals = plus(corners.width, bottom);
  if (holds('the image is not tall and narrow', atMost(bottom, greater(product(last, 4), 1024)))) {
    const sums = (column: (at: Position) => Expr): ImageRef =>
      addScan(stages, 'y', { ...corners, width: diagonals }, (at) => rows.sample(column(at), at.y));
    const right = sums((at) => at.x.sub(at.y));
    const left = sums((at) => at.x.add(at.y.sub(corners.height)));
    return right.sample(x.add(y), y).sub(left.sample(x.add(y.mul(-1).add(bottom)), y));
  }
  const sums = (term: (step: Expr, row: Expr) => Expr): ImageRef =>
    addScan(stages, 'x', { ...corners, height: diagonals }, (at) => term(at.x, at.y.add(at.x).sub(last)));
  const mirrored = (column: Expr): Expr => column.mul(-1).add(last);
  // Above where the right edge leaves the image, whole rows count.
  const above = addScan(stages, 'y', { ...corners, width: 1 }, (at) => rows.sample(last, at.y));
  const right = sums((step, row) => step.eq(0).select(above.sample(0, row), rows.sample(mirrored(step), row)));
  const left = sums((step, row) => rows.sample(step.sub(1), row));
  return right.sample(mirrored(x), y.add(x)).sub(left.sample(x, y.add(mirrored(x))));
};

function integralOp(name: string, power: 1 | 2, defaultFor: (depth: Depth) => SumDepth, sum = upright): unknown {
  return defineOp({
    name,
    links: [linkSampling],
    args: { src: image },
    options: { depth: optional(oneOf(SUM_DEPTHS)) },
    format({ src, depth = defaultFor(src.depth) }) {
      if (depth === 'i32') checkImageDepth('src', src, ['u8', 'i8', 'u16', 'i16', 'i32'], ' for sums of depth i32');
      return { depth, channels: src.channels };
    },
    size: ({ src }) => ({ width: plus(src.width, 1), height: plus(src.height, 1) }),
    define({ src }, stages, result) {
      const float = stages.accumulatorFor(src.depth, result.depth);
      const type = result.depth === 'i32' || sumsInIntegers(src, power, float) ? 'i32' : float;
      return sum(stages, result, ({ x, y }) => {
        const element = x
          .gt(0)
          .and(y.gt(0))
          .select(src.sample(x.sub(1), y.sub(1)), 0)
          .to(type);
        return power === 2 ? element.mul(element) : element;
      });
    },
  });
}

const depthOfSums = (depth: Depth): SumDepth => (depth === 'u8' ? 'i32' : 'f64');

/**
 * The sum of all pixels above and to the left of each corner: an image one larger each way. The depth is `i32` for `u8`
 * and `f64` otherwise, unless given. `i32` sums wrap, which leaves the sum over a small rectangle right.
 *
 * @opencv `integral`, whose integers it equals, and whose floats it has to rounding.
 * @example integral(gray)
 */
export const integral = integralOp('integral', 1, depthOfSums) as <
  D extends Depth,
  C extends Channels,
  To extends SumDepth = D extends 'u8' ? 'i32' : 'f64',
>(
  src: ImageOperand<D, C>,
  options?: Partial<DepthOption<To>>,
) => GMat<NoInfer<To>, C>;

/**
 * The {@link integral} turned by 45°: at `(x, y)`, the sum of the triangle that widens upward from the pixel `(x - 1, y - 1)`.
 * Integer sums equal OpenCV's. A NaN or an infinity also reaches sums to the right of those that hold it.
 *
 * @opencv `integral`
 * @example tiltedIntegral(gray)
 */
export const tiltedIntegral = integralOp('tiltedIntegral', 1, depthOfSums, tilted) as typeof integral;

/**
 * The {@link integral} of the squares, by default in `f64`.
 *
 * @opencv `integral`, with which it agrees to rounding.
 * @example sqrIntegral(gray)
 */
export const sqrIntegral = integralOp('sqrIntegral', 2, () => 'f64') as <
  C extends Channels,
  To extends SumDepth = 'f64',
>(
  src: ImageOperand<Depth, C>,
  options?: Partial<DepthOption<To>>,
) => GMat<NoInfer<To>, C>;

/**
 * The standard deviation in a sliding window, from an {@link integral} and a {@link sqrIntegral}. The pixel `(x, y)` of the
 * result is for `rect` moved by `(x, y)`, and there is one for every such move that keeps it inside the original image.
 *
 * @opencv `cuda::rectStdDev`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example rectStdDev(integral(gray), sqrIntegral(gray), { x: 0, y: 0, width: 8, height: 8 })
 */
export const rectStdDev: <C extends Channels>(
  sums: ImageOperand<Depth, C>,
  squares: ImageOperand<Depth, C>,
  rect: Computed<Rect>,
) => GMat<'f32', C> = defineOp({
  name: 'rectStdDev',
  links: [linkSampling],
  args: { sums: image, squares: image, rect },
  format({ sums, squares }) {
    checkImageDepth('sums', sums, SUM_DEPTHS);
    checkImageDepth('squares', squares, SUM_DEPTHS);
    checkImageChannels('squares', squares, sums.channels, ' like sums');
    return { depth: 'f32', channels: sums.channels };
  },
  size({ sums, squares, rect }) {
    if (!shapesMatch(sums, squares))
      throw mismatch('size_mismatch', 'squares', `${showShape(sums)} like sums`, showShape(squares));
    const size = { width: minus(sums.width, rect.x + rect.width), height: minus(sums.height, rect.y + rect.height) };
    if (isValid(atMost(1, size.width)) && isValid(atMost(1, size.height))) return size;
    const original = showShape({ width: minus(sums.width, 1), height: minus(sums.height, 1) });
    throw mismatch(
      'size_mismatch',
      'rect',
      `inside the ${original} image that was summed`,
      `${showShape(rect)} at (${rect.x}, ${rect.y})`,
    );
  },
  define: ({ sums, squares, rect }, stages, result) =>
    stages.map(result, ({ x, y }) => {
      const over = (table: ImageRef): Expr => {
        const corner = (dx: number, dy: number): Expr => table.sample(x.add(rect.x + dx), y.add(rect.y + dy));
        return corner(rect.width, rect.height)
          .sub(corner(0, rect.height))
          .sub(corner(rect.width, 0).sub(corner(0, 0)))
          .to('f64');
      };
      const area = rect.width * rect.height;
      return over(squares)
        .mul(area)
        .sub(over(sums).mul(over(sums)))
        .max(0)
        .to('f32')
        .sqrt()
        .div(area);
    }),
});
