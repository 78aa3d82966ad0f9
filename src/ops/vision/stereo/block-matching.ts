import { image, integer, nonNegative, oneOf, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { lesser, plus } from '../../../ir/extents.js';
import { loop, type ImageRef } from '../../../ir/language.js';
import { pinned } from '../../../ir/sizes.js';
import { Volume } from '../../../ir/volume.js';
import { overRectangle } from '../../support/rectangle.js';
import { oddNumber } from '../../support/window.js';
import { BYTES } from '../marks.js';
import {
  checkPair,
  disparityIn,
  greyOf,
  keyed,
  numDisparities,
  slopeAcross,
  type DisparityOptions,
  type StereoMatcher,
} from './pair.js';

/** The options of {@link stereoBM}. */
export interface BlockMatchingOptions extends DisparityOptions {
  /** The side of the blocks that are compared: odd, up to 89. Default: 19. */
  readonly blockSize?: NumberOperand;
  /** `'xsobel'`, the default, compares slopes across, which ignores a difference in brightness. */
  readonly preFilter?: 'xsobel' | 'none';
  /** The slopes are cut off at this. Default: 31. */
  readonly preFilterCap?: NumberOperand;
  /** A block whose mean absolute Sobel slope is below this is unknown. Default: 3. */
  readonly textureThreshold?: NumberOperand;
}

/** So many disparities are tried at once, which keeps the rows of their costs in cache. */
const SLICES = 16;

/**
 * Block matching by sums of absolute differences. A pixel is -1 where its block lacks texture, and in the first
 * `numDisparities - 1` columns, where some matches lie outside the right image.
 */
export const stereoBM: StereoMatcher<BlockMatchingOptions> = defineOp({
  name: 'stereoBM',
  args: { left: image, right: image },
  options: {
    numDisparities,
    blockSize: withDefault(oddNumber(1, 89), 19),
    preFilter: withDefault(oneOf(['xsobel', 'none']), 'xsobel'),
    preFilterCap: withDefault(integer(1, 127), 31),
    textureThreshold: withDefault(nonNegative, 3),
  },
  format: (args) => checkPair(args),
  define(
    { left, right, numDisparities: count, blockSize, preFilter, preFilterCap: cap, textureThreshold },
    stages,
    result,
  ) {
    const reach = blockSize >> 1;
    const blockSums = (src: ImageRef): ImageRef => {
      const block = {
        width: blockSize,
        height: blockSize,
        anchor: { x: reach, y: reach },
        border: src.border('replicate'),
      };
      return stages.map(src.desc({ depth: 'i32' }), overRectangle(stages, src, 'add', block));
    };
    const greys = [left, right].map((src) => greyOf(stages, src));
    const filtered = greys.map((grey) =>
      preFilter === 'none' ? grey : stages.map(grey, slopeAcross(stages, grey).clamp(-cap, cap).add(cap)),
    );
    const widened = { width: plus(result.width, 2 * reach), height: result.height };
    const slices = pinned(
      'the number of disparities tried at once',
      lesser(Math.min(SLICES, count), Volume.mostInOneRow(stages, widened)),
    );
    const volume = new Volume(stages, widened, slices);
    const [own, other] = [volume.source(filtered[0], 0, reach), volume.source(filtered[1], count - 1, reach)];
    let best: ImageRef | undefined;
    for (let next = 0; next < count; next += slices) {
      const [first, before] = [Math.min(next, count - slices), best];
      const costs = blockSums(
        volume.map(BYTES, ({ x, y, slice }) =>
          own
            .sample(x, y)
            .sub(other.sample(x.add(slice.mul(-1).add(count - 1 - first)), y))
            .abs(),
        ),
      );
      best = stages.map({ ...result, depth: 'i32' }, ({ x, y }) => {
        const least = loop('min', slices, (slice) => keyed(volume.at(costs, x.add(reach), y, slice), slice.add(first)));
        return before ? least.min(before.value) : least;
      });
    }
    const texture = blockSums(stages.map({ ...result, depth: 'i16' }, slopeAcross(stages, greys[0]).abs()));
    const isTextured = texture.value.ge(Math.ceil(Math.min(textureThreshold, 1021) * blockSize ** 2));
    return ({ x }) => isTextured.and(x.ge(count - 1)).select(disparityIn((best as ImageRef).value), -1);
  },
});
