// Chooses the panorama's axes. People seldom roll a camera, so the vertical is what all photographs' rows are at right angles to,
// as Brown and Lowe observe. Where the rows are nearly parallel they leave it open, and it is taken that the camera was not tilted.
import { times, total } from '../../core/collections.js';
import { multiply, transpose } from '../../ops/support/matrices.js';
import type { Matrix } from '../../ops/support/window.js';
import { eigenOf } from '../../ops/vision/shapes/eigen.js';
import { cross, dot, leastBy, meanOf, outerSum, unit, type Vector } from '../vectors.js';

/** The sines of a usual roll and a usual tilt. */
const [ROLL, TILT] = [0.025, 0.5];

/** The sine of a tilt that brings the pole into view. */
const STEEP = 0.9;

interface Axes {
  readonly right: Vector;
  readonly down: Vector;
  readonly ahead: Vector;
}

const scaled = (vector: Vector, factor: number): Vector => vector.map((each) => each * factor);
const sumOf = (vectors: readonly Vector[]): Vector => times(3, (axis) => total(vectors.map((vector) => vector[axis])));

/** A photograph that is rolled far, as one on its side, costs little more than one that is rolled a bit. */
const costOf = (cameras: readonly Axes[], vertical: Vector): number =>
  total(
    cameras.map(
      ({ right, ahead }) => Math.log1p((dot(right, vertical) / ROLL) ** 2) + (dot(ahead, vertical) / TILT) ** 2,
    ),
  );

/** Reweighted least squares, from each camera's own vertical and from that of the rows alone. */
function verticalOf(cameras: readonly Axes[]): Vector {
  const aheads = cameras.map(({ ahead }) => scaled(ahead, ROLL / TILT));
  const fitted = (rights: readonly Vector[]): Vector => eigenOf(outerSum([...rights, ...aheads])).vectors[0];
  const starts = [...cameras.map(({ down }) => down), fitted(cameras.map(({ right }) => right))];
  const ends = starts.map((vertical) => {
    for (let round = 0; round < 10; round++) {
      const before = vertical;
      vertical = fitted(cameras.map(({ right }) => scaled(right, 1 / Math.hypot(1, dot(right, before) / ROLL))));
    }
    return vertical;
  });
  const best = leastBy(ends, (vertical) => costOf(cameras, vertical));
  return total(cameras.map(({ down }) => dot(down, best))) < 0 ? scaled(best, -1) : best;
}

/** A sweep up and down that would pass a pole is laid on its side, as it is if all its photographs are. */
function levelled(cameras: readonly Axes[]): Vector {
  const upright = verticalOf(cameras);
  if (cameras.every(({ ahead }) => Math.abs(dot(ahead, upright)) < STEEP)) return upright;
  const turned = cameras.map(({ right, down, ahead }) => ({ right: scaled(down, -1), down: right, ahead }));
  const sideways = verticalOf(turned);
  return costOf(turned, sideways) < costOf(cameras, upright) ? sideways : upright;
}

/** The same rotations, in axes that look at the middle of the panorama. Without `isLevelled`, those are the middle camera's. */
export function centred(rotations: readonly Matrix[], isLevelled: boolean): Matrix[] {
  const cameras = rotations.map(transpose).map(([right, down, ahead]) => ({ right, down, ahead }));
  // Of two that are as good but for rounding, the first is taken.
  const middle = leastBy(cameras, ({ ahead }) =>
    Math.round(1e6 * meanOf(cameras.map((other) => Math.acos(Math.min(dot(ahead, other.ahead), 1)) ** 2))),
  );
  if (!isLevelled) return rotations.map((rotation) => multiply([middle.right, middle.down, middle.ahead], rotation));
  const vertical = levelled(cameras);
  // Views that differ mostly by their roll seem to look at a pole.
  const down = cameras.every(({ ahead }) => Math.abs(dot(ahead, vertical)) > STEEP) ? middle.down : vertical;
  const sum = sumOf(cameras.map(({ ahead }) => ahead));
  // The directions of a full circle cancel, and a camera may look straight up.
  const across = [scaled(sum, 1 / cameras.length), middle.ahead, middle.down].map((ahead) => cross(down, ahead));
  const right = unit(across.find((each) => dot(each, each) > 0.01) as Vector);
  return rotations.map((rotation) => multiply([right, down, cross(right, down)], rotation));
}
