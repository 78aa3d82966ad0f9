// Blobs are outlines of the right shape that stay in one place while the threshold rises.
import { invalid } from '../../../../core/check.js';
import { unique } from '../../../../core/collections.js';
import type { Channels, Depth } from '../../../../core/depth.js';
import type { Mat } from '../../../../core/mat.js';
import {
  flag,
  image,
  integer,
  nonNegative,
  numeric,
  oneOf,
  optional,
  setting,
  withDefault,
} from '../../../../graph/args.js';
import { defineOp } from '../../../../graph/define-op.js';
import type { Computed, NumberOperand } from '../../../../graph/operands.js';
import { settingsOf, type Settings } from '../../../../graph/settings.js';
import type { GArray } from '../../../../graph/values.js';
import { padded } from '../../../../ir/coordinates.js';
import { constant } from '../../../../ir/expr.js';
import { plus } from '../../../../ir/extents.js';
import { linkSampling } from '../../../../stages/links.js';
import type { MaskOption, Matching } from '../../../support/types.js';
import { within } from '../../drawing/primitives.js';
import { detectorFormat, isAllowed, type Keypoint } from '../keypoint.js';
import { Groups } from './groups.js';
import { Outlines } from './outlines.js';
import { spotOf, type Limits, type Spot } from './shape.js';

/** The options of {@link simpleBlobDetector}. */
export interface BlobOptions<D extends Depth = 'u8', C extends Channels = 1> extends MaskOption<D, C> {
  /** The first threshold. Default: 50. */
  readonly minThreshold?: NumberOperand;
  /** All thresholds are below this. Default: 220. */
  readonly maxThreshold?: NumberOperand;
  /** From one threshold to the next. Default: 10. */
  readonly thresholdStep?: NumberOperand;
  /** At how many thresholds a blob must show. Default: 2. */
  readonly minRepeatability?: NumberOperand;
  /** Outlines at different thresholds whose centres are nearer are one blob. Default: 10. */
  readonly minDistBetweenBlobs?: NumberOperand;
  /** Whether the centre must have `blobColor`. Default: true. */
  readonly filterByColor?: boolean;
  /** 0 for dark blobs, or 255 for light ones. Default: 0. */
  readonly blobColor?: Computed<0 | 255>;
  /** Whether the area counts. Default: true. */
  readonly filterByArea?: boolean;
  /** The least area, in pixels. Default: 25. */
  readonly minArea?: NumberOperand;
  /** The area that is too large. Default: 5000. */
  readonly maxArea?: NumberOperand;
  /** Whether circularity counts, which is `4π area / perimeter²`. Default: false. */
  readonly filterByCircularity?: boolean;
  /** The least circularity. Default: 0.8. */
  readonly minCircularity?: NumberOperand;
  /** The circularity that is too high. Default: none. */
  readonly maxCircularity?: NumberOperand;
  /** Whether the ratio of inertia counts, which is 1 for a disc and 0 for a line. Default: true. */
  readonly filterByInertia?: boolean;
  /** The least ratio of inertia. Default: 0.1. */
  readonly minInertiaRatio?: NumberOperand;
  /** The ratio of inertia that is too high. Default: none. */
  readonly maxInertiaRatio?: NumberOperand;
  /** Whether convexity counts, which is the area as a share of the convex hull's. Default: true. */
  readonly filterByConvexity?: boolean;
  /** The least convexity. Default: 0.95. */
  readonly minConvexity?: NumberOperand;
  /** The convexity that is too high. Default: none. */
  readonly maxConvexity?: NumberOperand;
}

const bound = (fallback: number): ReturnType<typeof setting<number>> => withDefault(setting(nonNegative), fallback);

const OPTIONS = {
  minThreshold: withDefault(numeric(within(0, 255), 0), 50),
  maxThreshold: withDefault(numeric(within(0, 256), 256), 220),
  thresholdStep: withDefault(numeric(within(0.1, 256)), 10),
  minRepeatability: withDefault(setting(integer(1)), 2),
  minDistBetweenBlobs: bound(10),
  filterByColor: withDefault(flag, true),
  blobColor: withDefault(setting(oneOf([0, 255])), 0),
  filterByArea: withDefault(flag, true),
  minArea: bound(25),
  maxArea: bound(5000),
  filterByCircularity: withDefault(flag, false),
  minCircularity: bound(0.8),
  maxCircularity: bound(Number.MAX_VALUE),
  filterByInertia: withDefault(flag, true),
  minInertiaRatio: bound(0.1),
  maxInertiaRatio: bound(Number.MAX_VALUE),
  filterByConvexity: withDefault(flag, true),
  minConvexity: bound(0.95),
  maxConvexity: bound(Number.MAX_VALUE),
  mask: optional(image),
};

type Chosen = Settings<{
  [Name in Exclude<keyof BlobOptions, 'mask'>]: Name extends `filterBy${string}` ? boolean : number;
}>;

/** As whole numbers, which part bytes in the same way. No byte is above 255. */
function thresholdsOf({
  minThreshold,
  maxThreshold,
  thresholdStep,
}: Pick<Chosen, 'minThreshold' | 'maxThreshold' | 'thresholdStep'>): number[] {
  if (maxThreshold <= minThreshold) throw invalid('maxThreshold', `above minThreshold, ${minThreshold}`, maxThreshold);
  const thresholds: number[] = [];
  for (let at = minThreshold; at < Math.min(maxThreshold, 255); at += thresholdStep) thresholds.push(Math.floor(at));
  return thresholds;
}

function limitsOf(chosen: Chosen): Limits {
  const limit = (isOn: boolean, name: keyof Limits): readonly [number, number] | undefined => {
    const [min, max] = [chosen[`min${name}`], chosen[`max${name}`]];
    if (isOn && max < min) throw invalid(`max${name}`, `at least min${name}, ${min}`, max);
    // OpenCV keeps them as floats, and small outlines often have a ratio of exactly 0.8 or the like.
    return isOn ? [Math.fround(min), Math.fround(max)] : undefined;
  };
  return {
    Area: limit(chosen.filterByArea, 'Area'),
    Circularity: limit(chosen.filterByCircularity, 'Circularity'),
    InertiaRatio: limit(chosen.filterByInertia, 'InertiaRatio'),
    Convexity: limit(chosen.filterByConvexity, 'Convexity'),
  };
}

function blobsIn(outlines: Outlines, thresholds: readonly number[], chosen: Chosen): Keypoint[] {
  const [limits, groups] = [limitsOf(chosen), new Groups(chosen.minDistBetweenBlobs)];
  unique(thresholds).forEach((threshold, index) => {
    const [level, spots] = [index + 1, [] as Spot[]];
    const hasColor = (x: number, y: number): boolean =>
      !chosen.filterByColor || outlines.reaches(level, x, y) === chosen.blobColor > 0;
    outlines.trace(level, (outline) => {
      const spot = spotOf(outline, limits, hasColor);
      if (spot) spots.push(spot);
    });
    // The order of `findContours`.
    spots.reverse();
    for (const each of thresholds) if (each === threshold) groups.add(spots);
  });
  return groups.keypoints(chosen.minRepeatability);
}

/**
 * The dark, convex blobs of a grey image, or others as the filters say. Each keypoint is a blob's centre and diameter. A
 * filter passes what is from its least value up to, but not including, its greatest.
 *
 * @opencv `SimpleBlobDetector`, whose keypoints it has to rounding.
 * @example simpleBlobDetector(gray, { minArea: 4, minConvexity: 0.8 })
 */
export const simpleBlobDetector: <
  D extends Depth,
  C extends Channels,
  MD extends Depth = 'u8',
  MC extends Channels = 1,
>(
  src: Matching<D, C, 'u8', 1>,
  options?: BlobOptions<MD, MC>,
) => GArray<Keypoint> = defineOp({
  name: 'simpleBlobDetector',
  links: [linkSampling],
  args: { src: image },
  options: OPTIONS,
  returns: 'array',
  format(args) {
    thresholdsOf(args);
    return detectorFormat(args);
  },
  define({ src, mask, ...settings }, stages) {
    const thresholds = thresholdsOf(settings);
    const rect = { x: -1, y: -1, width: plus(src.width, 2), height: plus(src.height, 2) };
    const framed = padded(stages, src, rect, src.border('constant'));
    const levels = stages.map(
      framed,
      unique(thresholds).reduce((count, each) => count.add(framed.value.le(each).select(0, 1)), constant(0, 'i32')),
    );
    const changes = stages.map(levels, levels.value.eq(levels.at(-1, 0, 'constant')).select(0, 1));
    const inputs = [settingsOf(stages, settings), levels, changes, ...(mask ? [mask] : [])];
    return stages.host({ kind: 'array' }, inputs, ([chosen, counted, marks, allowed]) =>
      blobsIn(new Outlines(counted as Mat, marks as Mat), thresholds, chosen as Chosen).filter(({ x, y }) =>
        isAllowed(allowed as Mat | undefined, x, y),
      ),
    );
  },
});
