import { checkOptions } from '../../core/check.js';
import { FuseError } from '../../core/errors.js';
import type { DistortionCoefficients } from '../../ops/support/lens.js';
import type { MatrixLike } from '../../ops/support/types.js';
import { posed, rotationOf, scaled, type Point3, type Points, type Vector } from '../camera.js';
import { columnOf, vectorOf, type Doubles, type VectorLike } from '../operands.js';
import { intrinsicsOf, Lens } from './lens.js';
import { located } from './locate.js';
import { checkFits, targetOf, viewOf } from './views.js';

/** The options of {@link solvePnP}: a pose to start from, as with OpenCV's `useExtrinsicGuess`. */
export interface PnPOptions {
  /** Its rotation vector. */
  readonly rvec?: VectorLike;
  /** Its shift. */
  readonly tvec?: VectorLike;
}

/** The pose of the same object, with its origin moved to a point. */
const movedTo = (origin: Vector, [a, b, c, ...shift]: Vector): Vector => [
  ...[a, b, c],
  ...posed(rotationOf([a, b, c]), shift, origin),
];

/**
 * The pose that takes points in space nearest to their pixels, as {@link projectPoints} takes it, and the root of the mean squared
 * distance that is left. It needs four points that are not in a line, or three and a pose to start from. It trusts every pair; see
 * {@link solvePnPRansac}.
 */
export function solvePnP(
  objectPoints: Points<Point3>,
  imagePoints: Points,
  cameraMatrix: MatrixLike,
  distCoeffs?: DistortionCoefficients | null,
  options?: PnPOptions,
): { rvec: Doubles; tvec: Doubles; rms: number } {
  const [name, { rvec, tvec }] = ['solvePnP', checkOptions(options, ['rvec', 'tvec'])];
  if ((rvec === undefined) !== (tvec === undefined))
    throw new FuseError('invalid_argument', `${name}: rvec and tvec must be given together`);
  const start =
    rvec === undefined ? undefined : [...vectorOf(`${name}: rvec`, rvec, 3), ...vectorOf(`${name}: tvec`, tvec, 3)];
  const lens = new Lens(intrinsicsOf(name, cameraMatrix, distCoeffs));
  const { centre, ...target } = targetOf(`${name}: objectPoints`, objectPoints, start ? 3 : 4);
  // About a distant origin, as in a map's coordinates, a turn could not be told from a shift.
  for (let at = 0; at < target.points.length; at++) target.points[at] -= centre[at % 3];
  const view = viewOf(`${name}: imagePoints`, { ...target, centre: [0, 0, 0] }, imagePoints);
  const { pose, error } = located(view, lens, start && movedTo(centre, start));
  checkFits(
    [view],
    [error],
    0.4,
    'they must be in the order of objectPoints, and solvePnPRansac allows for wrong ones',
  );
  return { rvec: columnOf(pose.slice(0, 3)), tvec: columnOf(movedTo(scaled(centre, -1), pose).slice(3)), rms: error };
}
