// How both CPU backends lay out whole images. Rows are padded, so loops have no scalar tail. Lanes past the end of a row hold
// leftovers, which gathers clamp and sums mask.
import { cached, roundUp } from '../core/collections.js';
import { DEPTHS } from '../core/depth.js';
import type { MatDesc } from '../core/desc.js';
import { soundMat, type Mat } from '../core/mat.js';
import { extentOf, product, type Extent } from '../ir/extents.js';
import type { BackendTraits } from '../ir/plan.js';
import type { ImageDesc } from '../ir/shapes.js';

/** Rows are padded to a multiple of this many pixels, so that vector loops need no scalar tail. */
export const ROW_ALIGNMENT = 16;

function pitchOf(width: number, pixel: number): number {
  const bytes = roundUp(width, ROW_ALIGNMENT) * pixel;
  // Rows a large power of two apart fall in the same cache sets, which ruins a walk down a column.
  return bytes % 1024 === 0 ? bytes + 64 : bytes;
}

export function rowBytes(desc: MatDesc): number;
export function rowBytes(desc: ImageDesc): Extent;
export function rowBytes({ width, depth, channels }: ImageDesc): Extent {
  const pixel = DEPTHS[depth].bytes * channels;
  if (typeof width === 'number') return pitchOf(width, pixel);
  return cached(width.scope.interned, `pitch ${width.id} ${pixel}`, () =>
    extentOf([width, pixel], pitchOf, [ROW_ALIGNMENT * pixel, pitchOf(width.max, pixel) + 64]),
  ) as Extent;
}

export const cpuStorage: BackendTraits['storage'] = (desc) => ({
  shape: 'bytes',
  bytes: product(rowBytes(desc), desc.height),
});

export function viewOf(desc: MatDesc, buffer: ArrayBufferLike, byteOffset: number): Mat {
  const { array, bytes } = DEPTHS[desc.depth];
  const stride = rowBytes(desc) / bytes;
  return soundMat(desc, new array(buffer, byteOffset, stride * desc.height), stride);
}
