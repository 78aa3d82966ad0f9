// Lines and ellipses through points.
import { oneOf, optional, positive, withDefault } from '../../../graph/args.js';
import type { GOpaque } from '../../../graph/values.js';
import { definePointsOp } from '../lists.js';
import { ellipseThrough } from './ellipse.js';
import type { RotatedRect } from './hull.js';
import { ESTIMATORS, robustLine, weightedLine, type Line } from './line.js';
import type { PointsOp } from './measures.js';
import { inUnits, scaled } from './plane.js';

export type { Line };

/** The options of {@link fitLine}. */
export interface FitLineOptions {
  /** What a point's distance costs. All but `'l2'`, the default, give outliers less weight. */
  readonly distType?: 'l2' | 'l1' | 'l12' | 'fair' | 'welsch' | 'huber';
  /** The scale of the last three, in pixels. Default: 1.3998, 2.9846 and 1.345. */
  readonly param?: number;
}

const inPixels = ({ point, direction }: Line, unit: number): Line => ({ point: scaled(point, unit), direction });

/** The line that lies nearest to some points, or null for none. */
export const fitLine = definePointsOp({
  name: 'fitLine',
  options: {
    distType: withDefault(oneOf(['l2', 'l1', 'l12', 'fair', 'welsch', 'huber']), 'l2'),
    param: optional(positive),
  },
  returns: 'opaque',
  compute(given, { distType, param }) {
    if (given.length === 0) return null;
    const { points, unit } = inUnits(given);
    if (distType === 'l2') return inPixels(weightedLine(points), unit);
    const estimator = ESTIMATORS[distType];
    const scale = estimator.scale === undefined ? 1 : (param ?? estimator.scale);
    return inPixels(robustLine(points, estimator, scale / unit), unit);
  },
}) as PointsOp<[options?: FitLineOptions], Line | null, GOpaque<Line | null>>;

/**
 * The ellipse that fits some points by least squares, as the rectangle around it, whose width is the shorter side. Where no
 * ellipse fits best, as on two parallel rows, it is the one with the points' mean and covariance. It is null for fewer than five
 * points, and for points in a line.
 */
export const fitEllipse = definePointsOp({
  name: 'fitEllipse',
  returns: 'opaque',
  compute: (points) => (points.length < 5 ? null : ellipseThrough(points)),
}) as PointsOp<[], RotatedRect | null, GOpaque<RotatedRect | null>>;
