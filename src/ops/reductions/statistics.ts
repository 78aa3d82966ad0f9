// Reductions of an image to scalars. Integers are summed exactly, and the total is rounded to a double.
import { DEPTHS, INT_MAX, isFloatDepth, type Channels, type Depth } from '../../core/depth.js';
import type { Point } from '../../core/desc.js';
import { image, oneOf, optional } from '../../graph/args.js';
import { defineMultiOp, defineOp, type ImageFormat } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GOpaque, GScalar } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import type { ImageRef, ValueRef } from '../../ir/language.js';
import { linkSampling } from '../../stages/links.js';
import { addReduce } from '../../stages/reduce.js';
import { checkImageChannels, checkMask, elementwise } from '../support/formats.js';
import { alongLines } from '../support/lines.js';
import { Totals } from '../support/totals.js';
import type { MaskOption, Matching } from '../support/types.js';

/** A reduction to one number for each channel. */
export type Reduction = <D extends Depth, C extends Channels>(src: ImageOperand, options?: MaskOption<D, C>) => GScalar;

function masked({ src, mask }: { src: ImageFormat; mask: ImageFormat | undefined }): ImageFormat {
  checkMask(mask);
  return src;
}

function perChannel(name: string, define: (totals: Totals) => Expr): Reduction {
  return defineOp({
    name,
    links: [linkSampling],
    args: { src: image },
    options: { mask: optional(image) },
    returns: 'scalar',
    format: masked,
    define: ({ src, mask }, stages) => define(new Totals(stages, src, mask)),
  });
}

const meanOf = (totals: Totals): Expr => totals.averageOf(totals.of(totals.src.value));

/**
 * The sum of each channel.
 *
 * @opencv `sum`, whose integers it equals, and whose floats it has to rounding.
 * @example sum(rgb)
 */
export const sum: Reduction = perChannel('sum', (totals) => totals.of(totals.src.value));

/**
 * The sum of magnitudes in each channel.
 *
 * @opencv `cuda::absSum`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example absSum(rgb)
 */
export const absSum: Reduction = perChannel('absSum', (totals) => totals.magnitudes());

/**
 * The sum of squares in each channel.
 *
 * @opencv `cuda::sqrSum`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example sqrSum(rgb)
 */
export const sqrSum: Reduction = perChannel('sqrSum', (totals) => totals.products(totals.src));

/**
 * The mean of each channel; 0 under a mask that is all zeros.
 *
 * @opencv `mean`, with which it agrees to rounding.
 * @example mean(rgb, { mask: binary })
 */
export const mean: Reduction = perChannel('mean', meanOf);

/**
 * The mean and the population's standard deviation of each channel.
 *
 * @opencv `meanStdDev`, with which it agrees to rounding.
 * @example meanStdDev(gray).stddev
 */
export const meanStdDev: <D extends Depth, C extends Channels>(
  src: ImageOperand,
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

export const NORMS = ['l1', 'l2', 'inf'] as const;

/** The sum of magnitudes, the Euclidean length, or the largest magnitude. */
export type NormType = (typeof NORMS)[number];

/**
 * One norm over all elements of all channels.
 *
 * @opencv `norm`, with which it agrees to rounding.
 * @example norm(absDiff(gray, nextGray), 'l2')
 */
export const norm: <D extends Depth, C extends Channels>(
  src: ImageOperand,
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

/**
 * The number of elements that are not 0, in an image of one channel.
 *
 * @opencv `countNonZero`, which it equals bit for bit.
 * @example countNonZero(binary)
 */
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

/**
 * The sum of the products of all elements of all channels.
 *
 * @opencv `Mat::dot`, with which it agrees to rounding.
 * @example dot(gray, nextGray)
 */
export const dot: <D extends Depth, C extends Channels, D2 extends Depth, C2 extends Channels>(
  a: ImageOperand<D, C>,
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
 *
 * @opencv `minMaxLoc`, which it equals bit for bit.
 * @example minMaxLoc(gray).maxLoc
 */
export const minMaxLoc: <C extends Channels, D2 extends Depth, C2 extends Channels>(
  src: Matching<Depth, C, Depth, 1>,
  options?: MaskOption<D2, C2>,
) => Extremes = defineMultiOp({
  name: 'minMaxLoc',
  links: [linkSampling],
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
      const counted = mask ? stages.map(src, new Totals(stages, src, mask).masked(src.value, neutral)) : src;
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
