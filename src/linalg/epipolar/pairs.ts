// Points that two cameras have both seen, and how far they are from a matrix's epipolar lines.
import { plural } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { mismatch } from '../../core/errors.js';
import type { Matrix } from '../../ops/support/window.js';
import { coordinatesOf, type Vector } from '../camera.js';
import { ml } from '../operands.js';
import { picked } from '../plane-map.js';

/** Both lists are in a frame of about unit size. */
export interface Pairs {
  readonly count: number;
  readonly first: Float64Array;
  readonly second: Float64Array;
  /** How many pixels a unit is. */
  readonly scale: number;
}

/** Fills `errors` with a squared distance in pixels for each pair. A model is a 3x3 matrix, row by row. */
export type Measure = (pairs: Pairs, model: Vector, errors: Float64Array) => void;

export const rowsOf = (model: Vector): Matrix => times(3, (row) => model.slice(3 * row, 3 * row + 3));

/** With a last element of 1, as OpenCV gives a fundamental matrix, or else with a length of 1. */
export function normalised(matrix: Matrix): Matrix {
  const length = Math.hypot(...matrix.flat());
  const divisor = Math.abs(matrix[2][2]) > 1e-9 * length ? matrix[2][2] : length || 1;
  return matrix.map((row) => row.map((each) => each / divisor));
}

export function pixelsOf(name: string, points1: unknown, points2: unknown, least: number): Float64Array[] {
  const [first, second] = [points1, points2].map((list, at) => coordinatesOf(`${name}: points${at + 1}`, list, 2));
  const [count, other] = [first, second].map(({ length }) => plural(length / 2, 'point'));
  if (first.length !== second.length)
    throw mismatch('size_mismatch', `${name}: points2`, `${count} like points1`, other);
  if (first.length < 2 * least)
    throw mismatch('invalid_argument', `${name}: points1`, `at least ${plural(least, 'point')}`, count);
  return [first, second];
}

export const subsetOf = ({ first, second, scale }: Pairs, indices: readonly number[]): Pairs => ({
  count: indices.length,
  first: picked(first, indices),
  second: picked(second, indices),
  scale,
});

/** Fills a row with what a pair multiplies the elements of a model by. */
function fillEquation(row: Float64Array, start: number, { first, second }: Pairs, pair: number): void {
  for (let i = 0; i < 3; i++) {
    const factor = i < 2 ? second[2 * pair + i] : 1;
    row[start + 3 * i] = factor * first[2 * pair];
    row[start + 3 * i + 1] = factor * first[2 * pair + 1];
    row[start + 3 * i + 2] = factor;
  }
}

/** `room` has nine elements for each pair of the sample. */
export function equationsOf(pairs: Pairs, sample: readonly number[], room: Float64Array): Float64Array {
  for (let at = 0; at < sample.length; at++) fillEquation(room, 9 * at, pairs, sample[at]);
  return room;
}

/** The model of length 1 that meets the equations of all pairs best, and the squared errors of it and of the next best ones. */
export function linearFit(pairs: Pairs): { model: Vector; errors: number[] } {
  const [row, sums] = [new Float64Array(9), new Float64Array(81)];
  for (let pair = 0; pair < pairs.count; pair++) {
    fillEquation(row, 0, pairs, pair);
    for (let i = 0; i < 9; i++) for (let j = 0, factor = row[i]; j <= i; j++) sums[9 * i + j] += factor * row[j];
  }
  const { realEigenvalues, eigenvectorMatrix } = new ml.EigenvalueDecomposition(
    times(9, (i) => times(9, (j) => sums[9 * Math.max(i, j) + Math.min(i, j)])),
    { assumeSymmetric: true },
  );
  return { model: eigenvectorMatrix.getColumn(0), errors: realEigenvalues };
}

/** The square of the farther point's distance from its line, or of Sampson's distance, or that itself with a sign. */
export function fillDistances(
  { count, first, second, scale }: Pairs,
  m: Vector,
  errors: Float64Array,
  kind: 'farther' | 'sampson' | 'signed',
): void {
  const [a, b, c, d, e, f, g, h, i] = m;
  const [isFarther, isSigned] = [kind === 'farther', kind === 'signed'];
  for (let pair = 0; pair < count; pair++) {
    const x = first[2 * pair],
      y = first[2 * pair + 1],
      u = second[2 * pair],
      v = second[2 * pair + 1];
    const lineU = a * x + b * y + c,
      lineV = d * x + e * y + f,
      lineX = a * u + d * v + g,
      lineY = b * u + e * v + h;
    const miss = scale * (u * lineU + v * lineV + g * x + h * y + i),
      there = lineU * lineU + lineV * lineV,
      here = lineX * lineX + lineY * lineY;
    // A point on both epipoles meets every line.
    const slope = (isFarther ? Math.min(here, there) : here + there) + 1e-30;
    errors[pair] = isSigned ? miss / Math.sqrt(slope) : (miss * miss) / slope;
  }
}
