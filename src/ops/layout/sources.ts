// Values that depend on no pixels.
import type { Channels, Depth } from '../../core/depth.js';
import { Mat, type MatLike } from '../../core/mat.js';
import { image, mat, scalar, type Arg } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { GMat } from '../../graph/values.js';
import { elementwise } from '../support/formats.js';
import type { MatrixLike, SameFormat, ScalarOperand } from '../support/types.js';
import { checkMatrix, isRosMatrix } from '../support/window.js';

const pixels: Arg<Mat> = {
  parse: (subject, value) => (isRosMatrix(value) ? Mat.from(checkMatrix(subject, value)) : mat.parse(subject, value)),
};

/** An image that is part of the graph. It is copied now, and sent to the backend once. `{ rows, cols, data }` gives doubles. */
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

/** An image of the size and type of `like`, with `value` everywhere. `like` itself is not computed. */
export const fill: SameFormat<[value: ScalarOperand]> = defineOp({
  name: 'fill',
  args: { like: image, value: scalar },
  format: (operands) => elementwise(operands),
  define: ({ value }) => value.value,
});
