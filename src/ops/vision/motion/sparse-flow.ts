import type { Channels, Depth } from '../../../core/depth.js';
import type { Point, Size } from '../../../core/desc.js';
import { mismatch } from '../../../core/errors.js';
import type { Mat } from '../../../core/mat.js';
import { image, integer, nonNegative, numeric, optional, setting, withDefault } from '../../../graph/args.js';
import { defineMultiOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import { settingsOf, type Settings } from '../../../graph/settings.js';
import type { ImageOperand, NumberOperand } from '../../../graph/operands.js';
import type { GArray } from '../../../graph/values.js';
import { padded } from '../../../ir/coordinates.js';
import { monotonic, plus } from '../../../ir/extents.js';
import type { BorderMode } from '../../../ir/forms.js';
import { byChannel, type ImageRef } from '../../../ir/language.js';
import { pinned } from '../../../ir/sizes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { SCHARR, sobelSum } from '../../filters/derivatives.js';
import { reduced } from '../../filters/pyramids.js';
import type { KernelSizeOperand, Matching } from '../../support/types.js';
import { checkWindow } from '../../support/window.js';
import { checkPoints, partOf, pointList, type ListOperand } from '../lists.js';
import { checkBytes } from '../marks.js';
import { Tracker, type Track } from './tracker.js';

/** The options of {@link calcOpticalFlowPyrLK}. */
export interface SparseFlowOptions {
  /** Default: 21. */
  readonly winSize?: KernelSizeOperand;
  /** How often the images are halved, while they stay larger than the window. Default: 3. */
  readonly maxLevel?: NumberOperand;
  /** The most steps on each level. Default: 30. */
  readonly maxCount?: NumberOperand;
  /** A step of no more pixels than this is the last. Default: 0.01. */
  readonly epsilon?: NumberOperand;
  /** A point whose window has less texture than this is lost. Default: 1e-4. */
  readonly minEigThreshold?: NumberOperand;
  /** Where to start looking for each point. Default: where it was. */
  readonly initial?: ListOperand<Point>;
}

/** The image and its halvings that are larger than the window. */
export function pyramidFor(stages: StageBuilder, src: ImageRef, window: Size, maxLevel: number): ImageRef[] {
  const levelsIn = (width: number, height: number): number => {
    const fits = (level: number): boolean =>
      Math.ceil(width / 2 ** level) > window.width && Math.ceil(height / 2 ** level) > window.height;
    let count = 1;
    while (count <= maxLevel && fits(count)) count++;
    return count;
  };
  const name = `levels ${window.width} ${window.height} ${maxLevel}`;
  const count = pinned('the number of levels', monotonic(name, [src.width, src.height], levelsIn));
  const levels = [src];
  while (levels.length < count) levels.push(reduced(stages, levels[levels.length - 1]));
  return levels;
}

/**
 * Follows points from one grey `u8` image to the next, by pyramidal Lucas-Kanade. `status` is false for a point that was lost
 * or lies outside. `errors` holds the mean absolute difference between its two windows.
 */
export const calcOpticalFlowPyrLK: <D extends Depth, C extends Channels>(
  previous: Matching<D, C, 'u8', 1>,
  next: ImageOperand<D, C>,
  points: ListOperand<Point>,
  options?: SparseFlowOptions,
) => { points: GArray<Point>; status: GArray<boolean>; errors: GArray<number> } = defineMultiOp({
  name: 'calcOpticalFlowPyrLK',
  args: { previous: image, next: image, points: pointList },
  options: {
    winSize: withDefault(
      numeric((subject, value) => checkWindow(subject, value, 3), 3),
      21,
    ),
    maxLevel: withDefault(integer(0, 16), 3),
    maxCount: withDefault(setting(integer(0, 1000)), 30),
    epsilon: withDefault(setting(nonNegative), 0.01),
    minEigThreshold: withDefault(setting(nonNegative), 1e-4),
    initial: optional(pointList),
  },
  returns: { points: 'array', status: 'array', errors: 'array' },
  format({ previous, next }) {
    checkBytes('previous', previous);
    checkBytes('next', next);
    return {};
  },
  define({ previous, next, points, initial = points, ...settings }, stages) {
    const { width, height } = settings.winSize;
    const framed = (src: ImageRef, mode: BorderMode): ImageRef =>
      padded(
        stages,
        src,
        { x: -width, y: -height, width: plus(src.width, 2 * width), height: plus(src.height, 2 * height) },
        src.border(mode),
      );
    const [before, after] = [previous, next].map((src) => pyramidFor(stages, src, settings.winSize, settings.maxLevel));
    const images = before.flatMap((src, level) => {
      const border = src.border('reflect_101');
      const slopes = [1, 0].map((dx) => sobelSum(stages, src, { dx, dy: 1 - dx, ksize: SCHARR, border }, 'f32'));
      const gradients = stages.map(src.desc({ depth: 'i16', channels: 2 }), byChannel(slopes));
      return [framed(src, 'reflect_101'), framed(gradients, 'constant'), framed(after[level], 'reflect_101')];
    });
    const inputs = [settingsOf(stages, settings), refOf(stages, points), refOf(stages, initial), ...images];
    const tracks = stages.host({ kind: 'array' }, inputs, ([chosen, given, guessed, ...mats]) => {
      const [starts, guesses] = [checkPoints('points', given), checkPoints('initial', guessed)];
      if (guesses.length !== starts.length)
        throw mismatch(
          'size_mismatch',
          'the length of initial',
          `${starts.length} like that of points`,
          String(guesses.length),
        );
      const tracker = new Tracker(mats as Mat[], chosen as Settings<typeof settings>);
      return starts.map((start, index) => tracker.follow(start, guesses[index]));
    });
    const each = (key: keyof Track): ReturnType<typeof partOf> =>
      partOf(stages, tracks, 'array', (all: Track[]) => all.map((track) => track[key]));
    return { points: each('point'), status: each('isFound'), errors: each('error') };
  },
});
