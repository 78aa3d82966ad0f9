// Sums and averages over frames.
import type { Channels, Depth } from '../../core/depth.js';
import { image, oneOf, optional, scalar } from '../../graph/args.js';
import { defineOp, type ImageFormat } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import type { ImageRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import type { ImageMeta } from '../../ir/stage.js';
import { addState, carryState } from '../../ir/states.js';
import { checkMask, elementwise } from '../support/formats.js';
import type { FloatDepth, MaskOption, Matching, ScalarOperand } from '../support/types.js';

/** The options of {@link accumulate} and its kin. Pixels outside the mask keep their value. */
export interface AccumulateOptions<To extends FloatDepth, MD extends Depth, MC extends Channels> extends MaskOption<
  MD,
  MC
> {
  /** The depth of the sums. Default: `f64` for `f64`, else `f32`. */
  readonly depth?: To;
}

type DefaultDepth<D extends Depth> = D extends 'f64' ? 'f64' : 'f32';

/** The signature of {@link accumulate} and its kin. */
export type AccumulateOp<Rest extends readonly unknown[] = []> = <
  D extends Depth,
  C extends Channels,
  MD extends Depth,
  MC extends Channels,
  To extends FloatDepth = DefaultDepth<D>,
>(
  src: ImageOperand<D, C>,
  ...rest: [...Rest, options?: AccumulateOptions<To, MD, MC>]
) => GMat<NoInfer<To>, C>;

const OPTIONS = {
  mask: optional(image),
  depth: optional(oneOf(['f32', 'f64'])),
};

function formatOf({ mask, depth, ...operands }: { mask?: ImageFormat; depth?: FloatDepth; src: ImageFormat }): {
  depth: Depth;
  channels: Channels;
} {
  checkMask(mask);
  const { channels } = elementwise(operands);
  return { depth: depth ?? (operands.src.depth === 'f64' ? 'f64' : 'f32'), channels };
}

function accumulated(
  stages: StageBuilder,
  result: ImageMeta,
  mask: ImageRef | undefined,
  start: Expr | undefined,
  step: (previous: Expr) => Expr,
): ImageRef {
  const previous = addState(stages, stages.map(result, start ?? constant(0, result.depth as FloatDepth)));
  const next = stages.map(
    result,
    mask ? mask.value.ne(0).select(step(previous.value), previous.value) : step(previous.value),
  );
  carryState(stages, previous, next);
  return next;
}

function sumOp(name: string, term: (value: Expr) => Expr): AccumulateOp {
  return defineOp({
    name,
    args: { src: image },
    options: OPTIONS,
    format: formatOf,
    define: ({ src, mask }, stages, result) =>
      accumulated(stages, result, mask, undefined, (sum) => sum.add(term(src.value.to(sum.type as FloatDepth)))),
  });
}

/**
 * The sum of all frames so far, this one included.
 *
 * @opencv `accumulate`, with which it agrees to rounding.
 * @example accumulate(gray, { depth: 'f64' })
 */
export const accumulate: AccumulateOp = sumOp('accumulate', (value) => value);

/**
 * The sum of the squares of all frames so far.
 *
 * @opencv `accumulateSquare`, with which it agrees to rounding.
 * @example accumulateSquare(gray)
 */
export const accumulateSquare: AccumulateOp = sumOp('accumulateSquare', (value) => value.mul(value));

/**
 * The sum of `src * other` over all frames so far.
 *
 * @opencv `accumulateProduct`, with which it agrees to rounding.
 * @example accumulateProduct(gray, nextGray)
 */
export const accumulateProduct: <
  D extends Depth,
  C extends Channels,
  D2 extends Depth,
  C2 extends Channels,
  MD extends Depth,
  MC extends Channels,
  To extends FloatDepth = DefaultDepth<D>,
>(
  src: ImageOperand<D, C>,
  other: Matching<D2, C2, D, C>,
  options?: AccumulateOptions<To, MD, MC>,
) => GMat<NoInfer<To>, C> = defineOp({
  name: 'accumulateProduct',
  args: { src: image, other: image },
  options: OPTIONS,
  format: formatOf,
  define({ src, other, mask }, stages, result) {
    const [a, b] = [src, other].map(({ value }) => value.to(result.depth as FloatDepth));
    return accumulated(stages, result, mask, undefined, (sum) => sum.add(a.mul(b)));
  },
});

/**
 * A running average, `src * alpha + previous * (1 - alpha)`, that starts from the first frame.
 *
 * @opencv `accumulateWeighted`, with which it agrees to rounding.
 * @example accumulateWeighted(rgb, 0.05)
 */
export const accumulateWeighted: AccumulateOp<[alpha: ScalarOperand]> = defineOp({
  name: 'accumulateWeighted',
  args: { src: image, alpha: scalar },
  options: OPTIONS,
  format: formatOf,
  define({ src, alpha, mask }, stages, result) {
    const type = result.depth as FloatDepth;
    const [value, weight] = [src.value.to(type), alpha.value.to(type)];
    return accumulated(stages, result, mask, value, (average) =>
      value.mul(weight).add(average.mul(constant(1, type).sub(weight))),
    );
  },
});
