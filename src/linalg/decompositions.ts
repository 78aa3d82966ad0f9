import type { Matrix } from 'ml-matrix';
import { checkOneOf, checkOptions } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import type { MatrixLike } from '../ops/support/types.js';
import {
  columnOf,
  matOf,
  matrixOf,
  ml,
  shaped,
  squareOf,
  symmetricOf,
  vectorOf,
  type Doubles,
  type VectorLike,
} from './operands.js';

const METHODS = ['lu', 'cholesky', 'qr', 'svd'] as const;

/** The options of {@link solve} and {@link invert}. */
export interface SolveOptions {
  /**
   * `'lu'`, the default, takes a square matrix, and `'cholesky'` a positive definite one. `'qr'` gives least squares for a tall one,
   * and `'svd'` the shortest least-squares solution for any, singular or not.
   */
  readonly method?: (typeof METHODS)[number];
}

interface Factors {
  readonly w: readonly number[];
  readonly u: Matrix;
  readonly v: Matrix;
}

export function factorsOf(matrix: Matrix): Factors {
  // ml-matrix's thresholds are absolute.
  const scale = 2 ** Math.round(Math.log2(matrix.clone().abs().max() || 1));
  const found = new ml.SingularValueDecomposition(ml.Matrix.div(matrix, scale), { autoTranspose: true });
  return {
    w: found.diagonal.map((value) => value * scale),
    u: found.leftSingularVectors,
    v: found.rightSingularVectors,
  };
}

export function substituted({ w, u, v }: Factors, b: Matrix): Matrix {
  const least = Number.EPSILON * Math.max(u.rows, v.rows) * Math.max(...w);
  return v.mmul(
    u
      .transpose()
      .mmul(b)
      .mulColumnVector(w.map((value) => (value > least ? 1 / value : 0))),
  );
}

function solved(name: string, a: unknown, rightFor: (rows: number) => Matrix, options: unknown): Doubles {
  const method = checkOneOf(`${name}: method`, checkOptions(options, ['method']).method ?? 'lu', METHODS);
  const subject = `${name}: a`;
  const matrix = { lu: squareOf, cholesky: symmetricOf, qr: matrixOf, svd: matrixOf }[method](subject, a);
  const b = shaped(`${name}: b`, rightFor(matrix.rows), matrix.rows);
  if (method === 'svd') return matOf(substituted(factorsOf(matrix), b));
  const refusal = (fault: string): FuseError =>
    new FuseError('invalid_argument', `${subject} is ${fault}; the method 'svd' takes any matrix`);
  if (method === 'cholesky') {
    const factor = new ml.CholeskyDecomposition(matrix);
    if (!factor.isPositiveDefinite()) throw refusal('not positive definite');
    return matOf(factor.solve(b));
  }
  if (matrix.rows < matrix.columns) throw refusal('wider than it is tall');
  // With the rows of a square system at one scale, a pivot that is rounding noise can be told from one that is only small.
  const scales = matrix
    .to2DArray()
    .map((row) => (method === 'lu' ? 2 ** -Math.round(Math.log2(Math.max(...row.map(Math.abs)) || 1)) : 1));
  const factor = new (method === 'lu' ? ml.LuDecomposition : ml.QrDecomposition)(matrix.mulColumnVector(scales));
  const pivots = factor.upperTriangularMatrix.diag();
  if (pivots.some((pivot, at) => !(Math.abs(pivot) > Number.EPSILON * matrix.rows * matrix.getColumnVector(at).norm())))
    throw refusal('singular');
  return matOf(factor.solve(b.mulColumnVector(scales)));
}

/** The `x` for which `a · x = b`. A singular `a` is an error, unless the method is `'svd'`. */
export const solve = (a: MatrixLike, b: VectorLike, options?: SolveOptions): Doubles =>
  solved('solve', a, () => matrixOf('solve: b', b), options);

/** The inverse, or with `'svd'` the pseudo-inverse. */
export const invert = (a: MatrixLike, options?: SolveOptions): Doubles =>
  solved('invert', a, (rows) => ml.Matrix.eye(rows), options);

/** Of a square matrix. */
export const determinant = (a: MatrixLike): number => ml.determinant(squareOf('determinant: a', a));

/** The sum of the diagonal. */
export const trace = (a: MatrixLike): number => matrixOf('trace: a', a).trace();

/** Of a symmetric matrix: a column of eigenvalues, the largest first, and a row with the unit vector for each. */
export function eigen(a: MatrixLike): { values: Doubles; vectors: Doubles } {
  const { realEigenvalues, eigenvectorMatrix } = new ml.EigenvalueDecomposition(symmetricOf('eigen: a', a), {
    assumeSymmetric: true,
  });
  return { values: columnOf(realEigenvalues.reverse()), vectors: matOf(eigenvectorMatrix.transpose().flipColumns()) };
}

/** `a = u · diag(w) · vt`, with as many singular values as the shorter side has, the largest first. */
export function svd(a: MatrixLike): { w: Doubles; u: Doubles; vt: Doubles } {
  const { w, u, v } = factorsOf(matrixOf('svd: a', a));
  return { w: columnOf(w), u: matOf(u), vt: matOf(v.transpose()) };
}

/** The shortest least-squares solution of `a · x = b`, from the {@link svd} of `a`. */
export function svBackSubst(w: VectorLike, u: MatrixLike, vt: MatrixLike, b: VectorLike): Doubles {
  const values = vectorOf('svBackSubst: w', w);
  const left = shaped('svBackSubst: u', matrixOf('svBackSubst: u', u), undefined, values.length);
  const right = shaped('svBackSubst: vt', matrixOf('svBackSubst: vt', vt), values.length);
  return matOf(
    substituted(
      { w: values, u: left, v: right.transpose() },
      shaped('svBackSubst: b', matrixOf('svBackSubst: b', b), left.rows),
    ),
  );
}
