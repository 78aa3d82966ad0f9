// Points of a plane in one array, and the homography between two sets of them that other fits start from.
import type { Matrix } from '../ops/support/window.js';
import { nullSpace } from './elimination.js';

export interface Spread {
  readonly x: number;
  readonly y: number;
  /** The root of the mean squared distance from there. */
  readonly radius: number;
}

export function spreadOf(points: Float64Array): Spread {
  let x = 0,
    y = 0,
    squares = 0;
  for (let at = 0; at < points.length; at += 2) {
    x += points[at];
    y += points[at + 1];
  }
  x /= points.length / 2;
  y /= points.length / 2;
  for (let at = 0; at < points.length; at += 2) squares += (points[at] - x) ** 2 + (points[at + 1] - y) ** 2;
  return { x, y, radius: Math.sqrt((2 * squares) / points.length) };
}

/** The points with some indices. */
export function picked(points: Float64Array, indices: readonly number[]): Float64Array {
  const some = new Float64Array(2 * indices.length);
  for (let at = 0; at < indices.length; at++) {
    some[2 * at] = points[2 * indices[at]];
    some[2 * at + 1] = points[2 * indices[at] + 1];
  }
  return some;
}

const normal = new Float64Array(8 * 9);
const equation = new Float64Array(9);

function addEquation(): void {
  for (let row = 0; row < 8; row++) {
    const factor = equation[row];
    if (factor !== 0) for (let column = 0; column < 9; column++) normal[9 * row + column] += factor * equation[column];
  }
}

/** The linear least squares, with the centre of `from` kept at a finite place. There is none for points in a line. */
export function planeMapOf(from: Float64Array, to: Float64Array): Matrix | undefined {
  const [source, target] = [spreadOf(from), spreadOf(to)];
  normal.fill(0);
  for (let at = 0; at < from.length; at += 2) {
    const x = (from[at] - source.x) / source.radius,
      y = (from[at + 1] - source.y) / source.radius;
    for (let axis = 0; axis < 2; axis++) {
      const place = (to[at + axis] - (axis === 0 ? target.x : target.y)) / target.radius;
      equation[0] = axis === 0 ? x : 0;
      equation[1] = axis === 0 ? y : 0;
      equation[2] = 1 - axis;
      equation[3] = axis * x;
      equation[4] = axis * y;
      equation[5] = axis;
      equation[6] = -place * x;
      equation[7] = -place * y;
      equation[8] = -place;
      addEquation();
    }
  }
  const found = nullSpace(normal, 9).at(0);
  if (!found || found[8] === 0) return undefined;
  const [first, second, last] = [0, 3, 6].map((at) => {
    const a = found[at] / found[8] / source.radius,
      b = found[at + 1] / found[8] / source.radius;
    return [a, b, found[at + 2] / found[8] - a * source.x - b * source.y];
  });
  return [
    first.map((each, at) => target.radius * each + target.x * last[at]),
    second.map((each, at) => target.radius * each + target.y * last[at]),
    last,
  ];
}
