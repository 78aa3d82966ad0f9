// Integral images.
import { INT_MAX, isFloatDepth, type Channels, type Depth } from '../../core/depth.js';
import { sameSize, showSize, type Rect } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { image, oneOf, optional, rect } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import type { ImageRef } from '../../ir/language.js';
import { magnitudeOf } from '../../ir/range.js';
import { addScan } from '../../stages/scan.js';
import { checkImageChannels, checkImageDepth } from '../support/formats.js';
import type { DepthOption } from '../support/types.js';

const SUM_DEPTHS = ['i32', 'f32', 'f64'] as const;

/** The depths of an integral image. */
export type SumDepth = (typeof SUM_DEPTHS)[number];

function integralOp(name: string, power: 1 | 2, defaultFor: (depth: Depth) => SumDepth): unknown {
  return defineOp({
    name,
    args: { src: image },
    options: { depth: optional(oneOf(SUM_DEPTHS)) },
    format({ src, depth = defaultFor(src.depth) }) {
      if (depth === 'i32') checkImageDepth('src', src, ['u8', 'i8', 'u16', 'i16', 'i32'], ' for sums of depth i32');
      return { depth, channels: src.channels };
    },
    size: ({ src }) => ({ width: src.width + 1, height: src.height + 1 }),
    define({ src }, stages, result) {
      const fitsInts =
        !isFloatDepth(src.depth) && magnitudeOf(src.value.range) ** power * src.width * src.height <= INT_MAX;
      const type = result.depth === 'i32' || fitsInts ? 'i32' : stages.accumulatorFor(src.depth, result.depth);
      const alongColumns = addScan(stages, 'y', result, ({ x, y }) => {
        const element = x
          .gt(0)
          .and(y.gt(0))
          .select(src.sample(x.sub(1), y.sub(1)), 0)
          .to(type);
        return power === 2 ? element.mul(element) : element;
      });
      return addScan(stages, 'x', result, alongColumns.value).value;
    },
  });
}

/**
 * The sum of all pixels above and to the left of each corner: an image one larger each way. The depth is `i32` for `u8`
 * and `f64` otherwise, unless given. `i32` sums wrap, which leaves the sum over a small rectangle right.
 */
export const integral = integralOp('integral', 1, (depth) => (depth === 'u8' ? 'i32' : 'f64')) as <
  D extends Depth,
  C extends Channels,
  To extends SumDepth = D extends 'u8' ? 'i32' : 'f64',
>(
  src: GMat<D, C>,
  options?: Partial<DepthOption<To>>,
) => GMat<NoInfer<To>, C>;

/** The {@link integral} of the squares, by default in `f64`. */
export const sqrIntegral = integralOp('sqrIntegral', 2, () => 'f64') as <
  C extends Channels,
  To extends SumDepth = 'f64',
>(
  src: GMat<Depth, C>,
  options?: Partial<DepthOption<To>>,
) => GMat<NoInfer<To>, C>;

/**
 * The standard deviation in a sliding window, from an {@link integral} and a {@link sqrIntegral}. The pixel `(x, y)` of the
 * result is for `rect` moved by `(x, y)`, and there is one for every such move that keeps it inside the original image.
 */
export const rectStdDev: <C extends Channels>(
  sums: GMat<Depth, C>,
  squares: GMat<Depth, C>,
  rect: Rect,
) => GMat<'f32', C> = defineOp({
  name: 'rectStdDev',
  args: { sums: image, squares: image, rect },
  format({ sums, squares }) {
    checkImageDepth('sums', sums, SUM_DEPTHS);
    checkImageDepth('squares', squares, SUM_DEPTHS);
    checkImageChannels('squares', squares, sums.channels, ' like sums');
    return { depth: 'f32', channels: sums.channels };
  },
  size({ sums, squares, rect }) {
    if (!sameSize(sums, squares))
      throw mismatch('size_mismatch', 'squares', `${showSize(sums)} like sums`, showSize(squares));
    const size = { width: sums.width - rect.x - rect.width, height: sums.height - rect.y - rect.height };
    if (size.width > 0 && size.height > 0) return size;
    const original = showSize({ width: sums.width - 1, height: sums.height - 1 });
    throw mismatch(
      'size_mismatch',
      'rect',
      `inside the ${original} image that was summed`,
      `${showSize(rect)} at (${rect.x}, ${rect.y})`,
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
