// How images and totals lie in storage buffers.
import { DEPTHS, type Channels, type Depth } from '../../../core/depth.js';
import type { PixelFormat } from '../../../core/desc.js';
import { product, quotientUp, type Extent } from '../../../ir/extents.js';
import type { ImageDesc } from '../../../ir/shapes.js';

/** A double for each of four channels. */
export const TOTALS_BYTES = 32;

interface Row<Width> {
  readonly width: Width;
  readonly depth: Depth;
  readonly channels: Channels;
}

/** The distance from one row to the next: its pixels, padded to a whole word. */
export function rowBytesOf(desc: Row<number>): number;
export function rowBytesOf(desc: Row<Extent>): Extent;
export function rowBytesOf({ width, depth, channels }: Row<Extent>): Extent {
  return product(quotientUp(product(width, channels * DEPTHS[depth].bytes), 4), 4);
}

export const bytesOf = (desc: ImageDesc): Extent => product(rowBytesOf(desc), desc.height);

export const pixelBytesOf = ({ depth, channels }: PixelFormat): number => channels * DEPTHS[depth].bytes;

/** The fewest pixels that fill whole words. One thread writes them all, since a store takes a whole word. */
export function cellOf(format: PixelFormat): number {
  const bytes = pixelBytesOf(format);
  return bytes % 4 === 0 ? 1 : bytes % 2 === 0 ? 2 : 4;
}
