// From a video frame to an image.
import { SUBSAMPLING, type YuvFrameLike } from '../../core/frame.js';
import { frame, oneOf } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GFrame, GMat } from '../../graph/values.js';
import { positionIn } from '../../ir/language.js';
import type { FrameShape } from '../../ir/shapes.js';
import { channelsIn, inOrder, ORDERS, rgbOf, type Order } from '../color/conversion.js';
import { gray } from '../color/linear.js';
import { OPENCV_WEIGHTS, pixelOfYuv, scaledLuma, YUV_BITS, type YuvWeights } from '../color/yuv.js';
import { descale } from '../support/convolve.js';

/** The shares of red and of blue in luma. */
export const PRIMARIES = { bt601: [0.299, 0.114], bt709: [0.2126, 0.0722] };

/** The luma of black, and the levels that luma and chroma span. */
export const LEVELS = { limited: [16, 219, 224], full: [0, 255, 255] };

function weightsFor({ matrix, range }: FrameShape): YuvWeights {
  if (matrix === 'bt601' && range === 'limited') return OPENCV_WEIGHTS;
  const [red, blue] = PRIMARIES[matrix];
  const [black, lumaLevels, chromaLevels] = LEVELS[range];
  const fixed = (weight: number, levels = chromaLevels): number => Math.round((weight * 255 * 2 ** YUV_BITS) / levels);
  const inGreen = (share: number): number => fixed((-2 * (1 - share) * share) / (1 - red - blue));
  return {
    black,
    luma: fixed(1, lumaLevels),
    red: [fixed(2 * (1 - red)), inGreen(red)],
    blue: [fixed(2 * (1 - blue)), inGreen(blue)],
  };
}

/**
 * The pixels of a frame, by its own matrix and range. `'gray'` is its luma from 0 to 255. Each chroma sample serves all the
 * pixels that it covers, and BT.601 in limited range equals OpenCV bit for bit.
 *
 * @opencv `cvtColor`
 * @example fromFrame(toFrame(rgb, 'nv12'), 'gray')
 */
export const fromFrame: <To extends Order | 'gray'>(
  src: GFrame | YuvFrameLike | Exclude<ImageOperand<'u8', 4>, GMat>,
  to: To,
) => GMat<'u8', To extends 'gray' ? 1 : To extends 'rgb' | 'bgr' ? 3 : 4> = defineOp({
  name: 'fromFrame',
  args: { src: frame, to: oneOf([...ORDERS, 'gray']) },
  returns: 'image',
  format: ({ to }) => ({ depth: 'u8', channels: channelsIn(to) }),
  size: ({ src }) => src,
  define({ src, to }) {
    const [first, ...chroma] = src.planes;
    if (src.format === 'rgba') {
      const rgb = rgbOf('rgba', (channel) => first.channel(channel));
      return to === 'gray' ? gray(first, rgb) : inOrder(to, 'u8', rgb);
    }
    const weights = weightsFor(src);
    if (to === 'gray') return src.range === 'full' ? first.value : descale(scaledLuma(first.value, weights), YUV_BITS);
    const { x, y } = positionIn(src);
    const [across, down] = SUBSAMPLING[src.format];
    const [u, v] = [0, 1].map((which) =>
      (chroma.at(which) ?? chroma[0]).sample(x.shr(across), y.shr(down), chroma.length === 1 ? which : 0),
    );
    return pixelOfYuv(to, first.value, u, v, weights);
  },
});
