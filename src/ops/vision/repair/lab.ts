// Lab of linear RGB bytes, in OpenCV's fixed point. A level of Lab is up to three of RGB, and denoising weighs patches by it, so
// `cvtColor`'s floats, which are within 1, would show in the result.
import { times } from '../../../core/collections.js';
import type { Expr } from '../../../ir/expr.js';
import { tableOf } from '../../../ir/language.js';
import { mix } from '../../color/conversion.js';
import { RGB_TO_XYZ, XYZ_TO_RGB } from '../../color/linear.js';
import { descale, sumOf } from '../../support/convolve.js';

/** D65, the sums of the rows. */
const WHITE = [0.950456, 1, 1.088754];

/** Below `KNEE ** 3`, the cube root gives way to a line. */
const [KNEE, TOE_SLOPE, TOE_START] = [6 / 29, 841 / 108, 16 / 116];

const MATRIX_BITS = 12;

/** To the bits of an `f32`, as OpenCV's cube root is. That decides a few ties in the table. */
function truncated(value: number): number {
  const unit = 2 ** (Math.floor(Math.log2(value)) - 23);
  return Math.floor(value / unit) * unit;
}

export function labOf(rgb: readonly Expr[]): Expr[] {
  const [steps, bits] = [8 * 255, 15];
  const root = (light: number): number => (light < KNEE ** 3 ? light * TOE_SLOPE + TOE_START : Math.cbrt(light));
  const rootAt = tableOf(
    times(steps + 2, (step) => truncated(root(Math.fround(step * Math.fround(1 / steps)))) * 2 ** bits),
    'i32',
  );
  const lights = rgb.map((byte) => byte.mul(8));
  const [x, y, z] = RGB_TO_XYZ.map((row, axis) =>
    rootAt(
      mix(
        lights,
        row.map((weight) => weight / WHITE[axis]),
        MATRIX_BITS,
      ),
    ),
  );
  const lightness = y.mul(Math.round(2.55 * 116)).sub(Math.round(2.55 * 16 * 2 ** bits));
  const hues = [x.sub(y).mul(500), y.sub(z).mul(200)].map((hue) => descale(hue, bits).add(128));
  return [descale(lightness, bits), ...hues];
}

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
