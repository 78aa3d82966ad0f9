// Cameras and scenes with known answers.
import { Rng } from '../../src/core/rng.js';
import type { Mat, Point } from '../../src/index.js';
import { projectPoints } from '../../src/linalg.js';
import { chunksOf } from './opencv.js';

export const SIZE = { width: 640, height: 480 };
export const CAMERA = [
  [600, 0, 330],
  [0, 612, 235],
  [0, 0, 1],
];
export const LENS = [-0.25, 0.1, 0.002, -0.001, -0.02];

export interface Pose {
  rvec: number[];
  tvec: number[];
}

export const gridOf = (width: number, height: number) =>
  Array.from({ length: width * height }, (_, at) => [at % width, Math.floor(at / width), 0]);

export const BOARD = gridOf(7, 5);

export const rowsOf = (mat: Mat) => chunksOf(mat.data, mat.width);
export const listOf = (mat: Mat) => [...mat.data];

export function dice(seed: number) {
  const rng = Rng.seeded(seed);
  const between = (low: number, high: number) => low + (high - low) * rng.real();
  const normal = () => 2 * (rng.real() + rng.real() + rng.real() - 1.5);
  return {
    between,
    list: (count: number, reach: number) => Array.from({ length: count }, () => between(-reach, reach)),
    shaken: (points: Point[], noise: number) =>
      points.map(({ x, y }) => ({ x: x + noise * normal(), y: y + noise * normal() })),
  };
}

/** Of {@link BOARD}, leaning every way by about `tilt` radians. */
export function posesOf(count: number, tilt = 0.5, seed = 1): Pose[] {
  const { between } = dice(seed);
  return Array.from({ length: count }, (_, at) => ({
    rvec: [tilt * Math.cos(2.4 * at + 0.7), tilt * Math.sin(2.4 * at + 0.7), between(-0.3, 0.3)],
    tvec: [between(-5, -1), between(-3.5, -0.5), between(10, 14)],
  }));
}

export function seen(poses: Pose[], { noise = 0, camera = CAMERA, lens = LENS, board = BOARD, seed = 2 } = {}) {
  const { shaken } = dice(seed);
  return poses.map(({ rvec, tvec }) => shaken(projectPoints(board, rvec, tvec, camera, lens), noise));
}

/** By Rodrigues's formula for one vector. */
export function moved([x, y, z]: number[], { rvec, tvec }: Pose) {
  const angle = Math.hypot(...rvec);
  const [a, b, c] = rvec.map((each) => each / (angle || 1));
  const [cross, along] = [
    [b * z - c * y, c * x - a * z, a * y - b * x],
    (a * x + b * y + c * z) * (1 - Math.cos(angle)),
  ];
  return [x, y, z].map(
    (each, axis) => each * Math.cos(angle) + cross[axis] * Math.sin(angle) + [a, b, c][axis] * along + tvec[axis],
  );
}

export const rotationOf = (rvec: number[]) =>
  [0, 1, 2].map((row) =>
    [0, 1, 2].map(
      (column) =>
        moved(
          [0, 1, 2].map((axis) => +(axis === column)),
          { rvec, tvec: [0, 0, 0] },
        )[row],
    ),
  );

export const applied = (rows: number[][], vector: number[]) =>
  rows.map((row) => row.reduce((sum, each, at) => sum + each * vector[at], 0));
