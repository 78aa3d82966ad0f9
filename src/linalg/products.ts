import { checkFinite, checkOneOf, checkOptions } from '../core/check.js';
import type { MatrixLike } from '../ops/support/types.js';
import { columnOf, matOf, matrixOf, ml, shaped, vectorOf, type Doubles, type VectorLike } from './operands.js';

/** The options of {@link calcCovarMatrix}. */
export interface CovarianceOptions {
  /** Where each sample lies. Default: `'rows'`. */
  readonly samples?: 'rows' | 'cols';
  /** Whether to divide by the number of samples. Default: false. */
  readonly scale?: boolean;
  /** Whether to give the products of samples instead of coordinates, as quick PCA needs. Default: false. */
  readonly scrambled?: boolean;
  /** Default: that of the samples. */
  readonly mean?: VectorLike;
}

const flagOf = (name: string, value: unknown = false): boolean => checkOneOf(name, value, [true, false]);

/** The sums of the products of the samples' offsets from their mean, and that mean, shaped like a sample. */
export function calcCovarMatrix(data: MatrixLike, options?: CovarianceOptions): { covar: Doubles; mean: Doubles } {
  const given = checkOptions(options, ['samples', 'scale', 'scrambled', 'mean']);
  const isByRows = checkOneOf('calcCovarMatrix: samples', given.samples ?? 'rows', ['rows', 'cols']) === 'rows';
  const matrix = matrixOf('calcCovarMatrix: data', data);
  const samples = isByRows ? matrix : matrix.transpose();
  const mean =
    given.mean === undefined ? samples.mean('column') : vectorOf('calcCovarMatrix: mean', given.mean, samples.columns);
  samples.subRowVector(mean);
  const sums = flagOf('calcCovarMatrix: scrambled', given.scrambled)
    ? samples.mmul(samples.transpose())
    : samples.transpose().mmul(samples);
  return {
    covar: matOf(sums.div(flagOf('calcCovarMatrix: scale', given.scale) ? samples.rows : 1)),
    mean: isByRows ? matOf(ml.Matrix.rowVector(mean)) : columnOf(mean),
  };
}

/** The distance between two vectors, given the inverse of their covariance. */
export function mahalanobis(a: VectorLike, b: VectorLike, inverseCovar: MatrixLike): number {
  const first = vectorOf('mahalanobis: a', a);
  const offset = ml.Matrix.columnVector(first).subColumnVector(vectorOf('mahalanobis: b', b, first.length));
  const weights = shaped(
    'mahalanobis: inverseCovar',
    matrixOf('mahalanobis: inverseCovar', inverseCovar),
    first.length,
    first.length,
  );
  return Math.sqrt(offset.dot(weights.mmul(offset)));
}

/** `scale · (a - delta)ᵀ(a - delta)` if `aTa`, or else the product the other way round. A `delta` of one row or column is repeated. */
export function mulTransposed(
  a: MatrixLike,
  aTa: boolean,
  options?: { readonly delta?: MatrixLike; readonly scale?: number },
): Doubles {
  const { delta = [[0]], scale = 1 } = checkOptions(options, ['delta', 'scale']);
  const [matrix, offset] = [matrixOf('mulTransposed: a', a), matrixOf('mulTransposed: delta', delta)];
  const repeated = offset.repeat({
    rows: offset.rows === 1 ? matrix.rows : 1,
    columns: offset.columns === 1 ? matrix.columns : 1,
  });
  matrix.sub(shaped('mulTransposed: delta', repeated, matrix.rows, matrix.columns));
  const product = checkOneOf('mulTransposed: aTa', aTa, [true, false])
    ? matrix.transpose().mmul(matrix)
    : matrix.mmul(matrix.transpose());
  return matOf(product.mul(checkFinite('mulTransposed: scale', scale)));
}

export const crossed = ([a, b, c]: readonly number[], [x, y, z]: readonly number[]): number[] => [
  b * z - c * y,
  c * x - a * z,
  a * y - b * x,
];

/** The cross product of two vectors of three, shaped like the first. */
export function cross(a: VectorLike, b: VectorLike): Doubles {
  const product = crossed(vectorOf('cross: a', a, 3), vectorOf('cross: b', b, 3));
  return matrixOf('cross: a', a).isRowVector() ? matOf(ml.Matrix.rowVector(product)) : columnOf(product);
}
