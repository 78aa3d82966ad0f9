// Small homogeneous systems, of which a robust fit solves thousands. A decomposition would take ten times as long.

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
    const vector: number[] = [];
    for (let x = 0; x < columns; x++) {
      const row = pivots.indexOf(x);
      vector.push(row < 0 ? +(x === free) : -matrix[row * columns + free]);
    }
    basis.push(vector);
  }
  return basis;
}
