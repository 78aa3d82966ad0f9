// The pose of one view through a known lens: a few guesses in closed form, of which the likely ones are refined.
import { times } from '../../core/collections.js';
import { multiply, transpose } from '../../ops/support/matrices.js';
import type { Matrix } from '../../ops/support/window.js';
import { applied, composed, dot, minus, rotationOf, rotationVectorOf, scaled, unit, type Vector } from '../camera.js';
import { planeMapOf, spreadOf } from '../plane-map.js';
import { posesFor } from '../pose.js';
import { crossed } from '../products.js';
import type { Lens } from './lens.js';
import { rated, refined, type Located } from './pose-descent.js';
import type { Target, View } from './views.js';

/** Up to this thickness, a target's plane alone leads to its pose. */
export const THIN = 0.02;

/** A guess that is this many times farther off than the best is not refined. */
const HOPELESS = 4;
const MOST_REFINED = 4;

/**
 * Collins and Bartoli's two poses of a plane, from how its homography stretches it at its centre. They lean opposite ways from the line
 * of sight, and look alike from afar.
 */
function planarPoses({ axes, centre }: Target, map: Matrix | undefined): Vector[] {
  if (!map) return [];
  const sight = map.map((row) => row[2] / map[2][2]);
  const [x, y, z] = unit(sight);
  // The rows of a rotation that takes the line of sight to the camera's axis.
  const facing = [
    [1 - (x * x) / (1 + z), (-x * y) / (1 + z), -x],
    [(-x * y) / (1 + z), 1 - (y * y) / (1 + z), -y],
    [x, y, z],
  ];
  const [[a, b], [c, d]] = multiply(facing.slice(0, 2), map);
  const stretch = (Math.hypot(a + d, b - c) + Math.hypot(a - d, b + c)) / 2;
  const [first, second] = [scaled([a, c], 1 / stretch), scaled([b, d], 1 / stretch)];
  const depths = [first, second].map((axis) => Math.sqrt(Math.max(1 - dot(axis, axis), 0)));
  if (dot(first, second) > 0) depths[1] *= -1;
  const place = scaled(sight, map[2][2] / stretch);
  return [1, -1].map((sign) => {
    const [along, across] = [first, second].map((axis, at) => applied(transpose(facing), [...axis, sign * depths[at]]));
    const rotation = composed(transpose([along, across, crossed(along, across)]), axes);
    return [...rotationVectorOf(rotation), ...minus(place, applied(rotation, centre))];
  });
}

/** The least squares without perspective. A target's axes make it one quotient for each element. */
function affineMapOf({ flat }: Target, rays: Float64Array): Matrix {
  const { x, y } = spreadOf(rays);
  const slopeOf = (row: number, column: number): number => {
    let [product, square] = [0, 0];
    for (let at = 0; at < flat.length; at += 2) {
      product += flat[at + column] * rays[at + row];
      square += flat[at + column] ** 2;
    }
    return product / square;
  };
  return [...[x, y].map((middle, row) => [slopeOf(row, 0), slopeOf(row, 1), middle]), [0, 0, 1]];
}

/** Four points, each as far as can be from those before it, and the third from their line. */
function cornersOf({ flat }: Target): number[] {
  const farthest = (distanceOf: (x: number, y: number) => number): number => {
    let [best, most] = [0, -1];
    for (let at = 0; at < flat.length; at += 2) {
      const distance = distanceOf(flat[at], flat[at + 1]);
      if (distance <= most) continue;
      best = at;
      most = distance;
    }
    return best;
  };
  const gap = (at: number, x: number, y: number): number => (flat[at] - x) ** 2 + (flat[at + 1] - y) ** 2;
  const a = farthest((x, y) => x * x + y * y);
  const b = farthest((x, y) => gap(a, x, y));
  const c = farthest((x, y) =>
    Math.abs((flat[b] - flat[a]) * (y - flat[a + 1]) - (flat[b + 1] - flat[a + 1]) * (x - flat[a])),
  );
  const d = farthest((x, y) => Math.min(gap(a, x, y), gap(b, x, y), gap(c, x, y)));
  return [a / 2, b / 2, c / 2, d / 2];
}

/** From the first `count` of the four triangles between a target's corners. */
function trianglePoses(target: Target, rays: Float64Array, count: number): Vector[] {
  const corners = cornersOf(target);
  return times(count, (left) => corners.toSpliced(3 - left, 1)).flatMap((triangle) =>
    posesFor(
      triangle.map((at) => [...target.points.subarray(3 * at, 3 * at + 3)]),
      triangle.map((at) => unit([rays[2 * at], rays[2 * at + 1], 1])),
    ),
  );
}

/** Those that are not hopeless beside the ones before them. */
function ratedAll(view: View, lens: Lens, poses: Vector[]): Located[] {
  let least = Infinity;
  return poses
    .map((pose) => {
      const guess = rated(view, lens, pose, HOPELESS * least);
      least = Math.min(least, guess.error);
      return guess;
    })
    .filter(({ error }) => error < Infinity);
}

function guessesFor(view: View, lens: Lens): Located[] {
  const { target, pixels } = view;
  const rays = lens.raysOf(pixels);
  const planar = planarPoses(target, planeMapOf(target.flat, rays));
  // A few points, of which three are nearly in a line, can have any homography.
  const isFew = pixels.length < 2 * 12;
  if (target.thickness <= (isFew ? 1e-6 : THIN)) {
    const both = planar.map((pose) => rated(view, lens, pose));
    const isSound = both.some(({ error }) => error < spreadOf(pixels).radius / 50);
    if (isSound && both.every(({ error }) => error < Infinity)) return both;
  }
  const affine = planarPoses(target, affineMapOf(target, rays));
  return ratedAll(view, lens, [...trianglePoses(target, rays, isFew ? 4 : 1), ...planar, ...affine]);
}

/** The same pose, with a turn of at most half a circle. */
export const tidied = (pose: Vector): Vector =>
  Math.hypot(pose[0], pose[1], pose[2]) <= Math.PI
    ? pose
    : [...rotationVectorOf(rotationOf(pose.slice(0, 3))), ...pose.slice(3)];

/** The pose with the least error, or with `start` the nearest minimum to that. The error is infinite if there is none. */
export function located(view: View, lens: Lens, start?: Vector): Located {
  const given = ratedAll(view, lens, start ? [start] : []);
  const guesses = given.length > 0 ? given : guessesFor(view, lens);
  let best: Located = { pose: times(6, () => 0), error: Infinity };
  const tried: Vector[] = [];
  for (const { pose, error } of guesses.sort((a, b) => a.error - b.error)) {
    if (error > HOPELESS * guesses[0].error || tried.length === MOST_REFINED) break;
    if (tried.some((other) => Math.hypot(...minus(other, pose).slice(0, 3)) < 0.05)) continue;
    tried.push(pose);
    const found = refined(view, lens, { pose, error });
    if (found.error < best.error) best = found;
  }
  return best;
}
