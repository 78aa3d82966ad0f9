// OpenCV's pinhole camera with a distorting lens, for single points.
import { checkFinite, checkOptions, invalid, isObject } from '../core/check.js';
import { times } from '../core/collections.js';
import type { Point } from '../core/desc.js';
import { mismatch } from '../core/errors.js';
import { checkMat, cloneMat } from '../core/mat.js';
import { Camera, mapped, type DistortionCoefficients } from '../ops/support/lens.js';
import { checkProjection, checkShape, identity, multiply } from '../ops/support/matrices.js';
import type { MatrixLike } from '../ops/support/types.js';
import { checkMatrix, isRosMatrix, type Matrix } from '../ops/support/window.js';
import type { Point3 } from '../ops/vision/shapes/line-3d.js';
import { factorsOf } from './decompositions.js';
import { columnOf, matOf, matrixOf, ml, shaped, vectorOf, type Doubles, type VectorLike } from './operands.js';

export { Camera, mapped };

export type { Point3 };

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

/** The same in one array, point after point. */
export function coordinatesOf(subject: string, value: unknown, dims: 2 | 3): Float64Array {
  const checked = (): Float64Array => Float64Array.from(pointsOf(subject, value, dims).flat());
  if (!Array.isArray(value)) return checked();
  // A name for each coordinate costs more than most fits, so only what may be wrong gets one.
  const coordinates = new Float64Array(dims * value.length);
  for (let at = 0; at < value.length; at++) {
    const point = value[at] as Partial<Point3> | (number | undefined)[] | undefined;
    const isList = Array.isArray(point);
    const x = isList ? point[0] : point?.x,
      y = isList ? point[1] : point?.y,
      z = dims === 2 ? 0 : isList ? point[2] : point?.z;
    if (typeof x !== 'number' || typeof y !== 'number' || typeof z !== 'number') return checked();
    if (!Number.isFinite(x + y + z) || (isList && point.length !== dims)) return checked();
    coordinates[dims * at] = x;
    coordinates[dims * at + 1] = y;
    if (dims === 3) coordinates[dims * at + 2] = z;
  }
  return coordinates;
}

export const dot = (a: Vector, b: Vector): number => a.reduce((sum, each, axis) => sum + each * b[axis], 0);
export const applied = (matrix: Matrix, vector: Vector): number[] => matrix.map((row) => dot(row, vector));
export const minus = (a: Vector, b: Vector): Vector => a.map((each, axis) => each - b[axis]);
export const scaled = (vector: Vector, factor: number): Vector => vector.map((each) => each * factor);
export const unit = (vector: Vector): Vector => scaled(vector, 1 / Math.hypot(...vector));

/** The matrix that takes the cross product with a vector. */
export const skewOf = ([x, y, z]: Vector): Matrix => [
  [0, -z, y],
  [z, 0, -x],
  [-y, x, 0],
];

/** Of two 3x3 matrices. Fits take thousands, and `multiply` is ten times slower. */
export function composed(a: Matrix, b: Matrix): Matrix {
  const rowOf = (row: Vector): Vector => [
    row[0] * b[0][0] + row[1] * b[1][0] + row[2] * b[2][0],
    row[0] * b[0][1] + row[1] * b[1][1] + row[2] * b[2][1],
    row[0] * b[0][2] + row[1] * b[1][2] + row[2] * b[2][2],
  ];
  return [rowOf(a[0]), rowOf(a[1]), rowOf(a[2])];
}

export function rotationOf(vector: Vector): Matrix {
  const angle = Math.hypot(...vector);
  const skew = skewOf(vector.map((each) => each / (angle || 1)));
  const [sine, versine] = [Math.sin(angle), 1 - Math.cos(angle)];
  return composed(skew, skew).map((row, i) => row.map((each, j) => +(i === j) + sine * skew[i][j] + versine * each));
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
