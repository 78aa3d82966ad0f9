// Small homogeneous systems, of which a robust fit solves thousands. A decomposition would take ten times as long.
import { times } from '../core/collections.js';

/** A pivot this far below the first is taken as none. */
const NEGLIGIBLE = 1e-11;

/** Scales one row of a matrix to 1 in a column, and takes that column out of the other rows. */
export function eliminate(matrix: Float64Array, columns: number, row: number, column: number): void {
  const start = row * columns,
    scale = 1 / matrix[start + column];
  for (let x = 0; x < columns; x++) matrix[start + x] *= scale;
  for (let other = 0; other < matrix.length; other += columns) {
    const factor = matrix[other + column];
    if (other === start || factor === 0) continue;
    for (let x = 0; x < columns; x++) matrix[other + x] -= factor * matrix[start + x];
    matrix[other + column] = 0;
  }
}

/** A basis of what a wide matrix takes to 0, or nothing if its rows are not independent. The matrix is used up. */
export function nullSpace(matrix: Float64Array, columns: number): number[][] {
  const pivots: number[] = [];
  for (let start = 0, first = 0; start < matrix.length; start += columns) {
    let column = 0;
    for (let x = 1; x < columns; x++) if (Math.abs(matrix[start + x]) > Math.abs(matrix[start + column])) column = x;
    const size = Math.abs(matrix[start + column]);
    if (!(size > NEGLIGIBLE * (first ||= size))) return [];
    eliminate(matrix, columns, pivots.length, column);
    pivots.push(column);
  }
  const basis: number[][] = [];
  for (let free = 0; free < columns; free++) {
    if (pivots.includes(free)) continue;
    const vector = new Array<number>(columns).fill(0);
    for (let row = 0; row < pivots.length; row++) vector[pivots[row]] = -matrix[row * columns + free];
    vector[free] = 1;
    basis.push(vector);
  }
  return basis;
}

/** Writes `L D Lᵀ` over the lower half of a matrix. A pivot that rounding has taken away is replaced by `least`. */
function factorise(matrix: Float64Array, size: number, least: number): void {
  for (let pivot = 0; pivot < size; pivot++) {
    const value = (matrix[pivot * (size + 1)] = Math.max(matrix[pivot * (size + 1)], least));
    for (let row = size - 1; row > pivot; row--) {
      const factor = matrix[row * size + pivot] / value;
      for (let column = pivot + 1; column <= row; column++)
        matrix[row * size + column] -= factor * matrix[column * size + pivot];
      matrix[row * size + pivot] = factor;
    }
  }
}

function substitute(factors: Float64Array, size: number, vector: number[]): void {
  for (let row = 1; row < size; row++) {
    let value = vector[row];
    for (let column = 0; column < row; column++) value -= factors[row * size + column] * vector[column];
    vector[row] = value;
  }
  for (let column = size - 1; column >= 0; column--) {
    let value = vector[column] / factors[column * (size + 1)];
    for (let row = column + 1; row < size; row++) value -= factors[row * size + column] * vector[row];
    vector[column] = value;
  }
}

/** For a positive definite matrix, given by its lower half. Both arguments are used up. */
export function solveDefinite(matrix: Float64Array, vector: number[]): number[] {
  factorise(matrix, vector.length, 1e-200);
  substitute(matrix, vector.length, vector);
  return vector;
}

export interface Eigenpair {
  readonly vector: number[];
  /** As a share of the trace. */
  readonly value: number;
}

/** By inverse iteration, at right angles to `other`, until the vector's squared change is below `precision`. */
function leastOf(factors: Float64Array, size: number, trace: number, precision: number, other?: number[]): Eigenpair {
  const [vector, next] = [times(size, (at) => 1 / (at + 1.5) - 0.31 * (at % 3)), times(size, () => 0.5)];
  let value = 0;
  for (let round = 0, change = 1; round < 40 && change > precision; round++) {
    for (let at = 0; at < size; at++) next[at] = vector[at];
    substitute(factors, size, next);
    // The first pass can leave as much along `other` as there is beside it.
    for (let pass = 0; other && pass < 2; pass++) {
      let along = 0;
      for (let at = 0; at < size; at++) along += next[at] * other[at];
      for (let at = 0; at < size; at++) next[at] -= along * other[at];
    }
    let squares = 0;
    for (let at = 0; at < size; at++) squares += next[at] * next[at];
    value = 1 / Math.sqrt(squares);
    change = 0;
    for (let at = 0; at < size; at++) {
      change += (value * next[at] - vector[at]) ** 2;
      vector[at] = value * next[at];
    }
  }
  return { vector, value: value / trace };
}

/**
 * The least eigenvalue of a sum of squares, given by its lower half, and a way to estimate the next. Where the two are close, the vector
 * may be a blend of theirs. The matrix is used up, and must stay so until `nextValue` is called.
 */
export function leastEigenpair(matrix: Float64Array, size: number): Eigenpair & { nextValue: () => number } {
  let trace = 0;
  for (let at = 0; at < size; at++) trace += matrix[at * (size + 1)];
  // Without pivoting, a pivot that is all rounding would spoil those after it.
  for (let at = 0; at < size; at++) matrix[at * (size + 1)] += 1e-15 * trace;
  factorise(matrix, size, 1e-16 * trace);
  const { vector, value } = leastOf(matrix, size, trace, 1e-22);
  return { vector, value, nextValue: () => leastOf(matrix, size, trace, 1e-3, vector).value };
}
