// The convex hull, and the smallest shapes around it.
import type { Point, Size } from '../../../core/desc.js';
import { Rng } from '../../../core/rng.js';
import { flag, withDefault } from '../../../graph/args.js';
import type { GArray, GOpaque } from '../../../graph/values.js';
import type { Circle } from '../features/hough-circles.js';
import { definePointsOp } from '../lists.js';
import { squaredGap, turnOf, type PointsOp } from './measures.js';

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
      while (chain.length > 1 && turnOf(chain[chain.length - 2], chain[chain.length - 1], point) <= 0) chain.pop();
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
  compute(points, { clockwise }) {
    const hull = hullOf(points).map(({ x, y }) => ({ x, y }));
    return clockwise ? hull.reverse() : hull;
  },
}) as PointsOp<[options?: { readonly clockwise?: boolean }], Point[], GArray<Point>>;

/** Rotating calipers: as the edge moves on, so do the points that lie farthest ahead of it, above it and behind it. */
function smallestRect(hull: readonly Point[]): RotatedRect {
  let best = { center: { x: hull.at(0)?.x ?? 0, y: hull.at(0)?.y ?? 0 }, size: { width: 0, height: 0 }, angle: 0 };
  const corner = (index: number): Point => hull[index % hull.length];
  const calipers = [0, 0, 0];
  for (let edge = 0, least = Infinity; edge < hull.length && hull.length > 1; edge++) {
    const [from, to] = [corner(edge), corner(edge + 1)];
    const length = Math.sqrt(squaredGap(from, to));
    const [cosine, sine] = [(to.x - from.x) / length, (to.y - from.y) / length];
    const [ahead, above, behind] = [
      [cosine, sine],
      [-sine, cosine],
      [-cosine, -sine],
    ].map(([dx, dy], which) => {
      const reach = (index: number): number => (corner(index).x - from.x) * dx + (corner(index).y - from.y) * dy;
      let index = Math.max(calipers[which], which > 0 ? calipers[which - 1] : edge);
      while (index < edge + hull.length && reach(index + 1) >= reach(index)) index++;
      return reach((calipers[which] = index));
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
  compute: (points) => smallestRect(hullOf(points)),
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

/** The smallest circle around some points. Its radius is 0 for fewer than two. */
export const minEnclosingCircle = definePointsOp({
  name: 'minEnclosingCircle',
  returns: 'opaque',
  compute(points) {
    // No three corners of a hull are in line, and in a random order Welzl's method takes linear time.
    const [hull, rng] = [hullOf(points), Rng.seeded(0)];
    for (let count = hull.length; count > 1; count--) {
      const other = rng.below(count);
      [hull[count - 1], hull[other]] = [hull[other], hull[count - 1]];
    }
    const first = hull.at(0) ?? { x: 0, y: 0 };
    let circle = circleThrough(first, first);
    const isOutside = (point: Point): boolean => squaredGap(point, circle.center) > circle.radius ** 2 * (1 + 1e-12);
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
  },
}) as PointsOp<[], Circle, GOpaque<Circle>>;
