import { flag, image, integer, nonNegative, oneOf, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { constant, type Expr, type Term } from '../../../ir/expr.js';
import { lesser, plus } from '../../../ir/extents.js';
import { positionIn, type ImageRef } from '../../../ir/language.js';
import { pinned } from '../../../ir/sizes.js';
import { Volume } from '../../../ir/volume.js';
import { linkSampling } from '../../../stages/links.js';
import { overRectangle } from '../../support/rectangle.js';
import { oddNumber } from '../../support/window.js';
import { BYTES } from '../marks.js';
import {
  checkPair,
  disparityIn,
  greyOf,
  numDisparities,
  slopeAcross,
  type DisparityOptions,
  type StereoMatcher,
} from './pair.js';
import { isUnique, searched, subPixelDisparity, type Search } from './search.js';
import { largestStep, withoutSpeckles } from './speckles.js';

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
  /**
   * A pixel is unknown unless every disparity that is not beside its best costs over this many percent more, up to 1000.
   * Default: 0, which makes no test. OpenCV's is 15.
   */
  readonly uniquenessRatio?: NumberOperand;
  /** Whether to refine disparities to a 16th of a pixel, as OpenCV always does. Default: false. */
  readonly subPixel?: boolean;
  /** Patches of up to this many pixels become unknown, as in {@link filterSpeckles}. Default: 0. */
  readonly speckleWindowSize?: NumberOperand;
  /** The largest step inside such a patch, in pixels, where OpenCV's is in 16ths. Default: 0. */
  readonly speckleRange?: NumberOperand;
}

/** So many disparities are tried at once, which keeps the rows of their costs in cache. */
const SLICES = 16;

/**
 * Block matching by sums of absolute differences. A pixel is -1 where its block lacks texture, and in the first
 * `numDisparities - 1` columns, where some matches lie outside the right image. Options reject ambiguous matches and speckles too.
 *
 * @opencv `StereoBM`, whose default result it has away from the margins, with `uniquenessRatio: 15` and `subPixel`.
 * @example stereoBM(gray, nextGray, { numDisparities: 16, blockSize: 9 })
 */
export const stereoBM: StereoMatcher<BlockMatchingOptions> = defineOp({
  name: 'stereoBM',
  links: [linkSampling],
  args: { left: image, right: image },
  options: {
    numDisparities,
    blockSize: withDefault(oddNumber(1, 89), 19),
    preFilter: withDefault(oneOf(['xsobel', 'none']), 'xsobel'),
    preFilterCap: withDefault(integer(1, 127), 31),
    textureThreshold: withDefault(nonNegative, 3),
    uniquenessRatio: withDefault(integer(0, 1000), 0),
    subPixel: withDefault(flag, false),
    speckleWindowSize: withDefault(integer(0), 0),
    speckleRange: withDefault(largestStep, 0),
  },
  format: (args) => checkPair(args),
  define(args, stages, result) {
    const { left, right, numDisparities: count, blockSize, preFilter, preFilterCap: cap, textureThreshold } = args;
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
    const pixel = positionIn(result);
    let search: Search | undefined;
    for (let next = 0; next < count; next += slices) {
      const first = Math.min(next, count - slices);
      const costs = blockSums(
        volume.map(BYTES, ({ x, y, slice }) =>
          own
            .sample(x, y)
            .sub(other.sample(x.add(slice.mul(-1).add(count - 1 - first)), y))
            .abs(),
        ),
      );
      const costAt = (slice: Term): Expr => volume.at(costs, pixel.x.add(reach), pixel.y, slice);
      search = searched(stages, result, { first, slices, costAt }, search);
    }
    const found = search as Search;
    const texture = blockSums(stages.map({ ...result, depth: 'i16' }, slopeAcross(stages, greys[0]).abs()));
    const isTextured = texture.value.ge(Math.ceil(Math.min(textureThreshold, 1021) * blockSize ** 2));
    const isMatched = isTextured.and(pixel.x.ge(count - 1));
    const isKnown = args.uniquenessRatio > 0 ? isMatched.and(isUnique(found, args.uniquenessRatio)) : isMatched;
    const disparity = isKnown.select(
      args.subPixel ? subPixelDisparity(found, count) : disparityIn(found.best.value),
      -1,
    );
    if (args.speckleWindowSize === 0) return disparity;
    const { speckleWindowSize, speckleRange } = args;
    return withoutSpeckles(
      stages,
      stages.map(result, disparity),
      constant(-1, 'f64'),
      speckleWindowSize,
      speckleRange.value,
    );
  },
});
