import { invalid } from '../../core/check.js';
import { times } from '../../core/collections.js';
import type { Channels, Depth } from '../../core/depth.js';
import { image, numbers, oneOf, optional, withDefault } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { SizeOperand } from '../../graph/geometry-args.js';
import type { ImageOperand, NumberOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { mapped, padded } from '../../ir/coordinates.js';
import type { Expr } from '../../ir/expr.js';
import { atMost, equal, extentOf, maxOf, minus, plus, quotient, quotientUp, type Extent } from '../../ir/extents.js';
import { below } from '../../ir/forms.js';
import { positionIn, type ImageRef } from '../../ir/language.js';
import { isSameShape } from '../../ir/shapes.js';
import { derived, holds, type BySize } from '../../ir/sizes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { linkSampling } from '../../stages/links.js';
import { descale } from '../support/convolve.js';
import { floatFor } from '../support/formats.js';
import { resampleAlong, WEIGHTS, type Resampling, type Taps } from '../support/resample.js';
import type { NumbersOperand } from '../support/types.js';
import { filterFormat } from '../support/window.js';
import { FITS, shapesFor, target, type Fit, type OneSide, type ScaleOperand } from './resize-size.js';

const INTERPOLATIONS = ['nearest', 'nearest_exact', 'linear', 'cubic', 'area', 'lanczos4'] as const;

/**
 * How to sample between pixels. `nearest` maps top left corners onto each other, as OpenCV always has;
 * `nearest_exact` maps centres, as Pillow and scikit-image do.
 */
export type Interpolation = (typeof INTERPOLATIONS)[number];

/** The options of {@link resize}. */
export interface ResizeOptions {
  /** How a value between pixels is found. `'area'` is best for shrinking. Default: `'linear'`. */
  readonly interpolation?: Interpolation;
  /** It counts where both a width and a height are given. Default: `'fill'`. */
  readonly fit?: Fit;
  /** What `'contain'` puts around the image: one number, or one for each channel. Default: 0. */
  readonly borderValue?: NumberOperand | NumbersOperand;
}

/** One axis of a resize. */
interface Axis {
  readonly from: Extent;
  /** The length of the whole image after resampling. */
  readonly to: Extent;
  /** Source pixels for each pixel of the result. */
  readonly step: Extent;
  /** The part of `to` that is computed. */
  readonly start: Extent;
  readonly length: Extent;
}

/** The same at one size. */
type BoundAxis = Readonly<Record<keyof Axis, number>>;

const bound = <T>({ from, to, step, start, length }: Axis, compute: (axis: BoundAxis) => T): BySize<T> =>
  derived([from, to, step, start, length], (from, to, step, start, length) =>
    compute({ from, to, step, start, length }),
  );

/** A source position for each position of the result. */
function positions(axis: Axis, at: Expr, sourceFor: (axis: BoundAxis) => (index: number) => number): Expr {
  const clamped = bound(axis, (own) => {
    const source = sourceFor(own);
    return (index: number) => Math.min(Math.max(source(index + own.start), 0), own.from - 1);
  });
  return mapped(at, clamped, below(axis.from));
}

function nearest({ step }: BoundAxis): (index: number) => number {
  return (index) => Math.floor(index * step);
}

/** OpenCV steps from centre to centre in 16.16 fixed point. */
function nearestExact({ from, to }: BoundAxis): (index: number) => number {
  const step = Math.floor((from * 65536 + (to >> 1)) / to);
  const start = Math.floor(step / 2) - (from % 2);
  return (index) => Math.floor((start + step * index) / 65536);
}

const TAPS = { linear: 2, area: 2, cubic: 4, lanczos4: 8 };

/** Positions are rounded to single precision, which can carry those of a very long row this far past its end. */
const MOST_OVERSHOOT = 16;

/** Taps around the source position of each pixel's centre. At the ends of a row OpenCV snaps linear weights, which shows in rounding. */
function interpolating(axis: Axis, kind: keyof typeof TAPS, isRow: boolean): Resampling {
  const [count, weigh] = [TAPS[kind], WEIGHTS[kind === 'area' ? 'linear' : kind]];
  const taps = bound(axis, ({ from, step, start, length }): Taps => {
    const [first, weights] = [new Array<number>(length), new Array<number>(count * length)];
    for (let at = 0; at < length; at++) {
      const index = start + at;
      const centre = Math.fround((index + 0.5) * step - 0.5);
      const left = Math.floor(kind === 'area' ? index * step : centre);
      // Enlarging by area blends only the pixels that straddle two of the source's.
      const fraction =
        kind === 'area' ? Math.max(Math.fround(index + 1 - (left + 1) / step), 0) % 1 : Math.fround(centre - left);
      const own = weigh(isRow && count === 2 && (left < 0 || left >= from - 1) ? 0 : fraction);
      first[at] = left + 1 - count / 2;
      for (let tap = 0; tap < count; tap++) weights[tap * length + at] = own[tap];
    }
    return { first, weights };
  });
  const bounds = { min: -count / 2, max: plus(axis.from, MOST_OVERSHOOT) };
  return { count, taps, bounds, range: count === 2 ? [0, 1] : [-0.25, 1.01] };
}

/** Each source pixel weighs as much as it overlaps the result's. */
function covering(axis: Axis): Resampling {
  const taps = bound(axis, ({ from, step, start, length }): Taps => {
    const endOf = (at: number): number => Math.min((start + at + 1) * step, from);
    const first = times(length, (at) => Math.min(Math.floor((start + at) * step + 1e-9), from - 1));
    const counts = first.map((own, at) => Math.max(Math.ceil(endOf(at) - 1e-9) - own, 1));
    const weights = new Array<number>(length * counts.reduce((a, b) => Math.max(a, b))).fill(0);
    for (let at = 0; at < length; at++) {
      const [begin, end] = [(start + at) * step, endOf(at)];
      for (let tap = 0; tap < counts[at]; tap++) {
        const overlap = Math.min(first[at] + tap + 1, end) - Math.max(first[at] + tap, begin);
        weights[tap * length + at] = end > begin ? overlap / (end - begin) : 1;
      }
    }
    return { first, weights };
  });
  const count = extentOf([taps], ({ first, weights }) => weights.length / first.length, [1, maxOf(axis.from)]);
  return { count, taps, bounds: below(axis.from), range: [0, 1] };
}

/** The weights of bytes are in 2048ths. */
const FIXED_BITS = 11;

function resampled(stages: StageBuilder, src: ImageRef, axes: readonly Axis[], interpolation: Interpolation): Expr {
  const result = { width: axes[0].length, height: axes[1].length };
  const position = positionIn(result);
  if (interpolation === 'nearest' || interpolation === 'nearest_exact') {
    const source = interpolation === 'nearest' ? nearest : nearestExact;
    return src.sample(positions(axes[0], position.x, source), positions(axes[1], position.y, source));
  }
  const shrinks = derived([axes[0].step, axes[1].step], (across, down) => across >= 1 && down >= 1);
  const isAveraging = interpolation === 'area' && holds('the image shrinks', shrinks);
  const [across, down] = axes.map((axis, index) =>
    isAveraging ? covering(axis) : interpolating(axis, interpolation, index === 0),
  );
  const type = src.depth === 'u8' && !isAveraging ? 'i32' : floatFor(src);
  const scale = type === 'i32' ? 2 ** FIXED_BITS : 1;
  // Reading across is the costly part, so it gets the fewer rows. OpenCV's integer results fix the other order.
  if (type !== 'i32' && holds('the image gets fewer rows', atMost(plus(axes[1].to, 1), src.height))) {
    const columns = stages.map(src.desc({ height: result.height, depth: type }), (own) =>
      resampleAlong('y', src, own, down, { type }),
    );
    return resampleAlong('x', columns, position, across, { type });
  }
  // These truncations are part of OpenCV's linear result.
  const truncates = type === 'i32' && across.count === 2;
  const rows = stages.map(src.desc({ width: result.width, depth: type }), (own) => {
    const sum = resampleAlong('x', src, own, across, { type, scale });
    // The weights add up to one, which their ranges do not show. In 16 bits the next products are cheaper.
    return truncates ? sum.shr(4).saturate('i16') : sum;
  });
  const sum = resampleAlong('y', rows, position, down, {
    type,
    scale,
    finishTerm: truncates ? (term) => term.shr(16) : undefined,
  });
  return type === 'i32' ? descale(sum, truncates ? 2 : 2 * FIXED_BITS) : sum;
}

/**
 * Resamples to a size, to one side, or by factors. Both nearest modes, and `linear` on `u8`, equal OpenCV bit for bit; other
 * integer results are within 1.
 *
 * @opencv `resize`
 * @example resize(rgb, { width: 48 }, { interpolation: 'area' })
 */
export const resize: <D extends Depth, C extends Channels>(
  src: ImageOperand<D, C>,
  size: SizeOperand | OneSide | ScaleOperand,
  options?: ResizeOptions,
) => GMat<D, C> = defineOp({
  name: 'resize',
  links: [linkSampling],
  args: { src: image, size: target },
  options: {
    interpolation: withDefault(oneOf(INTERPOLATIONS), 'linear'),
    fit: withDefault(oneOf(FITS), 'fill'),
    borderValue: optional(numbers),
  },
  format({ src, fit, borderValue }) {
    if (borderValue && fit !== 'contain') throw invalid('fit', '"contain" if there is a borderValue', fit);
    return filterFormat({ src, borderValue });
  },
  size: ({ src, size, fit }) => shapesFor(src, size, fit).result,
  define({ src, size, interpolation, fit, borderValue }, stages, result) {
    const { scaled } = shapesFor(src, size, fit);
    const sides = ['width', 'height'] as const;
    const computed = fit === 'cover' ? result : scaled;
    const axes = sides.map((side, index): Axis => {
      const [from, to, length] = [src[side], scaled[side], computed[side]];
      const step = 'fx' in size ? 1 / [size.fx, size.fy][index] : extentOf([from, to], (a, b) => 1 / (b / a));
      return { from, to, step, length, start: quotientUp(minus(to, length), 2) };
    });
    const keeps = derived([equal(src.width, scaled.width), equal(src.height, scaled.height)], (a, b) => a && b);
    const isKept = holds('the image keeps its size', keeps);
    if (isKept && isSameShape(src, result)) return src;
    const inner = stages.map(
      src.desc({ width: computed.width, height: computed.height }),
      isKept
        ? ({ x, y }) => src.sample(x.add(axes[0].start), y.add(axes[1].start))
        : resampled(stages, src, axes, interpolation),
    );
    if (isSameShape(computed, result)) return inner;
    const [x, y] = sides.map((side) => minus(0, quotient(minus(result[side], scaled[side]), 2)));
    return padded(stages, inner, { ...result, x, y }, src.border('constant', borderValue));
  },
});
