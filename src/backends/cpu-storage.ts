// How both CPU backends lay out whole images. Rows are padded, so loops have no scalar tail. Lanes past the end of a row hold
// leftovers, which gathers clamp and sums mask.
import { roundUp } from '../core/collections.js';
import { DEPTHS } from '../core/depth.js';
import { descOf, pixelBytes, type MatDesc } from '../core/desc.js';
import { Mat } from '../core/mat.js';
import type { BackendTraits } from '../ir/plan.js';

/** Rows are padded to a multiple of this many pixels, so that vector loops need no scalar tail. */
export const ROW_ALIGNMENT = 16;

export function rowBytes(desc: MatDesc): number {
  const bytes = roundUp(desc.width, ROW_ALIGNMENT) * pixelBytes(desc);
  // Rows a large power of two apart fall in the same cache sets, which ruins a walk down a column.
  return bytes % 1024 === 0 ? bytes + 64 : bytes;
}

export const cpuStorage: BackendTraits['storage'] = (desc) => ({ shape: 'bytes', bytes: rowBytes(desc) * desc.height });

export function viewOf(desc: MatDesc, buffer: ArrayBufferLike, byteOffset: number): Mat {
  const { array, bytes } = DEPTHS[desc.depth];
  const stride = rowBytes(desc) / bytes;
  return new Mat({ ...descOf(desc), stride }, new array(buffer, byteOffset, stride * desc.height));
}
