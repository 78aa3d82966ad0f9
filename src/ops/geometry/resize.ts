import { checkFinite, checkRecord, invalid } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { roundHalfEven, type Channels, type Depth } from '../../core/depth.js';
import { checkSize, sameSize, type Size } from '../../core/desc.js';
import { image, oneOf, withDefault, type Arg } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import { positionIn, type Position } from '../../ir/language.js';
import { descale } from '../support/convolve.js';
import { mapped } from '../../ir/coordinates.js';
import { floatFor } from '../support/formats.js';
import { resampleAlong, WEIGHTS, type Resampling } from '../support/resample.js';

const INTERPOLATIONS = ['nearest', 'nearest_exact', 'linear', 'cubic', 'area', 'lanczos4'] as const;

/**
 * How to sample between pixels. `nearest` maps top left corners onto each other, as OpenCV always has;
 * `nearest_exact` maps centres, as Pillow and scikit-image do.
 */
export type Interpolation = (typeof INTERPOLATIONS)[number];

/** Factors for the width and the height. */
export interface Scale {
  readonly fx: number;
  readonly fy: number;
}

/** The options of {@link resize}. */
export interface ResizeOptions {
  /** Default: `'linear'`. */
  readonly interpolation?: Interpolation;
}

const sizeOrScale: Arg<Size | Scale> = {
  parse(subject, value) {
    if (!('fx' in Object(value) || 'fy' in Object(value))) return checkSize(subject, value);
    const record = checkRecord(subject, value);
    if ('width' in record || 'height' in record) throw invalid(subject, 'a size or factors, not both', value);
    const [fx, fy] = ['fx', 'fy'].map((key) => {
      const factor = checkFinite(`${subject}.${key}`, record[key]);
      if (factor <= 0) throw invalid(`${subject}.${key}`, 'positive', factor);
      return factor;
    });
    return { fx, fy };
  },
};

/** One axis of a resize. */
interface Axis {
  readonly from: number;
  readonly to: number;
  /** Source pixels for each pixel of the result. */
  readonly step: number;
  readonly at: Expr;
}

function axesOf(src: Size, result: Size, size: Size | Scale, { x, y }: Position): [Axis, Axis] {
  const { fx, fy } = 'fx' in size ? size : { fx: size.width / src.width, fy: size.height / src.height };
  return [
    { from: src.width, to: result.width, step: 1 / fx, at: x },
    { from: src.height, to: result.height, step: 1 / fy, at: y },
  ];
}

/** A source position for each position of the result. */
function positions({ from, at }: Axis, source: (index: number) => number): Expr {
  return mapped(at, (index) => Math.min(Math.max(source(index), 0), from - 1));
}

function nearest(axis: Axis): Expr {
  return positions(axis, (index) => Math.floor(index * axis.step));
}

/** OpenCV steps from centre to centre in 16.16 fixed point. */
function nearestExact(axis: Axis): Expr {
  const step = Math.floor((axis.from * 65536 + (axis.to >> 1)) / axis.to);
  const start = Math.floor(step / 2) - (axis.from % 2);
  return positions(axis, (index) => Math.floor((start + step * index) / 65536));
}

/** Taps around the source position of each pixel's centre. At the ends of a row OpenCV snaps linear weights, which shows in rounding. */
function interpolating({ from, to, step }: Axis, kind: keyof typeof WEIGHTS | 'area', isRow: boolean): Resampling {
  return times(to, (index) => {
    const centre = Math.fround((index + 0.5) * step - 0.5);
    const left = Math.floor(kind === 'area' ? index * step : centre);
    // Enlarging by area blends only the pixels that straddle two of the source's.
    const fraction =
      kind === 'area' ? Math.max(Math.fround(index + 1 - (left + 1) / step), 0) % 1 : Math.fround(centre - left);
    const isSnapped = isRow && (kind === 'linear' || kind === 'area') && (left < 0 || left >= from - 1);
    const weights = WEIGHTS[kind === 'area' ? 'linear' : kind](isSnapped ? 0 : fraction);
    return { first: left + 1 - weights.length / 2, weights };
  });
}

/** Each source pixel weighs as much as it overlaps the result's. */
function covering({ from, to, step }: Axis): Resampling {
  return times(to, (index) => {
    const [start, end] = [index * step, Math.min((index + 1) * step, from)];
    const first = Math.min(Math.floor(start + 1e-9), from - 1);
    const overlaps = times(
      Math.max(Math.ceil(end - 1e-9) - first, 1),
      (tap) => Math.min(first + tap + 1, end) - Math.max(first + tap, start),
    );
    return { first, weights: end > start ? overlaps.map((overlap) => overlap / (end - start)) : [1] };
  });
}

/** The weights of bytes are in 2048ths. */
const FIXED_BITS = 11;

/**
 * Resamples to a size, or by factors. Both nearest modes, and `linear` on `u8`, equal OpenCV bit for bit; other integer
 * results are within 1.
 */
export const resize: <D extends Depth, C extends Channels>(
  src: GMat<D, C>,
  size: Size | Scale,
  options?: ResizeOptions,
) => GMat<D, C> = defineOp({
  name: 'resize',
  args: { src: image, size: sizeOrScale },
  options: { interpolation: withDefault(oneOf(INTERPOLATIONS), 'linear') },
  format: ({ src }) => src,
  size: ({ src, size }) =>
    'fx' in size ? { width: roundHalfEven(src.width * size.fx), height: roundHalfEven(src.height * size.fy) } : size,
  define({ src, size, interpolation }, stages, result) {
    if (sameSize(src, result)) return src;
    const axes = axesOf(src, result, size, positionIn(result));
    if (interpolation === 'nearest' || interpolation === 'nearest_exact') {
      const [x, y] = axes.map(interpolation === 'nearest' ? nearest : nearestExact);
      return src.sample(x, y);
    }
    const isAveraging = interpolation === 'area' && axes.every(({ step }) => step >= 1);
    const [across, down] = axes.map((axis, index) =>
      isAveraging ? covering(axis) : interpolating(axis, interpolation, index === 0),
    );
    const type = src.depth === 'u8' && !isAveraging ? 'i32' : floatFor(src);
    const scale = type === 'i32' ? 2 ** FIXED_BITS : 1;
    // Reading across is the costly part, so it gets the fewer rows. OpenCV's integer results fix the other order.
    if (type !== 'i32' && result.height < src.height) {
      const columns = stages.map(src.desc({ height: result.height, depth: type }), (position) =>
        resampleAlong('y', src, position, down, { type }),
      );
      return resampleAlong('x', columns, positionIn(result), across, { type });
    }
    // These truncations are part of OpenCV's linear result.
    const truncates = type === 'i32' && across[0].weights.length === 2;
    const rows = stages.map(src.desc({ width: result.width, depth: type }), (position) => {
      const sum = resampleAlong('x', src, position, across, { type, scale });
      // The weights add up to one, which their ranges do not show. In 16 bits the next products are cheaper.
      return truncates ? sum.shr(4).saturate('i16') : sum;
    });
    const sum = resampleAlong('y', rows, positionIn(result), down, {
      type,
      scale,
      finishTerm: truncates ? (term) => term.shr(16) : undefined,
    });
    return type === 'i32' ? descale(sum, truncates ? 2 : 2 * FIXED_BITS) : sum;
  },
});
