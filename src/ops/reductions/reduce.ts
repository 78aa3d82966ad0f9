import { INT_MAX, isFloatDepth, type Channels, type Depth } from '../../core/depth.js';
import { depth, image, oneOf, optional } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { Computed, ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import { atMost, product } from '../../ir/extents.js';
import type { ImageRef } from '../../ir/language.js';
import { magnitudeOf } from '../../ir/range.js';
import { holds } from '../../ir/sizes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { linkSampling } from '../../stages/links.js';
import { alongLines } from '../support/lines.js';
import type { DepthOption } from '../support/types.js';

/** Integers are exact. Where their sum could overflow, the high and low halves are summed apart. */
function sumsOf(stages: StageBuilder, src: ImageRef, dim: 0 | 1): Expr {
  const length = dim === 0 ? src.height : src.width;
  const sum = (term: (element: Expr) => Expr): Expr => alongLines(stages, src, dim, 'add', term).value;
  if (isFloatDepth(src.depth)) return sum((element) => element.to(stages.accumulatorFor(src.depth)));
  const fits = (subject: string, most: number): boolean =>
    holds(`${subject} fit 32 bits`, atMost(product(length, most), INT_MAX));
  if (fits('the sums', magnitudeOf(src.value.range))) return sum((element) => element);
  if (!fits('the sums of halves', 0xffff)) return sum((element) => element.to('f64'));
  const [high, low] = [sum((element) => element.shr(16)), sum((element) => element.and(0xffff))];
  return high.to('f64').mul(0x10000).add(low.to('f64'));
}

/**
 * Reduces an image to one row (`dim` 0) or one column (1). Sums saturate to the depth, which by default is the input's.
 * `'max'` and `'min'` pass over NaN.
 *
 * @opencv `reduce`, with integers within 1 under `'avg'` and else equal, and floats that agree to rounding.
 * @example reduce(gray, 1, 'sum', { depth: 'i32' })
 */
export const reduce: <D extends Depth, C extends Channels, To extends Depth = D>(
  src: ImageOperand<D, C>,
  dim: Computed<0 | 1>,
  op: 'sum' | 'avg' | 'max' | 'min',
  options?: Partial<DepthOption<To>>,
) => GMat<NoInfer<To>, C> = defineOp({
  name: 'reduce',
  links: [linkSampling],
  args: { src: image, dim: oneOf([0, 1]), op: oneOf(['sum', 'avg', 'max', 'min']) },
  options: { depth: optional(depth) },
  format: ({ src, depth = src.depth }) => ({ depth, channels: src.channels }),
  size: ({ src, dim }) => (dim === 0 ? { ...src, height: 1 } : { ...src, width: 1 }),
  define({ src, dim, op }, stages) {
    if (op === 'max' || op === 'min') return alongLines(stages, src, dim, op).value;
    const sums = sumsOf(stages, src, dim);
    return op === 'sum' ? sums : (sums.type === 'f32' ? sums : sums.to('f64')).div(dim === 0 ? src.height : src.width);
  },
});
