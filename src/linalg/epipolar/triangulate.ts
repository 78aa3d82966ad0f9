import { times } from '../../core/collections.js';
import { checkShape } from '../../ops/support/matrices.js';
import type { MatrixLike } from '../../ops/support/types.js';
import { degenerate } from '../calibration/views.js';
import { dot, type Point3, type Points } from '../camera.js';
import { nullSpace } from '../elimination.js';
import { pixelsOf } from './pairs.js';

const equations = new Float64Array(16);
const cofactors = new Float64Array(16);
const [powers, squares] = [new Float64Array(16), new Float64Array(16)];

/** The cofactors of one row of the equations, up to their sign: the point in which the planes of the other three meet. */
function fillCofactors(row: number): void {
  const m = equations,
    a = 4 * ((row + 1) & 3),
    b = 4 * ((row + 2) & 3),
    c = 4 * ((row + 3) & 3);
  for (let column = 0; column < 4; column++) {
    const i = (column + 1) & 3,
      j = (column + 2) & 3,
      k = (column + 3) & 3;
    cofactors[4 * column + row] =
      (column % 2 === 0 ? 1 : -1) *
      (m[a + i] * (m[b + j] * m[c + k] - m[b + k] * m[c + j]) -
        m[a + j] * (m[b + i] * m[c + k] - m[b + k] * m[c + i]) +
        m[a + k] * (m[b + i] * m[c + j] - m[b + j] * m[c + i]));
  }
}

/** A matrix times its transpose, over the trace of that. Returns the trace. */
function fillSquare(to: Float64Array, m: Float64Array): number {
  let trace = 0;
  for (let at = 0; at < 16; at++) trace += m[at] * m[at];
  for (let i = 0, scale = 1 / trace; i < 16; i += 4) {
    for (let j = 0; j <= i; j += 4) {
      const sum = m[i] * m[j] + m[i + 1] * m[j + 1] + m[i + 2] * m[j + 2] + m[i + 3] * m[j + 3];
      to[i + (j >> 2)] = to[j + (i >> 2)] = sum * scale;
    }
  }
  return trace;
}

/** The equations' least singular vector is the greatest one of their cofactors, which squaring again and again leaves alone. */
function solved(): Point3 {
  for (let row = 0; row < 4; row++) fillCofactors(row);
  fillSquare(powers, cofactors);
  for (let round = 0; round < 6; round++) {
    fillSquare(squares, powers);
    if (!(fillSquare(powers, squares) < 1 - 1e-8)) break;
  }
  let row = 0;
  for (let other = 1; other < 4; other++) if (powers[5 * other] > powers[5 * row]) row = other;
  const weight = Math.abs(powers[4 * row + 3]) > 1e-15 ? powers[4 * row + 3] : NaN;
  return { x: powers[4 * row] / weight, y: powers[4 * row + 1] / weight, z: powers[4 * row + 2] / weight };
}

/**
 * The points in space that two 3x4 projections take to these undistorted pixels, by the linear method of OpenCV. Unlike its results, they
 * are divided by their fourth coordinate. One whose rays are parallel is NaN. Two cameras in one place are an error.
 */
export function triangulatePoints(
  projMatr1: MatrixLike,
  projMatr2: MatrixLike,
  points1: Points,
  points2: Points,
): Point3[] {
  const name = 'triangulatePoints';
  const cameras = [projMatr1, projMatr2].map((matrix, at) => checkShape(`${name}: projMatr${at + 1}`, matrix, 3, 4));
  const pixels = pixelsOf(name, points1, points2, 0);
  const [centre] = cameras.map((rows, at) => {
    const place = nullSpace(
      Float64Array.from(rows.flatMap((row) => row.map((each) => each / (Math.hypot(row[0], row[1], row[2]) || 1)))),
      4,
    ).at(0);
    if (!place) throw degenerate(`${name}: projMatr${at + 1} is singular`);
    return place;
  });
  // The second camera sees the first one somewhere, unless all of its sums cancel.
  if (cameras[1].every((row) => Math.abs(dot(row, centre)) <= 1e-12 * dot(row.map(Math.abs), centre.map(Math.abs))))
    throw degenerate(`${name}: both cameras are in one place, so their rays meet nowhere else`);
  return times(pixels[0].length / 2, (pair) => {
    for (let row = 0; row < 4; row++) {
      const rows = cameras[row >> 1],
        place = pixels[row >> 1][2 * pair + (row & 1)];
      for (let column = 0; column < 4; column++)
        equations[4 * row + column] = place * rows[2][column] - rows[row & 1][column];
    }
    return solved();
  });
}
