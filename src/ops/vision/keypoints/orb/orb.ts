// Rublee, Rabaud, Konolige and Bradski's oriented FAST and rotated BRIEF.
import { checkFinite, invalid } from '../../../../core/check.js';
import type { Channels, Depth } from '../../../../core/depth.js';
import type { Mat } from '../../../../core/mat.js';
import { image, integer, numeric, oneOf, setting, withDefault } from '../../../../graph/args.js';
import { defineMultiOp } from '../../../../graph/define-op.js';
import { refOf } from '../../../../graph/host-values.js';
import type { Computed, NumberOperand } from '../../../../graph/operands.js';
import { settingsOf } from '../../../../graph/settings.js';
import type { ValueRef } from '../../../../ir/language.js';
import { linkSampling, linkShortcuts } from '../../../../stages/links.js';
import type { Matching } from '../../../support/types.js';
import { cornerContrasts, fastThreshold, peaksOf } from '../fast.js';
import {
  checkKeypoints,
  DESCRIBER_OPTIONS,
  detectorFormat,
  type DescriberOptions,
  type Features,
  type Keypoint,
} from '../keypoint.js';
import { selectKeypoints, type Selection } from './corners.js';
import { completed, Describer, MOST_PATCH_SIZE } from './describe.js';
import { pyramidOf, scalesOf, smoothed } from './pyramid.js';

/** The options of {@link orb}. */
export interface OrbOptions<D extends Depth = 'u8', C extends Channels = 1> extends DescriberOptions<D, C> {
  /** The most keypoints. Default: 500. */
  readonly nFeatures?: NumberOperand;
  /** How many times smaller each level is than the one before: above 1, and at most 4. Default: 1.2. */
  readonly scaleFactor?: NumberOperand;
  /** How many levels the pyramid has. Default: 8. */
  readonly nLevels?: NumberOperand;
  /** No keypoint is nearer to an edge of its level. Default: 31. */
  readonly edgeThreshold?: NumberOperand;
  /** The level that has the image's own size. Those before it are larger. Default: 0. */
  readonly firstLevel?: NumberOperand;
  /** How many points each comparison chooses among. Match 3 and 4 by `'hamming2'`. Default: 2. */
  readonly wtaK?: Computed<2 | 3 | 4>;
  /** What ranks the corners. Default: `'harris_score'`. */
  readonly scoreType?: 'harris_score' | 'fast_score';
  /** The diameter of what is described, in the pixels of its level: from 2 to 231. Default: 31. */
  readonly patchSize?: NumberOperand;
  /** The `threshold` of {@link fast}. Default: 20. */
  readonly fastThreshold?: NumberOperand;
}

const MOST_LEVELS = 32;

function checkScaleFactor(subject: string, value: unknown): number {
  const factor = checkFinite(subject, value);
  if (factor <= 1 || factor > 4) throw invalid(subject, 'above 1 and at most 4', value);
  return factor;
}

/**
 * ORB's keypoints in a grey image, strongest first, and a descriptor of 32 bytes for each.
 *
 * @opencv `ORB`, whose keypoints it has, with angles within 0.02 degrees. The descriptors have a pattern of their own, so
 * they cannot be matched with OpenCV's.
 * @example orb(gray, { nFeatures: 100, edgeThreshold: 8 })
 */
export const orb: <D extends Depth, C extends Channels, MD extends Depth = 'u8', MC extends Channels = 1>(
  src: Matching<D, C, 'u8', 1>,
  options?: OrbOptions<MD, MC>,
) => Features<Uint8Array> = defineMultiOp({
  name: 'orb',
  links: [linkSampling, linkShortcuts],
  args: { src: image },
  options: {
    nFeatures: withDefault(setting(integer(1)), 500),
    scaleFactor: withDefault(numeric(checkScaleFactor, 1.2), 1.2),
    nLevels: withDefault(numeric(integer(1, MOST_LEVELS).parse as () => number, MOST_LEVELS), 8),
    edgeThreshold: withDefault(setting(integer(0)), 31),
    firstLevel: withDefault(numeric(integer(0, MOST_LEVELS).parse as () => number, 0), 0),
    wtaK: withDefault(oneOf([2, 3, 4]), 2),
    scoreType: withDefault(oneOf(['harris_score', 'fast_score']), 'harris_score'),
    patchSize: withDefault(integer(2, MOST_PATCH_SIZE), 31),
    fastThreshold: withDefault(fastThreshold, 20),
    ...DESCRIBER_OPTIONS,
  },
  returns: { keypoints: 'array', descriptors: 'array' },
  format(args) {
    if (args.firstLevel >= args.nLevels) throw invalid('firstLevel', `below nLevels, ${args.nLevels}`, args.firstLevel);
    return detectorFormat(args);
  },
  define({ src, mask, keypoints: given, fastThreshold: threshold, wtaK, ...selection }, stages) {
    const { nLevels, patchSize } = selection;
    const [levels, scales] = [pyramidOf(stages, src, selection), scalesOf(selection)];
    function detected(): ValueRef {
      const peaks = levels.map((level) =>
        stages.map(level, peaksOf(cornerContrasts(stages, level, threshold, '9_16'))),
      );
      const inputs = [settingsOf(stages, selection), ...levels, ...peaks, ...(mask ? [mask] : [])];
      return stages.host({ kind: 'array' }, inputs, ([chosen, ...values]) => {
        const mats = values as Mat[];
        return selectKeypoints(mats, mats.slice(nLevels), mats.at(2 * nLevels), chosen as Selection);
      });
    }
    const keypoints = given
      ? stages.host({ kind: 'array' }, [refOf(stages, given), ...levels], ([list, ...mats]) =>
          completed(checkKeypoints('keypoints', list), mats as Mat[], scales, patchSize),
        )
      : detected();
    const describer = new Describer(patchSize, wtaK);
    const inputs = [keypoints, ...levels.map((level) => smoothed(stages, level))];
    const descriptors = stages.host({ kind: 'array' }, inputs, ([list, ...mats]) =>
      describer.describe(list as Keypoint[], mats as Mat[], scales),
    );
    return { keypoints, descriptors };
  },
});
