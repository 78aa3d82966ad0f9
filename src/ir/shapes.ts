// Sizes and descs as the compiler holds them, with sides that may be open.
import { isObject } from '../core/check.js';
import { times } from '../core/collections.js';
import { checkDesc, checkSize, showSize, type MatDesc, type PixelFormat, type Size } from '../core/desc.js';
import { FuseError } from '../core/errors.js';
import { planesOf, SUBSAMPLING, type FrameDesc } from '../core/frame.js';
import { checkLimit, getLimits, type Limits } from '../core/limits.js';
import { atMost, Dim, equal, product, quotientUp, type Extent, type Interval } from './extents.js';
import { derived, hintOf, isSized, isValid, pinned, scopeOf, type Sized, type Sizes } from './sizes.js';

/** A size whose sides may depend on the sizes of the inputs. */
export interface Shape {
  readonly width: Extent;
  readonly height: Extent;
}

/** A desc with such a size. */
export interface ImageDesc extends Shape, PixelFormat {}

/** A rectangle of such a size, which may also start anywhere. */
export interface Area extends Shape {
  readonly x: Extent;
  readonly y: Extent;
}

export const imageDescOf = ({ width, height, depth, channels }: ImageDesc): ImageDesc => ({
  width,
  height,
  depth,
  channels,
});

export const areaOf = ({ width, height }: Shape): Extent => product(width, height);

export const hintedSize = ({ width, height }: Shape): Size => ({ width: hintOf(width), height: hintOf(height) });
export const hintedDesc = (desc: ImageDesc): MatDesc => ({ ...imageDescOf(desc), ...hintedSize(desc) });
export const showShape = (shape: Shape): string => showSize(hintedSize(shape));

export function boundDesc({ width, height, depth, channels }: ImageDesc, sizes: Sizes): MatDesc {
  return { width: sizes.of(width), height: sizes.of(height), depth, channels };
}

/** A size that the code must depend on. */
export function pinnedSize(subject: string, { width, height }: Shape): Size {
  return { width: pinned(`the width of ${subject}`, width), height: pinned(`the height of ${subject}`, height) };
}

/** Whether two shapes are equal at every size. */
export const isSameShape = (a: Shape, b: Shape): boolean => a.width === b.width && a.height === b.height;

/** Whether two shapes are equal, where it is an error if they are not. */
export const shapesMatch = (a: Shape, b: Shape): boolean =>
  isValid(equal(a.width, b.width)) && isValid(equal(a.height, b.height));

/** As `checkLimit`, for every size. */
export function checkExtentLimit(subject: string, value: Extent, limit: keyof Limits): void {
  if (!isValid(atMost(value, getLimits()[limit]))) checkLimit(subject, hintOf(value), limit);
}

/** As `checkSize`, for every size. */
export function checkShape(subject: string, value: unknown): Shape {
  const { width, height } = (isObject(value) ? value : {}) as Partial<Shape>;
  if (!scopeOf([width, height])) return checkSize(subject, value);
  const shape = { width, height } as Shape;
  checkSize(subject, hintedSize(shape));
  for (const side of [shape.width, shape.height]) isValid(atMost(1, side));
  checkExtentLimit(`the area of ${subject}`, areaOf(shape), 'pixels');
  return shape;
}

export function checkImageDesc(subject: string, value: ImageDesc): ImageDesc {
  const shape = checkShape(subject, value);
  const { depth, channels } = checkDesc(subject, {
    ...hintedSize(shape),
    depth: value.depth,
    channels: value.channels,
  });
  return { ...shape, depth, channels };
}

/** A video frame's desc with such a size. */
export interface FrameShape extends Shape, Omit<FrameDesc, keyof Size> {}

export function planeDescsOf({ width, height, format }: FrameShape): ImageDesc[] {
  const [across, down] = format === 'rgba' ? [0, 0] : SUBSAMPLING[format];
  return planesOf({ width: 1, height: 1, format }).map((plane, index) =>
    index === 0
      ? { ...plane, width, height }
      : { ...plane, width: quotientUp(width, 2 ** across), height: quotientUp(height, 2 ** down) },
  );
}

export const isExact = (desc: ImageDesc): desc is MatDesc => !isSized(desc.width) && !isSized(desc.height);

/** Code is faster where it may count on a few vectors in a row, and on coordinates of 16 bits. */
const SIZE_CLASSES: readonly Interval[] = [
  [32, 2 ** 14 - 1],
  [1, 2 ** 14 - 1],
  [1, 2 ** 28],
];

/** Sides that the build leaves open within their class: `count` of `sides`, from `start` on. */
export function openSides(subject: string, sides: Sized<readonly number[]>, start: number, count: number): Extent[] {
  const index = derived([sides], (all) => classOf(all[start], all[start + count - 1])) as Sized<number>;
  const describe = (at: number): string =>
    `${subject} has ${['sides from 32 to 16383', 'a side below 32', 'a side above 16383'][at]}`;
  const interval = SIZE_CLASSES.at(sides.scope.guard(index, describe)) as Interval;
  if (hintOf(index) < 0) throw new FuseError('limit_exceeded', `${subject} has a side above ${interval[1]}`);
  return times(count, (at) => new Dim(sides.scope, (sizes) => sizes.of(sides)[start + at], interval));
}

/** Sides that are NaN have none. */
function classOf(a: number, b: number): number {
  for (let at = 0; at < SIZE_CLASSES.length; at++)
    if (Math.min(a, b) >= SIZE_CLASSES[at][0] && Math.max(a, b) <= SIZE_CLASSES[at][1]) return at;
  return -1;
}
