// The convex hull, and the smallest shapes around it.
import type { Point, Size } from '../../../core/desc.js';
import { Rng } from '../../../core/rng.js';
import { flag, withDefault } from '../../../graph/args.js';
import type { GArray, GOpaque } from '../../../graph/values.js';
import type { Circle } from '../features/hough-circles.js';
import { definePointsOp } from '../lists.js';
import type { PointsOp } from './measures.js';
import { inUnits, scaled, squaredGap, turnOf } from './plane.js';

/** A rectangle whose width lies along `angle`, in degrees clockwise on the screen. */
export interface RotatedRect {
  readonly center: Point;
  readonly size: Size;
  readonly angle: number;
}

/** Andrew's monotone chain, from the rightmost point, clockwise on the screen. */
function hullOf(points: readonly Point[]): Point[] {
  const sorted = [...points].sort((a, b) => b.x - a.x || b.y - a.y);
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

/** The corners of the convex hull. As in OpenCV, `clockwise` is meant with y pointing up. The first corner may differ from OpenCV's. */
export const convexHull = definePointsOp({
  name: 'convexHull',
  options: { clockwise: withDefault(flag, false) },
  returns: 'array',
  compute(given, { clockwise }) {
    const { points, unit } = inUnits(given);
    const hull = hullOf(points).map((corner) => scaled(corner, unit));
    return clockwise ? hull.reverse() : hull;
  },
}) as PointsOp<[options?: { readonly clockwise?: boolean }], Point[], GArray<Point>>;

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

/** The rectangle of least area around some points, with an angle above 0 and up to 90. It has no size for fewer than two. */
export const minAreaRect = definePointsOp({
  name: 'minAreaRect',
  returns: 'opaque',
  compute(given) {
    const { points, unit } = inUnits(given);
    const { center, size, angle } = smallestRect(hullOf(points));
    return { center: scaled(center, unit), size: { width: size.width * unit, height: size.height * unit }, angle };
  },
}) as PointsOp<[], RotatedRect, GOpaque<RotatedRect>>;

function circleThrough(a: Point, b: Point, c?: Point): Circle {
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

/** The smallest circle around some points. Its radius is 0 for fewer than two. */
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
