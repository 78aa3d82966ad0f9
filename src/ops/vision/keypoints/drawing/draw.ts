import { checkInteger, checkList, checkRecord, invalid, plural } from '../../../../core/check.js';
import { times } from '../../../../core/collections.js';
import type { Channels, Depth } from '../../../../core/depth.js';
import { showFormat, type PixelFormat } from '../../../../core/desc.js';
import { mismatch } from '../../../../core/errors.js';
import { flag, image, numbers, numeric, optional, setting, withDefault } from '../../../../graph/args.js';
import { defineOp, type ImageFormat } from '../../../../graph/define-op.js';
import { refOf } from '../../../../graph/host-values.js';
import type { NumberOperand } from '../../../../graph/operands.js';
import { settingsOf, type Settings } from '../../../../graph/settings.js';
import type { GMat } from '../../../../graph/values.js';
import { constant, type Expr } from '../../../../ir/expr.js';
import { greater, plus } from '../../../../ir/extents.js';
import { byChannel, type ImageRef } from '../../../../ir/language.js';
import { linkSampling } from '../../../../stages/links.js';
import { checkImageDepth } from '../../../support/formats.js';
import type { Matching, NumbersOperand } from '../../../support/types.js';
import { painted } from '../../drawing/brush.js';
import { checkColor, within } from '../../drawing/primitives.js';
import { listArg, type ListOperand } from '../../lists.js';
import { checkKeypoints, keypointList, NO_ANGLE, withinTurn, type KeypointLike } from '../keypoint.js';
import type { DescriptorMatch } from '../matching/nearest.js';
import { Marker } from './marker.js';

type ColorOperand = NumberOperand | NumbersOperand;

/** How {@link drawKeypoints} and {@link drawMatches} draw. */
export interface KeypointStyle {
  /** Whether each circle has its keypoint's size, and a radius at its angle. Default: false. */
  readonly rich?: boolean;
  /** Of circles and lines, in pixels. Default: 1. */
  readonly thickness?: NumberOperand;
}

/** The options of {@link drawKeypoints}. */
export interface DrawKeypointsOptions extends KeypointStyle {
  /** Of the circles. Default: another hue for each. */
  readonly color?: ColorOperand;
}

/** The options of {@link drawMatches}. */
export interface DrawMatchesOptions extends KeypointStyle {
  /** Of the lines and the circles at their ends. Default: another hue for each. */
  readonly matchColor?: ColorOperand;
  /** Whether keypoints without a match are drawn too. Default: true. */
  readonly singlePoints?: boolean;
  /** Of keypoints without a match. Default: another hue for each. */
  readonly singlePointColor?: ColorOperand;
  /** For each item of `matches`, whether it is drawn, such as the inliers of a fit. Default: all are. */
  readonly matchesMask?: ListOperand<boolean | number>;
}

type Pair = Pick<DescriptorMatch, 'queryIdx' | 'trainIdx'>;

const PLAIN_RADIUS = 3;
const MOST_THICKNESS = 255;

const STYLE = {
  rich: withDefault(flag, false),
  thickness: withDefault(setting(numeric(within(0, MOST_THICKNESS))), 1),
};

const color = optional(setting(numbers));

/** Each hue is a golden section of the circle past the last, so that neighbours in a list differ. */
function hueOf(index: number): number[] {
  const sixths = 6 * ((index * 0.618034) % 1);
  // The marker clamps them.
  return [255 * (Math.abs(sixths - 3) - 1), 255 * (2 - Math.abs(sixths - 2)), 255 * (2 - Math.abs(sixths - 4))];
}

function colourFormat(images: Readonly<Record<string, ImageFormat>>): PixelFormat {
  for (const [name, each] of Object.entries(images)) {
    checkImageDepth(name, each, ['u8']);
    if (each.channels === 2) throw mismatch('type_mismatch', name, 'grey, RGB or RGBA', showFormat(each));
  }
  return { depth: 'u8', channels: Object.values(images).some(({ channels }) => channels === 4) ? 4 : 3 };
}

/** Checks those that are known by now. */
function checkColors(colors: Readonly<Record<string, unknown>>, target: PixelFormat): PixelFormat {
  for (const [name, each] of Object.entries(colors)) if (Array.isArray(each)) checkColor(name, each.length, target);
  return target;
}

/** Grey fills the three colours, and alpha that is missing is opaque. */
function inColour(src: ImageRef, channels: Channels, read: (channel: number | 'same') => Expr): Expr {
  if (src.channels === channels) return read('same');
  return byChannel(times(channels, (channel) => (channel === 3 ? constant(255, 'i32') : read(channel % src.channels))));
}

function mark(marker: Marker, keypoint: KeypointLike, isRich: boolean): void {
  const { x, y, size, angle = NO_ANGLE } = keypoint;
  const radius = isRich && size !== undefined ? size / 2 : PLAIN_RADIUS;
  marker.ring(keypoint, radius);
  if (!isRich || angle === NO_ANGLE) return;
  const radians = (withinTurn(angle) * Math.PI) / 180;
  marker.line(keypoint, { x: x + radius * Math.cos(radians), y: y + radius * Math.sin(radians) });
}

function markAll(marker: Marker, keypoints: readonly KeypointLike[], isRich: boolean, given?: readonly number[]): void {
  keypoints.forEach((keypoint, index) => {
    marker.dip(given ?? hueOf(index));
    mark(marker, keypoint, isRich);
  });
}

/**
 * A copy of an image with a smooth circle around each keypoint. Grey becomes RGB.
 *
 * @opencv `drawKeypoints`, which smooths in another way and takes random colours.
 * @example drawKeypoints(gray, sift(gray).keypoints, { rich: true })
 */
export const drawKeypoints: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', 1 | 3 | 4>,
  keypoints: ListOperand<KeypointLike>,
  options?: DrawKeypointsOptions,
) => GMat<'u8', C extends 4 ? 4 : 3> = defineOp({
  name: 'drawKeypoints',
  args: { src: image, keypoints: keypointList },
  options: { color, ...STYLE },
  format: (args) => checkColors({ color: args.color }, colourFormat({ src: args.src })),
  define({ src, keypoints, ...settings }, stages, result) {
    const canvas = src.channels === 1 ? stages.map(result, src.value) : src;
    return painted(stages, canvas, [refOf(stages, keypoints), settingsOf(stages, settings)], ([list, values]) => {
      const [all, chosen] = [checkKeypoints('keypoints', list), values as Settings<typeof settings>];
      checkColors({ color: chosen.color }, result);
      return (_, mat) => markAll(new Marker(mat, chosen.thickness), all, chosen.rich, chosen.color);
    });
  },
});

function checkPair(subject: string, value: unknown): Pair {
  const match = checkRecord(subject, value);
  const [queryIdx, trainIdx] = ['queryIdx', 'trainIdx'].map((key) => checkInteger(`${subject}.${key}`, match[key], 0));
  return { queryIdx, trainIdx };
}

/** An item is one match, or a list of them. */
const checkMatches = (subject: string, value: unknown): Pair[][] =>
  Array.from(checkList(subject, value), (item, index) =>
    Array.isArray(item)
      ? Array.from(item, (each, at) => checkPair(`${subject}[${index}][${at}]`, each))
      : [checkPair(`${subject}[${index}]`, item)],
  );

const checkFlags = (subject: string, value: unknown): boolean[] =>
  Array.from(checkList(subject, value), (item, index) => {
    if (typeof item !== 'boolean' && typeof item !== 'number')
      throw invalid(`${subject}[${index}]`, 'a boolean or a number', item);
    return Boolean(item);
  });

function shownPairs(matches: unknown, mask: unknown, counts: Pair): Pair[] {
  const items = checkMatches('matches', matches);
  const flags = mask === undefined ? undefined : checkFlags('matchesMask', mask);
  if (flags && flags.length !== items.length)
    throw mismatch('size_mismatch', 'matchesMask', `a list of ${items.length}, like matches`, `one of ${flags.length}`);
  for (const key of ['queryIdx', 'trainIdx'] as const) {
    const expected = `the index of one of the ${plural(counts[key], 'keypoint')}`;
    items.forEach((pairs, index) => {
      for (const pair of pairs)
        if (pair[key] >= counts[key]) throw invalid(`the ${key} of matches[${index}]`, expected, pair[key]);
    });
  }
  return items.filter((_, index) => flags?.[index] ?? true).flat();
}

/**
 * Two images side by side on black, with a smooth line between the keypoints of each match. The result is RGB, or RGBA if
 * either image is. `matches` may come from {@link matchDescriptors}, {@link knnMatch} or {@link radiusMatch}.
 *
 * @opencv `drawMatches`, which smooths in another way and takes random colours.
 * @example drawMatches(gray, points, nextGray, movedPoints, [{ queryIdx: 0, trainIdx: 0 }])
 */
export const drawMatches: <D extends Depth, C extends Channels, D2 extends Depth, C2 extends Channels>(
  query: Matching<D, C, 'u8', 1 | 3 | 4>,
  queryKeypoints: ListOperand<KeypointLike>,
  train: Matching<D2, C2, 'u8', 1 | 3 | 4>,
  trainKeypoints: ListOperand<KeypointLike>,
  matches: ListOperand<Pair> | ListOperand<readonly Pair[]>,
  options?: DrawMatchesOptions,
) => GMat<'u8', C extends 4 ? 4 : C2 extends 4 ? 4 : 3> = defineOp({
  name: 'drawMatches',
  links: [linkSampling],
  args: {
    query: image,
    queryKeypoints: keypointList,
    train: image,
    trainKeypoints: keypointList,
    matches: listArg(checkMatches),
  },
  options: {
    matchColor: color,
    singlePoints: withDefault(flag, true),
    singlePointColor: color,
    matchesMask: optional(listArg(checkFlags)),
    ...STYLE,
  },
  format: ({ query, train, matchColor, singlePointColor }) =>
    checkColors({ matchColor, singlePointColor }, colourFormat({ query, train })),
  size: ({ query, train }) => ({ width: plus(query.width, train.width), height: greater(query.height, train.height) }),
  define({ query, train, queryKeypoints, trainKeypoints, matches, matchesMask, ...settings }, stages, result) {
    const canvas = stages.map(result, ({ x, y }) => {
      const black = byChannel(times(result.channels, (channel) => constant(channel === 3 ? 255 : 0, 'i32')));
      const side = (src: ImageRef, column: Expr): Expr =>
        y.lt(src.height).select(
          inColour(src, result.channels, (channel) => src.sample(column, y, channel)),
          black,
        );
      return x.lt(query.width).select(side(query, x), side(train, x.sub(query.width)));
    });
    const lists = [queryKeypoints, trainKeypoints, matches, matchesMask].map((list) => refOf(stages, list));
    const offset = stages.host({ kind: 'opaque' }, [], (_, __, { sizes }) => sizes.of(query.width));
    return painted(
      stages,
      canvas,
      [...lists, offset, settingsOf(stages, settings)],
      ([first, second, all, mask, shift, values]) => {
        const chosen = values as Settings<typeof settings>;
        const { matchColor, singlePointColor } = chosen;
        checkColors({ matchColor, singlePointColor }, result);
        const left = checkKeypoints('queryKeypoints', first);
        const right = checkKeypoints('trainKeypoints', second).map(({ x, y, size, angle }) => ({
          x: x + (shift as number),
          y,
          size,
          angle,
        }));
        const pairs = shownPairs(all, mask, { queryIdx: left.length, trainIdx: right.length });
        const ends = pairs.map(({ queryIdx, trainIdx }) => [left[queryIdx], right[trainIdx]]);
        const unmatched = (all: KeypointLike[], key: keyof Pair): KeypointLike[] => {
          const matched = new Set(pairs.map((pair) => pair[key]));
          return all.filter((_, index) => !matched.has(index));
        };
        const singles = chosen.singlePoints ? unmatched(left, 'queryIdx').concat(unmatched(right, 'trainIdx')) : [];
        return (_, mat) => {
          const marker = new Marker(mat, chosen.thickness);
          markAll(marker, singles, chosen.rich, singlePointColor);
          ends.forEach(([from, to], index) => {
            marker.dip(matchColor ?? hueOf(index));
            for (const end of [from, to]) mark(marker, end, chosen.rich);
            marker.line(from, to);
          });
        };
      },
    );
  },
});
