// Small constant matrices, as rows.
import { times, total } from '../../core/collections.js';
import { FuseError, mismatch } from '../../core/errors.js';
import { tabular, type Arg } from '../../graph/args.js';
import { checkMatrix, type Matrix } from './window.js';

export function checkShape(subject: string, value: unknown, rows: number, columns: number): Matrix {
  const matrix = checkMatrix(subject, value);
  if (matrix.length === rows && matrix[0].length === columns) return matrix;
  throw mismatch('size_mismatch', subject, `${rows} by ${columns}`, `${matrix.length} by ${matrix[0].length}`);
}

/** A camera matrix, or the 3x4 projection of a rectified camera, whose last column moves no pixel. */
export function checkProjection(subject: string, value: unknown): Matrix {
  const rows = checkMatrix(subject, value);
  return checkShape(
    subject,
    rows.length === 3 && rows[0].length === 4 ? rows.map((row) => row.slice(0, 3)) : rows,
    3,
    3,
  );
}

export const identity = (size: number): number[][] => times(size, (y) => times(size, (x) => +(x === y)));

export const matrix3: Arg<Matrix> = tabular((subject, value) => checkShape(subject, value, 3, 3), identity(3));

export const transpose = (matrix: Matrix): number[][] => matrix[0].map((_, x) => matrix.map((row) => row[x]));

export function multiply(a: Matrix, b: Matrix): number[][] {
  return a.map((row) => b[0].map((_, x) => total(row.map((value, k) => value * b[k][x]))));
}

/** Solves `a * x = b` by elimination with pivoting. `subject` names `a` if it is singular. */
export function solve(subject: string, a: Matrix, b: Matrix): number[][] {
  const size = a.length;
  const rows = a.map((row, y) => [...row, ...b[y]]);
  // How large each element would be without cancellation: a pivot far below that is rounding noise.
  const scales = a.map((row) => row.map(Math.abs));
  for (let column = 0; column < size; column++) {
    const best = times(size - column, (offset) => column + offset).reduce((p, q) =>
      Math.abs(rows[q][column]) > Math.abs(rows[p][column]) ? q : p,
    );
    for (const table of [rows, scales]) [table[column], table[best]] = [table[best], table[column]];
    const pivot = rows[column];
    if (!(Math.abs(pivot[column]) > 1e-13 * scales[column][column]))
      throw new FuseError('invalid_argument', `${subject} is singular`);
    for (let y = 0; y < size; y++) {
      const factor = y === column ? 0 : rows[y][column] / pivot[column];
      rows[y] = rows[y].map((value, x) => value - factor * pivot[x]);
      scales[y] = scales[y].map((scale, x) => scale + Math.abs(factor) * scales[column][x]);
    }
  }
  return rows.map((row, y) => row.slice(size).map((value) => value / row[y] + 0));
}

/** Of a 3x3 matrix, or of the top two rows of an affine one. */
export function inverse(subject: string, matrix: Matrix): number[][] {
  return solve(subject, matrix.length === 2 ? [...matrix, [0, 0, 1]] : matrix, identity(3)).slice(0, matrix.length);
}
