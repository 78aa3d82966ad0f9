import type { Point } from '../../../core/desc.js';
import { flag, nonNegative } from '../../../graph/args.js';
import type { GArray } from '../../../graph/values.js';
import { definePointsOp } from '../lists.js';
import { squaredGap, turnOf, type PointsOp } from './measures.js';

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

/** A loop is cut at two points that lie far apart. Returns the stretches, the first last, or nothing if all points are close. */
function stretchesOfLoop(points: readonly Point[], tolerance: number, rounds: number): [number, number][] | Point {
  let [start, end] = [0, { at: 0, most: 0 }];
  for (let round = 0; round < rounds; round++) {
    const anchor = points[(start = end.at % points.length)];
    end = farthest(points, start, start + points.length, (point) => squaredGap(point, anchor));
  }
  return end.most <= tolerance
    ? points[start]
    : [
        [end.at, start + points.length],
        [start, end.at],
      ];
}

function split(points: readonly Point[], tolerance: number, isClosed: boolean): Point[] {
  const last = points[points.length - 1];
  const isLoop = isClosed || squaredGap(points[0], last) === 0;
  const stack = isLoop ? stretchesOfLoop(points, tolerance, isClosed ? 3 : 1) : [[0, points.length - 1]];
  if (!Array.isArray(stack)) return [stack];
  const kept: Point[] = [];
  for (let stretch = stack.pop(); stretch; stretch = stack.pop()) {
    const [from, to] = stretch;
    const [a, b] = [points[from % points.length], points[to % points.length]];
    const { at, most } = farthest(points, from, to, (point) => Math.abs(turnOf(a, b, point)));
    if (most * most <= tolerance * squaredGap(a, b)) kept.push(a);
    else stack.push([at, to], [from, at]);
  }
  return isLoop ? kept : [...kept, last];
}

/** Drops corners that lie nearly on the slanted line between their neighbours, as OpenCV does. It works in place, round the loop. */
function straightened(corners: Point[], tolerance: number, isClosed: boolean): Point[] {
  const count = corners.length;
  const ends = isClosed ? 0 : 1;
  let [before, written, left] = [corners[isClosed ? count - 1 : 0], ends, count];
  let corner = corners[ends % count];
  for (let at = ends; at < count - ends && left > 2; at++) {
    const after = corners[(at + 1) % count];
    const isBetween = (corner.x - before.x) * (after.x - corner.x) + (corner.y - before.y) * (after.y - corner.y) >= 0;
    const isSlanted = after.x !== before.x && after.y !== before.y;
    const drops =
      isBetween && isSlanted && turnOf(before, after, corner) ** 2 <= 0.5 * tolerance * squaredGap(before, after);
    corners[written++ % count] = before = drops ? after : corner;
    corner = drops ? corners[(++at + 1) % count] : after;
    if (drops) left--;
  }
  if (!isClosed) corners[written % count] = corner;
  return corners.slice(0, left);
}

/** Fewer of a curve's points, which stay within `epsilon` of it, by Douglas and Peucker's method. */
export const approxPolyDP = definePointsOp({
  name: 'approxPolyDP',
  args: { epsilon: nonNegative, closed: flag },
  returns: 'array',
  compute: (points, { epsilon, closed }) =>
    points.length === 0
      ? []
      : straightened(split(points, epsilon ** 2, closed), epsilon ** 2, closed).map(({ x, y }) => ({ x, y })),
}) as PointsOp<[epsilon: number, closed: boolean], Point[], GArray<Point>>;
