// A camera that turns on the spot: each photograph has a rotation and a focal length.
import { times, total } from '../../core/collections.js';
import type { Point } from '../../core/desc.js';
import { identity, multiply, transpose } from '../../ops/support/matrices.js';
import type { Matrix } from '../../ops/support/window.js';
import { eigenOf } from '../../ops/vision/shapes/eigen.js';
import { dot, leastBy, meanOf, outerSum, unit, type Vector } from '../vectors.js';
import { transformBetween, type Motion, type Pose } from './adjust.js';
import type { Features } from './features.js';
import type { Group } from './groups.js';
import { distancesOf, someOf } from './matches.js';
import type { Pair } from './pairs.js';

export interface Camera extends Pose {
  readonly focal: number;
  readonly rotation: Matrix;
}

function cameraOf(focal: number, rotation: Matrix): Camera {
  return {
    focal,
    rotation,
    toRay: rotation.map(([x, y, z]) => [x / focal, y / focal, z]),
    toPoint: transpose(rotation.map(([x, y, z]) => [x * focal, y * focal, z])),
  };
}

/** The quaternion may have any length. */
function rotationOfQuaternion([w, x, y, z]: Vector): Matrix {
  const s = 2 / (w * w + x * x + y * y + z * z);
  return [
    [1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)],
    [s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x)],
    [s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y)],
  ];
}

/** The one that takes `from` nearest to `to`, by Horn's method. */
function rotationBetween(from: readonly Vector[], to: readonly Vector[]): Matrix {
  const [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = outerSum(from, to);
  const { vectors } = eigenOf([
    [xx + yy + zz, yz - zy, zx - xz, xy - yx],
    [yz - zy, xx - yy - zz, xy + yx, zx + xz],
    [zx - xz, xy + yx, yy - xx - zz, yz + zy],
    [xy - yx, zx + xz, yz + zy, zz - xx - yy],
  ]);
  return rotationOfQuaternion(vectors[3]);
}

const raysOf = (points: readonly Point[], focal: number): Vector[] => points.map(({ x, y }) => unit([x, y, focal]));

/** About the angle between unit vectors and their mean. */
function spreadOf(rays: readonly Vector[]): number {
  const mean = times(3, (axis) => meanOf(rays.map((ray) => ray[axis])));
  return Math.sqrt(Math.max(1 - dot(mean, mean), Number.EPSILON));
}

const diagonalOf = ({ width, height }: Features): number => Math.hypot(width, height);

const MATCHES_FOR_A_GUESS = 24;

/** The camera of `b`, given that of `a`. It has the same angle of view, unless a zoom fits much better. */
function following(known: Camera, { a, b, matches }: Pair): { camera: Camera; miss: number } {
  const some = someOf(matches, MATCHES_FOR_A_GUESS);
  const [rays, points] = [
    raysOf(
      some.map(({ from }) => from),
      known.focal,
    ),
    some.map(({ to }) => to),
  ];
  const same = (known.focal * diagonalOf(b)) / diagonalOf(a);
  let zoomed = same;
  for (let round = 0; round < 4; round++) zoomed *= spreadOf(raysOf(points, zoomed)) / spreadOf(rays);
  const guesses = [same, zoomed].map((focal) => {
    const camera = cameraOf(focal, multiply(known.rotation, rotationBetween(raysOf(points, focal), rays)));
    return { camera, miss: meanOf(distancesOf(transformBetween(known, camera), some)) };
  });
  return guesses[+(guesses[1].miss < 0.7 * guesses[0].miss)];
}

/** In diagonals. With the longest, a turn is as good as a shift. */
const FOCALS = { shortest: 1 / 4, count: 17, step: Math.SQRT2 };

/** Tries focal lengths for the root. A formula for them from a homography fails where the turn is small or the lens long. */
function firstGuess({ members, tree }: Group): Camera[] {
  const guesses = times(FOCALS.count, (at) => {
    const cameras = [cameraOf(diagonalOf(members[0]) * FOCALS.shortest * FOCALS.step ** at, identity(3))];
    const misses = tree.map((pair) => {
      const { camera, miss } = following(cameras[members.indexOf(pair.a)], pair);
      cameras.push(camera);
      return Math.log1p(miss);
    });
    // Where nothing tells them apart, a usual lens wins.
    return { cameras, cost: total(misses) + 1e-3 * Math.abs(Math.log(cameras[0].focal / diagonalOf(members[0]))) };
  });
  return leastBy(guesses, ({ cost }) => (Number.isNaN(cost) ? Infinity : cost)).cameras;
}

/** In diagonals. Parts of one picture would drive it on for ever, to no gain. */
const LONGEST = 100;

/** The parameters are a small turn, and the logarithm of a zoom. */
export function turning(group: Group): Motion<Camera> {
  const first = firstGuess(group);
  return {
    size: 4,
    poseOf: (member, x) =>
      cameraOf(
        Math.min(first[member].focal * Math.exp(x[3]), LONGEST * diagonalOf(group.members[member])),
        multiply(first[member].rotation, rotationOfQuaternion([2, x[0], x[1], x[2]])),
      ),
    fixed: [0, 1, 2],
    stiffness: [0, 0, 0, 1],
  };
}
