// OpenCV's model of a lens.
import { invalid } from '../../core/check.js';
import { tabular, type Arg } from '../../graph/args.js';
import { multiply } from './matrices.js';
import type { MatrixOperand, NumbersOperand } from './types.js';
import { vector, type Matrix } from './window.js';

/** OpenCV's order: k1, k2, p1, p2, then optionally k3; k4, k5, k6; s1 to s4; and the sensor's two tilts. */
export type DistortionCoefficients = NumbersOperand | MatrixOperand;

export const distortion: Arg<readonly number[]> = tabular(
  (subject, value) => {
    const coefficients = vector.parse(subject, value) as number[];
    if (![4, 5, 8, 12, 14].includes(coefficients.length))
      throw invalid(subject, '4, 5, 8, 12 or 14 numbers', coefficients);
    return coefficients;
  },
  [0, 0, 0, 0],
);

/** The projection onto a sensor that is tilted about x and then y. */
export function tiltOf(tiltX: number, tiltY: number): Matrix {
  const [cosX, sinX, cosY, sinY] = [Math.cos(tiltX), Math.sin(tiltX), Math.cos(tiltY), Math.sin(tiltY)];
  const turn = multiply(
    [
      [cosY, 0, -sinY],
      [0, 1, 0],
      [sinY, 0, cosY],
    ],
    [
      [1, 0, 0],
      [0, cosX, sinX],
      [0, -sinX, cosX],
    ],
  );
  return multiply(
    [
      [turn[2][2], 0, -turn[0][2]],
      [0, turn[2][2], -turn[1][2]],
      [0, 0, 1],
    ],
    turn,
  );
}
