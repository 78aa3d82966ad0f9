// Transforms of space from pairs of points.
import type { Matrix } from 'ml-matrix';
import { checkFlag, checkOneOf, checkOptions } from '../core/check.js';
import { times } from '../core/collections.js';
import { applied, dot, pointsOf, type Point3, type Points, type Vector } from './camera.js';
import { factorsOf, substituted } from './decompositions.js';
import { checkPairs, RANSAC_OPTIONS, robustFit, type Problem, type RansacOptions } from './fitting.js';
import { matOf, ml, type Doubles } from './operands.js';

/** The options of {@link estimateAffine3D}. `threshold` is in the points' unit, and `confidence` is 0.99 by default. */
export interface Affine3DOptions extends RansacOptions {
  /** `'ransac'` is the default. `'all'` trusts every pair. `'lmeds'` needs no threshold, but half of the pairs to be right. */
  readonly method?: 'all' | 'ransac' | 'lmeds';
}

/** The options of {@link estimateRigid3D}. */
export interface Rigid3DOptions {
  /** Whether to fit one scale for all axes too. Default: false. */
  readonly scale?: boolean;
  /** With false, the result may mirror. Default: true. */
  readonly forceRotation?: boolean;
}

/** A spread this far below the largest is taken as none. Coordinates often come from floats. */
const FLAT = 1e-6;

interface Cloud {
  readonly mean: number[];
  readonly offsets: Matrix;
}

function cloudOf(points: readonly Vector[]): Cloud {
  const offsets = new ml.Matrix(points);
  const mean = offsets.mean('column');
  return { mean, offsets: offsets.subRowVector(mean) };
}

/** The 3x4 matrix with a linear part that takes one mean to the other. */
const joining = (linear: Matrix, from: Cloud, to: Cloud): number[][] =>
  linear.to2DArray().map((row, axis) => [...row, to.mean[axis] - dot(row, from.mean)]);

function pairsOf(name: string, from: unknown, to: unknown): [Vector[], Vector[]] {
  const [source, target] = [pointsOf(`${name}: from`, from, 3), pointsOf(`${name}: to`, to, 3)];
  checkPairs(name, source, target);
  return [source, target];
}

const rowsOf = (model: Vector): Vector[] => times(3, (row) => model.slice(4 * row, 4 * row + 4));

/**
 * The 3x4 affine transform that takes `from` nearest to `to`, and which pairs it fits. Null without four pairs, or for points in a line.
 * For points in a plane it is the one that flattens space onto their images.
 */
export function estimateAffine3D(
  from: Points<Point3>,
  to: Points<Point3>,
  options?: Affine3DOptions,
): { transform: Doubles; inliers: boolean[] } | null {
  const name = 'estimateAffine3D';
  const given = checkOptions(options, ['method', ...RANSAC_OPTIONS]);
  const method = checkOneOf(`${name}: method`, given.method ?? 'ransac', ['all', 'ransac', 'lmeds']);
  const [source, target] = pairsOf(name, from, to);
  function guess(pairs: readonly number[]): Vector[] {
    if (pairs.length < 4) return [];
    const [a, b] = [source, target].map((points) => cloudOf(pairs.map((pair) => points[pair])));
    const { w, u, v } = factorsOf(a.offsets);
    const spreads = w.map((each) => (each > FLAT * w[0] ? each : 0));
    return spreads[1] > 0 ? [joining(substituted({ w: spreads, u, v }, b.offsets).transpose(), a, b).flat()] : [];
  }
  const problem: Problem = {
    count: source.length,
    guess,
    isLinear: true,
    misses(model) {
      const rows = rowsOf(model);
      return (pair) => applied(rows, [...source[pair], 1]).map((each, axis) => each - target[pair][axis]);
    },
  };
  const settings = { ...given, threshold: given.threshold ?? 3, confidence: given.confidence ?? 0.99 };
  const fit =
    method === 'all'
      ? guess([...source.keys()])
          .map((model) => ({ model, inliers: source.map(() => true) }))
          .at(0)
      : robustFit(name, problem, settings, method === 'lmeds');
  return fit ? { transform: matOf(new ml.Matrix(rowsOf(fit.model))), inliers: fit.inliers } : null;
}

/**
 * The rotation and the shift that take `from` nearest to `to`, by Umeyama's method, as a 3x4 matrix. With the option `scale`, the matrix
 * includes the `scale` that is returned. Null without three pairs that are not in a line.
 */
export function estimateRigid3D(
  from: Points<Point3>,
  to: Points<Point3>,
  options?: Rigid3DOptions,
): { transform: Doubles; scale: number } | null {
  const given = checkOptions(options, ['scale', 'forceRotation']);
  const isScaled = checkFlag('estimateRigid3D: scale', given.scale ?? false);
  const isProper = checkFlag('estimateRigid3D: forceRotation', given.forceRotation ?? true);
  const pairs = pairsOf('estimateRigid3D', from, to);
  if (pairs[0].length < 3) return null;
  const [a, b] = pairs.map(cloudOf);
  const products = b.offsets.transpose().mmul(a.offsets);
  if (!Number.isFinite(products.sum())) return null;
  const { w, u, v } = factorsOf(products);
  const least = FLAT ** 2 * w[0];
  if (!(w[1] > least)) return null;
  // Points in a plane fit a rotation as well as they fit its mirror image.
  const sign = isProper || w[2] <= least ? Math.sign(ml.determinant(u) * ml.determinant(v)) : 1;
  const scale = isScaled ? (w[0] + w[1] + sign * w[2]) / a.offsets.norm() ** 2 : 1;
  const linear = u.mulRowVector([scale, scale, sign * scale]).mmul(v.transpose());
  return { transform: matOf(new ml.Matrix(joining(linear, a, b))), scale };
}
