// Rotated rectangles as polygons, and where convex polygons overlap.
import { checkFinite, invalid, isObject } from '../../../core/check.js';
import type { Point } from '../../../core/desc.js';
import { flag, nonNegative, numeric, withDefault } from '../../../graph/args.js';
import type { Computed } from '../../../graph/operands.js';
import type { GArray, GOpaque } from '../../../graph/values.js';
import { checkPoint, defineHostFunction, pointList, type ListOperand } from '../lists.js';
import { clipped, sidesOf } from './clip.js';
import { hullOf, type RotatedRect } from './hull.js';
import { inUnits, reachOf, scaled, signedAreaOf, unitFor, windingOf } from './plane.js';

/** The corners of a convex polygon, clockwise on the screen, and its area. */
export interface ConvexPolygon {
  readonly points: Point[];
  readonly area: number;
}

/** What {@link rotatedRectangleIntersection} gives. */
export interface RectangleIntersection extends ConvexPolygon {
  /** It is `'full'` if one rectangle holds all of the other. */
  readonly type: 'none' | 'partial' | 'full';
}

/** A rotated rectangle that is constant or comes from the graph. Null, which a fit may give, has no corners. */
export type RotatedRectOperand = Computed<RotatedRect> | GOpaque<RotatedRect | null> | null;

export const rotatedRect = numeric((subject, value): RotatedRect | null => {
  if (value === null) return null;
  if (!isObject(value) || !isObject(value.size))
    throw invalid(subject, 'an object with a center, a size and an angle', value);
  return {
    center: checkPoint(`${subject}.center`, value.center),
    size: {
      width: nonNegative.parse(`${subject}.size.width`, value.size.width) as number,
      height: nonNegative.parse(`${subject}.size.height`, value.size.height) as number,
    },
    angle: checkFinite(`${subject}.angle`, value.angle),
  };
}, null);

export function cornersOf(box: RotatedRect | null): Point[] {
  if (!box) return [];
  const { center, size, angle } = box;
  const radians = ((angle % 360) * Math.PI) / 180;
  // An upright rectangle keeps its whole corners.
  const cosine = angle % 90 === 0 ? Math.round(Math.cos(radians)) : Math.cos(radians);
  const sine = angle % 90 === 0 ? Math.round(Math.sin(radians)) : Math.sin(radians);
  const corner = (along: number, across: number): Point => ({
    x: center.x + along * size.width * cosine - across * size.height * sine,
    y: center.y + along * size.width * sine + across * size.height * cosine,
  });
  return [corner(-0.5, 0.5), corner(-0.5, -0.5), corner(0.5, -0.5), corner(0.5, 0.5)];
}

/**
 * The corners of a rotated rectangle. At an angle of 0 they are bottom left, top left, top right and bottom right.
 *
 * @opencv `boxPoints`, with which it agrees to rounding.
 * @example boxPoints(minAreaRect(points))
 */
export const boxPoints = defineHostFunction({
  name: 'boxPoints',
  args: { box: rotatedRect },
  returns: 'array',
  compute: ({ box }) => cornersOf(box),
}) as { (box: RotatedRect | null): Point[]; (box: RotatedRectOperand): GArray<Point> };

const asHull = (points: readonly Point[]): readonly Point[] => (windingOf(points) > 0 ? points : hullOf(points));

/** `nesting` is 1 if one lies inside the other, 0 if it also touches that one's outline, and else -1. */
function overlapOf(a: readonly Point[], b: readonly Point[]): ConvexPolygon & { nesting: () => number } {
  if (a.length === 0 || b.length === 0) return { points: [], area: 0, nesting: () => -1 };
  const reach = Math.max(reachOf(a), reachOf(b));
  const unit = unitFor(reach);
  const slack = (16 * Number.EPSILON * reach) / unit;
  const first = asHull(inUnits(a, unit).points);
  const second = asHull(inUnits(b, unit).points);
  const { points, excess } = clipped(first, sidesOf(second), slack);
  const area = Math.max(signedAreaOf(points), 0);
  return {
    points: unit === 1 ? points : points.map((point) => scaled(point, unit)),
    area: area * unit * unit,
    nesting() {
      const mayHold = signedAreaOf(second) - area <= (16 * slack * reach) / unit;
      const least = mayHold ? Math.min(excess, clipped(second, sidesOf(first), slack).excess) : excess;
      return least < -slack ? 1 : least <= slack ? 0 : -1;
    },
  };
}

/** The options of {@link intersectConvexConvex}. */
export interface IntersectionOptions {
  /** With false, a polygon that lies inside the other without touching its outline gives nothing. Default: true. */
  readonly handleNested?: boolean;
}

/**
 * Where two convex polygons overlap. Other points count as their hull. Polygons that only touch give one or two points.
 *
 * @opencv `intersectConvexConvex`, with which it agrees to rounding.
 * @example intersectConvexConvex(points, movedPoints)
 */
export const intersectConvexConvex = defineHostFunction({
  name: 'intersectConvexConvex',
  args: { a: pointList, b: pointList },
  options: { handleNested: withDefault(flag, true) },
  returns: 'opaque',
  compute({ a, b, handleNested }): ConvexPolygon {
    const { points, area, nesting } = overlapOf(a, b);
    return handleNested || nesting() < 1 ? { points, area } : { points: [], area: 0 };
  },
}) as {
  (a: readonly Point[], b: readonly Point[], options?: IntersectionOptions): ConvexPolygon;
  (a: ListOperand<Point>, b: ListOperand<Point>, options?: IntersectionOptions): GOpaque<ConvexPolygon>;
};

/**
 * Where two rotated rectangles overlap. Those that only touch give one or two points.
 *
 * @opencv `rotatedRectangleIntersection`, with which it agrees to rounding.
 * @example rotatedRectangleIntersection(minAreaRect(points), minAreaRect(movedPoints))
 */
export const rotatedRectangleIntersection = defineHostFunction({
  name: 'rotatedRectangleIntersection',
  args: { a: rotatedRect, b: rotatedRect },
  returns: 'opaque',
  compute({ a, b }): RectangleIntersection {
    const { points, area, nesting } = overlapOf(cornersOf(a), cornersOf(b));
    return { type: points.length === 0 ? 'none' : nesting() < 0 ? 'partial' : 'full', points, area };
  },
}) as {
  (a: RotatedRect | null, b: RotatedRect | null): RectangleIntersection;
  (a: RotatedRectOperand, b: RotatedRectOperand): GOpaque<RectangleIntersection>;
};
