// Between Mats and the matrices of ml-matrix.
import type { Matrix } from 'ml-matrix';
import { FuseError, mismatch } from '../core/errors.js';
import { Mat } from '../core/mat.js';
import { loadOptional } from '../io/optional.js';
import type { MatrixLike } from '../ops/support/types.js';
import { checkMatrix } from '../ops/support/window.js';

export const ml = await loadOptional('ml-matrix', 'fusecv/linalg', () => import('ml-matrix'));

/** A matrix, or a flat list, which is a column. */
export type VectorLike = MatrixLike | readonly number[];

/** Every result is one channel of doubles. */
export type Doubles = Mat<'f64', 1>;

export function matrixOf(subject: string, value: unknown): Matrix {
  const isFlat = (Array.isArray(value) && typeof value[0] === 'number') || ArrayBuffer.isView(value);
  return new ml.Matrix(checkMatrix(subject, isFlat ? Array.from(value as number[], (each) => [each]) : value));
}

const showShape = ({ rows, columns }: Matrix): string => `${rows} by ${columns}`;

export function squareOf(subject: string, value: unknown): Matrix {
  const matrix = matrixOf(subject, value);
  if (!matrix.isSquare()) throw mismatch('size_mismatch', subject, 'square', showShape(matrix));
  return matrix;
}

/** A length that is left out may be any. */
export function shaped(subject: string, matrix: Matrix, rows = matrix.rows, columns = matrix.columns): Matrix {
  if (matrix.rows === rows && matrix.columns === columns) return matrix;
  throw mismatch('size_mismatch', subject, `${rows} by ${columns}`, showShape(matrix));
}

/** One row or one column. */
export function vectorOf(subject: string, value: unknown, length?: number): number[] {
  const matrix = matrixOf(subject, value);
  if (matrix.isVector() && matrix.size === (length ?? matrix.size)) return matrix.to1DArray();
  throw mismatch('size_mismatch', subject, `a row or a column${length ? ` of ${length}` : ''}`, showShape(matrix));
}

/** What is symmetric up to the rounding of floats is made exactly so. */
export function symmetricOf(subject: string, value: unknown): Matrix {
  const matrix = squareOf(subject, value);
  if (ml.Matrix.sub(matrix, matrix.transpose()).norm() > 1e-6 * matrix.norm())
    throw new FuseError('invalid_argument', `${subject} is not symmetric`);
  return matrix.add(matrix.transpose()).mul(0.5);
}

export const matOf = (matrix: Matrix): Doubles =>
  new Mat(
    { width: matrix.columns, height: matrix.rows, depth: 'f64', channels: 1 },
    Float64Array.from(matrix.to1DArray()),
  );

export const columnOf = (values: readonly number[]): Doubles =>
  new Mat({ width: 1, height: values.length, depth: 'f64', channels: 1 }, Float64Array.from(values));

/** From rows. */
export function doublesOf(rows: readonly (readonly number[])[]): Doubles {
  const [width, height] = [rows[0].length, rows.length];
  const data = new Float64Array(width * height);
  for (let y = 0; y < height; y++) for (let x = 0; x < width; x++) data[y * width + x] = rows[y][x];
  return new Mat({ width, height, depth: 'f64', channels: 1 }, data);
}
