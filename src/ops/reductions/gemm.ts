import type { Channels, Depth } from '../../core/depth.js';
import { mismatch } from '../../core/errors.js';
import { flag, image, optional, scalar, withDefault } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { transposed } from '../../ir/coordinates.js';
import type { Expr } from '../../ir/expr.js';
import { equal } from '../../ir/extents.js';
import { loop } from '../../ir/language.js';
import { shapesMatch, showShape, type Shape } from '../../ir/shapes.js';
import { hintOf, isValid } from '../../ir/sizes.js';
import { linkSampling } from '../../stages/links.js';
import { complexProduct } from '../support/fft.js';
import { checkCount, checkFloats, elementwise } from '../support/formats.js';
import type { FloatDepth, Matching, ScalarOperand } from '../support/types.js';

/** The options of {@link gemm}. */
export interface GemmOptions<D extends Depth = Depth, C extends Channels = Channels> {
  /** Multiplies the product. Default: 1. */
  readonly alpha?: ScalarOperand;
  /** A matrix to add. Default: none. */
  readonly c?: ImageOperand<D, C>;
  /** Multiplies `c`. Default: 1. */
  readonly beta?: ScalarOperand;
  /** Whether to transpose `a` first. Default: false. */
  readonly transposeA?: boolean;
  /** Whether to transpose `b` first. Default: false. */
  readonly transposeB?: boolean;
  /** Whether to transpose `c` first. Default: false. */
  readonly transposeC?: boolean;
}

const oriented = ({ width, height }: Shape, isTransposed: boolean): Shape =>
  isTransposed ? { width: height, height: width } : { width, height };

/**
 * The matrix product `alpha * a * b + beta * c`, of real (one channel) or complex (two) floats. It sums in their own depth.
 *
 * @opencv `gemm`, which sums `f32` in doubles, so the two agree to the rounding of that sum.
 * @example gemm(floats, floats, { transposeB: true })
 */
export const gemm: <D extends Depth, C extends Channels>(
  a: Matching<D, C, FloatDepth, 1 | 2>,
  b: ImageOperand<D, C>,
  options?: GemmOptions<D, C>,
) => GMat<D, C> = defineOp({
  name: 'gemm',
  links: [linkSampling],
  args: { a: image, b: image },
  options: {
    alpha: withDefault(scalar, 1),
    c: optional(image),
    beta: withDefault(scalar, 1),
    transposeA: withDefault(flag, false),
    transposeB: withDefault(flag, false),
    transposeC: withDefault(flag, false),
  },
  format({ a, b, c, alpha, beta }) {
    checkFloats('a', a, [1, 2]);
    checkCount('alpha', alpha.channels, 1);
    checkCount('beta', beta.channels, 1);
    return elementwise({ a, b, ...(c && { c }) });
  },
  size({ a, b, c, transposeA, transposeB, transposeC }) {
    const [left, right] = [oriented(a, transposeA), oriented(b, transposeB)];
    if (!isValid(equal(left.width, right.height))) {
      throw mismatch(
        'size_mismatch',
        'b',
        `a matrix of ${hintOf(left.width)} ${transposeB ? 'columns' : 'rows'} to follow a`,
        showShape(b),
      );
    }
    const size = { width: right.width, height: left.height };
    if (c && !shapesMatch(oriented(c, transposeC), size))
      throw mismatch('size_mismatch', 'c', showShape(oriented(size, transposeC)), showShape(c));
    return size;
  },
  define({ a, b, c, alpha, beta, transposeA, transposeB, transposeC }, stages, result) {
    const type = a.depth as FloatDepth;
    // A row of the result is a weighted sum of rows of b, so those must lie along memory.
    const right = transposeB ? transposed(stages, b) : b;
    return stages.map(result, ({ x, y }) => {
      const product = loop('add', right.height, (k) => {
        const left = (channel: number): Expr => (transposeA ? a.sample(y, k, channel) : a.sample(k, y, channel));
        return a.channels === 1
          ? right.sample(x, k).mul(left(0))
          : complexProduct((channel) => right.sample(x, k, channel), left(0), left(1));
      }).mul(alpha.value.to(type));
      return c ? product.add((transposeC ? c.sample(y, x) : c.value).mul(beta.value.to(type))) : product;
    });
  },
});
