// Matched points, and how far a transform is off for them.
import { times } from '../../core/collections.js';
import type { Point } from '../../core/desc.js';
import type { Matrix } from '../../ops/support/window.js';

/** A point of one photograph, and the same in another. */
export interface Match {
  readonly from: Point;
  readonly to: Point;
  /** 1 if it is precise, and otherwise less. */
  readonly weight: number;
}

export const reversed = ({ from, to, weight }: Match): Match => ({ from: to, to: from, weight });

/** What lies behind the camera is taken to be far out in front, so that a descent can bring it back. */
const LEAST_DEPTH = 0.05;

/** `matrix` gives a depth of about 1 to what is in view. */
export function carried([[a, b, c], [d, e, f], [g, h, i]]: Matrix, { x, y }: Point): Point {
  const depth = Math.max(g * x + h * y + i, LEAST_DEPTH);
  return { x: (a * x + b * y + c) / depth, y: (d * x + e * y + f) / depth };
}

/** What a step across and a step down from a point become. */
export function slopesAt(matrix: Matrix, { x, y }: Point): Point[] {
  const middle = carried(matrix, { x, y });
  return [carried(matrix, { x: x + 1, y }), carried(matrix, { x, y: y + 1 })].map((end) => ({
    x: end.x - middle.x,
    y: end.y - middle.y,
  }));
}

/** At most `count`, evenly from the list. */
export const someOf = <T>(items: readonly T[], count: number): T[] =>
  times(Math.min(count, items.length), (at) => items[Math.floor(at * Math.max(items.length / count, 1))]);

/** Writes the miss of each match across and down, from `start` on. */
export function fillMisses(matrix: Matrix, matches: readonly Match[], misses: Float64Array, start = 0): Float64Array {
  const [[a, b, c], [d, e, f], [g, h, i]] = matrix;
  for (let at = 0; at < matches.length; at++) {
    const { from, to } = matches[at];
    const nearness = 1 / Math.max(g * from.x + h * from.y + i, LEAST_DEPTH);
    misses[start + 2 * at] = (a * from.x + b * from.y + c) * nearness - to.x;
    misses[start + 2 * at + 1] = (d * from.x + e * from.y + f) * nearness - to.y;
  }
  return misses;
}

export function distancesOf(matrix: Matrix, matches: readonly Match[]): number[] {
  const misses = fillMisses(matrix, matches, new Float64Array(2 * matches.length));
  return matches.map((_, at) => Math.hypot(misses[2 * at], misses[2 * at + 1]));
}
