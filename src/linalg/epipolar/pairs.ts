// Points that two cameras have both seen, and how far they are from a matrix's epipolar lines.
import { plural } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { mismatch } from '../../core/errors.js';
import type { Matrix } from '../../ops/support/window.js';
import { coordinatesOf, type Vector } from '../camera.js';
import { leastEigenpair } from '../elimination.js';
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

// prettier-ignore
export const modelOf = ([a, b, c]: Matrix): Vector => [a[0], a[1], a[2], b[0], b[1], b[2], c[0], c[1], c[2]];

/** With a last element of 1, as OpenCV gives a fundamental matrix, or else with a length of 1. */
export function normalised(matrix: Matrix): Matrix {
  const length = Math.hypot(...modelOf(matrix));
  const divisor = Math.abs(matrix[2][2]) > 1e-9 * length ? matrix[2][2] : length || 1;
  return matrix.map((row) => row.map((each) => each / divisor));
}

export function pixelsOf(name: string, points1: unknown, points2: unknown, least: number): Float64Array[] {
  const [first, second] = [points1, points2].map((list, at) => coordinatesOf(`${name}: points${at + 1}`, list, 2));
  const countOf = ({ length }: Float64Array): string => plural(length / 2, 'point');
  if (first.length !== second.length)
    throw mismatch('size_mismatch', `${name}: points2`, `${countOf(first)} like points1`, countOf(second));
  if (first.length < 2 * least)
    throw mismatch('invalid_argument', `${name}: points1`, `at least ${plural(least, 'point')}`, countOf(first));
  return [first, second];
}

export const subsetOf = ({ first, second, scale }: Pairs, indices: readonly number[]): Pairs => ({
  count: indices.length,
  first: picked(first, indices),
  second: picked(second, indices),
  scale,
});

/** At most so many indices below `count`, from all over and in step with no grid. `skip` gives others. */
export function spreadIndices(count: number, most: number, skip = 0): number[] {
  if (count <= most) return times(count, (at) => at);
  return times(most, (at) => {
    const start = Math.floor((at * count) / most);
    return start + Math.floor((((at + skip) * 0.618034) % 1) * (Math.floor(((at + 1) * count) / most) - start));
  });
}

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

const normal = new Float64Array(81);
/** Where the product of two of `x`, `y` and 1 is among `xx`, `xy`, `yy`, `x`, `y` and 1. */
const PRODUCT = [0, 1, 3, 1, 2, 4, 3, 4, 5];
const sums = new Float64Array(36);

/** Sums each product of the first point's coordinates, times `p`, `q` and `r` of the second's. Locals are three times as fast as an array. */
function fillSums({ first, second }: Pairs, members: readonly number[], isSquared: boolean): void {
  // prettier-ignore
  let pxx = 0, pxy = 0, pyy = 0, px = 0, py = 0, ps = 0, qxx = 0, qxy = 0, qyy = 0, qx = 0, qy = 0, qs = 0,
    rxx = 0, rxy = 0, ryy = 0, rx = 0, ry = 0, rs = 0;
  for (let each = 0; each < members.length; each++) {
    const at = 2 * members[each];
    const x = first[at],
      y = first[at + 1],
      u = second[at],
      v = second[at + 1];
    const p = isSquared ? u * u : u,
      q = isSquared ? u * v : v,
      r = isSquared ? v * v : 1;
    // prettier-ignore
    {
      pxx += x * x * p; pxy += x * y * p; pyy += y * y * p; px += x * p; py += y * p; ps += p;
      qxx += x * x * q; qxy += x * y * q; qyy += y * y * q; qx += x * q; qy += y * q; qs += q;
      rxx += x * x * r; rxy += x * y * r; ryy += y * y * r; rx += x * r; ry += y * r; rs += r;
    }
  }
  sums.set([pxx, pxy, pyy, px, py, ps, qxx, qxy, qyy, qx, qy, qs, rxx, rxy, ryy, rx, ry, rs], isSquared ? 0 : 18);
}

/** The model of length 1 that meets the equations of some pairs best, and the squared errors of it and of the next best one. */
export function linearFit(pairs: Pairs, members: readonly number[]): ReturnType<typeof leastEigenpair> {
  fillSums(pairs, members, true);
  fillSums(pairs, members, false);
  for (let i = 0; i < 9; i++)
    for (let j = 0; j <= i; j++)
      normal[9 * i + j] = sums[6 * PRODUCT[i - (i % 3) + ((j / 3) | 0)] + PRODUCT[3 * (i % 3) + (j % 3)]];
  return leastEigenpair(normal, 9);
}

/** The square of the farther point's distance from its line, or of Sampson's distance, or that itself with a sign. */
export function fillDistances(
  { count, first, second, scale }: Pairs,
  m: Vector,
  errors: Float64Array,
  kind: 'farther' | 'sampson' | 'signed',
): void {
  // prettier-ignore
  const a = m[0], b = m[1], c = m[2], d = m[3], e = m[4], f = m[5], g = m[6], h = m[7], i = m[8];
  const isFarther = kind === 'farther',
    isSigned = kind === 'signed';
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
    const slope = (isFarther ? (here + there - Math.abs(here - there)) / 2 : here + there) + 1e-30;
    errors[pair] = isSigned ? miss / Math.sqrt(slope) : (miss * miss) / slope;
  }
}
