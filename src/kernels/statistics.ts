// Reductions of an image to a scalar.
import type { Channels, Depth } from '../core/depth.js';
import { image, optional } from '../graph/args.js';
import { defineOp } from '../graph/define-op.js';
import type { GMat, GScalar } from '../graph/values.js';
import type { Expr } from '../ir/expr.js';
import type { ImageRef } from '../ir/language.js';
import type { StageBuilder } from '../ir/stage-builder.js';
import { checkImageChannels, checkMask } from './support/formats.js';
import type { Matching } from './support/types.js';

/** Limits a reduction to some pixels. */
export interface MaskOption<D extends Depth = 'u8', C extends Channels = 1> {
  /** One `u8` channel of the input's size. Only pixels where it is not 0 count. */
  readonly mask?: Matching<D, C, 'u8', 1>;
}

function count(stages: StageBuilder, src: ImageRef): Expr {
  return stages.sum(src, src.value.ne(0).select(1, 0)).value;
}

/** The number of elements that are not 0, in an image of one channel. */
export const countNonZero: <C extends Channels>(src: Matching<Depth, C, Depth, 1>) => GScalar =
  /* @__PURE__ */ defineOp({
    name: 'countNonZero',
    args: { src: image },
    returns: 'scalar',
    format({ src }) {
      checkImageChannels('src', src, 1);
      return { channels: 1 };
    },
    define: ({ src }, stages) => count(stages, src),
  });

/** The mean of each channel; 0 under a mask that is all zeros. Integers are summed exactly. */
export const mean: <D extends Depth, C extends Channels>(src: GMat, options?: MaskOption<D, C>) => GScalar =
  /* @__PURE__ */ defineOp({
    name: 'mean',
    args: { src: image },
    options: { mask: optional(image) },
    returns: 'scalar',
    format({ src, mask }) {
      checkMask(mask);
      return src;
    },
    define({ src, mask }, stages) {
      if (!mask) return stages.sum(src, src.value).value.div(src.width * src.height);
      const sum = stages.sum(src, mask.value.ne(0).select(src.value, 0));
      return sum.value.div(count(stages, mask).max(1));
    },
  });
