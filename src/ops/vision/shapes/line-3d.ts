// Lines through points in space.
import { checkFinite } from '../../../core/check.js';
import type { Point } from '../../../core/desc.js';
import { checkPoints, listArg, type CheckedArg } from '../lists.js';
import { eigenOf } from './eigen.js';
import { pairsOf, type Line, type Space } from './line.js';

/** A point in space. */
export interface Point3 extends Point {
  readonly z: number;
}

function checkSpacePoints(subject: string, value: unknown): readonly Point3[] {
  const points = checkPoints(subject, value) as Point3[];
  const bad = points.findIndex(({ z }) => !Number.isFinite(z));
  if (bad >= 0) checkFinite(`${subject}[${bad}].z`, points[bad].z);
  return points;
}

export const stretched = ({ x, y, z }: Point3, factor: number): Point3 => ({
  x: x * factor + 0,
  y: y * factor + 0,
  z: z * factor + 0,
});

export const spacePoints: CheckedArg<readonly Point3[]> = {
  ...listArg((subject, value) => checkSpacePoints(subject, value).map(({ x, y, z }) => ({ x, y, z }))),
  check: checkSpacePoints,
};

/** The axis of the points' greatest spread. The sums start from a point, so that a far origin costs no digits. */
function principalAxis(points: readonly Point3[], weights?: readonly number[]): Line<Point3> {
  const { x: firstX, y: firstY, z: firstZ } = points[0];
  let mass = 0,
    meanX = 0,
    meanY = 0,
    meanZ = 0;
  for (let at = 0; at < points.length; at++) {
    const weight = weights ? weights[at] : 1;
    mass += weight;
    meanX += weight * (points[at].x - firstX);
    meanY += weight * (points[at].y - firstY);
    meanZ += weight * (points[at].z - firstZ);
  }
  meanX /= mass;
  meanY /= mass;
  meanZ /= mass;
  let xx = 0,
    xy = 0,
    xz = 0,
    yy = 0,
    yz = 0,
    zz = 0;
  for (let at = 0; at < points.length; at++) {
    const weight = weights ? weights[at] : 1;
    const x = points[at].x - firstX - meanX;
    const y = points[at].y - firstY - meanY;
    const z = points[at].z - firstZ - meanZ;
    xx += weight * x * x;
    xy += weight * x * y;
    xz += weight * x * z;
    yy += weight * y * y;
    yz += weight * y * z;
    zz += weight * z * z;
  }
  const { values, vectors } = eigenOf([
    [xx, xy, xz],
    [xy, yy, yz],
    [xz, yz, zz],
  ]);
  const [x, y, z] = values[2] > 0 ? vectors[2] : [1, 0, 0];
  return {
    point: { x: firstX + meanX, y: firstY + meanY, z: firstZ + meanZ },
    direction: stretched({ x, y, z }, Math.sign(x || y || z)),
  };
}

export const SPACE: Space<Point3> = {
  fit: principalAxis,
  distances({ point, direction: { x: u, y: v, z: w } }, points) {
    const distances = new Array<number>(points.length);
    for (let at = 0; at < points.length; at++) {
      const x = points[at].x - point.x;
      const y = points[at].y - point.y;
      const z = points[at].z - point.z;
      distances[at] = Math.sqrt((y * w - z * v) ** 2 + (z * u - x * w) ** 2 + (x * v - y * u) ** 2);
    }
    return distances;
  },
  magnitudeOf: ({ x, y, z }) => Math.abs(x) + Math.abs(y) + Math.abs(z),
  // Space has too many directions to try, so it gets more pairs.
  guesses: (points) => pairsOf(points, 1).map((pair) => principalAxis(pair)),
  mostSearched: 128,
  fewestRounds: 0,
  leastGain: 1e-6,
};
