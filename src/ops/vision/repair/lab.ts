// Linear RGB bytes of Lab, in OpenCV's fixed point. `cvtColor`'s floats are quicker, but would leave many of a denoised image's
// pixels one level off.
import { times } from '../../../core/collections.js';
import type { Expr } from '../../../ir/expr.js';
import { tableOf } from '../../../ir/language.js';
import { WHITE } from '../../color/cie.js';
import { XYZ_TO_RGB } from '../../color/linear.js';
import { descale, sumOf } from '../../support/convolve.js';

/** Below `KNEE ** 3`, the cube root gives way to a line. */
const [KNEE, TOE_SLOPE, TOE_START] = [6 / 29, 841 / 108, 16 / 116];

const MATRIX_BITS = 12;

export function rgbOfLab([lightness, a, b]: readonly Expr[]): Expr[] {
  const [bits, one] = [14, 2 ** 14];
  const roots = times(256, (byte) => (byte / 2.55 + 16) / 116);
  const y = tableOf(
    roots.map((root) => one * (root < KNEE ? (root - TOE_START) / TOE_SLOPE : root ** 3)),
    'i32',
  )(lightness);
  const rootOfY = tableOf(
    roots.map((root) => one * root),
    'i32',
  )(lightness);
  const cubed = (root: Expr): Expr => {
    // A division by the slope that rounds towards 0.
    const part = root
      .abs()
      .min(one)
      .mul(108)
      .to('f32')
      .add(0.5)
      .mul(1 / 841)
      .floor()
      .to('i32');
    const toe = root
      .lt(0)
      .select(part.mul(-1), part)
      .sub(Math.floor(Math.floor(one * TOE_START) / TOE_SLOPE));
    return root.le(Math.round(KNEE * one)).select(toe, root.mul(root).shr(bits).mul(root).shr(bits));
  };
  const x = cubed(
    rootOfY
      .add(
        a
          .mul(5 * 53687)
          .add(128)
          .shr(13),
      )
      .sub(Math.floor((128 * one) / 500)),
  );
  const z = cubed(rootOfY.sub(b.mul(41943).add(16).shr(9)).add(Math.floor((128 * one) / 200) - 1));
  return XYZ_TO_RGB.map((row) => {
    const sum = sumOf(
      [x, y, z].map((value, axis) => value.mul(Math.round(row[axis] * WHITE[axis] * 2 ** MATRIX_BITS))),
    );
    return descale(sum, bits)
      .clamp(0, 2 ** MATRIX_BITS - 1)
      .mul(255)
      .shr(MATRIX_BITS);
  });
}
