import { checkOptions } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { checkSize, type Size } from '../../core/desc.js';
import type { DistortionCoefficients } from '../../ops/support/lens.js';
import type { MatrixLike } from '../../ops/support/types.js';
import type { Point3, Points, Vector } from '../camera.js';
import { leastSquares, type DescentOptions, type Minimum } from '../least-squares.js';
import { columnOf, doublesOf, type Doubles } from '../operands.js';
import { checkCertain, checkEnough } from './certainty.js';
import { firstGuess } from './first-guess.js';
import { criteriaOf, flagNames, linksOf, modelOf, type CalibrationFlags, type Model } from './flags.js';
import { cameraMatrixOf, Lens, SLOT, SLOTS } from './lens.js';
import { located, tidied } from './locate.js';
import type { Located } from './pose-descent.js';
import { errorOf, POSE, reprojection, type Link } from './reprojection.js';
import { checkFits, targetsOf, viewsOf, type View } from './views.js';

/** The options of {@link calibrateCamera}. */
export interface CalibrateCameraOptions extends CalibrationFlags {
  /** A guess to start from. */
  readonly cameraMatrix?: MatrixLike;
  /** The lens of that guess. */
  readonly distCoeffs?: DistortionCoefficients | null;
}

/** What {@link calibrateCamera} gives. `writeStorage` takes it as it is. */
export interface Calibration {
  /** The root of the mean squared distance between the points and their projections, in pixels. */
  rms: number;
  /** 3x3. */
  cameraMatrix: Doubles;
  /** A row of 5, 8, 12 or 14, in OpenCV's order. */
  distCoeffs: Doubles;
  /** For each view, the rotation vector that {@link projectPoints} takes. */
  rvecs: Doubles[];
  /** For each view, the shift that follows it. */
  tvecs: Doubles[];
  /** The `rms` of each view. */
  perViewErrors: number[];
  /** The standard deviations of `fx`, `fy`, `cx`, `cy` and all 14 coefficients. */
  stdDeviationsIntrinsics: number[];
  /** Those of each view's `rvec` and `tvec`, six for a view. */
  stdDeviationsExtrinsics: number[];
}

/** A view whose error is above this share of its size has points that belong elsewhere. */
export const MOST_MISFIT = 0.08;
export const ORDER_ADVICE =
  'they must be in the order of objectPoints, whose rows must be as long as the board has them';

export interface CameraFit {
  readonly intrinsics: Vector;
  readonly poses: readonly Vector[];
}

export const posesIn = (x: Float64Array, count: number): Vector[] =>
  times(count, (at) => tidied([...x.subarray(POSE * at, POSE * (at + 1))]));

export function intrinsicsIn(x: Float64Array, start: Vector, links: readonly Link[]): Vector {
  const values = [...start];
  for (const { slot, parameter, factor } of links) values[slot] = factor * x[parameter];
  return values;
}

export function posesThrough(intrinsics: Vector, views: readonly View[]): Located[] {
  const lens = new Lens(intrinsics);
  return views.map((view) => located(view, lens));
}

interface Descent extends CameraFit {
  readonly minimum: Minimum;
  readonly errors: number[];
}

function descended(views: readonly View[], model: Model, start: CameraFit, criteria: DescentOptions): Descent {
  const [links, lens] = [linksOf(model, POSE * views.length), new Lens(start.intrinsics)];
  const terms = views.map((view, at) => reprojection(view, [POSE * at], lens, links));
  const minimum = leastSquares(terms, [...start.poses.flat(), ...start.intrinsics], criteria);
  return {
    minimum,
    intrinsics: intrinsicsIn(minimum.x, start.intrinsics, links),
    poses: posesIn(minimum.x, views.length),
    errors: terms.map((term) => errorOf(term, minimum.x)),
  };
}

function bestFit(views: readonly View[], model: Model, intrinsics: Vector, criteria: DescentOptions): Descent {
  const poses = posesThrough(intrinsics, views).map(({ pose }) => pose);
  // While the main distortion is unknown, the principal point and the finer terms would wander off to make up for it.
  const main = { ...model, free: model.free.filter((slot) => [SLOT.fx, SLOT.fy, SLOT.k1, SLOT.k2].includes(slot)) };
  const rough = model.guess
    ? { intrinsics, poses }
    : descended(views, main, { intrinsics, poses }, { maxIters: 10, epsilon: 1e-2 });
  let fit = descended(views, model, rough, criteria);
  // Through the first guess, a board may have seemed to lean the other way.
  for (let round = 0; round < 3; round++) {
    const before = fit;
    const again = posesThrough(before.intrinsics, views);
    const isBetter = again.map(({ error }, at) => error < 0.99 * before.errors[at] - 1e-6);
    if (!isBetter.includes(true)) break;
    const mended = before.poses.map((pose, at) => (isBetter[at] ? again[at].pose : pose));
    fit = descended(views, model, { intrinsics: before.intrinsics, poses: mended }, criteria);
  }
  return fit;
}

export function calibrated(
  name: string,
  views: readonly View[],
  size: Size,
  model: Model,
  criteria: DescentOptions,
): Descent & { deviations: number[]; noise: number } {
  const spare = checkEnough(name, views, model);
  const fit = bestFit(views, model, model.guess ?? firstGuess(views, size, model.aspect), criteria);
  checkFits(views, fit.errors, MOST_MISFIT, ORDER_ADVICE);
  const links = linksOf(model, POSE * views.length);
  const noise = Math.sqrt(fit.minimum.cost / spare);
  const variances = fit.minimum.variances(links.map(({ parameter }) => parameter));
  const deviations = times(SLOTS, () => 0);
  links.forEach(({ slot, factor }, at) => (deviations[slot] = factor * noise * Math.sqrt(variances[at])));
  const result = { ...fit, deviations, noise };
  checkCertain(name, views, model, result);
  return result;
}

export const distCoeffsOf = (intrinsics: Vector, { length }: Model): Doubles =>
  doublesOf([intrinsics.slice(SLOT.k1, length)]);

/**
 * A camera's matrix and lens, from views of a known object: for each view, the object's points and their pixels. The object may be flat,
 * like a chessboard, or not. Views that are too few or too much alike to fix the camera are an error, and so is one that does not fit.
 */
export function calibrateCamera(
  objectPoints: readonly Points<Point3>[],
  imagePoints: readonly Points[],
  imageSize: Size,
  options?: CalibrateCameraOptions,
): Calibration {
  const [name, given] = ['calibrateCamera', checkOptions(options, ['cameraMatrix', 'distCoeffs', ...flagNames()])];
  const [model, size] = [modelOf(name, given), checkSize(`${name}: imageSize`, imageSize)];
  const views = viewsOf(`${name}: imagePoints`, targetsOf(name, objectPoints), imagePoints);
  const fit = calibrated(name, views, size, model, criteriaOf(name, given));
  const count = views.reduce((sum, { pixels }) => sum + pixels.length / 2, 0);
  return {
    rms: Math.sqrt(fit.minimum.cost / count),
    cameraMatrix: doublesOf(cameraMatrixOf(fit.intrinsics)),
    distCoeffs: distCoeffsOf(fit.intrinsics, model),
    rvecs: fit.poses.map((pose) => columnOf(pose.slice(0, 3))),
    tvecs: fit.poses.map((pose) => columnOf(pose.slice(3))),
    perViewErrors: fit.errors,
    stdDeviationsIntrinsics: fit.deviations,
    stdDeviationsExtrinsics: fit.minimum
      .variances(times(POSE * views.length, (at) => at))
      .map((variance) => fit.noise * Math.sqrt(variance)),
  };
}
