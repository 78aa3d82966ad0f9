import { checkOptions, invalid } from '../core/check.js';
import { mismatch } from '../core/errors.js';
import { identity, inverse, multiply } from '../ops/support/matrices.js';
import type { MatrixLike } from '../ops/support/types.js';
import { checkMatrix, type Matrix } from '../ops/support/window.js';
import { applied, pointsOf, rodrigues, rotationOf, type Point3, type Points } from './camera.js';
import { columnOf, matOf, matrixOf, ml, shaped, vectorOf, type Doubles, type VectorLike } from './operands.js';

/** A 3x3 matrix, or that of a rotation vector. */
function linearOf(subject: string, value: unknown): Matrix {
  const given = matrixOf(subject, value);
  return given.isVector() ? rotationOf(vectorOf(subject, value, 3)) : shaped(subject, given, 3, 3).to2DArray();
}

const BOTTOM = [0, 0, 0, 1];

/** An affine transform of space, such as a camera's pose. It never changes: each method gives a new one. */
export class Affine3 {
  /** Three rows of four. */
  readonly #rows: Matrix;

  /** From a 3x4 matrix, or a 4x4 one whose last row is 0, 0, 0, 1. Default: the identity. */
  constructor(matrix: MatrixLike = identity(4)) {
    const rows = checkMatrix('Affine3: matrix', matrix);
    if (rows[0].length !== 4 || rows.length < 3 || rows.length > 4)
      throw mismatch('size_mismatch', 'Affine3: matrix', '3 by 4 or 4 by 4', `${rows.length} by ${rows[0].length}`);
    if (rows.at(3)?.some((each, at) => Math.abs(each - BOTTOM[at]) > 1e-6))
      throw invalid('Affine3: the last row of matrix', '[0, 0, 0, 1]', rows[3]);
    this.#rows = rows.slice(0, 3);
  }

  /** Turns by `rotation`, a rotation vector or any 3x3 matrix, and then moves by `translation`. */
  static from(parts: { readonly rotation?: VectorLike; readonly translation?: VectorLike }): Affine3 {
    const { rotation = identity(3), translation = [0, 0, 0] } = checkOptions(parts, ['rotation', 'translation']);
    const shift = vectorOf('Affine3: translation', translation, 3);
    return new Affine3(linearOf('Affine3: rotation', rotation).map((row, at) => [...row, shift[at]]));
  }

  /** 4x4. */
  get matrix(): Doubles {
    return matOf(new ml.Matrix([...this.#rows, BOTTOM]));
  }

  /** The 3x3 part, which is the rotation of a rigid transform. */
  get linear(): Doubles {
    return matOf(new ml.Matrix(this.#linear));
  }

  /** A column of three. */
  get translation(): Doubles {
    return columnOf(this.#shift);
  }

  /** The vector of the rotation nearest to {@link Affine3.linear}, which must not mirror. */
  get rvec(): Doubles {
    return rodrigues(this.#linear);
  }

  get #linear(): Matrix {
    return this.#rows.map((row) => row.slice(0, 3));
  }

  get #shift(): number[] {
    return this.#rows.map((row) => row[3]);
  }

  /** The transform that undoes this one. */
  inv(): Affine3 {
    const rotation = inverse('Affine3: the transform', this.#linear);
    return Affine3.from({ rotation, translation: applied(rotation, this.#shift).map((each) => 0 - each) });
  }

  /** This transform, and then `next`. As matrices, that is `next · this`. */
  concatenate(next: Affine3): Affine3 {
    if (!((next as unknown) instanceof Affine3)) throw invalid('Affine3: next', 'an Affine3', next);
    return new Affine3(multiply(next.#rows, [...this.#rows, BOTTOM]));
  }

  /** This transform, and then a rotation vector or a 3x3 matrix. */
  rotate(rotation: VectorLike): Affine3 {
    return this.concatenate(Affine3.from({ rotation }));
  }

  /** This transform, and then a shift. */
  translate(translation: VectorLike): Affine3 {
    return this.concatenate(Affine3.from({ translation }));
  }

  /** Where it takes some points. */
  apply(points: Points<Point3>): Point3[] {
    return pointsOf('Affine3: points', points, 3).map((point) => {
      const [x, y, z] = applied(this.#rows, [...point, 1]);
      return { x, y, z };
    });
  }

  /** The rows of {@link Affine3.matrix}, which the constructor takes. */
  toJSON(): number[][] {
    return [...this.#rows, BOTTOM].map((row) => [...row]);
  }
}
