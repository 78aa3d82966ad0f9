// Reads an image between its pixels and beyond its edges.
import { times } from '../../core/collections.js';
import { periodOf } from '../../ir/borders.js';
import { borderValueOf, padded } from '../../ir/coordinates.js';
import { constant, lift, type Expr, type Term } from '../../ir/expr.js';
import {
  atMost,
  extentOf,
  greater,
  lesser,
  maxOf,
  minus,
  monotonic,
  plus,
  product,
  type Extent,
} from '../../ir/extents.js';
import type { Border, BorderMode } from '../../ir/forms.js';
import { loop, tableOf, type ImageRef } from '../../ir/language.js';
import { areaOf } from '../../ir/shapes.js';
import { hintOf, holds } from '../../ir/sizes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { descale, sumOf } from './convolve.js';
import { floatFor } from './formats.js';
import { WEIGHTS } from './resample.js';

export const WARP_INTERPOLATIONS = ['nearest', 'linear', 'cubic', 'lanczos4'] as const;

/** How a warp samples between pixels. */
export type WarpInterpolation = (typeof WARP_INTERPOLATIONS)[number];

/** As in OpenCV, positions are rounded to 32nds of a pixel. */
export const FRACTION_BITS = 5;
export const STEPS = 2 ** FRACTION_BITS;

/** Rounds `coordinate * steps`. NaN and all that is far outside become a position just far enough outside. */
function quantised(coordinate: Expr, length: Extent, steps: number): Expr {
  const far = product(lesser(greater(product(length, 2), 2 ** 16), 2 ** 25), steps);
  return lift(minus(0, far), coordinate.type).max(coordinate.mul(steps)).min(far).to('i32');
}

/** The position inside that stands for `position`. `sample` clamps, which is all that the other modes need. */
function broughtInside(position: Expr, length: Extent, mode: BorderMode): Expr {
  if (mode === 'constant' || mode === 'replicate') return position;
  const [period, mirror] = (['period', 'mirror'] as const).map((key) =>
    monotonic(`${key} ${mode}`, [length], (side) => periodOf(mode, side)[key]),
  );
  const turns = position
    .to(holds('a side is at most 131072', atMost(length, 2 ** 17)) ? 'f32' : 'f64')
    .add(0.5)
    .mul(extentOf([period], (each) => 1 / each, [0, 1]))
    .floor()
    .to('i32');
  const phase = position.sub(turns.mul(period));
  return mode === 'wrap' ? phase : phase.min(lift(mirror, 'i32').sub(phase));
}

/** Beyond this side, single precision cannot tell how often a position is reflected. */
const LONGEST_FOLDED = 2 ** 15;

/** A position inside, in 32nds, where linear interpolation gives what it would at `coordinate` under a border that repeats the image. */
function folded(coordinate: Expr, length: Extent, mode: BorderMode): Expr {
  const last = product(minus(length, 1), STEPS);
  if (mode === 'replicate') return constant(0, coordinate.type).max(coordinate.mul(STEPS)).min(last).to('i32');
  // The mirror stands on the first pixel's centre, or half a pixel before it.
  const shift = mode === 'reflect' ? STEPS / 2 : 0;
  const period = product(plus(last, 2 * shift), 2);
  const fine = quantised(coordinate, length, STEPS).add(shift);
  const turns = fine
    .to('f32')
    .mul(extentOf([period], (each) => 1 / each, [1 / maxOf(period), 1 / (2 * STEPS)]))
    .to('i32');
  return fine.sub(turns.mul(period)).abs().sub(shift).clamp(0, last);
}

/**
 * Linear interpolation of bytes from a square of four that is always inside, so that its pixels share one address. At a constant
 * border the weights do the work: one falls to zero a pixel away from its tap, and what is missing goes to the border's value.
 */
function blendedSquare(src: ImageRef, position: readonly Expr[], border: Border, verticalMode: BorderMode): Expr {
  const [across, down] = [border.mode, verticalMode].map((mode, axis) => {
    const length = axis === 0 ? src.width : src.height;
    const fine = mode === 'constant' ? quantised(position[axis], length, STEPS) : folded(position[axis], length, mode);
    const start = fine.shr(FRACTION_BITS).clamp(0, minus(length, 2));
    const offset = fine.sub(start.mul(STEPS));
    const whole = constant(STEPS, 'i32');
    if (mode !== 'constant') {
      const weight = offset.clamp(0, STEPS);
      return { start, weights: [whole.sub(weight), weight], inside: whole };
    }
    const near = offset.clamp(-STEPS, 2 * STEPS);
    const weights = [0, STEPS].map((tap) => whole.sub(near.sub(tap).abs()).max(0));
    return { start, weights, inside: sumOf(weights) };
  });
  const sum = sumOf(
    down.weights.flatMap((row, dy) =>
      across.weights.map((column, dx) => src.sample(across.start.add(dx), down.start.add(dy)).mul(column.mul(row))),
    ),
  );
  if (!border.values.some(Boolean)) return descale(sum, 2 * FRACTION_BITS);
  const outside = constant(STEPS * STEPS, 'i32').sub(across.inside.mul(down.inside));
  return descale(sum.add(outside.mul(borderValueOf(border, 'i32'))), 2 * FRACTION_BITS);
}

/** With its border made beforehand, the taps of a window need no tests, and share one address. */
function tapsInPadded(
  stages: StageBuilder,
  src: ImageRef,
  border: Border,
  taps: number,
  corner: readonly Expr[],
): (dx: Term, dy: Term) => Expr {
  const whole = padded(
    stages,
    src,
    { x: -taps, y: -taps, width: plus(src.width, 2 * taps), height: plus(src.height, 2 * taps) },
    border,
  );
  const [left, top] = [src.width, src.height].map((length, axis) =>
    corner[axis].add(taps).clamp(0, plus(length, taps)),
  );
  return (dx, dy) => whole.sample(left.add(dx), top.add(dy));
}

/** The weights of `WEIGHTS.cubic`. At 32nds of a pixel nothing rounds. */
function cubicWeights(fraction: Expr): Expr[] {
  const rest = constant(1, fraction.type).sub(fraction);
  const inner = (distance: Expr): Expr => distance.mul(1.25).sub(2.25).mul(distance.mul(distance)).add(1);
  const outer = fraction.mul(rest).mul(-0.75);
  return [outer.mul(rest), inner(fraction), inner(rest), outer.mul(fraction)];
}

export interface Sampling {
  readonly interpolation: WarpInterpolation;
  readonly border: Border;
  /** Where it differs from `border`'s. */
  readonly verticalMode?: BorderMode;
  /** How many pixels are computed. */
  readonly area: Extent;
}

/** The value at float coordinates, unrounded. */
export function interpolated(
  stages: StageBuilder,
  src: ImageRef,
  [x, y]: readonly Expr[],
  { interpolation, border, verticalMode = border.mode, area }: Sampling,
): Expr {
  function pixel(column: Expr, row: Expr): Expr {
    const value = src.sample(
      broughtInside(column, src.width, border.mode),
      broughtInside(row, src.height, verticalMode),
    );
    const isInside = (at: Expr, length: Extent): Expr => at.clamp(0, minus(length, 1)).eq(at);
    const tests = [
      ...(border.mode === 'constant' ? [isInside(column, src.width)] : []),
      ...(verticalMode === 'constant' ? [isInside(row, src.height)] : []),
    ];
    return tests.length === 0
      ? value
      : tests.reduce((a, b) => a.and(b)).select(value, borderValueOf(border, value.type));
  }
  if (interpolation === 'nearest') return pixel(quantised(x, src.width, 1), quantised(y, src.height, 1));

  const fine = [quantised(x, src.width, STEPS), quantised(y, src.height, STEPS)];
  const isClamped = [border.mode, verticalMode].every((mode) => mode === 'constant' || mode === 'replicate');
  if (
    interpolation === 'linear' &&
    src.depth === 'u8' &&
    ![border.mode, verticalMode].includes('wrap') &&
    (isClamped ||
      holds(`no side is above ${LONGEST_FOLDED}`, atMost(greater(src.width, src.height), LONGEST_FOLDED))) &&
    holds('the image is at least 2x2', atMost(2, lesser(src.width, src.height)))
  )
    return blendedSquare(src, [x, y], border, verticalMode);
  const taps = WEIGHTS[interpolation](0).length;
  const [left, top] = fine.map((position) => position.shr(FRACTION_BITS).sub(taps / 2 - 1));
  // Both ways read the same values, so the sizes in hand may choose.
  const isWorthPadding = isClamped && verticalMode === border.mode && hintOf(area) * taps ** 2 >= hintOf(areaOf(src));
  const tapAt = isWorthPadding
    ? tapsInPadded(stages, src, border, taps, [left, top])
    : (dx: Term, dy: Term): Expr => pixel(left.add(dx), top.add(dy));
  const [across, down] = fine.map((position) => position.and(STEPS - 1));
  if (interpolation === 'linear') {
    const type = src.depth === 'u8' ? 'i32' : floatFor(src);
    const blend = (at: (tap: number) => Expr, fraction: Expr): Expr =>
      sumOf(
        [constant(STEPS, 'i32').sub(fraction), fraction].map((weight, tap) =>
          at(tap).mul(type === 'i32' ? weight : weight.to(type).mul(1 / STEPS)),
        ),
      );
    const sum = blend((dy) => blend((dx) => tapAt(dx, dy).to(type), across), down);
    return type === 'i32' ? descale(sum, 2 * FRACTION_BITS) : sum;
  }

  const type = floatFor(src);
  if (interpolation === 'cubic') {
    const [columns, rows] = [across, down].map((fraction) => cubicWeights(fraction.to(type).mul(1 / STEPS)));
    return sumOf(
      rows.map((row, dy) => sumOf(columns.map((column, dx) => tapAt(dx, dy).to(type).mul(column))).mul(row)),
    );
  }
  const weightAt = tableOf(times(STEPS, (step) => WEIGHTS[interpolation](step / STEPS)).flat(), type);
  const weight = (fraction: Expr, tap: Term): Expr => weightAt(fraction.mul(taps).add(tap));
  return loop('add', taps, (dy) =>
    sumOf(times(taps, (dx) => tapAt(dx, dy).to(type).mul(weight(across, dx)))).mul(weight(down, dy)),
  );
}

/**
 * OpenCV's transparent border: `background` wherever the position is in no pixel of the source. Taps that reach past the edge
 * read pixels inside, so the two images never blend.
 */
export function overlaid(
  stages: StageBuilder,
  src: ImageRef,
  position: readonly Expr[],
  background: Expr,
  sampling: Omit<Sampling, 'border'>,
): Expr {
  const { interpolation, verticalMode } = sampling;
  const border = src.border(['nearest', 'linear'].includes(interpolation) ? 'replicate' : 'reflect_101');
  const steps = interpolation === 'nearest' ? 1 : STEPS;
  const isCovered = [src.width, src.height]
    .map((length, axis) => {
      const fine = quantised(position[axis], length, steps);
      return fine.ge(0).and(fine.lt(product(length, steps)));
    })
    .reduce((across, down) => (verticalMode ? across : across.and(down)));
  return isCovered.select(interpolated(stages, src, position, { ...sampling, border }).saturate(src.depth), background);
}
