// How a camera has moved between two views, from their essential matrix.
import { checkFlag, checkList, checkOptions, invalid, plural } from '../../core/check.js';
import { mismatch } from '../../core/errors.js';
import type { DistortionCoefficients } from '../../ops/support/lens.js';
import { checkShape, transpose } from '../../ops/support/matrices.js';
import type { MatrixLike } from '../../ops/support/types.js';
import type { Matrix } from '../../ops/support/window.js';
import { intrinsicsOf, Lens } from '../calibration/lens.js';
import { degenerate } from '../calibration/views.js';
import { composed, scaled, type Points, type Vector } from '../camera.js';
import { factorsOf } from '../decompositions.js';
import { checkDistance } from '../fitting.js';
import { columnOf, doublesOf, ml, type Doubles } from '../operands.js';
import { crossed } from '../products.js';
import { indicesWhere, maskOf } from './agreement.js';
import { pixelsOf, type Pairs } from './pairs.js';

/** The lens of two views, and the second one's camera where that is another. */
export interface TwoViewOptions {
  /** Of `cameraMatrix`. Default: none. */
  readonly distCoeffs?: DistortionCoefficients | null;
  /** Default: `cameraMatrix`. */
  readonly cameraMatrix2?: MatrixLike;
  /** Default: `distCoeffs`, or none if `cameraMatrix2` is given. */
  readonly distCoeffs2?: DistortionCoefficients | null;
}

/** The options of {@link recoverPose}. */
export interface RecoverPoseOptions extends TwoViewOptions {
  /** Which pairs count, as {@link findEssentialMat} gives it. Default: all. */
  readonly inliers?: readonly boolean[];
  /** A point that is more baselines away than this is no inlier. Default: 50. */
  readonly distanceThresh?: number;
}

export const TWO_VIEW_OPTIONS = ['distCoeffs', 'cameraMatrix2', 'distCoeffs2'];

/** On the planes at a depth of 1. */
export function raysOf(
  name: string,
  pixels: Float64Array[],
  cameraMatrix: unknown,
  given: Record<string, unknown>,
): Pairs {
  const { distCoeffs, cameraMatrix2, distCoeffs2 = cameraMatrix2 === undefined ? distCoeffs : undefined } = given;
  const cameras = [
    intrinsicsOf(name, cameraMatrix, distCoeffs),
    intrinsicsOf(name, cameraMatrix2 ?? cameraMatrix, distCoeffs2, '2'),
  ];
  const [first, second] = cameras.map((camera, at) => new Lens(camera).raysOf(pixels[at]));
  if (![first, second].every((rays) => rays.every((place) => Math.abs(place) < 1e9)))
    throw degenerate(`${name}: some points are too far from the image to compute with`);
  return { count: first.length / 2, first, second, scale: cameras.reduce((sum, [fx, fy]) => sum + (fx + fy) / 4, 0) };
}

export interface Motion {
  readonly rotation: Matrix;
  /** Of length 1. */
  readonly shift: Vector;
}

/** Two rotations, each with a shift and its opposite. None for a matrix of a rank below 2. */
export function motionsOf(essential: Matrix): Motion[] {
  const { w, u, v } = factorsOf(new ml.Matrix(essential));
  if (!(w[1] > 1e-6 * w[0])) return [];
  const [[a, b], [p, q]] = [u, v].map((side) => [side.getColumn(0), side.getColumn(1)]);
  const [shift, from] = [crossed(a, b), [p, q, crossed(p, q)]];
  return [1, -1].flatMap((way) => {
    const rotation = composed(transpose([scaled(b, way), scaled(a, -way), shift]), from);
    return [1, -1].map((sign) => ({ rotation, shift: scaled(shift, sign) }));
  });
}

/** Rays that are nearer to parallel than this many radians meet on either side by rounding. */
const LEAST_PARALLAX = 1e-7;

/** Those of some pairs whose rays meet in front of both cameras, at depths of less than `farthest`. */
export function inFront(
  { first, second }: Pairs,
  members: readonly number[],
  motion: Motion,
  farthest = Infinity,
): number[] {
  const [[a, b, c], [d, e, f], [g, h, i]] = motion.rotation;
  const [tx, ty, tz] = motion.shift;
  return members.filter((pair) => {
    const u = second[2 * pair],
      v = second[2 * pair + 1];
    const x = a * first[2 * pair] + b * first[2 * pair + 1] + c,
      y = d * first[2 * pair] + e * first[2 * pair + 1] + f,
      z = g * first[2 * pair] + h * first[2 * pair + 1] + i;
    const normalX = y - z * v,
      normalY = z * u - x,
      normalZ = x * v - y * u;
    // One ray's depth, from the other ray. Only the angle between them within the plane of the baseline counts; the rest is noise.
    const isNear = (p: number, q: number, r: number): boolean => {
      const sideX = q * tz - r * ty,
        sideY = r * tx - p * tz,
        sideZ = p * ty - q * tx;
      const squared = sideX * sideX + sideY * sideY + sideZ * sideZ;
      const parallax = sideX * normalX + sideY * normalY + sideZ * normalZ;
      return parallax > LEAST_PARALLAX * Math.sqrt(squared) && squared < farthest * parallax;
    };
    return isNear(u, v, 1) && isNear(x, y, z);
  });
}

function checkedMotions(subject: string, value: unknown): Motion[] {
  const rows = checkShape(subject, value, 3, 3);
  const { w } = factorsOf(new ml.Matrix(rows));
  if (w[1] > 0.5 * w[0] && w[2] < 0.2 * w[0]) return motionsOf(rows);
  throw invalid(`${subject}'s singular values`, 'two equal ones and 0, as for an essential matrix', w);
}

/** The two rotations and the direction that an essential matrix allows. The camera has moved by one of them, and by `t` or its opposite. */
export function decomposeEssentialMat(E: MatrixLike): { R1: Doubles; R2: Doubles; t: Doubles } {
  const [first, , second] = checkedMotions('decomposeEssentialMat: E', E);
  return { R1: doublesOf(first.rotation), R2: doublesOf(second.rotation), t: columnOf(first.shift) };
}

/**
 * The rotation and the direction of the shift that take the first camera's frame to the second's. Of the four that an essential matrix
 * allows, it is the one with the points in front of both cameras, and `inliers` are those. If none stands out, that is an error.
 */
export function recoverPose(
  E: MatrixLike,
  points1: Points,
  points2: Points,
  cameraMatrix: MatrixLike,
  options?: RecoverPoseOptions,
): { R: Doubles; t: Doubles; inliers: boolean[] } {
  const [name, given] = ['recoverPose', checkOptions(options, ['inliers', 'distanceThresh', ...TWO_VIEW_OPTIONS])];
  const { distanceThresh = 50 } = given;
  const farthest = distanceThresh === Infinity ? Infinity : checkDistance(`${name}: distanceThresh`, distanceThresh);
  const motions = checkedMotions(`${name}: E`, E);
  const pairs = raysOf(name, pixelsOf(name, points1, points2, 1), cameraMatrix, given);
  const mask = given.inliers === undefined ? undefined : checkList(`${name}: inliers`, given.inliers);
  if (mask && mask.length !== pairs.count)
    throw mismatch(
      'size_mismatch',
      `${name}: inliers`,
      `a list of ${pairs.count}, like points1`,
      `one of ${mask.length}`,
    );
  const members = indicesWhere(pairs.count, (pair) => !mask || checkFlag(`${name}: each of inliers`, mask[pair]));

  // Far points fall on either side by noise, so they have a say only if the near ones settle nothing.
  for (const limit of [farthest, Infinity]) {
    const [best, next] = motions
      .map((motion) => ({ motion, votes: inFront(pairs, members, motion, limit) }))
      .sort((a, b) => b.votes.length - a.votes.length);
    const [most, fewer] = [best.votes.length, next.votes.length];
    const isClear =
      most - fewer > (most > 3 * fewer ? 2 : 3) * Math.sqrt(most + fewer) ||
      (most > 4 * fewer && 2 * most >= members.length);
    if (!isClear) continue;
    const { rotation, shift } = best.motion;
    const inliers = maskOf(
      pairs.count,
      limit === farthest ? best.votes : inFront(pairs, members, best.motion, farthest),
    );
    return { R: doublesOf(rotation), t: columnOf(shift), inliers };
  }
  throw degenerate(
    `${name}: no pose of E has most of the ${plural(members.length, 'point')} in front of both cameras; perhaps the camera has only turned`,
  );
}
