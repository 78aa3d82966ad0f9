// Lines and ellipses through points.
import { times, total } from '../../../core/collections.js';
import type { Point } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import { Rng } from '../../../core/rng.js';
import { oneOf, optional, positive, withDefault } from '../../../graph/args.js';
import type { GOpaque } from '../../../graph/values.js';
import { multiply, solve, transpose } from '../../support/matrices.js';
import type { Matrix } from '../../support/window.js';
import { definePointsOp } from '../lists.js';
import type { RotatedRect } from './hull.js';
import type { PointsOp } from './measures.js';

/** A point on a line, and a unit vector along it that does not point left. */
export interface Line {
  readonly point: Point;
  readonly direction: Point;
}

/** The options of {@link fitLine}. */
export interface FitLineOptions {
  /** What a point's distance costs. All but `'l2'`, the default, give outliers less weight. */
  readonly distType?: 'l2' | 'l1' | 'l12' | 'fair' | 'welsch' | 'huber';
  /** The scale of the last three, in pixels. Default: 1.3998, 2.9846 and 1.345. */
  readonly param?: number;
}

/** For a distance in units of `scale`: its cost, and the weight that least squares gives it. */
const ESTIMATORS: Record<string, { scale?: number; cost: (r: number) => number; weight: (r: number) => number }> = {
  l1: { cost: (r) => r, weight: (r) => 1 / Math.max(r, 1e-6) },
  l12: { cost: (r) => Math.sqrt(1 + (r * r) / 2), weight: (r) => 1 / Math.sqrt(1 + (r * r) / 2) },
  fair: { scale: 1.3998, cost: (r) => r - Math.log1p(r), weight: (r) => 1 / (1 + r) },
  welsch: { scale: 2.9846, cost: (r) => 1 - Math.exp(-r * r), weight: (r) => Math.exp(-r * r) + 1e-12 },
  huber: { scale: 1.345, cost: (r) => (r < 1 ? (r * r) / 2 : r - 0.5), weight: (r) => 1 / Math.max(r, 1) },
};
const [STARTS, ROUNDS] = [20, 50];

function weightedLine(points: readonly Point[], weights = points.map(() => 1)): Line {
  const mass = total(weights);
  const mean = (term: (point: Point) => number): number =>
    points.reduce((sum, point, at) => sum + term(point) * weights[at], 0) / mass;
  const point = { x: mean(({ x }) => x), y: mean(({ y }) => y) };
  const spread = mean(({ x, y }) => (x - point.x) ** 2 - (y - point.y) ** 2);
  const angle = Math.atan2(2 * mean(({ x, y }) => (x - point.x) * (y - point.y)), spread) / 2;
  return { point, direction: { x: Math.cos(angle), y: Math.sin(angle) } };
}

/** The line that lies nearest to some points, or null for none. */
export const fitLine = definePointsOp({
  name: 'fitLine',
  options: {
    distType: withDefault(oneOf(['l2', 'l1', 'l12', 'fair', 'welsch', 'huber']), 'l2'),
    param: optional(positive),
  },
  returns: 'opaque',
  compute(points, { distType, param }) {
    if (points.length === 0) return null;
    if (distType === 'l2') return weightedLine(points);
    const { scale, cost, weight } = ESTIMATORS[distType];
    const unit = scale === undefined ? 1 : (param ?? scale);
    const distancesTo = ({ point, direction }: Line): number[] =>
      points.map(({ x, y }) => Math.abs((x - point.x) * direction.y - (y - point.y) * direction.x) / unit);
    const rng = Rng.seeded(0);
    const starts = [points, ...times(STARTS, () => times(2, () => points[rng.below(points.length)]))].map((some) =>
      weightedLine(some),
    );
    const costs = starts.map((start) => total(distancesTo(start).map(cost)));
    let line = starts[costs.indexOf(Math.min(...costs))];
    for (let round = 0; round < ROUNDS; round++) line = weightedLine(points, distancesTo(line).map(weight));
    return line;
  },
}) as PointsOp<[options?: FitLineOptions], Line | null, GOpaque<Line | null>>;

/** The coefficients that bring each row's sum nearest to 1. */
function leastSquares(rows: Matrix): number[] {
  const columns = transpose(rows);
  return solve(
    'the fit',
    multiply(columns, rows),
    columns.map((column) => [total(column)]),
  ).flat();
}

/** A general conic gives the centre, and one about that centre the axes. */
function ellipseThrough(points: readonly Point[]): RotatedRect {
  const mean = weightedLine(points).point;
  const scale = total(points.map(({ x, y }) => Math.abs(x - mean.x) + Math.abs(y - mean.y))) / points.length;
  const scaled = points.map(({ x, y }) => [(x - mean.x) / scale, (y - mean.y) / scale]);
  const [a, b, c, d, e] = leastSquares(scaled.map(([x, y]) => [x * x, y * y, x * y, x, y]));
  const [[u], [v]] = solve(
    'the fit',
    [
      [2 * a, c],
      [c, 2 * b],
    ],
    [[-d], [-e]],
  );
  const [xx, yy, xy] = leastSquares(scaled.map(([x, y]) => [(x - u) ** 2, (y - v) ** 2, (x - u) * (y - v)]));
  const [along, across] = [1, -1].map(
    (sign) => 2 * scale * Math.sqrt(2 / Math.abs(xx + yy + sign * Math.hypot(xy, xx - yy))),
  );
  const angle = (Math.atan2(xy, xx - yy) * 90) / Math.PI + (along > across ? 90 : 0);
  return {
    center: { x: mean.x + u * scale, y: mean.y + v * scale },
    size: { width: Math.min(along, across), height: Math.max(along, across) },
    angle: (angle + 180) % 180,
  };
}

/**
 * The ellipse that fits some points by least squares, as the rectangle around it, whose width is the shorter side. It is null
 * for fewer than five points, and for points in a line.
 */
export const fitEllipse = definePointsOp({
  name: 'fitEllipse',
  returns: 'opaque',
  compute(points) {
    try {
      return points.length < 5 ? null : ellipseThrough(points);
    } catch (error) {
      if (error instanceof FuseError) return null;
      throw error;
    }
  },
}) as PointsOp<[], RotatedRect | null, GOpaque<RotatedRect | null>>;
