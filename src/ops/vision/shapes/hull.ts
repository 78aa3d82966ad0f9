// The convex hull, and the smallest shapes around it.
import { cached, times } from '../../../core/collections.js';
import type { Point, Size } from '../../../core/desc.js';
import { Rng } from '../../../core/rng.js';
import { flag, withDefault } from '../../../graph/args.js';
import type { GArray, GOpaque } from '../../../graph/values.js';
import type { Circle } from '../features/hough-circles.js';
import { definePointsOp } from '../lists.js';
import type { PointsOp } from './measures.js';
import { inUnits, scaled, signedAreaOf, squaredGap, turnOf } from './plane.js';

/** A rectangle whose width lies along `angle`, in degrees clockwise on the screen. */
export interface RotatedRect {
  readonly center: Point;
  readonly size: Size;
  readonly angle: number;
}

/** Drops the points that are well inside the octagon of the extreme ones, after Akl and Toussaint, which spares most of the sorting. */
function outermost(points: readonly Point[]): Point[] {
  if (points.length < 32) return [...points];
  let [east, southEast, south, southWest, west, northWest, north, northEast] = times(8, () => points[0]);
  for (const point of points) {
    const { x, y } = point;
    if (x > east.x) east = point;
    else if (x < west.x) west = point;
    if (y > south.y) south = point;
    else if (y < north.y) north = point;
    if (x + y > southEast.x + southEast.y) southEast = point;
    else if (x + y < northWest.x + northWest.y) northWest = point;
    if (x - y > northEast.x - northEast.y) northEast = point;
    else if (x - y < southWest.x - southWest.y) southWest = point;
  }
  const corners = [...new Set([east, southEast, south, southWest, west, northWest, north, northEast])];
  const margin = 1e-14 * (east.x - west.x) * (south.y - north.y);
  return points.filter((point) => {
    for (let at = 0, from = corners[corners.length - 1]; at < corners.length; from = corners[at++])
      if (turnOf(from, corners[at], point) <= margin) return true;
    return false;
  });
}

/** Andrew's monotone chain, from the rightmost point, clockwise on the screen. */
export function hullOf(points: readonly Point[]): Point[] {
  const sorted = outermost(points).sort((a, b) => b.x - a.x || b.y - a.y);
  if (sorted.length === 0 || squaredGap(sorted[0], sorted[sorted.length - 1]) === 0) return sorted.slice(0, 1);
  const side = (): Point[] => {
    const chain: Point[] = [];
    for (const point of sorted) {
      // Measured from the middle corner, the turn is right even where one edge is minute.
      while (chain.length > 1 && turnOf(chain[chain.length - 1], point, chain[chain.length - 2]) <= 0) chain.pop();
      chain.push(point);
    }
    sorted.reverse();
    return chain.slice(0, -1);
  };
  return [...side(), ...side()];
}

/** The first of each corner's visits that follows the one before along the outline, if that takes no more than one round. */
function inOneRound(visits: readonly (readonly number[])[], count: number, sense: number): number[] | undefined {
  for (const start of visits[0]) {
    let reached = 0;
    const aheadOf = (visit: number): number => ((visit - start) * sense + count) % count;
    const chosen = [start];
    for (const own of visits.slice(1)) {
      const next = own.map(aheadOf).reduce((least, ahead) => (ahead > reached && ahead < least ? ahead : least), count);
      if (next === count) break;
      chosen.push((start + (reached = next) * sense + count) % count);
    }
    if (chosen.length === visits.length) return chosen;
  }
  return undefined;
}

/** An outline may pass a corner twice, as at the tip of a V. Only some of those visits keep the corners in the outline's order. */
function indicesOf(hull: readonly Point[], points: readonly Point[]): number[] {
  const visits = hull.map((): number[] => []);
  const columns = new Map<number, number[]>();
  hull.forEach(({ x }, corner) => cached(columns, x, () => []).push(corner));
  points.forEach(({ x, y }, at) => {
    for (const corner of columns.get(x) ?? []) if (hull[corner].y === y) visits[corner].push(at);
  });
  const firsts = visits.map(([first]) => first);
  // A pixel is passed four times at most. More copies are no outline, and would be slow to try.
  if (visits.every(({ length }) => length === 1) || visits[0].length > 4) return firsts;
  const sense = signedAreaOf(points) < 0 ? -1 : 1;
  return inOneRound(visits, points.length, sense) ?? inOneRound(visits, points.length, -sense) ?? firsts;
}

/** The options of {@link convexHull}. */
export interface ConvexHullOptions<ReturnsPoints extends boolean = boolean> {
  /** As in OpenCV, it is meant with y pointing up. Default: false. */
  readonly clockwise?: boolean;
  /** With false, the result holds the corners' indices in `points`, as `convexityDefects` takes them. Default: true. */
  readonly returnPoints?: ReturnsPoints;
}

/**
 * The corners of the convex hull. The first corner may differ from OpenCV's.
 *
 * @opencv `convexHull`
 * @example convexHull(points)
 */
export const convexHull = definePointsOp({
  name: 'convexHull',
  options: { clockwise: withDefault(flag, false), returnPoints: withDefault(flag, true) },
  returns: 'array',
  compute(given, { clockwise, returnPoints }) {
    const { points, unit } = inUnits(given);
    const hull = hullOf(points);
    const corners = returnPoints ? hull.map((corner) => scaled(corner, unit)) : indicesOf(hull, points);
    return clockwise ? corners.reverse() : corners;
  },
}) as PointsOp<[options: ConvexHullOptions<false> & { readonly returnPoints: false }], number[], GArray<number>> &
  PointsOp<[options?: ConvexHullOptions<true>], Point[], GArray<Point>>;

/** How far each edge has turned from the first, in quarters of a turn, for two rounds of a hull. */
function headingsOf(hull: readonly Point[]): number[] {
  const headings = [0];
  hull.forEach((a, at) => {
    const [b, c] = [hull[(at + 1) % hull.length], hull[(at + 2) % hull.length]];
    const onward = (b.x - a.x) * (c.x - b.x) + (b.y - a.y) * (c.y - b.y);
    headings.push(headings[at] + Math.atan2(Math.abs(turnOf(b, c, a)), onward) / (Math.PI / 2));
  });
  return [...headings, ...headings.slice(1).map((heading) => heading + 4)];
}

/** Rotating calipers: as the edge moves on, so do the points that lie farthest ahead of it, above it and behind it. */
function smallestRect(hull: readonly Point[]): RotatedRect {
  let best = { center: { x: hull.at(0)?.x ?? 0, y: hull.at(0)?.y ?? 0 }, size: { width: 0, height: 0 }, angle: 0 };
  const corner = (index: number): Point => hull[index % hull.length];
  const [calipers, headings] = [[0, 0, 0], headingsOf(hull)];
  for (let edge = 0, least = Infinity; edge < hull.length && hull.length > 1; edge++) {
    const [from, to] = [corner(edge), corner(edge + 1)];
    const length = Math.sqrt(squaredGap(from, to));
    const [cosine, sine] = [(to.x - from.x) / length, (to.y - from.y) / length];
    const [ahead, above, behind] = [
      [cosine, sine],
      [-sine, cosine],
      [-cosine, -sine],
    ].map(([dx, dy], which) => {
      // On a sliver, distances differ by less than their rounding, while headings keep their order.
      while (headings[calipers[which]] < headings[edge] + which + 1) calipers[which]++;
      const { x, y } = corner(calipers[which]);
      return (x - from.x) * dx + (y - from.y) * dy;
    });
    const [width, height, along] = [ahead + behind, Math.max(above, 0), (ahead - behind) / 2];
    if (width * height >= least) continue;
    least = width * height;
    const degrees = (Math.atan2(sine, cosine) * 180) / Math.PI;
    const quarters = Math.ceil(degrees / 90) - 1;
    best = {
      center: { x: from.x + along * cosine - (height / 2) * sine, y: from.y + along * sine + (height / 2) * cosine },
      size: quarters % 2 === 0 ? { width, height } : { width: height, height: width },
      angle: degrees - 90 * quarters,
    };
  }
  return best;
}

/**
 * The rectangle of least area around some points, with an angle above 0 and up to 90. It has no size for fewer than two.
 *
 * @opencv `minAreaRect`, whose range of angles varies by version.
 * @example minAreaRect(points)
 */
export const minAreaRect = definePointsOp({
  name: 'minAreaRect',
  returns: 'opaque',
  compute(given) {
    const { points, unit } = inUnits(given);
    const { center, size, angle } = smallestRect(hullOf(points));
    return { center: scaled(center, unit), size: { width: size.width * unit, height: size.height * unit }, angle };
  },
}) as PointsOp<[], RotatedRect, GOpaque<RotatedRect>>;

export function circleThrough(a: Point, b: Point, c?: Point): Circle {
  let center = { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 };
  if (c) {
    const [toB, toC, scale] = [squaredGap(a, b), squaredGap(a, c), 0.5 / turnOf(a, b, c)];
    center = {
      x: a.x + scale * (toB * (c.y - a.y) - toC * (b.y - a.y)),
      y: a.y + scale * (toC * (b.x - a.x) - toB * (c.x - a.x)),
    };
  }
  return { center, radius: Math.sqrt(squaredGap(center, a)) };
}

/** No three corners of a hull are in line, and in a random order Welzl's method takes linear time. */
function smallestCircle(hull: Point[]): Circle {
  const rng = Rng.seeded(0);
  for (let count = hull.length; count > 1; count--) {
    const other = rng.below(count);
    [hull[count - 1], hull[other]] = [hull[other], hull[count - 1]];
  }
  const first = hull.at(0) ?? { x: 0, y: 0 };
  let circle = circleThrough(first, first);
  // Corners that only rounding tells apart count as one, since a circle through both could be any.
  const slack = 1e-12 * Math.sqrt(hull.reduce((most, corner) => Math.max(most, squaredGap(first, corner)), 0));
  const isOutside = (point: Point): boolean => squaredGap(point, circle.center) > (circle.radius + slack) ** 2;
  for (let i = 1; i < hull.length; i++) {
    if (!isOutside(hull[i])) continue;
    circle = circleThrough(hull[i], hull[i]);
    for (let j = 0; j < i; j++) {
      if (!isOutside(hull[j])) continue;
      circle = circleThrough(hull[i], hull[j]);
      for (let k = 0; k < j; k++) if (isOutside(hull[k])) circle = circleThrough(hull[i], hull[j], hull[k]);
    }
  }
  return circle;
}

/**
 * The smallest circle around some points. Its radius is 0 for fewer than two.
 *
 * @opencv `minEnclosingCircle`, with which it agrees to rounding.
 * @example minEnclosingCircle(points)
 */
export const minEnclosingCircle = definePointsOp({
  name: 'minEnclosingCircle',
  returns: 'opaque',
  compute(given) {
    const { points, unit } = inUnits(given);
    // Far from the origin, a centre would be rounded by more than the test for being outside allows.
    const [hull, origin] = [hullOf(points), points.at(0) ?? { x: 0, y: 0 }];
    const { center, radius } = smallestCircle(hull.map(({ x, y }) => ({ x: x - origin.x, y: y - origin.y })));
    return { center: scaled({ x: origin.x + center.x, y: origin.y + center.y }, unit), radius: radius * unit };
  },
}) as PointsOp<[], Circle, GOpaque<Circle>>;
