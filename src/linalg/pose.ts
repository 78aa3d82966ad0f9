import { checkOptions } from '../core/check.js';
import type { DistortionCoefficients } from '../ops/support/lens.js';
import { multiply, transpose } from '../ops/support/matrices.js';
import type { MatrixLike } from '../ops/support/types.js';
import type { Matrix } from '../ops/support/window.js';
import {
  applied,
  Camera,
  dot,
  minus,
  pointsOf,
  posed,
  rotationOf,
  rotationVectorOf,
  scaled,
  unit,
  type Point3,
  type Points,
  type Vector,
} from './camera.js';
import { checkPairs, RANSAC_OPTIONS, robustFit, type Problem, type RansacOptions } from './fitting.js';
import { columnOf, type Doubles } from './operands.js';
import { productOf, realRoots, valueAt } from './polynomials.js';
import { crossed } from './products.js';

const squaredGap = (a: Vector, b: Vector): number => dot(minus(a, b), minus(a, b));

/** Three axes that are fixed to a triangle, as rows. */
function axesOf([a, b, c]: readonly Vector[]): Matrix {
  const [along, normal] = [unit(minus(b, a)), unit(crossed(minus(b, a), minus(c, a)))];
  return [along, normal, crossed(along, normal)];
}

/**
 * The poses that put three points on three rays, by Grunert's method. With the second and third at `u` and `v` times the first's
 * distance, the law of cosines gives `u` as a ratio of polynomials in `v`, and a quartic for that.
 */
export function posesFor(points: readonly Vector[], rays: readonly Vector[]): Vector[] {
  const opposite = [
    [1, 2],
    [0, 2],
    [0, 1],
  ];
  const [a2, b2, c2] = opposite.map(([i, j]) => squaredGap(points[i], points[j]));
  const [cosA, cosB, cosC] = opposite.map(([i, j]) => dot(rays[i], rays[j]));
  const spread = [1, -2 * cosB, 1];
  const top = minus(scaled(spread, (a2 - c2) / b2), [1, 0, -1]);
  const bottom = [0, -2 * cosA, 2 * cosC];
  const squared = productOf(bottom, bottom);
  const quartic = minus(
    productOf(top, minus(top, scaled(bottom, 2 * cosC))),
    productOf(minus(scaled(spread, c2 / b2), [0, 0, 1]), squared).slice(2),
  );
  if (!quartic.every(Number.isFinite)) return [];
  return realRoots(quartic).flatMap((v) => {
    // Where the ratio is 0 over 0, as for a symmetric view, it tells nothing, so both roots of the law of cosines are tried.
    const half = Math.sqrt(Math.max(cosC * cosC - 1 + (c2 / b2) * valueAt(spread, v), 0));
    const first = Math.sqrt(b2 / valueAt(spread, v));
    return [cosC + half, cosC - half].flatMap((u) => {
      const seen = [1, u, v].map((ratio, at) => scaled(rays[at], ratio * first));
      const rotation = multiply(transpose(axesOf(seen)), axesOf(points));
      const pose = [...rotationVectorOf(rotation), ...minus(seen[0], applied(rotation, points[0]))];
      return u > 0 && v > 0 && pose.every(Number.isFinite) ? [pose] : [];
    });
  });
}

/**
 * The pose that takes points in space to a camera's frame, as {@link projectPoints} takes it, from their pixels, some of which may
 * be wrong. The points may lie in a plane. Null without four pairs that agree.
 */
export function solvePnPRansac(
  objectPoints: Points<Point3>,
  imagePoints: Points,
  cameraMatrix: MatrixLike,
  distCoeffs?: DistortionCoefficients | null,
  options?: RansacOptions,
): { rvec: Doubles; tvec: Doubles; inliers: boolean[] } | null {
  const [name, given] = ['solvePnPRansac', checkOptions(options, RANSAC_OPTIONS)];
  const [points, pixels] = [
    pointsOf(`${name}: objectPoints`, objectPoints, 3),
    pointsOf(`${name}: imagePoints`, imagePoints, 2),
  ];
  const camera = new Camera(name, cameraMatrix, distCoeffs);
  const rays = pixels.map((pixel) => unit([...camera.rayOf(pixel), 1]));
  const problem: Problem = {
    count: checkPairs(name, points, pixels),
    guess: (sample) =>
      posesFor(...([points, rays].map((list) => sample.slice(0, 3).map((pair) => list[pair])) as [Vector[], Vector[]])),
    misses(pose) {
      const [rotation, shift] = [rotationOf(pose.slice(0, 3)), pose.slice(3)];
      return (pair) => {
        const seen = posed(rotation, shift, points[pair]);
        return seen[2] > 0 ? minus(camera.pixelOf(seen), pixels[pair]) : [Infinity, Infinity];
      };
    },
  };
  const fit = robustFit(name, problem, { ...given, threshold: given.threshold ?? 8 });
  if (!fit) return null;
  return {
    rvec: columnOf(rotationVectorOf(rotationOf(fit.model.slice(0, 3)))),
    tvec: columnOf(fit.model.slice(3)),
    inliers: fit.inliers,
  };
}
