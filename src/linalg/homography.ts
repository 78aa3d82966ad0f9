import { checkOneOf, checkOptions } from '../core/check.js';
import { times, total } from '../core/collections.js';
import { identity, multiply } from '../ops/support/matrices.js';
import type { Matrix } from '../ops/support/window.js';
import { mapped, pointsOf, type Points, type Vector } from './camera.js';
import { factorsOf } from './decompositions.js';
import {
  checkPairs,
  RANSAC_OPTIONS,
  refined,
  robustFit,
  type Fit,
  type Problem,
  type RansacOptions,
} from './fitting.js';
import { matOf, ml, type Doubles } from './operands.js';

/** The options of {@link findHomography}. */
export interface HomographyOptions extends RansacOptions {
  /** `'all'`, the default, trusts every pair. `'lmeds'` needs no threshold, but half of the pairs to be right. */
  readonly method?: 'all' | 'ransac' | 'lmeds';
}

/** Hartley's change of frame, which centres points at a mean distance of 1, and the way back. */
function conditioned(points: readonly Vector[]): { points: Vector[]; there: Matrix; back: Matrix; size: number } {
  const [x, y] = [0, 1].map((axis) => total(points.map((point) => point[axis])) / points.length);
  const size = total(points.map((point) => Math.hypot(point[0] - x, point[1] - y))) / points.length || 1;
  const there = [[1 / size, 0, -x / size], [0, 1 / size, -y / size], identity(3)[2]];
  return {
    points: points.map((point) => mapped(there, point)),
    there,
    back: [[size, 0, x], [0, size, y], identity(3)[2]],
    size,
  };
}

const rowsOf = (model: Vector): Matrix => times(3, (row) => model.slice(3 * row, 3 * row + 3));

/** The direct linear transform. There is none for points in a line. */
function linearFit(from: readonly Vector[], to: readonly Vector[], pairs: readonly number[]): Vector[] {
  const equations = pairs.flatMap((pair) => {
    const [[x, y], [u, v]] = [from[pair], to[pair]];
    return [
      [x, y, 1, 0, 0, 0, -u * x, -u * y, -u],
      [0, 0, 0, x, y, 1, -v * x, -v * y, -v],
    ];
  });
  const { w, v } = factorsOf(new ml.Matrix([...equations, Array<number>(9).fill(0)]));
  const model = v.getColumn(8);
  return w[7] > 1e-10 * w[0] && Math.abs(ml.determinant(rowsOf(model))) > 1e-10 ? [model] : [];
}

/** The perspective transform that takes `from` nearest to `to`, and which pairs it fits. Null without four pairs that fix one. */
export function findHomography(
  from: Points,
  to: Points,
  options?: HomographyOptions,
): { homography: Doubles; inliers: boolean[] } | null {
  const given = checkOptions(options, ['method', ...RANSAC_OPTIONS]);
  const method = checkOneOf('findHomography: method', given.method ?? 'all', ['all', 'ransac', 'lmeds']);
  const [source, target] = [pointsOf('findHomography: from', from, 2), pointsOf('findHomography: to', to, 2)].map(
    conditioned,
  );
  const problem: Problem = {
    count: checkPairs('findHomography', source.points, target.points),
    guess: (pairs) => linearFit(source.points, target.points, pairs),
    misses(model) {
      const rows = rowsOf(model);
      return (pair) =>
        mapped(rows, source.points[pair]).map((each, axis) => (each - target.points[pair][axis]) * target.size);
    },
  };
  const all = times(problem.count, (pair) => pair);
  const fitAll = (): Fit | undefined =>
    (all.length < 4 ? [] : problem.guess(all))
      .map((model) => ({ model: refined(problem, model, all), inliers: all.map(() => true) }))
      .at(0);
  const fit =
    method === 'all'
      ? fitAll()
      : robustFit('findHomography', problem, { ...given, threshold: given.threshold ?? 3 }, method === 'lmeds');
  if (!fit) return null;
  const matrix = new ml.Matrix(multiply(multiply(target.back, rowsOf(fit.model)), source.there));
  return { homography: matOf(matrix.div(matrix.get(2, 2) || 1)), inliers: fit.inliers };
}
