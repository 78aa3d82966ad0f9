// Lines through points.
import { times, total } from '../../../core/collections.js';
import type { Point } from '../../../core/desc.js';
import { Rng } from '../../../core/rng.js';

/** A point on a line, and a unit vector along it that does not point left. */
export interface Line<P extends Point = Point> {
  readonly point: P;
  readonly direction: P;
}

/** What a robust fit needs to know of the plane, or of space. */
export interface Space<P extends Point> {
  /** By least squares. */
  fit(points: readonly P[], weights?: readonly number[]): Line<P>;
  distances(line: Line<P>, points: readonly P[]): number[];
  /** The sum of the magnitudes of the coordinates. */
  magnitudeOf(point: P): number;
  /** Lines to start from, besides those through pairs of points. */
  guesses(points: readonly P[]): Line<P>[];
  /** Among more points, the starts are compared on a sample of this many. */
  readonly mostSearched: number;
  /** The rounds that a start gets even if its cost stands still, as it may on a saddle. */
  readonly fewestRounds: number;
  /** A round that lowers the cost by no more than this share is the last. */
  readonly leastGain: number;
}

/** For a distance in units of `scale`: its cost, and the weight that least squares gives it. */
interface Estimator {
  readonly scale?: number;
  /** Whether `weight` needs `least`, which falls from round to round. */
  readonly isSharp?: boolean;
  readonly cost: (r: number) => number;
  readonly weight: (r: number, least: number) => number;
}

export const ESTIMATORS: Record<string, Estimator> = {
  l1: { isSharp: true, cost: (r) => r, weight: (r, least) => 1 / Math.max(r, least) },
  l12: { cost: (r) => Math.sqrt(1 + (r * r) / 2), weight: (r) => 1 / Math.sqrt(1 + (r * r) / 2) },
  fair: { scale: 1.3998, cost: (r) => r - Math.log1p(r), weight: (r) => 1 / (1 + r) },
  welsch: { scale: 2.9846, cost: (r) => 1 - Math.exp(-r * r), weight: (r) => Math.exp(-r * r) + 1e-12 },
  huber: { scale: 1.345, cost: (r) => (r < 1 ? (r * r) / 2 : r - 0.5), weight: (r) => 1 / Math.max(r, 1) },
};
const [FEW_POINTS, PAIRS, DIRECTIONS, FINALISTS, ROUNDS] = [12, 20, 24, 4, 50];

const lineAt = (point: Point, angle: number): Line => ({
  point,
  direction: { x: Math.cos(angle), y: Math.sin(angle) },
});

/** By least squares. The sums start from a point, so that a far origin costs no digits. */
export function weightedLine(points: readonly Point[], weights?: readonly number[]): Line {
  const [first] = points;
  let [mass, meanX, meanY, spread, skew] = [0, 0, 0, 0, 0];
  for (let at = 0; at < points.length; at++) {
    const weight = weights?.[at] ?? 1;
    mass += weight;
    meanX += weight * (points[at].x - first.x);
    meanY += weight * (points[at].y - first.y);
  }
  [meanX, meanY] = [meanX / mass, meanY / mass];
  for (let at = 0; at < points.length; at++) {
    const weight = weights?.[at] ?? 1;
    const x = points[at].x - first.x - meanX;
    const y = points[at].y - first.y - meanY;
    spread += weight * (x * x - y * y);
    skew += weight * x * y;
  }
  return lineAt({ x: first.x + meanX, y: first.y + meanY }, Math.atan2(2 * skew, spread) / 2);
}

const offsetsFrom = ({ point, direction }: Line, points: readonly Point[]): number[] =>
  points.map(({ x, y }) => (y - point.y) * direction.x - (x - point.x) * direction.y);

/** The line in one direction that has as many points on either side. */
function medianLine(points: readonly Point[], angle: number): Line {
  const offsets = offsetsFrom(lineAt(points[0], angle), points);
  return lineAt(points[offsets.indexOf(Float64Array.from(offsets).sort()[points.length >> 1])], angle);
}

export const PLANE: Space<Point> = {
  fit: weightedLine,
  distances: (line, points) => offsetsFrom(line, points).map(Math.abs),
  magnitudeOf: ({ x, y }) => Math.abs(x) + Math.abs(y),
  guesses: (points) => times(DIRECTIONS, (step) => medianLine(points, Math.PI * (0.5 - step / DIRECTIONS))),
  mostSearched: Infinity,
  fewestRounds: ROUNDS / 2,
  leastGain: 1e-12,
};

/** All pairs of a few points, or some of many. */
export function pairsOf<P>(points: readonly P[], seed = 0): P[][] {
  if (points.length <= FEW_POINTS) return points.flatMap((a, at) => points.slice(at + 1).map((b) => [a, b]));
  const rng = Rng.seeded(seed);
  return times(PAIRS, () => times(2, () => points[rng.below(points.length)]));
}

/** A robust cost has several hollows, so least squares is reweighted from the best of many starts. */
export function robustLine<P extends Point>(
  space: Space<P>,
  points: readonly P[],
  estimator: Estimator,
  asked: number,
): Line<P> {
  const { cost, weight, isSharp } = estimator;
  // Below the rounding of the coordinates, a scale would make outliers of points that are on the line.
  const scale = points.reduce((most, point) => Math.max(most, 1e-12 * space.magnitudeOf(point)), asked);
  function rated(line: Line<P>): { line: Line<P>; distances: number[]; cost: number } {
    const distances = space.distances(line, points);
    let sum = 0;
    for (let at = 0; at < distances.length; at++) sum += cost((distances[at] /= scale));
    return { line, distances, cost: sum };
  }
  function bestStarts(): Line<P>[] {
    if (points.length > space.mostSearched) {
      const rng = Rng.seeded(0);
      return [
        robustLine(
          space,
          times(space.mostSearched, () => points[rng.below(points.length)]),
          estimator,
          asked,
        ),
      ];
    }
    const others = [...pairsOf(points).map((pair) => space.fit(pair)), ...space.guesses(points)]
      .map((line) => ({ line, cost: rated(line).cost }))
      .sort((a, b) => a.cost - b.cost);
    return [space.fit(points), ...others.slice(0, FINALISTS).map(({ line }) => line)];
  }
  const starts = bestStarts().map(rated);
  let [best] = starts;
  for (let current of starts) {
    if (current.cost < best.cost) best = current;
    // A point on the line would hold it there, so nearness counts only by degrees.
    for (let round = 0, least = total(current.distances) / points.length / 4; round < ROUNDS; round++, least *= 0.7) {
      const before = current.cost;
      const weights = current.distances.slice();
      for (let at = 0; at < weights.length; at++) weights[at] = weight(weights[at], least);
      current = rated(space.fit(points, weights));
      if (current.cost < best.cost) best = current;
      if (round > (isSharp ? ROUNDS / 2 : space.fewestRounds) && !(before - current.cost > space.leastGain * before))
        break;
    }
  }
  return best.line;
}
