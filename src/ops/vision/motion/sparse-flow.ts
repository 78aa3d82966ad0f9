import type { Channels, Depth } from '../../../core/depth.js';
import type { Point } from '../../../core/desc.js';
import { mismatch } from '../../../core/errors.js';
import { integer, nonNegative, optional, setting, withDefault } from '../../../graph/args.js';
import { defineMultiOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import type { ImageOperand, NumberOperand } from '../../../graph/operands.js';
import { settingsOf, type Settings } from '../../../graph/settings.js';
import type { GArray } from '../../../graph/values.js';
import { linkSampling } from '../../../stages/links.js';
import type { KernelSizeOperand, Matching } from '../../support/types.js';
import { checkPoints, partOf, pointList, type ListOperand } from '../lists.js';
import { checkIfImage, flowWindow, framedLevels, imageOrPyramid, type FlowPyramid } from './flow-pyramid.js';
import { Tracker, type Track } from './tracker.js';

/** The options of {@link calcOpticalFlowPyrLK}. */
export interface SparseFlowOptions {
  /** The window around a point that is compared. Default: 21. */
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

/**
 * Follows points from one grey `u8` image to the next, by pyramidal Lucas-Kanade. `status` is false for a point that was lost
 * or lies outside. `errors` holds the mean absolute difference between its two windows. Either image may be a pyramid from
 * {@link buildOpticalFlowPyramid}.
 *
 * @opencv `calcOpticalFlowPyrLK`, whose points it has to a small fraction of a pixel.
 * @example calcOpticalFlowPyrLK(gray, nextGray, goodFeaturesToTrack(gray, 100, 0.01, 8))
 */
export const calcOpticalFlowPyrLK: <D extends Depth, C extends Channels>(
  previous: Matching<D, C, 'u8', 1> | FlowPyramid,
  next: ImageOperand<D, C> | FlowPyramid,
  points: ListOperand<Point>,
  options?: SparseFlowOptions,
) => { points: GArray<Point>; status: GArray<boolean>; errors: GArray<number> } = defineMultiOp({
  name: 'calcOpticalFlowPyrLK',
  links: [linkSampling],
  args: { previous: imageOrPyramid, next: imageOrPyramid, points: pointList },
  options: {
    winSize: withDefault(flowWindow, 21),
    maxLevel: withDefault(integer(0, 16), 3),
    maxCount: withDefault(setting(integer(0, 1000)), 30),
    epsilon: withDefault(setting(nonNegative), 0.01),
    minEigThreshold: withDefault(setting(nonNegative), 1e-4),
    initial: optional(pointList),
  },
  returns: { points: 'array', status: 'array', errors: 'array' },
  format({ previous, next }) {
    checkIfImage('previous', previous);
    checkIfImage('next', next);
    return {};
  },
  define({ previous, next, points, initial = points, ...settings }, stages) {
    const levels = framedLevels(stages, previous, next, settings.winSize, settings.maxLevel);
    const inputs = [settingsOf(stages, settings), refOf(stages, points), refOf(stages, initial), ...levels.refs];
    const tracks = stages.host({ kind: 'array' }, inputs, ([chosen, given, guessed, ...values]) => {
      const [starts, guesses] = [checkPoints('points', given), checkPoints('initial', guessed)];
      if (guesses.length !== starts.length)
        throw mismatch(
          'size_mismatch',
          'the length of initial',
          `${starts.length} like that of points`,
          String(guesses.length),
        );
      const tracker = new Tracker(levels.read(values), chosen as Settings<typeof settings>);
      return starts.map((start, index) => tracker.follow(start, guesses[index]));
    });
    const each = (key: keyof Track): ReturnType<typeof partOf> =>
      partOf(stages, tracks, 'array', (all: Track[]) => all.map((track) => track[key]));
    return { points: each('point'), status: each('isFound'), errors: each('error') };
  },
});
