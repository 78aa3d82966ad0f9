import { checkInteger, checkOneOf, invalid, isObject } from './check.js';
import { DEPTH_NAMES, DEPTHS, type Channels, type Depth } from './depth.js';
import { mismatch } from './errors.js';
import { checkLimit } from './limits.js';

/** A width and a height in pixels. */
export interface Size {
  readonly width: number;
  readonly height: number;
}

/** A column and a row, counted from the top left. */
export interface Point {
  readonly x: number;
  readonly y: number;
}

/** A rectangle, by its top left corner and its size. */
export interface Rect extends Point, Size {}

/** What one pixel holds. */
export interface PixelFormat<D extends Depth = Depth, C extends Channels = Channels> {
  readonly depth: D;
  readonly channels: C;
}

/** Everything about an image but its pixels. */
export interface MatDesc<D extends Depth = Depth, C extends Channels = Channels> extends Size, PixelFormat<D, C> {}

export function checkChannels(subject: string, value: unknown): Channels {
  return checkInteger(subject, value, 1, 4) as Channels;
}

export function checkDepth(subject: string, value: unknown): Depth {
  return checkOneOf(subject, value, DEPTH_NAMES);
}

export function checkSize(subject: string, value: unknown): Size {
  if (!isObject(value)) throw invalid(subject, 'an object with a width and a height', value);
  const width = checkInteger(`${subject}.width`, value.width, 1);
  const height = checkInteger(`${subject}.height`, value.height, 1);
  checkLimit(`the area of ${subject}`, width * height, 'pixels');
  return { width, height };
}

export function checkDesc(subject: string, value: unknown): MatDesc {
  const { width, height } = checkSize(subject, value);
  const { depth, channels } = value as Record<string, unknown>;
  return {
    width,
    height,
    depth: checkDepth(`${subject}.depth`, depth),
    channels: checkChannels(`${subject}.channels`, channels),
  };
}

/** Only the four fields of a desc, from anything that has them. */
export function descOf({ width, height, depth, channels }: MatDesc): MatDesc {
  return { width, height, depth, channels };
}

export const sameSize = (a: Size, b: Size): boolean => a.width === b.width && a.height === b.height;
export const sameFormat = (a: PixelFormat, b: PixelFormat): boolean => a.depth === b.depth && a.channels === b.channels;
export const pixelBytes = ({ depth, channels }: PixelFormat): number => DEPTHS[depth].bytes * channels;
export const showSize = ({ width, height }: Size): string => `${width}x${height}`;
export const showFormat = ({ depth, channels }: PixelFormat): string => `${depth}x${channels}`;
export const showDesc = (desc: MatDesc): string => `${showSize(desc)} ${showFormat(desc)}`;

/** A rectangle inside an image. */
export function checkPart(subject: string, rect: unknown, image: Size): Rect {
  if (!isObject(rect)) throw invalid(subject, 'an object with x, y, width and height', rect);
  const [x, y] = (['x', 'y'] as const).map((key) => checkInteger(`${subject}.${key}`, rect[key], 0));
  const [width, height] = (['width', 'height'] as const).map((key) => checkInteger(`${subject}.${key}`, rect[key], 1));
  if (x + width <= image.width && y + height <= image.height) return { x, y, width, height };
  throw mismatch(
    'size_mismatch',
    subject,
    `inside the ${showSize(image)} image`,
    `${showSize({ width, height })} at (${x}, ${y})`,
  );
}

export function checkSameDesc<T extends MatDesc>(
  subject: string,
  image: T,
  expected: MatDesc,
  reason = 'like the other',
): T {
  if (sameFormat(image, expected) && sameSize(image, expected)) return image;
  throw mismatch(
    sameFormat(image, expected) ? 'size_mismatch' : 'type_mismatch',
    subject,
    `${showDesc(expected)} ${reason}`,
    showDesc(image),
  );
}
