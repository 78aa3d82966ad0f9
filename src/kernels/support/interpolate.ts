// Reads an image between its pixels and beyond its edges.
import { times } from '../../core/collections.js';
import { periodOf } from '../../ir/borders.js';
import { constant, lift, type Expr, type Term } from '../../ir/expr.js';
import type { Border, BorderMode } from '../../ir/forms.js';
import { loop, tableOf, type ImageRef } from '../../ir/language.js';
import { descale, sumOf } from './convolve.js';
import { borderValueOf } from '../../ir/coordinates.js';
import { floatFor } from './formats.js';
import { WEIGHTS } from './resample.js';

export const WARP_INTERPOLATIONS = ['nearest', 'linear', 'cubic', 'lanczos4'] as const;

/** How a warp samples between pixels. */
export type WarpInterpolation = (typeof WARP_INTERPOLATIONS)[number];

/** As in OpenCV, positions are rounded to 32nds of a pixel. */
const FRACTION_BITS = 5;
const STEPS = 2 ** FRACTION_BITS;

/** Rounds `coordinate * steps`. NaN and all that is far outside become a position just far enough outside. */
function quantised(coordinate: Expr, length: number, steps: number): Expr {
  const far = Math.min(Math.max(2 * length, 2 ** 16), 2 ** 25) * steps;
  return constant(-far, coordinate.type).max(coordinate.mul(steps)).min(far).to('i32');
}

/** The position inside that stands for `position`. `sample` clamps, which is all that the other modes need. */
function broughtInside(position: Expr, length: number, mode: BorderMode): Expr {
  if (mode === 'constant' || mode === 'replicate') return position;
  const { period, mirror } = periodOf(mode, length);
  const turns = position
    .to(length > 2 ** 17 ? 'f64' : 'f32')
    .add(0.5)
    .mul(1 / period)
    .floor()
    .to('i32');
  const phase = position.sub(turns.mul(period));
  return mode === 'wrap' ? phase : phase.min(constant(Math.max(mirror, 0), 'i32').sub(phase));
}

/**
 * Linear interpolation of bytes from a square of four that is always inside, so that its pixels share one address. The
 * weights do the border's work: one falls to zero a pixel away from its tap, and what is missing goes to the border's value.
 */
function blendedSquare(src: ImageRef, fine: readonly Expr[], border: Border, verticalMode: BorderMode): Expr {
  const [across, down] = [border.mode, verticalMode].map((mode, axis) => {
    const length = axis === 0 ? src.width : src.height;
    const start = fine[axis].shr(FRACTION_BITS).clamp(0, length - 2);
    const offset = fine[axis].sub(start.mul(STEPS));
    const whole = constant(STEPS, 'i32');
    const weights =
      mode === 'replicate'
        ? [whole.sub(offset.clamp(0, STEPS)), offset.clamp(0, STEPS)]
        : [0, STEPS].map((tap) =>
            whole
              .sub(
                offset
                  .clamp(-STEPS, 2 * STEPS)
                  .sub(tap)
                  .abs(),
              )
              .max(0),
          );
    return { start, weights, inside: mode === 'replicate' ? whole : sumOf(weights) };
  });
  const blend = (weights: readonly Expr[], at: (tap: number) => Expr): Expr =>
    sumOf(weights.map((weight, tap) => at(tap).mul(weight)));
  const sum = blend(down.weights, (dy) =>
    blend(across.weights, (dx) => src.sample(across.start.add(dx), down.start.add(dy))),
  );
  if (!border.values.some(Boolean)) return descale(sum, 2 * FRACTION_BITS);
  const outside = constant(STEPS * STEPS, 'i32').sub(across.inside.mul(down.inside));
  return descale(sum.add(outside.mul(borderValueOf(border, 'i32'))), 2 * FRACTION_BITS);
}

export interface Sampling {
  readonly interpolation: WarpInterpolation;
  readonly border: Border;
  /** Where it differs from `border`'s. */
  readonly verticalMode?: BorderMode;
}

/** The value at float coordinates, unrounded. */
export function interpolated(
  src: ImageRef,
  x: Expr,
  y: Expr,
  { interpolation, border, verticalMode = border.mode }: Sampling,
): Expr {
  function pixel(column: Expr, row: Expr): Expr {
    const value = src.sample(
      broughtInside(column, src.width, border.mode),
      broughtInside(row, src.height, verticalMode),
    );
    const isInside = (at: Expr, length: number): Expr => at.clamp(0, length - 1).eq(at);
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
  if (interpolation === 'linear' && src.depth === 'u8' && isClamped && src.width > 1 && src.height > 1)
    return blendedSquare(src, fine, border, verticalMode);
  const [left, top] = fine.map((position) => position.shr(FRACTION_BITS));
  const [across, down] = fine.map((position) => position.and(STEPS - 1));
  if (interpolation === 'linear') {
    const type = src.depth === 'u8' ? 'i32' : floatFor(src);
    const blend = (at: (tap: number) => Expr, fraction: Expr): Expr =>
      sumOf(
        [constant(STEPS, 'i32').sub(fraction), fraction].map((weight, tap) =>
          at(tap).mul(type === 'i32' ? weight : weight.to(type).mul(1 / STEPS)),
        ),
      );
    const sum = blend((dy) => blend((dx) => pixel(left.add(dx), top.add(dy)).to(type), across), down);
    return type === 'i32' ? descale(sum, 2 * FRACTION_BITS) : sum;
  }

  const type = floatFor(src);
  const taps = WEIGHTS[interpolation](0).length;
  const weightAt = tableOf(times(STEPS, (step) => WEIGHTS[interpolation](step / STEPS)).flat(), type);
  const weight = (fraction: Expr, tap: Term): Expr => weightAt(fraction.mul(taps).add(tap));
  const offset = (start: Expr, tap: Term): Expr => start.add(lift(tap, 'i32').sub(taps / 2 - 1));
  return loop('add', taps, (dy) =>
    sumOf(times(taps, (dx) => pixel(offset(left, dx), offset(top, dy)).to(type).mul(weight(across, dx)))).mul(
      weight(down, dy),
    ),
  );
}
