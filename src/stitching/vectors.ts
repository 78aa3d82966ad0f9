// Directions in space, and a few sums.
import { times, total } from '../core/collections.js';
import type { Matrix } from '../ops/support/window.js';

export type Vector = readonly number[];

export const dot = (a: Vector, b: Vector): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export const turned = (matrix: Matrix, vector: Vector): Vector => matrix.map((row) => dot(row, vector));

export function unit(vector: Vector): Vector {
  const length = Math.sqrt(dot(vector, vector));
  return vector.map((each) => each / length);
}

export const cross = (a: Vector, b: Vector): Vector => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];

/** The sum of each of `as`, as a column, times its partner in `bs`, as a row. */
export function outerSum(as: readonly Vector[], bs = as): number[][] {
  const sums = times(3, () => [0, 0, 0]);
  for (let at = 0; at < as.length; at++)
    for (let row = 0; row < 3; row++)
      for (let column = 0; column < 3; column++) sums[row][column] += as[at][row] * bs[at][column];
  return sums;
}

export const meanOf = (values: readonly number[]): number => total(values) / values.length;

/** Of an even number, the greater of the middle two. */
export const medianOf = (values: ArrayLike<number>): number => Float64Array.from(values).sort()[values.length >> 1];

/** The first of the items with the least cost. */
export function leastBy<T>(items: readonly T[], costOf: (item: T) => number): T {
  const costs = items.map(costOf);
  return items[costs.reduce((best, cost, at) => (cost < costs[best] ? at : best), 0)];
}
