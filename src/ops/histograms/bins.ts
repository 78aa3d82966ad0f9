// Which bin of a histogram a pixel falls in.
import { checkInteger, invalid, plural } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { FuseError, mismatch } from '../../core/errors.js';
import { integer, numbers, optional, tabular, withDefault, type Arg } from '../../graph/args.js';
import type { ImageFormat } from '../../graph/define-op.js';
import type { Computed, NumberOperand } from '../../graph/operands.js';
import type { GScalar } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import { extentOf, minus, product, type Extent } from '../../ir/extents.js';
import { tableOf, type ImageRef } from '../../ir/language.js';
import { derived, isSized } from '../../ir/sizes.js';
import { checkImageChannels } from '../support/formats.js';
import type { NumbersOperand } from '../support/types.js';

/** Which values a histogram covers. */
export interface BinOptions {
  /** From the first up to, but not including, the second. Default: `[0, 256]`. */
  readonly range?: Computed<readonly [number, number]> | GScalar;
  /** Which channel to read. If there are several, this or `channels` is required. Default: the only one. */
  readonly channel?: NumberOperand;
  /** The channel for each dimension of the histogram, up to four. Default: one dimension, of `channel`. */
  readonly channels?: NumbersOperand;
  /** A `range` for each dimension: a list of pairs, or as in OpenCV one flat list. Default: `range` for each. */
  readonly ranges?: Computed<readonly (readonly number[])[]> | NumbersOperand;
}

type Range = readonly number[];

function checkRange(subject: string, value: unknown): Range {
  const bounds = numbers.parse(subject, value) as number[];
  if (bounds.length !== 2 || bounds[0] >= bounds[1]) throw invalid(subject, 'two numbers, the lower first', value);
  return bounds;
}

const BYTES: Range = [0, 256];

const MOST_DIMENSIONS = 4;

/** As many as there are colours of three bytes. */
const MOST_BINS = 2 ** 24;

/** A list with an item for each dimension. One item is a list of one. */
function eachDimension<T>(subject: string, value: unknown, check: (subject: string, item: unknown) => T): T[] {
  if (!Array.isArray(value)) return [check(subject, value)];
  if (value.length < 1 || value.length > MOST_DIMENSIONS)
    throw invalid(subject, `a list for 1 to ${MOST_DIMENSIONS} dimensions`, value);
  return Array.from(value, (item, index) => check(`${subject}[${index}]`, item));
}

const checkIntegers = (subject: string, value: unknown, least: number, most: number): number[] =>
  eachDimension(subject, value, (name, item) => checkInteger(name, item, least, most));

const ranges: Arg<readonly Range[]> = tabular((subject, value) => {
  const isFlat = Array.isArray(value) && typeof value[0] === 'number';
  const pairs = isFlat ? times(Math.ceil(value.length / 2), (at) => value.slice(2 * at, 2 * at + 2) as Range) : value;
  return eachDimension(subject, pairs, checkRange);
});

/** One number serves every dimension. */
type BinCounts = number | readonly number[];

export const binCounts: Arg<BinCounts> = tabular((subject, value) => {
  const counts = checkIntegers(subject, value, 1, 65536);
  return counts.length === 1 ? counts[0] : counts;
}, 1);

export const BIN_OPTIONS = {
  range: withDefault(tabular(checkRange, BYTES), BYTES),
  channel: optional(integer(0, 3)),
  channels: optional(tabular((subject, value) => checkIntegers(subject, value, 0, 3))),
  ranges: optional(ranges),
};

interface Binning {
  readonly src: ImageFormat;
  readonly range: Range;
  readonly channel?: number;
  readonly channels?: readonly number[];
  readonly ranges?: readonly Range[];
  readonly bins?: BinCounts;
}

export interface Dimension {
  readonly channel: number;
  readonly range: Range;
}

export function dimensionsOf(args: Binning): Dimension[] {
  const { src, range, channel, channels = [channel ?? 0], ranges } = args;
  const both = (name: string): FuseError =>
    new FuseError('invalid_argument', `takes ${name} or ${name}s, but got both`);
  if (channel !== undefined && args.channels) throw both('channel');
  if (ranges && range.join() !== BYTES.join()) throw both('range');
  if (channel === undefined && !args.channels)
    checkImageChannels('src', src, 1, ' unless the channel option picks one');
  const count = channels.length;
  const expected = `one for each dimension, of which channels gives ${count}`;
  if (ranges && ranges.length !== count)
    throw mismatch('invalid_argument', 'ranges', expected, plural(ranges.length, 'range'));
  if (typeof args.bins === 'object' && args.bins.length !== count)
    throw invalid('bins', `one number, or ${expected}`, args.bins);
  return channels.map((each, at) => {
    if (each < src.channels) return { channel: each, range: ranges?.[at] ?? range };
    throw mismatch(
      'type_mismatch',
      args.channels ? `channels[${at}]` : 'channel',
      `below ${src.channels}`,
      String(each),
    );
  });
}

/** The number of bins in each dimension. */
export function countsOf(bins: BinCounts, { length }: readonly Dimension[]): number[] {
  const counts = times(length, (at) => (typeof bins === 'number' ? bins : bins[at]));
  const total = counts.reduce((a, b) => a * b);
  if (total <= MOST_BINS) return counts;
  throw new FuseError(
    'limit_exceeded',
    `${counts.join('x')} bins are more than the ${MOST_BINS} that a histogram can have`,
  );
}

/** The last dimension runs along rows, and the others down them, so that the bins lie in memory as OpenCV's do. */
export const shapeOfBins = (counts: readonly number[]): { width: number; height: number } => ({
  width: counts[counts.length - 1],
  height: counts.slice(0, -1).reduce((a, b) => a * b, 1),
});

/** A table of bytes that is a product and a shift runs on whole vectors. */
function asArithmetic(table: readonly number[], value: Expr, count: number, scale: number): Expr | undefined {
  const bits = times(17, (each) => each).find((each) => {
    const factor = Math.ceil(scale * 2 ** each);
    return factor < 2 ** 23 && table.every((bin, level) => bin === Math.min((level * factor) >> each, count));
  });
  if (bits === undefined) return undefined;
  return value
    .mul(Math.ceil(scale * 2 ** bits))
    .shr(bits)
    .min(count);
}

/** The bin of the element, or `bins` if it is out of range. */
export function binOf(src: ImageRef, { channel, range: [low, high] }: Dimension, bins: Extent): Expr {
  const value = src.channel(channel);
  const scaleFor = (count: number): number => count / (high - low);
  if (src.depth === 'u8') {
    const table = derived([bins], (count) => {
      const scale = scaleFor(count);
      return times(256, (each) =>
        each >= low && each < high ? Math.min(Math.max(Math.floor(each * scale - low * scale), 0), count - 1) : count,
      );
    });
    const direct = !isSized(table) && asArithmetic(table, value, bins as number, scaleFor(bins as number));
    if (direct) return direct;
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

/** The place of the pixel's bin among those of some dimensions, or the number of them all if it is out of range. */
export function placeOf(src: ImageRef, dimensions: readonly Dimension[], counts: readonly Extent[]): Expr {
  const bins = dimensions.map((dimension, at) => binOf(src, dimension, counts[at]));
  if (bins.length === 1) return bins[0];
  const isInside = bins.map((bin, at) => bin.lt(counts[at])).reduce((a, b) => a.and(b));
  const total = counts.reduce(product);
  const place = bins
    .map((bin, at) => bin.min(minus(counts[at], 1)))
    .reduce((sum, bin, at) => sum.mul(counts[at]).add(bin));
  return isInside.select(place, total);
}
