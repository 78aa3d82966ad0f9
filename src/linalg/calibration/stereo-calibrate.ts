import { checkFlag, checkOptions } from '../../core/check.js';
import { total } from '../../core/collections.js';
import { checkSize, type Size } from '../../core/desc.js';
import type { DistortionCoefficients } from '../../ops/support/lens.js';
import { inverse, transpose } from '../../ops/support/matrices.js';
import type { MatrixLike } from '../../ops/support/types.js';
import {
  applied,
  composed,
  minus,
  rotationOf,
  rotationVectorOf,
  skewOf,
  type Point3,
  type Points,
  type Vector,
} from '../camera.js';
import { normalised } from '../epipolar/pairs.js';
import { leastSquares, type DescentOptions } from '../least-squares.js';
import { columnOf, doublesOf, type Doubles } from '../operands.js';
import {
  calibrated,
  distCoeffsOf,
  intrinsicsIn,
  MOST_MISFIT,
  ORDER_ADVICE,
  posesIn,
  posesThrough,
  type CameraFit,
} from './calibrate-camera.js';
import { criteriaOf, flagNames, linksOf, modelOf, type CalibrationFlags, type Model } from './flags.js';
import { cameraMatrixOf, Lens, SLOT, SLOTS } from './lens.js';
import { errorOf, POSE, reprojection } from './reprojection.js';
import { checkFits, degenerate, targetsOf, viewsOf, type View } from './views.js';

/** The options of {@link stereoCalibrate}. The flags hold for both cameras. */
export interface StereoCalibrateOptions extends CalibrationFlags {
  /** Of the first camera, as {@link calibrateCamera} gives it. */
  readonly cameraMatrix1?: MatrixLike;
  /** Its lens. */
  readonly distCoeffs1?: DistortionCoefficients | null;
  /** Of the second camera. */
  readonly cameraMatrix2?: MatrixLike;
  /** Its lens. */
  readonly distCoeffs2?: DistortionCoefficients | null;
  /** Whether the cameras stay as they are given. Default: true if both are, and neither `useIntrinsicGuess` nor `sameFocalLength` is. */
  readonly fixIntrinsic?: boolean;
  /** Whether both cameras have one `fx` and one `fy`. Default: false. */
  readonly sameFocalLength?: boolean;
}

/** What {@link stereoCalibrate} gives. `writeStorage` takes it as it is. */
export interface StereoCalibration {
  /** The root of the mean squared distance between the points and their projections in both cameras, in pixels. */
  rms: number;
  /** Of the first camera. */
  cameraMatrix1: Doubles;
  /** Its lens. */
  distCoeffs1: Doubles;
  /** Of the second camera. */
  cameraMatrix2: Doubles;
  /** Its lens. */
  distCoeffs2: Doubles;
  /** A point `x` in the first camera's frame is `R · x + T` in the second's. */
  R: Doubles;
  /** In the unit of the object's points. */
  T: Doubles;
  /** The essential matrix. */
  E: Doubles;
  /** The fundamental matrix, for undistorted pixels. */
  F: Doubles;
  /** For each view, the rotation vector that takes the object to the first camera. */
  rvecs: Doubles[];
  /** For each view, the shift that follows it. */
  tvecs: Doubles[];
  /** For each view, the `rms` in both cameras. */
  perViewErrors: [number, number][];
}

const CAMERA_OPTIONS = ['cameraMatrix1', 'distCoeffs1', 'cameraMatrix2', 'distCoeffs2'];

/** Only so many views propose a rig, since each proposal is tried on all views. */
const MOST_PROPOSALS = 15;

function alone(name: string, views: readonly View[], size: Size, model: Model, criteria: DescentOptions): CameraFit {
  if (model.free.length > 0 || !model.guess) return calibrated(name, views, size, model, criteria);
  const found = posesThrough(model.guess, views);
  const errors = found.map(({ error }) => error);
  checkFits(views, errors, MOST_MISFIT, ORDER_ADVICE);
  return { intrinsics: model.guess, poses: found.map(({ pose }) => pose) };
}

/** The pose of the second camera that one view implies and the others agree with best, with their errors under it. */
function firstRig(first: CameraFit, second: CameraFit, views: readonly View[]): { rig: Vector; errors: number[] } {
  const lens = new Lens(second.intrinsics);
  const terms = views.map((view) => reprojection(view, [0, POSE], lens));
  const step = Math.ceil(views.length / MOST_PROPOSALS);
  const proposals = first.poses.flatMap((from, view) => {
    if (view % step !== 0) return [];
    const to = second.poses[view];
    const rotation = composed(rotationOf(to.slice(0, 3)), transpose(rotationOf(from.slice(0, 3))));
    const rig = [...rotationVectorOf(rotation), ...minus(to.slice(3), applied(rotation, from.slice(3)))];
    const errors = terms.map((term, at) => errorOf(term, [...first.poses[at], ...rig]));
    return [{ rig, errors, median: errors.toSorted((a, b) => a - b)[errors.length >> 1] }];
  });
  return proposals.reduce((a, b) => (b.median < a.median ? b : a));
}

/**
 * How the second camera of a pair stands to the first, from views of a known object that both took at the same moments. Cameras that are
 * not given are calibrated too. A pair of views that does not fit the others is an error.
 */
export function stereoCalibrate(
  objectPoints: readonly Points<Point3>[],
  imagePoints1: readonly Points[],
  imagePoints2: readonly Points[],
  imageSize: Size,
  options?: StereoCalibrateOptions,
): StereoCalibration {
  const name = 'stereoCalibrate';
  const given = checkOptions(options, [...CAMERA_OPTIONS, 'fixIntrinsic', 'sameFocalLength', ...flagNames()]);
  const isSame = checkFlag(`${name}: sameFocalLength`, given.sameFocalLength ?? false);
  const isKnown = given.cameraMatrix1 !== undefined && given.cameraMatrix2 !== undefined;
  const isFixed = checkFlag(
    `${name}: fixIntrinsic`,
    given.fixIntrinsic ?? (isKnown && !isSame && given.useIntrinsicGuess === undefined),
  );
  const [size, criteria] = [checkSize(`${name}: imageSize`, imageSize), criteriaOf(name, given)];
  const targets = targetsOf(name, objectPoints);
  const models = ['1', '2'].map((which) => modelOf(name, given, which, isFixed));
  const views = [imagePoints1, imagePoints2].map((lists, at) =>
    viewsOf(`${name}: imagePoints${at + 1}`, targets, lists),
  );
  const fits = views.map((own, at) => alone(`${name}: camera ${at + 1}`, own, size, models[at], criteria));
  const start = firstRig(fits[0], fits[1], views[1]);

  // The parameters are each view's pose, the rig, and both cameras.
  const rigAt = POSE * targets.length;
  const links = models.map((model, camera) => linksOf(model, rigAt + POSE + SLOTS * camera));
  if (isSame) links[1] = links[1].map((link, at) => (link.slot <= SLOT.fy ? links[0][at] : link));
  const terms = views.map((own, camera) => {
    const lens = new Lens(fits[camera].intrinsics);
    return own.map((view, at) => reprojection(view, [POSE * at, rigAt].slice(0, camera + 1), lens, links[camera]));
  });
  const first = [...fits[0].poses.flat(), ...start.rig, ...fits.flatMap(({ intrinsics }) => intrinsics)];
  const { x, cost } = leastSquares(terms.flat(), first, criteria);
  const errors = terms.map((own) => own.map((term) => errorOf(term, x)));
  const advice = 'both cameras must have seen the board at the same moment, and list its corners from the same end';
  try {
    checkFits(views.flat(), errors.flat(), MOST_MISFIT, advice);
  } catch (error) {
    // A wrong pair drags the others off too, and stood out more before the descent.
    checkFits(views[1], start.errors, MOST_MISFIT, advice);
    throw error;
  }

  const cameras = fits.map(({ intrinsics }, camera) => intrinsicsIn(x, intrinsics, links[camera]));
  const poses = posesIn(x, targets.length + 1);
  const rig = poses.pop() as Vector;
  if (Math.hypot(...rig.slice(3)) < 1e-7 * Math.hypot(...poses[0].slice(3)))
    throw degenerate(`${name}: both cameras are in one place; perhaps they were given the same images`);
  const rotation = rotationOf(rig.slice(0, 3));
  const essential = composed(skewOf(rig.slice(3)), rotation);
  const [from, to] = cameras.map((camera) => inverse(`${name}: cameraMatrix`, cameraMatrixOf(camera)));
  return {
    rms: Math.sqrt(cost / total(targets.map(({ flat }) => flat.length))),
    cameraMatrix1: doublesOf(cameraMatrixOf(cameras[0])),
    distCoeffs1: distCoeffsOf(cameras[0], models[0]),
    cameraMatrix2: doublesOf(cameraMatrixOf(cameras[1])),
    distCoeffs2: distCoeffsOf(cameras[1], models[1]),
    R: doublesOf(rotation),
    T: columnOf(rig.slice(3)),
    E: doublesOf(essential),
    F: doublesOf(normalised(composed(composed(transpose(to), essential), from))),
    rvecs: poses.map((pose) => columnOf(pose.slice(0, 3))),
    tvecs: poses.map((pose) => columnOf(pose.slice(3))),
    perViewErrors: targets.map((_, at) => [errors[0][at], errors[1][at]]),
  };
}
