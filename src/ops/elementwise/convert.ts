// Changes of depth.
import type { Channels, Depth } from '../../core/depth.js';
import { depth, image, scalar, withDefault } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import type { ImageRef, ScalarRef } from '../../ir/language.js';
import { elementwise, floatFor } from '../support/formats.js';
import type { ScalarOperand } from '../support/types.js';

/** The line `src * alpha + beta`. */
export interface LinearOptions {
  /** Multiplies each element. Default: 1. */
  readonly alpha?: ScalarOperand;
  /** Is added after that. Default: 0. */
  readonly beta?: ScalarOperand;
}

function line({ src, alpha, beta }: { src: ImageRef; alpha: ScalarRef; beta: ScalarRef }, type: 'f32' | 'f64'): Expr {
  const scaled = src.value.to(type).mul(alpha.value.to(type));
  // Adding -0 keeps the sign of a zero, as adding nothing does.
  return beta.is(0) ? scaled : scaled.add(beta.value.eq(0).select(-0, beta.value).to(type));
}

/**
 * `src * alpha + beta`, saturated to `depth`. If it scales or shifts, integer results are within 1 of OpenCV's.
 *
 * @opencv `Mat::convertTo`
 * @example convertTo(rgb, 'f32', { alpha: 1 / 255 })
 */
export const convertTo: <To extends Depth, C extends Channels>(
  src: ImageOperand<Depth, C>,
  depth: To,
  options?: LinearOptions,
) => GMat<To, C> = defineOp({
  name: 'convertTo',
  args: { src: image, depth },
  options: { alpha: withDefault(scalar, 1), beta: withDefault(scalar, 0) },
  format: ({ depth, ...operands }) => elementwise(operands, depth),
  define: (args, _, result) =>
    args.alpha.is(1) && args.beta.is(0) ? args.src.value : line(args, floatFor(args.src, result)),
});

/**
 * `|src * alpha + beta|`, saturated to `u8`. If it scales or shifts, results are within 1 of OpenCV's.
 *
 * @opencv `convertScaleAbs`
 * @example convertScaleAbs(rgb, { alpha: 1.2, beta: -20 })
 */
export const convertScaleAbs: <C extends Channels>(
  src: ImageOperand<Depth, C>,
  options?: LinearOptions,
) => GMat<'u8', C> = defineOp({
  name: 'convertScaleAbs',
  args: { src: image },
  options: { alpha: withDefault(scalar, 1), beta: withDefault(scalar, 0) },
  format: (operands) => elementwise(operands, 'u8'),
  // As in OpenCV, an i32 goes through f32: the result has 8 bits.
  define: (args) => line(args, args.src.depth === 'f64' ? 'f64' : 'f32').abs(),
});
