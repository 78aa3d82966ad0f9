// OpenCV's pinhole camera with a distorting lens, for single points.
import { checkFinite, checkOptions, invalid, isObject } from '../core/check.js';
import { times } from '../core/collections.js';
import type { Point } from '../core/desc.js';
import { mismatch } from '../core/errors.js';
import { checkMat, cloneMat } from '../core/mat.js';
import { distortion, tiltOf, type DistortionCoefficients } from '../ops/support/lens.js';
import { checkProjection, checkShape, identity, inverse, multiply } from '../ops/support/matrices.js';
import type { MatrixLike } from '../ops/support/types.js';
import { checkMatrix, isRosMatrix, type Matrix } from '../ops/support/window.js';
import { factorsOf } from './decompositions.js';
import { columnOf, matOf, matrixOf, ml, shaped, vectorOf, type Doubles, type VectorLike } from './operands.js';

/** A point in space. */
export interface Point3 extends Point {
  readonly z: number;
}

/** Objects, lists of coordinates, a Mat with a point in each pixel, or a matrix with one in each row. */
export type Points<T = Point> = readonly (T | readonly number[])[] | MatrixLike;

export type Vector = readonly number[];

export function pointsOf(subject: string, value: unknown, dims: 2 | 3): Vector[] {
  let list = value;
  if (isRosMatrix(value)) {
    list = checkMatrix(subject, value);
  } else if (isObject(value) && 'data' in value) {
    const { data, channels, width } = cloneMat(checkMat(subject, value));
    if ((channels === 1 ? width : channels) !== dims)
      throw mismatch(
        'type_mismatch',
        subject,
        `a Mat of ${dims} channels or columns`,
        `one of ${channels} and ${width}`,
      );
    list = times(data.length / dims, (at) => [...data.subarray(at * dims, (at + 1) * dims)]);
  }
  if (!Array.isArray(list)) throw invalid(subject, 'a list of points or a Mat', value);
  return Array.from(list, (point: unknown, index) => {
    const coordinates: unknown[] = Array.isArray(point)
      ? point
      : isObject(point)
        ? [point.x, point.y, point.z].slice(0, dims)
        : [];
    if (coordinates.length !== dims) throw invalid(`${subject}[${index}]`, `a point with ${dims} coordinates`, point);
    return coordinates.map((each, axis) => checkFinite(`${subject}[${index}].${'xyz'[axis]}`, each));
  });
}

export const dot = (a: Vector, b: Vector): number => a.reduce((sum, each, axis) => sum + each * b[axis], 0);
export const applied = (matrix: Matrix, vector: Vector): number[] => matrix.map((row) => dot(row, vector));

export function mapped(matrix: Matrix, [x, y]: Vector): Vector {
  const [u, v, w] = applied(matrix, [x, y, 1]);
  return [u / w, v / w];
}

export function rotationOf(vector: Vector): Matrix {
  const angle = Math.hypot(...vector);
  const [x, y, z] = vector.map((each) => each / (angle || 1));
  const skew = [
    [0, -z, y],
    [z, 0, -x],
    [-y, x, 0],
  ];
  const squared = multiply(skew, skew);
  return identity(3).map((row, i) =>
    row.map((one, j) => one + Math.sin(angle) * skew[i][j] + (1 - Math.cos(angle)) * squared[i][j]),
  );
}

/** Through the quaternion, from its largest part, which is accurate at every angle. */
export function rotationVectorOf([[a, b, c], [d, e, f], [g, h, i]]: Matrix): Vector {
  const products = [
    [1 + a + e + i, h - f, c - g, d - b],
    [h - f, 1 + a - e - i, b + d, c + g],
    [c - g, b + d, 1 - a + e - i, f + h],
    [d - b, c + g, f + h, 1 - a - e + i],
  ];
  const sizes = products.map((row, at) => row[at]);
  const [real, ...axis] = products[sizes.reduce((best, size, at) => (size > sizes[best] ? at : best), 0)];
  const length = Math.hypot(...axis);
  return axis.map((each) =>
    length === 0 ? 0 : ((real < 0 ? -2 : 2) * Math.atan2(length, Math.abs(real)) * each) / length,
  );
}

/** The matrix of a rotation vector, whose length is its angle, or the vector of the rotation nearest to a 3x3 matrix. */
export function rodrigues(rotation: VectorLike): Doubles {
  const given = matrixOf('rodrigues: rotation', rotation);
  if (given.isVector()) return matOf(new ml.Matrix(rotationOf(vectorOf('rodrigues: rotation', rotation, 3))));
  if (!(ml.determinant(shaped('rodrigues: rotation', given, 3, 3)) > 0))
    throw invalid('rodrigues: rotation', 'a matrix with a positive determinant', rotation);
  const { u, v } = factorsOf(given);
  return columnOf(rotationVectorOf(u.mmul(v.transpose()).to2DArray()));
}

const NEWTON_STEPS = 30;

export class Camera {
  readonly #lens: Vector;
  readonly #toPixels: Matrix;
  readonly #fromPixels: Matrix;

  constructor(name: string, cameraMatrix: unknown, distCoeffs: unknown) {
    const [[fx, , cx], [, fy, cy]] = checkShape(`${name}: cameraMatrix`, cameraMatrix, 3, 3);
    const listed = isRosMatrix(distCoeffs) && distCoeffs.cols === 0 ? distCoeffs.data : (distCoeffs ?? []);
    const isIdeal = Array.isArray(listed) && listed.length === 0;
    const given = isIdeal ? [] : (distortion.parse(`${name}: distCoeffs`, distCoeffs) as Vector);
    this.#lens = times(14, (at) => given[at] ?? 0);
    this.#toPixels = multiply(
      [
        [fx, 0, cx],
        [0, fy, cy],
        [0, 0, 1],
      ],
      tiltOf(this.#lens[12], this.#lens[13]),
    );
    this.#fromPixels = inverse(`${name}: cameraMatrix`, this.#toPixels);
  }

  /** Of a point in the camera's own frame. */
  pixelOf([x, y, z]: Vector): Vector {
    return mapped(this.#toPixels, this.#bent(x / (z || 1), y / (z || 1)));
  }

  /** Where a pixel's ray meets the plane at a depth of 1, by Newton's method. It is NaN if no ray is bent to that pixel. */
  rayOf(pixel: Vector): Vector {
    const [u, v] = mapped(this.#fromPixels, pixel);
    let [x, y] = [u, v];
    for (let count = 0; count < NEWTON_STEPS; count++) {
      const here = this.#bent(x, y);
      const [missX, missY, step] = [u - here[0], v - here[1], 1e-7];
      if (Math.hypot(missX, missY) < 1e-13 * (1 + Math.hypot(u, v))) return [x, y];
      const [[a, c], [b, d]] = [this.#bent(x + step, y), this.#bent(x, y + step)].map((there) =>
        there.map((each, axis) => (each - here[axis]) / step),
      );
      // Past the fold of the lens, a solution would be a ghost.
      if (!(a * d - b * c > 0)) break;
      x += (d * missX - b * missY) / (a * d - b * c);
      y += (a * missY - c * missX) / (a * d - b * c);
    }
    return [NaN, NaN];
  }

  #bent(x: number, y: number): Vector {
    const [k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4] = this.#lens;
    const r2 = x * x + y * y;
    const radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)));
    return [
      x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x) + r2 * (s1 + r2 * s2),
      y * radial + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y + r2 * (s3 + r2 * s4),
    ];
  }
}

export const posed = (rotation: Matrix, shift: Vector, point: Vector): Vector =>
  applied(rotation, point).map((each, axis) => each + shift[axis]);

/** The pixels of points in space, which `rvec` and then `tvec` take to the camera's frame. */
export function projectPoints(
  points: Points<Point3>,
  rvec: VectorLike,
  tvec: VectorLike,
  cameraMatrix: MatrixLike,
  distCoeffs?: DistortionCoefficients | null,
): Point[] {
  const [rotation, shift] = [
    rotationOf(vectorOf('projectPoints: rvec', rvec, 3)),
    vectorOf('projectPoints: tvec', tvec, 3),
  ];
  const camera = new Camera('projectPoints', cameraMatrix, distCoeffs);
  return pointsOf('projectPoints: points', points, 3)
    .map((point) => camera.pixelOf(posed(rotation, shift, point)))
    .map(([x, y]) => ({ x, y }));
}

/** The options of {@link undistortPoints}. */
export interface UndistortPointsOptions {
  /** The rectifying rotation of a stereo pair. */
  readonly rotation?: MatrixLike;
  /** 3x3, or a 3x4 projection. With it the results are pixels, and without it they lie on the plane at a depth of 1. */
  readonly newCameraMatrix?: MatrixLike;
}

/** Where points would be seen without the lens's distortion. One that the lens cannot produce is NaN. */
export function undistortPoints(
  points: Points,
  cameraMatrix: MatrixLike,
  distCoeffs?: DistortionCoefficients | null,
  options?: UndistortPointsOptions,
): Point[] {
  const { rotation = identity(3), newCameraMatrix = identity(3) } = checkOptions(options, [
    'rotation',
    'newCameraMatrix',
  ]);
  const onward = multiply(
    checkProjection('undistortPoints: newCameraMatrix', newCameraMatrix),
    checkShape('undistortPoints: rotation', rotation, 3, 3),
  );
  const camera = new Camera('undistortPoints', cameraMatrix, distCoeffs);
  return pointsOf('undistortPoints: points', points, 2)
    .map((point) => mapped(onward, camera.rayOf(point)))
    .map(([x, y]) => ({ x, y }));
}
