// Inpainting fills a hole from its rim inwards. Each pixel is a weighted mean of those around it that are known by then.
import { roundHalfEven, type Channels, type Depth } from '../../../core/depth.js';
import { copyPixels, type Mat } from '../../../core/mat.js';
import { image, nonNegative, oneOf, setting } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import type { ImageOperand, NumberOperand } from '../../../graph/operands.js';
import type { GMat } from '../../../graph/values.js';
import { checkMask } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { marksIn } from '../marks.js';
import { fillByIsophotes, fillByTelea } from './fillers.js';
import { Hole } from './hole.js';

const LARGEST_RADIUS = 100;

/**
 * Fills the pixels where `mask` is not 0 from those around them, by Telea's method or the one that OpenCV names after
 * Navier and Stokes. `radius` is how far it looks, and is rounded into 1 to 100. What `src` holds under the mask does not matter,
 * and it stays if the mask covers everything. The weights are OpenCV's, but each pixel builds on the rounding of those before it:
 * filled bytes differ from OpenCV's by about 1 on average, and by more at sharp edges. With `'ns'` they seldom differ at all.
 *
 * @opencv `inpaint`, whose filled bytes differ from these by about 1 on average.
 * @example inpaint(rgb, cmpGT(gray, 250), 3, 'telea')
 */
export const inpaint: <D extends Depth, C extends Channels, MD extends Depth, MC extends Channels>(
  src: ImageOperand<D, C>,
  mask: Matching<MD, MC, 'u8', 1>,
  radius: NumberOperand,
  method: 'telea' | 'ns',
) => GMat<D, C> = defineOp({
  name: 'inpaint',
  args: { src: image, mask: image, radius: setting(nonNegative), method: oneOf(['telea', 'ns']) },
  format({ src, mask }) {
    checkMask(mask);
    return src;
  },
  define: ({ src, mask, radius, method }, stages, result) =>
    stages.host(result, [src, mask, refOf(stages, radius)], ([input, marked, reach], output) => {
      copyPixels(input as Mat, output as Mat);
      const marks = marksIn(marked as Mat);
      if (marks.columns.length === 0) return;
      const rounded = Math.min(Math.max(roundHalfEven(reach as number), 1), LARGEST_RADIUS);
      (method === 'telea' ? fillByTelea : fillByIsophotes)(new Hole(output as Mat, marks, rounded));
    }),
});
