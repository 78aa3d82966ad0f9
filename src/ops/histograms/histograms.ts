// Histograms, and what is computed from them.
import { invalid } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { INT_MAX, type Channels, type Depth } from '../../core/depth.js';
import { mismatch } from '../../core/errors.js';
import { image, integer, numbers, oneOf, optional, tabular, uniform, withDefault, type Arg } from '../../graph/args.js';
import { defineOp, type ImageFormat } from '../../graph/define-op.js';
import type { Computed, ImageOperand, NumberOperand } from '../../graph/operands.js';
import type { GMat, GScalar } from '../../graph/values.js';
import { constant, lift, type Expr } from '../../ir/expr.js';
import { equal, extentOf, minus, plus, product, type Extent } from '../../ir/extents.js';
import { tableOf, type ImageRef, type Position } from '../../ir/language.js';
import { areaOf, shapesMatch, showShape } from '../../ir/shapes.js';
import { derived, isSized, isValid } from '../../ir/sizes.js';
import { addHistogram } from '../../stages/histogram.js';
import { addReduce } from '../../stages/reduce.js';
import { addScan } from '../../stages/scan.js';
import { log } from '../support/elementary.js';
import { checkImageChannels, checkImageDepth, checkMask, elementwise } from '../support/formats.js';
import { Totals } from '../support/totals.js';
import type { MaskOption, Matching } from '../support/types.js';

/** Which values a histogram covers. */
export interface BinOptions {
  /** From the first up to, but not including, the second. Default: `[0, 256]`. */
  readonly range?: Computed<readonly [number, number]> | GScalar;
  /** Which channel to read. Required if there are several. */
  readonly channel?: NumberOperand;
}

const range: Arg<readonly number[]> = tabular(
  (subject, value) => {
    const bounds = numbers.parse(subject, value) as number[];
    if (bounds.length !== 2 || bounds[0] >= bounds[1]) throw invalid(subject, 'two numbers, the lower first', value);
    return bounds;
  },
  [0, 1],
);

const BIN_OPTIONS = { range: withDefault(range, [0, 256]), channel: optional(integer(0, 3)) };

function checkChannel({ src, channel }: { src: ImageFormat; channel: number | undefined }): void {
  if (channel === undefined) checkImageChannels('src', src, 1, ' unless the channel option picks one');
  else if (channel >= src.channels)
    throw mismatch('type_mismatch', 'channel', `below ${src.channels}`, String(channel));
}

/** The bin of the element, or `bins` if it is out of range. */
function binOf(
  src: ImageRef,
  { range: [low, high], channel = 0 }: { range: readonly number[]; channel?: number },
  bins: Extent,
): Expr {
  const value = src.channel(channel);
  const scaleFor = (count: number): number => count / (high - low);
  if (src.depth === 'u8') {
    const table = derived([bins], (count) => {
      const scale = scaleFor(count);
      return times(256, (each) =>
        each >= low && each < high ? Math.min(Math.max(Math.floor(each * scale - low * scale), 0), count - 1) : count,
      );
    });
    const shift = times(8, (bits) => bits).find(
      (bits) => !isSized(table) && table.every((bin, each) => bin === each >> bits),
    );
    if (shift !== undefined) return value.shr(shift);
    return tableOf(table, 'i32', { length: 256, bounds: { min: 0, max: bins } })(value);
  }
  const exact = value.to('f64');
  return exact
    .ge(low)
    .and(exact.lt(high))
    .select(
      exact
        .mul(extentOf([bins], scaleFor))
        .sub(extentOf([bins], (count) => low * scaleFor(count)))
        .floor()
        .to('i32')
        .clamp(0, minus(bins, 1)),
      bins,
    );
}

/** Counts one channel's values in `bins` equal bins, by default 256. The result is one row of `i32`. */
export const calcHist: <D extends Depth, C extends Channels>(
  src: ImageOperand,
  options?: BinOptions & MaskOption<D, C> & { readonly bins?: NumberOperand },
) => GMat<'i32', 1> = defineOp({
  name: 'calcHist',
  args: { src: image },
  options: { bins: withDefault(integer(1, 65536), 256), ...BIN_OPTIONS, mask: optional(image) },
  format(args) {
    checkChannel(args);
    checkMask(args.mask);
    return { depth: 'i32', channels: 1 };
  },
  size({ src, mask, bins }) {
    if (mask && !shapesMatch(src, mask))
      throw mismatch('size_mismatch', 'mask', `${showShape(src)} like src`, showShape(mask));
    return { width: bins, height: 1 };
  },
  define(args, stages) {
    const { src, bins, mask } = args;
    const bin = binOf(src, args, bins);
    const counted = mask ? mask.value.ne(0).select(bin, bins) : bin;
    return addHistogram(
      stages,
      stages.map(src.desc({ depth: bins < 65536 ? 'u16' : 'i32', channels: 1 }), counted),
      bins,
    );
  },
});

/** Replaces each pixel by its bin of `hist`, one row as {@link calcHist} gives, times `scale`; by 0 if it is out of range. */
export const calcBackProject: <D extends Depth, C extends Channels>(
  src: ImageOperand<D>,
  hist: Matching<Depth, C, Depth, 1>,
  options?: BinOptions & { readonly scale?: NumberOperand },
) => GMat<D, 1> = defineOp({
  name: 'calcBackProject',
  args: { src: image, hist: image },
  options: { ...BIN_OPTIONS, scale: withDefault(uniform(), 1) },
  format(args) {
    checkChannel(args);
    checkImageChannels('hist', args.hist, 1);
    return { depth: args.src.depth, channels: 1 };
  },
  size({ src, hist }) {
    if (!isValid(equal(hist.height, 1))) throw mismatch('size_mismatch', 'hist', 'one row', showShape(hist));
    return src;
  },
  define(args, stages) {
    const { src, hist, scale } = args;
    const type = src.depth === 'f64' ? 'f64' : 'f32';
    const scaled = ({ x, y }: Position): Expr =>
      x.lt(hist.width).select(hist.sample(x, y).to(type).mul(scale.value.to(type)), 0);
    return stages
      .map(hist.desc({ width: plus(hist.width, 1), depth: src.depth }), scaled)
      .sample(binOf(src, args, hist.width), 0);
  },
});

const COMPARISONS = ['correl', 'chisqr', 'chisqr_alt', 'intersect', 'bhattacharyya', 'hellinger', 'kl_div'] as const;

/** A measure for {@link compareHist}. */
export type HistogramComparison = (typeof COMPARISONS)[number];

/** Compares two histograms of one size and type, by OpenCV's formulas. */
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

/** Spreads the levels of one `u8` channel so that its histogram is as flat as can be. Results are within 1 of OpenCV's. */
export const equalizeHist: <D extends Depth, C extends Channels>(src: Matching<D, C, 'u8', 1>) => GMat<'u8', 1> =
  defineOp({
    name: 'equalizeHist',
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
