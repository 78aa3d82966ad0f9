// Lines and ellipses through points.
import type { Point } from '../../../core/desc.js';
import { oneOf, optional, positive, withDefault } from '../../../graph/args.js';
import type { Computed } from '../../../graph/operands.js';
import type { GOpaque } from '../../../graph/values.js';
import { defineHostFunction, definePointsOp, type ListOperand } from '../lists.js';
import { ellipseThrough, FIRST_FITS } from './ellipse.js';
import type { RotatedRect } from './hull.js';
import { ESTIMATORS, PLANE, robustLine, type Line, type Space } from './line.js';
import { SPACE, spacePoints, stretched, type Point3 } from './line-3d.js';
import type { PointsOp } from './measures.js';
import { inUnits, reachOf, scaled, unitFor } from './plane.js';

export type { Line };

/** The options of {@link fitLine} and {@link fitLine3D}. */
export interface FitLineOptions {
  /** What a point's distance costs. All but `'l2'`, the default, give outliers less weight. */
  readonly distType?: 'l2' | 'l1' | 'l12' | 'fair' | 'welsch' | 'huber';
  /** The scale of the last three, in pixels. Default: 1.3998, 2.9846 and 1.345. */
  readonly param?: number;
}

const LINE_OPTIONS = {
  distType: withDefault(oneOf(['l2', 'l1', 'l12', 'fair', 'welsch', 'huber']), 'l2'),
  param: optional(positive),
};

function bestLine<P extends Point>(
  space: Space<P>,
  points: readonly P[],
  unit: number,
  { distType = 'l2', param }: FitLineOptions,
): Line<P> {
  if (distType === 'l2') return space.fit(points);
  const estimator = ESTIMATORS[distType];
  const scale = estimator.scale === undefined ? 1 : (param ?? estimator.scale);
  return robustLine(space, points, estimator, scale / unit);
}

/**
 * The line that lies nearest to some points, or null for none.
 *
 * @opencv `fitLine`, with which it agrees to rounding under `'l2'`. With a robust cost, OpenCV stops earlier.
 * @example fitLine(points, { distType: 'huber' })
 */
export const fitLine = definePointsOp({
  name: 'fitLine',
  options: LINE_OPTIONS,
  returns: 'opaque',
  compute(given, options) {
    if (given.length === 0) return null;
    const { points, unit } = inUnits(given);
    const { point, direction } = bestLine(PLANE, points, unit, options);
    return { point: scaled(point, unit), direction };
  },
}) as PointsOp<[options?: FitLineOptions], Line | null, GOpaque<Line | null>>;

/**
 * The line that lies nearest to some points in space, or null for none.
 *
 * @opencv `fitLine`, with which it agrees to rounding under `'l2'`. With a robust cost, OpenCV stops earlier.
 * @example fitLine3D([{ x: 0, y: 0, z: 0 }, { x: 1, y: 2, z: 3 }])
 */
export const fitLine3D = defineHostFunction({
  name: 'fitLine3D',
  args: { points: spacePoints },
  options: LINE_OPTIONS,
  returns: 'opaque',
  compute({ points: given, ...options }) {
    if (given.length === 0) return null;
    const unit = unitFor(given.reduce((most, { z }) => Math.max(most, Math.abs(z)), reachOf(given)));
    const points = unit === 1 ? given : given.map((point) => stretched(point, 1 / unit));
    const { point, direction } = bestLine(SPACE, points, unit, options);
    return { point: stretched(point, unit), direction };
  },
}) as {
  (points: readonly Point3[], options?: FitLineOptions): Line<Point3> | null;
  (points: ListOperand<Point3>, options?: Computed<FitLineOptions>): GOpaque<Line<Point3> | null>;
};

const ellipseOp = (
  name: string,
  firstFit: Parameters<typeof ellipseThrough>[1],
): PointsOp<[], RotatedRect | null, GOpaque<RotatedRect | null>> =>
  definePointsOp({ name, returns: 'opaque', compute: (points) => ellipseThrough(points, firstFit) }) as PointsOp<
    [],
    RotatedRect | null,
    GOpaque<RotatedRect | null>
  >;

/**
 * The ellipse that fits some points by least squares, as the rectangle around it, whose width is the shorter side. Where no
 * ellipse fits best, as on two parallel rows, it is the one with the points' mean and covariance. It is null for fewer than five
 * points, and for points in a line.
 *
 * @opencv `fitEllipse`, with which it agrees to rounding wherever that gives an ellipse.
 * @example fitEllipse(points)
 */
export const fitEllipse = ellipseOp('fitEllipse', FIRST_FITS.free);

/**
 * As {@link fitEllipse}, by Taubin's approximate mean square distance, which shrinks the ellipse of an arc least. Where that gives
 * no ellipse, it is {@link fitEllipseDirect}.
 *
 * @opencv `fitEllipseAMS`, which sometimes gives the plain fit instead.
 * @example fitEllipseAMS(points)
 */
export const fitEllipseAMS = ellipseOp('fitEllipseAMS', FIRST_FITS.ams);

/**
 * As {@link fitEllipse}, by Fitzgibbon, Pilu and Fisher's least squares among ellipses alone.
 *
 * @opencv `fitEllipseDirect`, which sometimes gives the plain fit instead.
 * @example fitEllipseDirect(points)
 */
export const fitEllipseDirect = ellipseOp('fitEllipseDirect', FIRST_FITS.direct);
