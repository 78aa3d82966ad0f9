import { checkFinite, checkRecord, invalid } from '../core/check.js';
import { times } from '../core/collections.js';
import { roundHalfEven, type Channels, type Depth } from '../core/depth.js';
import { checkSize, sameSize, type Size } from '../core/desc.js';
import { image, oneOf, withDefault, type Arg } from '../graph/args.js';
import { defineOp } from '../graph/define-op.js';
import type { GMat } from '../graph/values.js';
import type { Expr } from '../ir/expr.js';
import { lookup, type ImageRef, type Position } from '../ir/language.js';
import { descale, sumOf } from './support/convolve.js';
import { mapped } from './support/coordinates.js';
import { floatFor } from './support/formats.js';

const INTERPOLATIONS = ['nearest', 'nearest_exact', 'linear'] as const;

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

interface Tap {
  readonly position: Expr;
  readonly weight: Expr;
}

/** Integer weights are in 2048ths. At the ends OpenCV snaps weights along rows but not along columns, which shows in rounding. */
function linearTaps(axis: Axis, type: 'i32' | 'f32' | 'f64', snapsAtEnds: boolean): Tap[] {
  const centres = times(axis.to, (index) => Math.fround((index + 0.5) * axis.step - 0.5));
  const fractions = centres.map((centre) =>
    snapsAtEnds && (centre < 0 || centre >= axis.from - 1) ? 0 : Math.fround(centre - Math.floor(centre)),
  );
  return [0, 1].map((side) => {
    const weights = fractions.map((part) => (side === 1 ? part : Math.fround(1 - part)) * (type === 'i32' ? 2048 : 1));
    return {
      position: positions(axis, (index) => Math.floor(centres[index]) + side),
      weight: lookup(weights, type, axis.at),
    };
  });
}

function linear(src: ImageRef, [across, down]: [Axis, Axis]): Expr {
  const type = src.depth === 'u8' ? 'i32' : floatFor(src);
  const columns = linearTaps(across, type, true);
  const row = (y: Expr): Expr =>
    sumOf(columns.map(({ position, weight }) => src.sample(position, y).to(type).mul(weight)));
  const rows = linearTaps(down, type, false);
  if (type !== 'i32') return sumOf(rows.map(({ position, weight }) => row(position).mul(weight)));
  // These truncations are part of OpenCV's result.
  return descale(sumOf(rows.map(({ position, weight }) => row(position).shr(4).mul(weight).shr(16))), 2);
}

/**
 * Resamples to a size, or by factors. Both nearest modes, and `linear` on `u8`, equal OpenCV bit for bit; `linear` on other
 * integer depths is within 1.
 */
export const resize: <D extends Depth, C extends Channels>(
  src: GMat<D, C>,
  size: Size | Scale,
  options?: ResizeOptions,
) => GMat<D, C> = /* @__PURE__ */ defineOp({
  name: 'resize',
  args: { src: image, size: sizeOrScale },
  options: { interpolation: withDefault(oneOf(INTERPOLATIONS), 'linear') },
  format: ({ src }) => src,
  size: ({ src, size }) =>
    'fx' in size ? { width: roundHalfEven(src.width * size.fx), height: roundHalfEven(src.height * size.fy) } : size,
  define({ src, size, interpolation }, stages, result) {
    if (sameSize(src, result)) return src;
    return stages.map(result, (position) => {
      const axes = axesOf(src, result, size, position);
      if (interpolation === 'linear') return linear(src, axes);
      const [x, y] = axes.map(interpolation === 'nearest' ? nearest : nearestExact);
      return src.sample(x, y);
    });
  },
});
