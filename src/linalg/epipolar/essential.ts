import { checkOneOf, checkOptions } from '../../core/check.js';
import { times, total } from '../../core/collections.js';
import type { MatrixLike } from '../../ops/support/types.js';
import { degenerate } from '../calibration/views.js';
import { applied, composed, dot, rotationOf, scaled, skewOf, unit, type Points, type Vector } from '../camera.js';
import { factorsOf } from '../decompositions.js';
import { leastSquares, type Minimum, type Term } from '../least-squares.js';
import { doublesOf, ml, type Doubles } from '../operands.js';
import { crossed } from '../products.js';
import { agreementOf, maskOf, type Agreement } from './agreement.js';
import { fivePointModels } from './five-point.js';
import { inFront, motionsOf, raysOf, TWO_VIEW_OPTIONS, type TwoViewOptions } from './motion.js';
import { fillDistances, modelOf, pixelsOf, rowsOf, subsetOf, type Measure, type Pairs } from './pairs.js';
import { transferErrors, type Plane } from './planes.js';
import { clearWinner } from './rivals.js';
import { epipolarOptions, robustFit, searchOf, type EpipolarOptions } from './robust.js';

/** The options of {@link findEssentialMat}. By default `threshold` is 1, `confidence` 0.999 and `maxIters` 1000. */
export interface EssentialOptions extends EpipolarOptions, TwoViewOptions {
  /** `'ransac'` is the default. `'lmeds'` needs no threshold, but half of the pairs to be right. */
  readonly method?: 'ransac' | 'lmeds';
}

const NAME = 'findEssentialMat';

/** Up to so many pairs, and so many inliers, a false motion may fit by chance. */
const [FEW, VERY_FEW] = [24, 14];

/** Standard deviations of the shift's direction, in degrees. Above the first other minima are sought, and above the second it is open. */
const [LITTLE_DOUBT, MOST_DOUBT] = [1, 10];

const ADVICE = 'add points at other depths, or move the camera farther';

const measure: Measure = (pairs, model, errors) => fillDistances(pairs, model, errors, 'sampson');

/** The least squares of Sampson's distance, over three turns of the rotation and two of the shift. The model has a length of 1. */
function descended(model: Vector, pairs: Pairs, maxIters: number): { model: Vector; minimum: Minimum } | undefined {
  const start = motionsOf(rowsOf(model)).at(0);
  if (!start) return undefined;
  const { rotation, shift } = start;
  const across = unit(crossed(shift, Math.abs(shift[0]) < 0.5 ? [1, 0, 0] : [0, 1, 0]));
  const third = crossed(shift, across);
  function modelAt([a, b, c, p, q]: Float64Array): Vector {
    const moved = unit(shift.map((each, axis) => each + p * across[axis] + q * third[axis]));
    return modelOf(composed(skewOf(scaled(moved, Math.SQRT1_2)), composed(rotationOf([a, b, c]), rotation)));
  }
  const term: Term = {
    parameters: [0, 1, 2, 3, 4],
    count: pairs.count,
    evaluate: (x, residuals) => fillDistances(pairs, modelAt(x), residuals, 'signed'),
  };
  const minimum = leastSquares([term], [0, 0, 0, 0, 0], { maxIters, epsilon: 1e-6 });
  return { model: modelAt(minimum.x), minimum };
}

const refit = (model: Vector, pairs: Pairs, members: readonly number[]): Vector =>
  descended(model, subsetOf(pairs, members), 20)?.model ?? model;

/** The standard deviation of the shift's direction, in degrees. */
function doubtOf(pairs: Pairs, { model, members }: Agreement): number {
  const minimum = descended(model, subsetOf(pairs, members), 0)?.minimum;
  if (!minimum) return Infinity;
  const spare = Math.max(members.length - 5, 1);
  // A few pairs tell little about the noise.
  const noise = Math.sqrt(minimum.cost / spare) * (1 + 2 / spare);
  return (noise * Math.sqrt(total(minimum.variances([3, 4]))) * 180) / Math.PI;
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
    const model = modelOf(composed(skewOf(turned.map((each, axis) => sign * normal[axis] - each)), homography));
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
      const model = refit(guess, pairs, plane.members);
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
 * needs six pairs. A camera that has only turned is an error, and so are pairs that several motions fit, such as many in a plane.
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
    motionsOf(rowsOf(model)).some((motion) => inFront(pairs, sample, motion).length === sample.length);
  const tried: Vector[] = [];
  function guess(sample: readonly number[]): Vector[] {
    const models = fivePointModels(pairs, sample).filter((model) => pairs.count > FEW || isPossible(model, sample));
    tried.push(...models);
    return models;
  }
  const geometry = { sampleSize: 5, guess, measure, refit };
  const { plane, threshold, ...first } = robustFit(NAME, pairs, geometry, search);
  let found = plane ? agreementOf(pairs, measure, modelOfPlane(pairs, plane), threshold) : first;
  let doubt = search.allowDegenerate ? 0 : doubtOf(pairs, found);
  if (!search.allowDegenerate && (found.members.length <= VERY_FEW || doubt > LITTLE_DOUBT)) {
    const model = clearWinner(pairs, geometry, found.model, tried, threshold);
    if (!model) throw degenerate(`${NAME}: several motions fit these pairs equally well; ${ADVICE}`);
    found = agreementOf(pairs, measure, model, threshold);
    doubt = doubtOf(pairs, found);
  }
  if (!(doubt <= MOST_DOUBT)) throw degenerate(`${NAME}: the pairs leave the direction of the move open; ${ADVICE}`);
  return { E: doublesOf(rowsOf(found.model)), inliers: maskOf(pairs.count, found.members) };
}
