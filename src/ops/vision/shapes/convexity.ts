// How an outline departs from its hull.
import { checkInteger, checkList, invalid } from '../../../core/check.js';
import type { Point } from '../../../core/desc.js';
import type { GArray, GOpaque } from '../../../graph/values.js';
import { definePointsOp, listArg, type CheckedArg } from '../lists.js';
import type { PointsOp } from './measures.js';
import { inUnits, squaredGap, turnOf, windingOf } from './plane.js';

/**
 * Whether an outline turns the same way at every corner, and goes round once. As in OpenCV, a repeated corner, or one in line with
 * its neighbours, makes it false.
 *
 * @opencv `isContourConvex`, which takes a pentagram for convex.
 * @example isContourConvex(points)
 */
export const isContourConvex = definePointsOp({
  name: 'isContourConvex',
  returns: 'opaque',
  compute: (given) => windingOf(inUnits(given).points) !== 0,
}) as PointsOp<[], boolean, GOpaque<boolean>>;

/** A bay of an outline. Its points are given by their indices. */
export interface ConvexityDefect {
  /** The corner of the hull at which the bay begins. */
  readonly start: number;
  /** The corner at which it ends. */
  readonly end: number;
  /** The point that is farthest from the line through those two. */
  readonly farthest: number;
  /** That distance, in pixels. */
  readonly depth: number;
}

function checkIndices(subject: string, value: unknown): number[] {
  return Array.from(checkList(subject, value), (index, at) =>
    Number.isInteger(index) && (index as number) >= 0
      ? (index as number)
      : checkInteger(`${subject}[${at}] (see returnPoints of convexHull)`, index, 0),
  );
}

const indexList: CheckedArg<readonly number[]> = { ...listArg(checkIndices), check: checkIndices };

function bayBetween(points: readonly Point[], start: number, end: number): ConvexityDefect | undefined {
  const from = points[start];
  const to = points[end];
  let farthest = -1;
  let most = 0;
  for (let at = start + 1; at !== end; at++) {
    if (at === points.length && (at = 0) === end) break;
    const turn = Math.abs(turnOf(from, to, points[at]));
    if (turn <= most) continue;
    most = turn;
    farthest = at;
  }
  return farthest < 0 ? undefined : { start, end, farthest, depth: most / Math.sqrt(squaredGap(from, to)) };
}

/**
 * The bays between an outline and its hull, in the outline's order. `hull` is what `convexHull` gives with `returnPoints: false`.
 *
 * @opencv `convexityDefects`, whose depths are in 256ths of a pixel, where these are in pixels.
 * @example convexityDefects(points, convexHull(points, { returnPoints: false }))
 */
export const convexityDefects = definePointsOp({
  name: 'convexityDefects',
  args: { hull: indexList },
  returns: 'array',
  compute(given, { hull }) {
    const bad = hull.findIndex((index) => index >= given.length);
    if (bad >= 0) throw invalid(`hull[${bad}]`, `below ${given.length}, the number of points`, hull[bad]);
    const corners = [...new Set(hull)].sort((a, b) => a - b);
    if (corners.length < 3) return [];
    const { points, unit } = inUnits(given);
    const defects: ConvexityDefect[] = [];
    corners.forEach((end, at) => {
      const bay = bayBetween(points, corners[(at || corners.length) - 1], end);
      if (bay) defects.push(unit === 1 ? bay : { ...bay, depth: bay.depth * unit });
    });
    return defects;
  },
}) as PointsOp<[hull: readonly number[]], ConvexityDefect[], GArray<ConvexityDefect>>;
