import { checkOneOf, checkOptions } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { multiply } from '../../ops/support/matrices.js';
import type { MatrixLike } from '../../ops/support/types.js';
import { degenerate } from '../calibration/views.js';
import { applied, dot, rotationOf, scaled, skewOf, unit, type Points, type Vector } from '../camera.js';
import { factorsOf } from '../decompositions.js';
import { leastSquares, type Term } from '../least-squares.js';
import { doublesOf, ml, type Doubles } from '../operands.js';
import { crossed } from '../products.js';
import { fivePointModels } from './five-point.js';
import { inFront, motionsOf, raysOf, TWO_VIEW_OPTIONS, type TwoViewOptions } from './motion.js';
import { fillDistances, pixelsOf, rowsOf, subsetOf, type Measure, type Pairs } from './pairs.js';
import {
  agreementOf,
  epipolarOptions,
  maskOf,
  robustFit,
  searchOf,
  transferErrors,
  type EpipolarOptions,
  type Plane,
} from './robust.js';

/** The options of {@link findEssentialMat}. By default `threshold` is 1, `confidence` 0.999 and `maxIters` 1000. */
export interface EssentialOptions extends EpipolarOptions, TwoViewOptions {
  /** `'ransac'` is the default. `'lmeds'` needs no threshold, but half of the pairs to be right. */
  readonly method?: 'ransac' | 'lmeds';
}

const NAME = 'findEssentialMat';

const measure: Measure = (pairs, model, errors) => fillDistances(pairs, model, errors, 'sampson');

/** The least squares of Sampson's distance, over three turns of the rotation and two of the shift. The result has a length of 1. */
function refit(model: Vector, pairs: Pairs): Vector {
  const start = motionsOf(rowsOf(model)).at(0);
  if (!start) return model;
  const { rotation, shift } = start;
  const across = unit(crossed(shift, Math.abs(shift[0]) < 0.5 ? [1, 0, 0] : [0, 1, 0]));
  const third = crossed(shift, across);
  function modelAt([a, b, c, p, q]: Float64Array): Vector {
    const moved = unit(shift.map((each, axis) => each + p * across[axis] + q * third[axis]));
    const [top, middle, bottom] = multiply(
      skewOf(scaled(moved, Math.SQRT1_2)),
      multiply(rotationOf([a, b, c]), rotation),
    );
    return [...top, ...middle, ...bottom];
  }
  const term: Term = {
    parameters: [0, 1, 2, 3, 4],
    count: pairs.count,
    evaluate: (x, residuals) => fillDistances(pairs, modelAt(x), residuals, 'signed'),
  };
  return modelAt(leastSquares([term], [0, 0, 0, 0, 0], { maxIters: 20, epsilon: 1e-6 }).x);
}

/** Whether the rotation that best takes the first rays to the second explains them about as well as their plane does. */
function isTurn(pairs: Pairs, { limit }: Plane): boolean {
  const [from, to] = [pairs.first, pairs.second].map(
    (rays) => new ml.Matrix(times(pairs.count, (pair) => unit([rays[2 * pair], rays[2 * pair + 1], 1]))),
  );
  const { u, v } = factorsOf(to.transpose().mmul(from));
  const rotation = u.mulRowVector([1, 1, ml.determinant(u) * ml.determinant(v)]).mmul(v.transpose());
  return agreementOf(pairs, transferErrors, rotation.to1DArray(), limit).members.length >= 0.85 * pairs.count;
}

/** A plane's homography only turns the vectors that lie in that plane. It keeps lengths in two planes, so either may be the one. */
function modelsOf({ homography }: Plane): Vector[] {
  const { w, v } = factorsOf(new ml.Matrix(homography));
  const [longest, kept, shortest] = times(3, (at) => v.getColumn(at));
  const [a, b] = [w[1] ** 2 - w[2] ** 2, w[0] ** 2 - w[1] ** 2].map(Math.sqrt);
  const moved = (vector: Vector): Vector => scaled(applied(homography, vector), 1 / w[1]);
  return [b, -b].flatMap((share) => {
    const other = unit(longest.map((each, axis) => a * each + share * shortest[axis]));
    // The rotation takes the normal to the first of these, and the shift makes the difference.
    const [turned, normal] = [crossed(moved(kept), moved(other)), moved(crossed(kept, other))];
    const sign = Math.sign(homography[2][2]);
    const model = multiply(skewOf(turned.map((each, axis) => sign * normal[axis] - each)), homography).flat();
    return model.every(Number.isFinite) ? [model] : [];
  });
}

/** Two motions fit the points of a plane equally well. Often one of them puts some behind a camera. */
function modelOfPlane(pairs: Pairs, plane: Plane): Vector {
  const onPlane = subsetOf(pairs, plane.members);
  if (isTurn(onPlane, plane))
    throw degenerate(`${NAME}: the camera has only turned, or has moved too little for the points to show which way`);
  const rivals = modelsOf(plane)
    .map((guess) => {
      const model = refit(guess, onPlane);
      const { members } = agreementOf(pairs, measure, model, plane.limit);
      const counts = motionsOf(rowsOf(model)).map((motion) => inFront(pairs, members, motion).length);
      return { model, support: Math.max(0, ...counts) };
    })
    .sort((a, b) => b.support - a.support);
  const byChance = 0.05 * (pairs.count - onPlane.count) + 0.02 * pairs.count;
  if (rivals.length === 2) {
    const [best, next] = rivals;
    if (best.support - next.support > byChance || Math.abs(dot(best.model, next.model)) > 0.995) return best.model;
  }
  throw degenerate(`${NAME}: the points lie in one plane, and two motions fit them equally well`);
}

/**
 * The essential matrix of two views through known cameras, with a length of 1, and which pairs lie within `threshold` pixels of it. It
 * needs six pairs. A camera that has only turned is an error, and so is a plane of points that two motions fit.
 */
export function findEssentialMat(
  points1: Points,
  points2: Points,
  cameraMatrix: MatrixLike,
  options?: EssentialOptions,
): { E: Doubles; inliers: boolean[] } {
  const given = checkOptions(options, [...epipolarOptions(), ...TWO_VIEW_OPTIONS]);
  checkOneOf(`${NAME}: method`, given.method ?? 'ransac', ['ransac', 'lmeds']);
  const search = searchOf(NAME, given, 1, 0.999);
  const pairs = raysOf(NAME, pixelsOf(NAME, points1, points2, 6), cameraMatrix, given);
  // A few pairs may well fit a motion that has some of them behind a camera. For many, that is not worth the time to find out.
  const isPossible = (model: Vector, sample: readonly number[]): boolean =>
    pairs.count > 24 ||
    motionsOf(rowsOf(model)).some((motion) => inFront(pairs, sample, motion).length === sample.length);
  const guess = (sample: readonly number[]): Vector[] =>
    fivePointModels(pairs, sample).filter((model) => isPossible(model, sample));
  const found = robustFit(NAME, pairs, { sampleSize: 5, guess, measure, refit }, search);
  const { model, members } = found.plane
    ? agreementOf(pairs, measure, modelOfPlane(pairs, found.plane), found.threshold)
    : found;
  return { E: doublesOf(rowsOf(model)), inliers: maskOf(pairs.count, members) };
}
