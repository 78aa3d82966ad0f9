// Whether views fix a camera. A descent ends with a small error on nearly any views, and also on those that a whole family of cameras fit.
import { plural } from '../../core/check.js';
import { dot, applied, rotationOf, type Vector } from '../camera.js';
import { leastSquares } from '../least-squares.js';
import { linksOf, type Model } from './flags.js';
import { Lens, SLOT } from './lens.js';
import { THIN } from './locate.js';
import { POSE, reprojection } from './reprojection.js';
import { degenerate, type View } from './views.js';

/** The greatest standard deviation of the focal lengths and the principal point, as a share of the focal length. */
const MOST_DOUBT = 0.05;
/** The same where there is no view to spare, so that no fault of the board or the model would show. */
const MOST_UNCHECKED_DOUBT = 0.01;
/** Exact points must not make up for views that would fix nothing with real ones. In pixels. */
const LEAST_NOISE = 0.02;
/** Boards that are within this many radians of each other count as one view. */
const SAME_TILT = 0.05;

const ADVICE = 'add views in which the board is tilted in other directions, and fills more of the image';

const isFlat = ({ target }: View): boolean => target.thickness <= THIN;

function pinholeOf(model: Model): Model {
  return { ...model, free: model.free.filter((slot) => slot < SLOT.k1) };
}

const unknownsOf = (model: Model): number => new Set(linksOf(model, 0).map(({ parameter }) => parameter)).size;

/** Each tilt of a plane fixes two of the pinhole's numbers. */
const tiltsFor = (views: readonly View[], model: Model): number =>
  views.every(isFlat) ? Math.ceil(unknownsOf(pinholeOf(model)) / 2) : 1;

/** How many more coordinates there are than unknowns. */
export function checkEnough(name: string, views: readonly View[], model: Model): number {
  const needed = tiltsFor(views, model);
  if (views.length < needed)
    throw degenerate(
      `${name}: a flat board must be seen in at least ${needed} views, and better in 10, but there is 1`,
    );
  const known = views.reduce((sum, { pixels }) => sum + pixels.length, 0);
  const unknown = POSE * views.length + unknownsOf(model);
  if (known > unknown) return known - unknown;
  throw degenerate(
    `${name}: ${plural(known / 2, 'point')} in ${plural(views.length, 'view')} are too few for ${unknown} unknowns`,
  );
}

/** `deviations` are those of the descent's result, for each of the camera's numbers, and `noise` that of a coordinate. */
export function checkCertain(
  name: string,
  views: readonly View[],
  model: Model,
  {
    intrinsics,
    poses,
    deviations,
    noise,
  }: { intrinsics: Vector; poses: readonly Vector[]; deviations: Vector; noise: number },
): void {
  const normals = views.map(({ target }, at) => applied(rotationOf(poses[at].slice(0, 3)), target.axes[2]));
  if (tiltsFor(views, model) > 1 && normals.every((each) => Math.abs(dot(each, normals[0])) > Math.cos(SAME_TILT)))
    throw degenerate(`${name}: the board has the same tilt in all views; ${ADVICE}`);

  // The centre of the distortion seems to fix what perspective leaves open, but only as far as the lens follows the model exactly.
  const links = linksOf(pinholeOf(model), POSE * views.length);
  const lens = new Lens(intrinsics.slice(0, SLOT.k1));
  const terms = views.map((view, at) => reprojection(view, [POSE * at], lens, links));
  const variances = leastSquares(terms, [...poses.flat(), ...intrinsics], { maxIters: 0 }).variances(
    links.map(({ parameter }) => parameter),
  );
  const isChecked = views.length > tiltsFor(views, model) || !views.every(isFlat);
  links.forEach(({ slot, factor }, at) => {
    const deviation = Math.max(factor * Math.sqrt(variances[at]) * Math.max(noise, LEAST_NOISE), deviations[slot]);
    const doubt = deviation / intrinsics[slot % 2];
    if (doubt >= 0 && doubt <= (isChecked ? MOST_DOUBT : MOST_UNCHECKED_DOUBT)) return;
    const what = slot < SLOT.cx ? 'focal length' : 'principal point';
    const how = doubt > 0 && doubt < 1 ? `uncertain by ${deviation.toFixed(0)} pixels` : 'open';
    throw degenerate(`${name}: the views leave the ${what} ${how}; ${ADVICE}`);
  });
}
