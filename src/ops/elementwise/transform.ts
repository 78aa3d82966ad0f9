// Ops that multiply each pixel by a matrix.
import { isFloatDepth, saturate, type Channels, type Depth } from '../../core/depth.js';
import { mismatch } from '../../core/errors.js';
import { image } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import { byChannel, type ImageRef } from '../../ir/language.js';
import { channelsOf, type CountOf } from '../layout/channels.js';
import { sumOf } from '../support/convolve.js';
import { checkFloats, floatFor } from '../support/formats.js';
import type { FloatDepth, Matching, MatrixLike, MatrixOperand } from '../support/types.js';
import { matrix, type Matrix } from '../support/window.js';

/** Each row of the matrix applied to the pixel. A column beyond the channels is added. */
function applyRows(src: ImageRef, rows: Matrix, type: FloatDepth): Expr[] {
  const channels = channelsOf(src).map((channel) => channel.to(type));
  return rows.map((row) => {
    // An integer times 0 is never NaN.
    const terms = channels.flatMap((channel, index) =>
      row[index] === 0 && !isFloatDepth(src.depth) ? [] : [channel.mul(row[index])],
    );
    const sum = terms.length > 0 ? sumOf(terms) : constant(0, type);
    return row.length > channels.length ? sum.add(row[channels.length]) : sum;
  });
}

/** As OpenCV mixes three bytes: with ten fraction bits, if the weights are small and not only on the diagonal. */
function mixedInFixedPoint(src: ImageRef, rows: Matrix): Expr[] | undefined {
  const isSmall = (row: readonly number[]): boolean =>
    row.every((weight, at) => Math.abs(weight) < (at < 3 ? 32 : 32 * 256));
  const mixes = (row: readonly number[], own: number): boolean =>
    row.some((weight, at) => at < 3 && at !== own && Math.abs(weight) > 2 ** -23);
  if (src.depth !== 'u8' || src.channels !== 3 || rows.length !== 3 || !rows.every(isSmall) || !rows.some(mixes))
    return undefined;
  const fixed = (weight: number, depth: Depth): number => saturate(1024 * Math.fround(weight), depth);
  return rows.map((row) =>
    sumOf(channelsOf(src).map((channel, index) => channel.mul(fixed(row[index], 'i16'))))
      .add(fixed(Math.fround(row.at(3) ?? 0) + 0.5, 'i32'))
      .shr(10),
  );
}

const shapeOf = (rows: Matrix): string => `${rows.length} by ${rows[0].length}`;

/**
 * Multiplies each pixel by a matrix with a row for each channel of the result, and a column for each of `src`, plus an
 * optional one to add. Integer results are within 1 of OpenCV's. Three bytes are mixed in native OpenCV's fixed point.
 *
 * @opencv `transform`
 * @example transform(rgb, [[0.393, 0.769, 0.189], [0.349, 0.686, 0.168], [0.272, 0.534, 0.131]])
 */
export const transform: <D extends Depth, const M extends MatrixLike>(
  src: ImageOperand<D>,
  matrix: M,
) => GMat<D, M extends readonly unknown[] ? CountOf<M> : Channels> = defineOp({
  name: 'transform',
  args: { src: image, matrix },
  format({ src: { depth, channels }, matrix }) {
    if (matrix.length <= 4 && [channels, channels + 1].includes(matrix[0].length))
      return { depth, channels: matrix.length as Channels };
    throw mismatch('size_mismatch', 'matrix', `1 to 4 rows of ${channels} or ${channels + 1}`, shapeOf(matrix));
  },
  define: ({ src, matrix }) => byChannel(mixedInFixedPoint(src, matrix) ?? applyRows(src, matrix, floatFor(src))),
});

/**
 * Treats each pixel as a 2-D or 3-D point, and applies a 3x3 or 4x4 projective matrix. A point at infinity becomes 0.
 *
 * @opencv `perspectiveTransform`, with which it agrees to rounding.
 * @example perspectiveTransform(merge([floats, floats]), [[1, 0, 0], [0, 1, 0], [0.1, 0, 1]])
 */
export const perspectiveTransform: <D extends Depth, C extends Channels>(
  src: Matching<D, C, FloatDepth, 2 | 3>,
  matrix: MatrixOperand,
) => GMat<D, C> = defineOp({
  name: 'perspectiveTransform',
  args: { src: image, matrix },
  format({ src, matrix }) {
    checkFloats('src', src, [2, 3]);
    const side = src.channels + 1;
    if (matrix.length !== side || matrix[0].length !== side)
      throw mismatch('size_mismatch', 'matrix', `${side} by ${side}`, shapeOf(matrix));
    return src;
  },
  define({ src, matrix }) {
    const rows = applyRows(src, matrix, floatFor(src));
    const weight = rows[src.channels];
    return byChannel(
      rows.slice(0, -1).map((row) =>
        weight
          .abs()
          .gt(2 ** -23)
          .select(row.div(weight), 0),
      ),
    );
  },
});
