// The matrix of a warp, whether it is a constant or arrives at run time.
import { times } from '../../core/collections.js';
import type { Arg } from '../../graph/args.js';
import { composite, hasValue } from '../../graph/composite.js';
import { ANY_VALUE } from '../../graph/host-values.js';
import { isGValue } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import { ScalarRef, type HostRef, type ImageRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { checkShape, inverse } from './matrices.js';
import type { MatrixOperand } from './types.js';
import type { Matrix } from './window.js';

/** A constant matrix, or a graph value that holds one and may change on every run without a recompile. */
export type WarpMatrix = MatrixOperand;

type Given = Matrix | ImageRef | HostRef;

export function warpMatrix(rows: 2 | 3): Arg<Given> {
  return {
    parse(subject, value, caller) {
      if (isGValue(value) && value.kind !== 'scalar' && value.kind !== 'frame') return value;
      return caller && Array.isArray(value) && hasValue(value)
        ? composite({ kind: 'opaque' }, ANY_VALUE.parse, subject, value, caller)
        : checkShape(subject, value, rows, 3);
    },
    vary: ANY_VALUE.vary,
  };
}

/** Rejects a singular constant as soon as the node is built. */
export function checkInvertible({
  matrix,
  inverse: isInverse,
}: {
  readonly matrix: unknown;
  readonly inverse: boolean;
}): void {
  if (Array.isArray(matrix) && !isInverse) inverse('matrix', matrix as Matrix);
}

export function constantRows(matrix: Matrix): Expr[][] {
  return matrix.map((row) => [...ScalarRef.constant(row).parts]);
}

/** The rows of the matrix that takes the result's coordinates to the source's. */
export function backwardRows(stages: StageBuilder, given: Given, rows: 2 | 3, isInverse: boolean): Expr[][] {
  const backward = (value: unknown): Matrix => {
    const matrix = checkShape('matrix', value, rows, 3);
    return isInverse ? matrix : inverse('matrix', matrix);
  };
  if (!('kind' in given)) return constantRows(backward(given));
  const whole = stages.host({ kind: 'opaque' }, [given], ([value]) => backward(value));
  return times(rows, (row) => [
    ...(stages.host({ kind: 'scalar', channels: 3 }, [whole], ([matrix]) => (matrix as Matrix)[row]) as ScalarRef)
      .parts,
  ]);
}

/** Each row times the vector, whose last element is 1 if it has only two. */
export function applied(rows: readonly (readonly Expr[])[], [x, y, z]: readonly [Expr, Expr, Expr?]): Expr[] {
  return rows.map((row) => {
    const [a, b, c] = row.map((element) => element.to('f32'));
    // What depends on the row alone comes first, so that it leaves the loop over columns.
    return y
      .mul(b)
      .add(z ? z.mul(c) : c)
      .add(x.mul(a));
  });
}

/** The image of a pixel's coordinates. As in OpenCV, a point at infinity goes to the origin. */
export function projected(rows: readonly (readonly Expr[])[], x: Expr, y: Expr): [Expr, Expr] {
  const [u, v, w] = applied(rows, [x.to('f32'), y.to('f32')]);
  if (rows.length === 2) return [u, v];
  const scale = w.eq(0).select(0, constant(1, 'f32').div(w));
  return [u.mul(scale), v.mul(scale)];
}
