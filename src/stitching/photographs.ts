// The images that stitching is given.
import { invalid } from '../core/check.js';
import { showFormat, type PixelFormat, type Size } from '../core/desc.js';
import { mismatch } from '../core/errors.js';
import { checkMat, type Mat } from '../core/mat.js';
import { formatOfImage } from '../graph/given.js';
import { GMat, GOpaque } from '../graph/values.js';
import { resize } from '../ops/geometry/resize.js';
import type { Matrix } from '../ops/support/window.js';
import { GComputation } from '../runtime/computation.js';
import { evaluate } from '../runtime/evaluate.js';
import { program } from './program.js';
import type { ExecutionOptions } from './types.js';

export const hasAlpha = ({ channels }: PixelFormat): boolean => channels % 2 === 0;
export const coloursOf = ({ channels }: PixelFormat): 1 | 3 => (channels > 2 ? 3 : 1);

/** What one level of a byte is in this depth. */
export const unitOf = ({ depth }: PixelFormat): number => (depth === 'u16' ? 257 : 1);

export function checkImages(name: string, images: unknown, least: number): unknown[] {
  if (Array.isArray(images) && images.length >= least) return Array.from(images as unknown[]);
  throw invalid(`${name}: images`, `a list of at least ${least === 1 ? 'one image' : `${least} images`}`, images);
}

/** Pixels that are in memory already are not copied. */
export async function photographOf(subject: string, image: unknown, execution: ExecutionOptions): Promise<Mat> {
  if (!(image instanceof GMat) && !formatOfImage(subject, image)) throw invalid(subject, 'an image', image);
  const isPlain = !(image instanceof GMat) && 'depth' in (image as object) && 'data' in (image as object);
  const photo = isPlain ? checkMat(subject, image) : await evaluate(image as GMat, execution);
  if (photo.depth === 'u8' || photo.depth === 'u16') return photo;
  throw mismatch('type_mismatch', subject, 'of depth u8 or u16 (see convertTo)', showFormat(photo));
}

export async function photographsOf(
  name: string,
  images: readonly unknown[],
  execution: ExecutionOptions,
): Promise<Mat[]> {
  const photos: Mat[] = [];
  for (const [index, image] of images.entries())
    photos.push(await photographOf(`${name}: images[${index}]`, image, execution));
  return photos;
}

const shrinking = program(() => {
  const [photo, to] = [new GMat(), new GOpaque<Size>()];
  return new GComputation({ photo, to }, { small: resize(photo, to) });
});

/** The factor that leaves an area at most so many megapixels. */
export const factorFor = (area: number, megapixels: number): number =>
  Math.min(Math.sqrt((1e6 * megapixels) / area), 1);

/** A photograph at `factor` times its size, unless that is no smaller, and the matrix from its pixels to the original's. */
export async function shrunk(
  photo: Mat,
  factor: number,
  execution: ExecutionOptions,
): Promise<{ small: Mat; toOriginal: Matrix }> {
  const [width, height] = [photo.width, photo.height].map((side) => Math.max(Math.round(side * factor), 1));
  let small = photo;
  // A step to half the size or more skips no pixel. Averaging by area would take one step, but a build for each number of taps.
  while (width < small.width && height < small.height) {
    const to = { width: Math.max((small.width + 1) >> 1, width), height: Math.max((small.height + 1) >> 1, height) };
    ({ small } = await shrinking({ photo: small, to }, execution));
  }
  const [across, down] = [photo.width / small.width, photo.height / small.height];
  return {
    small,
    toOriginal: [
      [across, 0, (across - 1) / 2],
      [0, down, (down - 1) / 2],
      [0, 0, 1],
    ],
  };
}
