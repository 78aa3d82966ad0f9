// What the detectors give, and what they take back.
import { checkFinite, checkList, isObject } from '../../../core/check.js';
import type { Channels, Depth } from '../../../core/depth.js';
import type { Point } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import type { Mat } from '../../../core/mat.js';
import { image, optional } from '../../../graph/args.js';
import type { ImageFormat } from '../../../graph/define-op.js';
import type { GArray } from '../../../graph/values.js';
import { checkMask } from '../../support/formats.js';
import type { MaskOption } from '../../support/types.js';
import { checkPlace, FARTHEST, within } from '../drawing/primitives.js';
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
   * gets an angle if it has none. Default: they are detected.
   */
  readonly keypoints?: ListOperand<KeypointLike>;
}

export const NO_ANGLE = -1;

const isNumberIn = (value: unknown, least: number, most: number): boolean =>
  typeof value === 'number' && value >= least && value <= most;

const isFiniteOrAbsent = (value: unknown): boolean => value === undefined || Number.isFinite(value);

const isKeypoint = (item: unknown): boolean =>
  isObject(item) &&
  isNumberIn(item.x, -FARTHEST, FARTHEST) &&
  isNumberIn(item.y, -FARTHEST, FARTHEST) &&
  (item.size === undefined || isNumberIn(item.size, 0, FARTHEST)) &&
  isFiniteOrAbsent(item.angle) &&
  isFiniteOrAbsent(item.response);

/** The keypoints themselves are not copied. */
export function checkKeypoints(subject: string, value: unknown): KeypointLike[] {
  const items = checkList(subject, value);
  const bad = items.findIndex((item) => !isKeypoint(item));
  if (bad >= 0) {
    const name = `${subject}[${bad}]`;
    checkPlace(name, items[bad]);
    const { size = 0, angle = 0, response = 0 } = items[bad] as Record<string, unknown>;
    within(0)(`${name}.size`, size);
    checkFinite(`${name}.angle`, angle);
    checkFinite(`${name}.response`, response);
  }
  return items as KeypointLike[];
}

export const keypointList = listArg((subject, value) =>
  checkKeypoints(subject, value).map(({ x, y, size, angle, response }): KeypointLike => ({
    x,
    y,
    size,
    angle,
    response,
  })),
);

export const DESCRIBER_OPTIONS = { mask: optional(image), keypoints: optional(keypointList) };

export function detectorFormat(args: {
  src: ImageFormat;
  mask?: ImageFormat;
  keypoints?: unknown;
}): Record<string, never> {
  checkBytes('src', args.src);
  checkMask(args.mask);
  if (args.mask && args.keypoints)
    throw new FuseError('invalid_argument', 'a mask is for detecting, so it cannot go with given keypoints');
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

/** Strongest first. A difference would be a fraction, which takes memory on each call. */
export const byResponse = (a: { response: number }, b: { response: number }): number =>
  Number(b.response > a.response) - Number(b.response < a.response);
