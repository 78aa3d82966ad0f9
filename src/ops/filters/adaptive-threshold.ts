import type { Channels, Depth } from '../../core/depth.js';
import { image, oneOf, scalar } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { NumberOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { boxMean } from './box.js';
import { gaussianWeights } from './gaussian.js';
import { convolveSeparable } from '../support/convolve.js';
import { checkImageDepth, elementwise } from '../support/formats.js';
import type { Matching, ScalarOperand } from '../support/types.js';
import { oddNumber } from '../support/window.js';

/**
 * Thresholds a `u8` image at the plain or Gaussian mean of the block around each pixel, less `c`. Where that mean rounds
 * differently from OpenCV's, a pixel on the threshold can differ.
 *
 * @opencv `adaptiveThreshold`
 * @example adaptiveThreshold(gray, 255, 'gaussian_c', 'binary', 15, 8)
 */
export const adaptiveThreshold: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', Channels>,
  maxval: ScalarOperand,
  method: 'mean_c' | 'gaussian_c',
  type: 'binary' | 'binary_inv',
  blockSize: NumberOperand,
  c: ScalarOperand,
) => GMat<'u8', C> = defineOp({
  name: 'adaptiveThreshold',
  args: {
    src: image,
    maxval: scalar,
    method: oneOf(['mean_c', 'gaussian_c']),
    type: oneOf(['binary', 'binary_inv']),
    blockSize: oddNumber(3),
    c: scalar,
  },
  format({ src, maxval, c }) {
    checkImageDepth('src', src, ['u8']);
    return elementwise({ src, maxval, c });
  },
  define({ src, maxval, method, type, blockSize, c }, stages) {
    const weights = gaussianWeights(blockSize, 0);
    const mean =
      method === 'mean_c'
        ? boxMean(stages, { src, ksize: { width: blockSize, height: blockSize }, border: 'replicate' }, 1, 'f32')
        : convolveSeparable(stages, src, {
            horizontal: weights,
            vertical: weights,
            border: src.border('replicate'),
            type: 'f32',
          });
    // OpenCV rounds c up for one type and down for the other.
    const level = (type === 'binary' ? c.value.mul(-1).floor() : c.value.floor().mul(-1)).to('i32').clamp(-256, 256);
    const isAbove = src.value.sub(mean.saturate('u8')).gt(level);
    return (type === 'binary' ? isAbove : isAbove.not()).select(maxval.value.saturate('u8'), 0);
  },
});
