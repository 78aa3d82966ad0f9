// Values that depend on no pixels.
import { times } from '../../core/collections.js';
import { saturate, type Channels, type Depth } from '../../core/depth.js';
import { Mat, type MatLike } from '../../core/mat.js';
import { image, mat, oneOf, scalar, withDefault, type Arg } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import { movingSize, shapeOfSides, type SizeOperand } from '../../graph/geometry-args.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import type { Extent } from '../../ir/extents.js';
import { positionIn, tableOf } from '../../ir/language.js';
import { derived } from '../../ir/sizes.js';
import { elementwise } from '../support/formats.js';
import type { FloatDepth, MatrixLike, SameFormat, ScalarOperand } from '../support/types.js';
import { checkMatrix, isRosMatrix } from '../support/window.js';

const pixels: Arg<Mat> = {
  parse: (subject, value) => (isRosMatrix(value) ? Mat.from(checkMatrix(subject, value)) : mat.parse(subject, value)),
};

/**
 * An image that is part of the graph. It is copied now, and sent to the backend once. `{ rows, cols, data }` gives doubles.
 *
 * @example constant(Mat.from([[1, 2], [3, 4]], 'u8'))
 */
export const constant: {
  <D extends Depth, C extends Channels>(mat: MatLike<D, C>): GMat<D, C>;
  (mat: Extract<MatrixLike, { rows: number }>): GMat<'f64', 1>;
} = defineOp({
  name: 'constant',
  args: { mat: pixels },
  returns: 'image',
  format: ({ mat }) => mat,
  size: ({ mat }) => mat,
  define: ({ mat }, stages) => stages.constant(mat),
});

/**
 * An image of the size and type of `like`, with `value` everywhere. `like` itself is not computed.
 *
 * @opencv `Mat::setTo`, which it equals bit for bit.
 * @example fill(rgb, [0, 0, 255])
 */
export const fill: SameFormat<[value: ScalarOperand]> = defineOp({
  name: 'fill',
  args: { like: image, value: scalar },
  format: (operands) => elementwise(operands),
  define: ({ value }) => value.value,
});

function halfSine(length: Extent, depth: FloatDepth, position: Expr): Expr {
  const weights = derived([length], (count) =>
    times(count, (at) =>
      count === 1 ? 1 : saturate(Math.sin((Math.PI * Math.min(at, count - 1 - at)) / (count - 1)), depth),
    ),
  );
  return tableOf(weights, depth, { length, bounds: { min: 0, max: 1 } })(position);
}

/**
 * A window that fades an image to 0 at its edges before a {@link dft}. Like OpenCV's, with which it agrees to rounding, it is the square
 * root of Hann's: half a sine wave along each side. A side of one pixel does not fade. `depth` is `'f32'` by default.
 *
 * @opencv `createHanningWindow`
 * @example mul(floats, createHanningWindow(size(floats)))
 */
export const createHanningWindow: <D extends FloatDepth = 'f32'>(size: SizeOperand, depth?: D) => GMat<NoInfer<D>, 1> =
  defineOp({
    name: 'createHanningWindow',
    args: { size: movingSize, depth: withDefault(oneOf(['f32', 'f64']), 'f32') },
    returns: 'image',
    format: ({ depth }) => ({ depth, channels: 1 }),
    size: ({ size }) => shapeOfSides(size),
    define({ depth }, _, result) {
      const { x, y } = positionIn(result);
      return halfSine(result.width, depth, x).mul(halfSine(result.height, depth, y));
    },
  });
