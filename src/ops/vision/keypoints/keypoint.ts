// What the detectors give, and what they take back.
import { checkFinite, checkList, invalid, isObject } from '../../../core/check.js';
import type { Channels, Depth } from '../../../core/depth.js';
import type { Point } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import { checkPositive, image, optional } from '../../../graph/args.js';
import type { ImageFormat } from '../../../graph/define-op.js';
import type { GArray } from '../../../graph/values.js';
import { checkMask } from '../../support/formats.js';
import type { MaskOption } from '../../support/types.js';
import { checkPlace } from '../drawing/primitives.js';
import { listArg, type ListOperand } from '../lists.js';
import { checkBytes } from '../marks.js';

/** A place that can be found again in another view. */
export interface Keypoint extends Point {
  /** The diameter of its neighbourhood, in pixels. */
  readonly size: number;
  /** In degrees from 0 up to 360, clockwise on the screen; -1 if it has no direction. */
  readonly angle: number;
  /** How strong it is, in its detector's own units. */
  readonly response: number;
  /** The level of the pyramid that it was found on. */
  readonly octave: number;
}

/** A keypoint, or any point. */
export type KeypointLike = Point & Partial<Keypoint>;

/** Keypoints, and in the same order their descriptors. */
export interface Features<Descriptor> {
  readonly keypoints: GArray<Keypoint>;
  readonly descriptors: GArray<Descriptor>;
}

/** The options that {@link orb} and {@link sift} share. */
export interface DescriberOptions<D extends Depth = 'u8', C extends Channels = 1> extends MaskOption<D, C> {
  /**
   * Describes these instead of detecting any. All are kept, in their order. Each is described at the scale of its `size`, and
   * gets an angle if it has none.
   */
  readonly keypoints?: ListOperand<KeypointLike>;
}

export const NO_ANGLE = -1;

/** What is left out stays so. */
export function checkKeypoints(subject: string, value: unknown): KeypointLike[] {
  return Array.from(checkList(subject, value), (item, index) => {
    const name = `${subject}[${index}]`;
    if (!isObject(item)) throw invalid(name, 'a keypoint or a point', item);
    const checked: Point & Record<string, number> = { ...checkPlace(name, item) };
    for (const key of ['size', 'angle', 'response', 'octave'])
      if (item[key] !== undefined)
        checked[key] = (key === 'size' ? checkPositive : checkFinite)(`${name}.${key}`, item[key]);
    return checked;
  });
}

export const keypointList = listArg(checkKeypoints);

export const DESCRIBER_OPTIONS = { mask: optional(image), keypoints: optional(keypointList) };

export function detectorFormat(args: {
  src: ImageFormat;
  mask?: ImageFormat;
  keypoints?: unknown;
}): Record<string, never> {
  checkBytes('src', args.src);
  checkMask(args.mask);
  if (args.mask && args.keypoints) throw invalid('mask', 'left out where keypoints are given', 'an image');
  return {};
}

/** Whether the mask, if there is one, is set at the pixel nearest to a point. */
export function isAllowed(mask: Mat | undefined, x: number, y: number): boolean {
  if (!mask) return true;
  return (
    mask.data[Math.min(Math.round(y), mask.height - 1) * mask.stride + Math.min(Math.round(x), mask.width - 1)] > 0
  );
}

/** The same direction, from 0 up to 360. */
export const withinTurn = (degrees: number): number =>
  degrees >= 0 && degrees < 360 ? degrees : ((degrees % 360) + 360) % 360;

export const byResponse = (a: { response: number }, b: { response: number }): number => b.response - a.response;
