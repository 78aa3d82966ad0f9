// Reductions of an image to scalars. Integers are summed exactly, and the total is rounded to a double.
import { DEPTHS, INT_MAX, isFloatDepth, type Channels, type Depth } from '../core/depth.js';
import type { Point } from '../core/desc.js';
import { depth, image, oneOf, optional, scalar } from '../graph/args.js';
import { defineMultiOp, defineOp, type ImageFormat } from '../graph/define-op.js';
import type { GMat, GOpaque, GScalar } from '../graph/values.js';
import { constant, type Expr } from '../ir/expr.js';
import type { ImageRef, ValueRef } from '../ir/language.js';
import { addReduce } from '../stages/reduce.js';
import { checkCount, checkImageChannels, checkMask, elementwise, floatFor } from './support/formats.js';
import { alongLines } from './support/lines.js';
import { Totals } from './support/totals.js';
import type { DepthOption, MaskOption, Matching, ScalarOperand } from './support/types.js';

/** A reduction to one number for each channel. */
export type Reduction = <D extends Depth, C extends Channels>(src: GMat, options?: MaskOption<D, C>) => GScalar;

function masked({ src, mask }: { src: ImageFormat; mask: ImageFormat | undefined }): ImageFormat {
  checkMask(mask);
  return src;
}

function perChannel(name: string, define: (totals: Totals) => Expr): Reduction {
  return defineOp({
    name,
    args: { src: image },
    options: { mask: optional(image) },
    returns: 'scalar',
    format: masked,
    define: ({ src, mask }, stages) => define(new Totals(stages, src, mask)),
  });
}

const meanOf = (totals: Totals): Expr => totals.averageOf(totals.of(totals.src.value));

/** The sum of each channel. */
export const sum: Reduction = perChannel('sum', (totals) => totals.of(totals.src.value));

/** The sum of magnitudes in each channel. */
export const absSum: Reduction = perChannel('absSum', (totals) => totals.magnitudes());

/** The sum of squares in each channel. */
export const sqrSum: Reduction = perChannel('sqrSum', (totals) => totals.products(totals.src));

/** The mean of each channel; 0 under a mask that is all zeros. */
export const mean: Reduction = perChannel('mean', meanOf);

/** The mean and the population's standard deviation of each channel. */
export const meanStdDev: <D extends Depth, C extends Channels>(
  src: GMat,
  options?: MaskOption<D, C>,
) => { mean: GScalar; stddev: GScalar } = defineMultiOp({
  name: 'meanStdDev',
  args: { src: image },
  options: { mask: optional(image) },
  returns: { mean: 'scalar', stddev: 'scalar' },
  format: (args) => ({ mean: masked(args), stddev: args.src }),
  define({ src, mask }, stages) {
    const totals = new Totals(stages, src, mask);
    const mean = meanOf(totals);
    if (!isFloatDepth(src.depth))
      return { mean, stddev: totals.averageOf(totals.products(src)).sub(mean.mul(mean)).max(0).sqrt() };
    // A second pass, because rounded sums of floats would cancel where the mean is large.
    const deviation = totals.widened(src.value).sub(totals.widened(mean));
    return { mean, stddev: totals.averageOf(totals.of(deviation.mul(deviation))).sqrt() };
  },
});

const NORMS = ['l1', 'l2', 'inf'] as const;

/** The sum of magnitudes, the Euclidean length, or the largest magnitude. */
export type NormType = (typeof NORMS)[number];

/** One norm over all elements of all channels. */
export const norm: <D extends Depth, C extends Channels>(
  src: GMat,
  type: NormType,
  options?: MaskOption<D, C>,
) => GScalar = defineOp({
  name: 'norm',
  args: { src: image, type: oneOf(NORMS) },
  options: { mask: optional(image) },
  returns: 'scalar',
  format: (args) => ({ ...masked(args), channels: 1 }),
  define: ({ src, type, mask }, stages) => new Totals(stages, src, mask).norm(type),
});

/** The number of elements that are not 0, in an image of one channel. */
export const countNonZero: <C extends Channels>(src: Matching<Depth, C, Depth, 1>) => GScalar = defineOp({
  name: 'countNonZero',
  args: { src: image },
  returns: 'scalar',
  format({ src }) {
    checkImageChannels('src', src, 1);
    return src;
  },
  define: ({ src }, stages) => new Totals(stages, src, src).count(),
});

/** The sum of the products of all elements of all channels. */
export const dot: <D extends Depth, C extends Channels, D2 extends Depth, C2 extends Channels>(
  a: GMat<D, C>,
  b: Matching<D2, C2, D, C>,
) => GScalar = defineOp({
  name: 'dot',
  args: { a: image, b: image },
  returns: 'scalar',
  format: (operands) => ({ ...elementwise(operands), channels: 1 }),
  define({ a, b }, stages) {
    const totals = new Totals(stages, a, undefined);
    return totals.overChannels(totals.products(b), 'add');
  },
});

/** The results of {@link minMaxLoc}. */
export interface Extremes {
  minVal: GScalar;
  maxVal: GScalar;
  minLoc: GOpaque<Point>;
  maxLoc: GOpaque<Point>;
}

/**
 * The least and greatest element of one channel, and where each first occurs in row order. NaN is passed over. If no
 * element counts, the values are 0 and the locations `(-1, -1)`.
 */
export const minMaxLoc: <C extends Channels, D2 extends Depth, C2 extends Channels>(
  src: Matching<Depth, C, Depth, 1>,
  options?: MaskOption<D2, C2>,
) => Extremes = defineMultiOp({
  name: 'minMaxLoc',
  args: { src: image },
  options: { mask: optional(image) },
  returns: { minVal: 'scalar', maxVal: 'scalar', minLoc: 'opaque', maxLoc: 'opaque' },
  format(args) {
    checkImageChannels('src', masked(args), 1);
    return { minVal: args.src, maxVal: args.src };
  },
  define({ src, mask }, stages) {
    const [lows, highs] = (['min', 'max'] as const).map((reducer) => {
      const neutral = DEPTHS[src.depth][reducer === 'min' ? 'max' : 'min'];
      const counted = mask ? stages.map(src, mask.value.ne(0).select(src.value, neutral)) : src;
      return alongLines(stages, counted, 1, reducer);
    });
    const [least, most] = [
      addReduce(stages, 'min', lows, lows.value).value,
      addReduce(stages, 'max', highs, highs.value).value,
    ];
    // The extremes of the rows tell the row, so only that is searched. One in which nothing counts has them reversed.
    const locate = (extreme: Expr, ofRows: ImageRef): ValueRef => {
      const value = extreme.saturate(src.depth);
      const row = addReduce(stages, 'min', ofRows, ({ y }) =>
        ofRows.value.eq(value).and(lows.value.le(highs.value)).select(y, INT_MAX),
      );
      const column = addReduce(stages, 'min', src.desc({ height: 1 }), ({ x }) => {
        const at = (image: ImageRef): Expr => image.sample(x, row.value.to('i32'));
        return (mask ? at(src).eq(value).and(at(mask).ne(0)) : at(src).eq(value)).select(x, INT_MAX);
      });
      return stages.host({ kind: 'opaque' }, [column, row], (found) => {
        const [[x], [y]] = found as number[][];
        return y === INT_MAX ? { x: -1, y: -1 } : { x, y };
      });
    };
    const isEmpty = least.gt(most);
    return {
      minVal: isEmpty.select(0, least),
      maxVal: isEmpty.select(0, most),
      minLoc: locate(least, lows),
      maxLoc: locate(most, highs),
    };
  },
});

const isWhole = (value: Expr): Expr => value.floor().eq(value);

/**
 * `low + (value - first) * scale`, rounded, where that is a byte. Sixteen fraction bits decide every rounding but a tie.
 * Only an even span has ties, and it has the room to round its slope up, which sends them up.
 */
function stretchedBytes(value: Expr, [first, last]: readonly Expr[], low: Expr, scale: Expr): Expr {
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
 */
export const normalize: <
  D extends Depth,
  C extends Channels,
  D2 extends Depth,
  C2 extends Channels,
  To extends Depth = D,
>(
  src: GMat<D, C>,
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
    return { depth: args.depth ?? args.src.depth, channels: masked(args).channels };
  },
  define({ src, alpha, beta, type, mask }, stages, result) {
    const totals = new Totals(stages, src, mask);
    const float = floatFor(src, result);
    const ratio = (wanted: Expr, actual: Expr): Expr =>
      actual.gt(Number.EPSILON).select(wanted.div(actual), 0).to(float);
    let scaled: Expr;
    if (type === 'minmax') {
      const [lows, highs] = totals.extremes();
      const [least, most] = [totals.overChannels(lows, 'min'), totals.overChannels(highs, 'max')];
      const [value, low, wanted] = [
        src.value.to(float),
        alpha.value.min(beta.value),
        alpha.value.sub(beta.value).abs(),
      ];
      if (src.depth === 'u8') {
        // As bytes, the extremes bound the result, and lie too near 0 for their products to cancel.
        const [first, last] = [least, most].map((extreme) => extreme.saturate('u8'));
        const scale = last.gt(first).select(wanted.div(last.sub(first).max(1).to('f64')), 0);
        scaled = value.mul(scale.to(float)).add(low.sub(first.to('f64').mul(scale)).to(float));
        if (result.depth === 'u8') {
          // Where floats are exact, OpenCV's ties go to the even side, and only floats do that.
          const isQuick = isWhole(low).and(isWhole(scale).or(isWhole(scale.mul(2 ** 16)).not()));
          scaled = isQuick
            .and(low.ge(0))
            .and(low.add(wanted).le(255))
            .select(stretchedBytes(src.value, [first, last], low, scale), scaled.saturate('u8'));
        }
      } else {
        scaled = value
          .sub(least.to(float))
          .mul(ratio(wanted, most.sub(least)))
          .add(low.to(float));
      }
    } else {
      scaled = src.value.to(float).mul(ratio(alpha.value, totals.norm(type)));
    }
    return mask ? mask.value.ne(0).select(scaled, 0) : scaled;
  },
});
