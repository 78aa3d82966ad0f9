import type { Point } from '../../../core/desc.js';
import { flag, nonNegative } from '../../../graph/args.js';
import type { GArray } from '../../../graph/values.js';
import { definePointsOp } from '../lists.js';
import type { PointsOp } from './measures.js';
import { inUnits, squaredGap, squaredGapToEdge, turnOf } from './plane.js';

/** The first position after `from` and before `to` where `measure` is largest. Positions past the end wrap. */
function farthest(
  points: readonly Point[],
  from: number,
  to: number,
  measure: (point: Point) => number,
): { at: number; most: number } {
  let [at, most] = [from, 0];
  for (let position = from + 1; position < to; position++) {
    const value = measure(points[position % points.length]);
    if (value > most) [at, most] = [position, value];
  }
  return { at, most };
}

const pointAt = (points: readonly Point[], position: number): Point => points[position % points.length];

/** The point of a stretch that is farthest from the segment between its ends, with the square of that distance. */
function strayOf(points: readonly Point[], from: number, to: number): { at: number; most: number } {
  const [a, b] = [pointAt(points, from), pointAt(points, to)];
  return farthest(points, from, to, (point) => squaredGapToEdge(point, a, b));
}

/** A loop is cut at two points that lie far apart. Returns the stretches, the first last, or one position if all points are close. */
function stretchesOfLoop(points: readonly Point[], tolerance: number): [number, number][] | number {
  let [start, end] = [0, { at: 0, most: 0 }];
  for (let round = 0; round < 3; round++) {
    const anchor = points[(start = end.at % points.length)];
    end = farthest(points, start, start + points.length, (point) => squaredGap(point, anchor));
  }
  return end.most <= tolerance
    ? start
    : [
        [end.at, start + points.length],
        [start, end.at],
      ];
}

/** The positions of the corners, rising. */
function split(points: readonly Point[], tolerance: number, isClosed: boolean): number[] {
  const last = points.length - 1;
  const stack = isClosed ? stretchesOfLoop(points, tolerance) : [[0, last]];
  if (!Array.isArray(stack)) return [stack];
  const kept: number[] = [];
  for (let stretch = stack.pop(); stretch; stretch = stack.pop()) {
    const [from, to] = stretch;
    const [a, b] = [pointAt(points, from), pointAt(points, to)];
    // The distance from the whole line comes first, for OpenCV 4's corners. It misses a curve that runs past an end and back.
    const aside = farthest(points, from, to, (point) => Math.abs(turnOf(a, b, point)));
    const isAside = aside.most ** 2 > tolerance * squaredGap(a, b);
    const { at, most } = isAside ? aside : strayOf(points, from, to);
    if (isAside || most > tolerance) stack.push([at, to], [from, at]);
    else kept.push(from);
  }
  return isClosed || (kept.length === 1 && squaredGap(points[0], points[last]) === 0) ? kept : [...kept, last];
}

/**
 * Drops corners that lie nearly on the slanted line between their neighbours, as OpenCV does, unless that would leave a point of
 * the curve too far away. It works in place, round the loop.
 */
function straightened(points: readonly Point[], corners: number[], tolerance: number, isClosed: boolean): number[] {
  function isNeedless(from: number, middle: number, to: number): boolean {
    const [a, b, c] = [from, middle, to].map((position) => pointAt(points, position));
    const isBetween = (b.x - a.x) * (c.x - b.x) + (b.y - a.y) * (c.y - b.y) >= 0;
    const isSlanted = c.x !== a.x && c.y !== a.y;
    return (
      isBetween &&
      isSlanted &&
      turnOf(a, c, b) ** 2 <= 0.5 * tolerance * squaredGap(a, c) &&
      strayOf(points, from, to > from ? to : to + points.length).most <= tolerance
    );
  }
  const count = corners.length;
  const ends = isClosed ? 0 : 1;
  let [before, written, left] = [corners[isClosed ? count - 1 : 0], ends, count];
  let corner = corners[ends % count];
  for (let at = ends; at < count - ends && left > 2; at++) {
    const after = corners[(at + 1) % count];
    const drops = isNeedless(before, corner, after);
    corners[written++ % count] = before = drops ? after : corner;
    corner = drops ? corners[(++at + 1) % count] : after;
    if (drops) left--;
  }
  if (!isClosed) corners[written % count] = corner;
  return corners.slice(0, left);
}

/**
 * Fewer of a curve's points, by Douglas and Peucker's method. Every point that is left out lies within `epsilon` of the segment
 * that replaces it, and an open curve keeps its ends.
 *
 * @opencv `approxPolyDP`, whose corners it has wherever they keep to that rule.
 * @example approxPolyDP(points, 0.02 * arcLength(points, true), true)
 */
export const approxPolyDP = definePointsOp({
  name: 'approxPolyDP',
  args: { epsilon: nonNegative, closed: flag },
  returns: 'array',
  compute(given, { epsilon, closed }) {
    if (given.length === 0) return [];
    const { points, unit } = inUnits(given);
    const tolerance = (epsilon / unit) ** 2;
    const corners = straightened(points, split(points, tolerance, closed), tolerance, closed);
    return corners.map((position) => pointAt(given, position)).map(({ x, y }) => ({ x, y }));
  },
}) as PointsOp<[epsilon: number, closed: boolean], Point[], GArray<Point>>;
