// The levels that ORB works on, with OpenCV's sizes and pixels.
import { times } from '../../../../core/collections.js';
import { roundHalfEven } from '../../../../core/depth.js';
import { monotonic, type Extent } from '../../../../ir/extents.js';
import { below } from '../../../../ir/forms.js';
import type { ImageRef } from '../../../../ir/language.js';
import { checkShape } from '../../../../ir/shapes.js';
import { derived } from '../../../../ir/sizes.js';
import type { StageBuilder } from '../../../../ir/stage-builder.js';
import { convolveSeparable, descale } from '../../../support/convolve.js';
import { resampleAlong, type Resampling } from '../../../support/resample.js';

export interface PyramidShape {
  readonly scaleFactor: number;
  readonly nLevels: number;
  readonly firstLevel: number;
}

/** For each level, how many of the image's pixels one of its own spans. */
export const scalesOf = ({ scaleFactor, nLevels, firstLevel }: PyramidShape): number[] =>
  times(nLevels, (level) => Math.fround(Math.fround(scaleFactor) ** (level - firstLevel)));

const WEIGHT_BITS = 8;

/** Linear weights in 256ths, which need no rounding between the two axes. */
function exactTaps(from: Extent, to: Extent): Resampling {
  const taps = derived([from, to], (source, length) => {
    const [first, weights] = [new Array<number>(length), new Array<number>(2 * length)];
    const step = 1 / (length / source);
    for (let at = 0; at < length; at++) {
      const centre = Math.min(Math.max((at + 0.5) * step - 0.5, 0), source - 1);
      first[at] = Math.floor(centre);
      weights[length + at] = centre - first[at];
      weights[at] = 1 - weights[length + at];
    }
    return { first, weights };
  });
  return { count: 2, taps, bounds: below(from), range: [0, 1] };
}

function resized(stages: StageBuilder, src: ImageRef, width: Extent, height: Extent): ImageRef {
  const arithmetic = { type: 'i32', scale: 2 ** WEIGHT_BITS } as const;
  // The weights add up to one, which their ranges do not show. Signed 16-bit factors are multiplied two at a time.
  const rows = stages.map(src.desc({ width, depth: 'i16' }), (position) =>
    resampleAlong('x', src, position, exactTaps(src.width, width), arithmetic).sub(2 ** 15),
  );
  return stages.map(src.desc({ width, height }), (position) =>
    descale(
      resampleAlong('y', rows, position, exactTaps(src.height, height), arithmetic).add(2 ** (15 + WEIGHT_BITS)),
      2 * WEIGHT_BITS,
    ),
  );
}

/** Smaller levels are each made from the one before, and larger ones from the image. */
export function pyramidOf(stages: StageBuilder, src: ImageRef, shape: PyramidShape): ImageRef[] {
  const levels: ImageRef[] = [];
  for (const [level, scale] of scalesOf(shape).entries()) {
    const [width, height] = [src.width, src.height].map((side) =>
      monotonic(`level ${scale}`, [side], (length) =>
        Math.max(roundHalfEven(Math.fround(length * Math.fround(1 / scale))), 1),
      ),
    );
    checkShape(`level ${level}`, { width, height });
    const source = level > shape.firstLevel ? levels[level - 1] : src;
    levels.push(level === shape.firstLevel ? src : resized(stages, source, width, height));
  }
  return levels;
}

/** A bell with a sigma of 2, in 16ths, so that the sums of both axes fit 16 bits. */
const SMOOTHING = [1, 2, 3, 4, 3, 2, 1];

/** What descriptors compare, since single pixels are too noisy. */
export function smoothed(stages: StageBuilder, src: ImageRef): ImageRef {
  const filter = {
    horizontal: SMOOTHING,
    vertical: SMOOTHING,
    border: src.border('reflect_101'),
    type: 'i32',
  } as const;
  return stages.map(src, descale(convolveSeparable(stages, src, filter), 8));
}
