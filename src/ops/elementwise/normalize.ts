import type { Channels, Depth } from '../../core/depth.js';
import { depth, image, oneOf, optional, scalar } from '../../graph/args.js';
import { defineOp, type ImageFormat } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import type { ImageRef } from '../../ir/language.js';
import { NORMS, type NormType } from '../reductions/statistics.js';
import { checkCount, checkMask, floatFor } from '../support/formats.js';
import { Totals } from '../support/totals.js';
import type { DepthOption, MaskOption, ScalarOperand } from '../support/types.js';

/** From the image's extremes to the range that starts at `low`. All are doubles. */
interface Stretch {
  readonly least: Expr;
  readonly most: Expr;
  readonly low: Expr;
  readonly length: Expr;
}

const isWhole = (value: Expr): Expr => value.floor().eq(value);

const ratio = (wanted: Expr, actual: Expr): Expr => actual.gt(Number.EPSILON).select(wanted.div(actual), 0);

function stretched(src: ImageRef, { least, most, low, length }: Stretch, result: ImageFormat): Expr {
  const float = floatFor(src, result);
  const value = src.value.to(float);
  if (src.depth !== 'u8')
    return value
      .sub(least.to(float))
      .mul(ratio(length, most.sub(least)).to(float))
      .add(low.to(float));
  // As bytes, the extremes bound the result, and lie too near 0 for their products to cancel.
  const [first, last] = [least, most].map((extreme) => extreme.saturate('u8'));
  const scale = last.gt(first).select(length.div(last.sub(first).max(1).to('f64')), 0);
  const inFloats = value.mul(scale.to(float)).add(low.sub(first.to('f64').mul(scale)).to(float));
  if (result.depth !== 'u8') return inFloats;
  // Where floats are exact, OpenCV's ties go to the even side. Elsewhere their rounding errors decide.
  const hasNoExactTies = isWhole(low).and(isWhole(scale).or(isWhole(scale.mul(2 ** 16)).not()));
  const staysInBytes = low.ge(0).and(low.add(length).le(255));
  return hasNoExactTies
    .and(staysInBytes)
    .select(inFixedPoint(src.value, [first, last], low, scale), inFloats.saturate('u8'));
}

/**
 * `low + (value - first) * scale`, rounded, where that is a byte. Sixteen fraction bits decide every rounding but a tie.
 * Only an even span has ties, and it has the room to round its slope up, which sends them up.
 */
function inFixedPoint(value: Expr, [first, last]: readonly Expr[], low: Expr, scale: Expr): Expr {
  const bias = last.sub(first).and(1).eq(0).select(constant(0.499, 'f64'), 0);
  const slope = scale
    .mul(2 ** 16)
    .add(bias)
    .to('i32');
  const steps = value.sub(first).max(0);
  const sum = steps.mul(slope.shr(8).and(0xffff)).add(steps.mul(slope.and(255)).shr(8));
  return sum.add(low.saturate('u8').mul(256).add(128)).and(0xffff).shr(8);
}

/**
 * Scales an image so that its norm is `alpha`, or with `'minmax'` so that it spans `alpha` to `beta`. Under a mask, only
 * the pixels that count are measured, and the others become 0. Integer results are within 1 of OpenCV's.
 *
 * @opencv `normalize`
 * @example normalize(gray, 0, 255, 'minmax')
 */
export const normalize: <
  D extends Depth,
  C extends Channels,
  D2 extends Depth,
  C2 extends Channels,
  To extends Depth = D,
>(
  src: ImageOperand<D, C>,
  alpha: ScalarOperand,
  beta: ScalarOperand,
  type: NormType | 'minmax',
  options?: Partial<DepthOption<To>> & MaskOption<D2, C2>,
) => GMat<NoInfer<To>, C> = defineOp({
  name: 'normalize',
  args: { src: image, alpha: scalar, beta: scalar, type: oneOf([...NORMS, 'minmax']) },
  options: { depth: optional(depth), mask: optional(image) },
  format(args) {
    checkCount('alpha', args.alpha.channels, 1);
    checkCount('beta', args.beta.channels, 1);
    checkMask(args.mask);
    return { depth: args.depth ?? args.src.depth, channels: args.src.channels };
  },
  define({ src, alpha, beta, type, mask }, stages, result) {
    const totals = new Totals(stages, src, mask);
    let scaled: Expr;
    if (type === 'minmax') {
      const [lows, highs] = totals.extremes();
      const [least, most] = [totals.overChannels(lows, 'min'), totals.overChannels(highs, 'max')];
      const [low, length] = [alpha.value.min(beta.value), alpha.value.sub(beta.value).abs()];
      scaled = stretched(src, { least, most, low, length }, result);
    } else {
      const float = floatFor(src, result);
      scaled = src.value.to(float).mul(ratio(alpha.value, totals.norm(type)).to(float));
    }
    return mask ? mask.value.ne(0).select(scaled, 0) : scaled;
  },
});
