// Histograms, and what is computed from them.
import { invalid } from '../../core/check.js';
import { INT_MAX, type Channels, type Depth } from '../../core/depth.js';
import { mismatch } from '../../core/errors.js';
import { image, oneOf, optional, uniform, withDefault } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { ImageOperand, NumberOperand } from '../../graph/operands.js';
import type { GMat, GScalar } from '../../graph/values.js';
import { constant, lift, type Expr } from '../../ir/expr.js';
import { equal, plus, product } from '../../ir/extents.js';
import { areaOf, shapesMatch, showShape } from '../../ir/shapes.js';
import { isValid } from '../../ir/sizes.js';
import { addHistogram } from '../../stages/histogram.js';
import { linkSampling } from '../../stages/links.js';
import { addReduce } from '../../stages/reduce.js';
import { addScan } from '../../stages/scan.js';
import { log } from '../support/elementary.js';
import { checkImageChannels, checkImageDepth, checkMask, elementwise } from '../support/formats.js';
import { Totals } from '../support/totals.js';
import type { MaskOption, Matching, NumbersOperand } from '../support/types.js';
import {
  BIN_OPTIONS,
  binCounts,
  binOf,
  countsOf,
  dimensionsOf,
  placeOf,
  shapeOfBins,
  type BinOptions,
} from './bins.js';

export type { BinOptions };

/** How many bins a histogram has. */
export interface BinCountOption {
  /** One number, or one for each dimension. {@link calcHist} has 256 by default, and {@link calcBackProject} needs it beyond two dimensions. */
  readonly bins?: NumberOperand | NumbersOperand;
}

/**
 * Counts values in equal bins, as `i32`. One channel gives one row. With several `channels`, the bins of the last run along
 * the rows, and there is a row for each combination of the others' bins, in OpenCV's order.
 *
 * @opencv `calcHist`, which it equals bit for bit.
 * @example calcHist(rgb, { channel: 0, bins: 64 })
 */
export const calcHist: <D extends Depth, C extends Channels>(
  src: ImageOperand,
  options?: BinOptions & MaskOption<D, C> & BinCountOption,
) => GMat<'i32', 1> = defineOp({
  name: 'calcHist',
  links: [linkSampling],
  args: { src: image },
  options: { bins: withDefault(binCounts, 256), ...BIN_OPTIONS, mask: optional(image) },
  format(args) {
    countsOf(args.bins, dimensionsOf(args));
    checkMask(args.mask);
    return { depth: 'i32', channels: 1 };
  },
  size(args) {
    const { src, mask, bins } = args;
    if (mask && !shapesMatch(src, mask))
      throw mismatch('size_mismatch', 'mask', `${showShape(src)} like src`, showShape(mask));
    return shapeOfBins(countsOf(bins, dimensionsOf(args)));
  },
  define(args, stages, result) {
    const { src, mask } = args;
    const dimensions = dimensionsOf(args);
    const counts = countsOf(args.bins, dimensions);
    const { width, height } = shapeOfBins(counts);
    const total = width * height;
    const place = placeOf(src, dimensions, counts);
    const counted = mask ? mask.value.ne(0).select(place, total) : place;
    const places = stages.map(src.desc({ depth: total < 65536 ? 'u16' : 'i32', channels: 1 }), counted);
    if (height === 1) return addHistogram(stages, places, total);
    // A bin for what is out of range spares a test of each pixel.
    const row = addHistogram(stages, places, total + 1);
    return stages.map(result, ({ x, y }) => row.sample(x.add(y.mul(width)), 0));
  },
});

/**
 * Replaces each pixel by its bin of `hist`, which is laid out as {@link calcHist} gives it, times `scale`; by 0 if it is out of range.
 *
 * @opencv `calcBackProject`, from which integers differ by at most 1, and floats by rounding.
 * @example calcBackProject(gray, calcHist(gray, { bins: 32 }), { scale: 0.1 })
 */
export const calcBackProject: <D extends Depth, C extends Channels>(
  src: ImageOperand<D>,
  hist: Matching<Depth, C, Depth, 1>,
  options?: BinOptions &
    BinCountOption & {
      /** Multiplies the counts. Default: 1. */
      readonly scale?: NumberOperand;
    },
) => GMat<D, 1> = defineOp({
  name: 'calcBackProject',
  links: [linkSampling],
  args: { src: image, hist: image },
  options: { ...BIN_OPTIONS, bins: optional(binCounts), scale: withDefault(uniform(), 1) },
  format(args) {
    if (dimensionsOf(args).length > 2 && !args.bins)
      throw invalid('bins', 'given for a histogram of more than two dimensions', args.bins);
    checkImageChannels('hist', args.hist, 1);
    return { depth: args.src.depth, channels: 1 };
  },
  size(args) {
    const { src, hist, bins } = args;
    const dimensions = dimensionsOf(args);
    if (dimensions.length === 1 && !isValid(equal(hist.height, 1)))
      throw mismatch('size_mismatch', 'hist', 'one row', showShape(hist));
    const shape = bins && shapeOfBins(countsOf(bins, dimensions));
    if (shape && !shapesMatch(hist, shape))
      throw mismatch('size_mismatch', 'hist', `${showShape(shape)} for those bins`, showShape(hist));
    return src;
  },
  define(args, stages) {
    const { src, hist, bins, scale } = args;
    const type = src.depth === 'f64' ? 'f64' : 'f32';
    const dimensions = dimensionsOf(args);
    const [leading, last] = [dimensions.slice(0, -1), dimensions[dimensions.length - 1]];
    // A column and a row of zeros serve what is out of range.
    const padded = hist.desc({
      width: plus(hist.width, 1),
      height: leading.length > 0 ? plus(hist.height, 1) : 1,
      depth: src.depth,
    });
    const table = stages.map(padded, ({ x, y }) =>
      x
        .lt(hist.width)
        .and(y.lt(hist.height))
        .select(hist.sample(x, y).to(type).mul(scale.value.to(type)), 0),
    );
    const row = leading.length > 0 ? placeOf(src, leading, bins ? countsOf(bins, leading) : [hist.height]) : 0;
    return table.sample(binOf(src, last, hist.width), row);
  },
});

const COMPARISONS = ['correl', 'chisqr', 'chisqr_alt', 'intersect', 'bhattacharyya', 'hellinger', 'kl_div'] as const;

/** A measure for {@link compareHist}. */
export type HistogramComparison = (typeof COMPARISONS)[number];

/**
 * Compares two histograms of one size and type, by OpenCV's formulas.
 *
 * @opencv `compareHist`, with which it agrees to rounding.
 * @example compareHist(calcHist(gray), calcHist(nextGray), 'bhattacharyya')
 */
export const compareHist: <D extends Depth, C extends Channels>(
  a: ImageOperand<D, C>,
  b: ImageOperand<D, C>,
  method: HistogramComparison,
) => GScalar = defineOp({
  name: 'compareHist',
  args: { a: image, b: image, method: oneOf(COMPARISONS) },
  returns: 'scalar',
  format: ({ a, b }) => ({ ...elementwise({ a, b }), channels: 1 }),
  define({ a, b, method }, stages) {
    const totals = new Totals(stages, a, undefined);
    const sum = (term: Expr): Expr => totals.overChannels(totals.of(term), 'add');
    const [p, q] = [totals.widened(a.value), totals.widened(b.value)];
    const isNil = (value: Expr, tiny = Number.EPSILON): Expr => value.abs().le(tiny);
    const chiSquare = (expected: Expr): Expr => sum(isNil(expected).select(0, p.sub(q).mul(p.sub(q)).div(expected)));
    if (method === 'chisqr') return chiSquare(p);
    if (method === 'chisqr_alt') return chiSquare(p.add(q)).mul(2);
    if (method === 'intersect') return sum(a.value.min(b.value));
    if (method === 'kl_div') return sum(isNil(p).select(0, p.mul(log(p.div(isNil(q).select(1e-10, q))))));
    if (method === 'correl') {
      const [dp, dq] = [a, b].map(({ value }) =>
        totals.widened(value).sub(totals.widened(sum(value).div(product(areaOf(a), a.channels)))),
      );
      const spread = sum(dp.mul(dp)).mul(sum(dq.mul(dq)));
      return isNil(spread).select(1, sum(dp.mul(dq)).div(spread.sqrt()));
    }
    const mass = sum(a.value).mul(sum(b.value));
    return constant(1, 'f64')
      .sub(sum(p.mul(q).sqrt()).div(isNil(mass, 2 ** -23).select(1, mass.sqrt())))
      .max(0)
      .sqrt();
  },
});

/**
 * Spreads the levels of one `u8` channel so that its histogram is as flat as can be. Results are within 1 of OpenCV's.
 *
 * @opencv `equalizeHist`
 * @example equalizeHist(gray)
 */
export const equalizeHist: <D extends Depth, C extends Channels>(src: Matching<D, C, 'u8', 1>) => GMat<'u8', 1> =
  defineOp({
    name: 'equalizeHist',
    links: [linkSampling],
    args: { src: image },
    format({ src }) {
      checkImageDepth('src', src, ['u8']);
      checkImageChannels('src', src, 1);
      return src;
    },
    define({ src }, stages) {
      const counts = addHistogram(stages, src, 256);
      const upTo = addScan(stages, 'x', counts, counts.value);
      const darkest = addReduce(stages, 'min', upTo, upTo.value.gt(0).select(upTo.value, INT_MAX)).value;
      const rest = lift(areaOf(src), 'f64').sub(darkest);
      const scale = constant(255, 'f32').div(rest.to('f32'));
      const table = stages.map(upTo.desc({ depth: 'u8' }), ({ x }) =>
        rest.eq(0).select(x, upTo.value.sub(darkest.to('i32')).to('f32').mul(scale).to('i32')),
      );
      return table.sample(src.value, 0);
    },
  });
