// A gather whose columns follow a pattern, as in a flip or a pyramid, takes whole texels. Neighbouring elements then share fetches.
import { unique } from '../../../core/collections.js';
import type { Expr } from '../../../ir/expr.js';
import { isSameAlongRow, patternOf } from '../../positions.js';
import { offsetBy } from './syntax.js';

/** Where a gather's columns lie past a texel boundary of its source, if that is the same for every texel of the reader. */
function alignedOffsets(x: Expr, readerPixels: number, sourcePixels: number): readonly number[] | undefined {
  const pattern = sourcePixels > 1 ? patternOf(x, readerPixels) : undefined;
  return pattern && pattern.modulus >= sourcePixels ? pattern.offsets : undefined;
}

/** How many texels a gather takes for one of its reader, if it is aligned. */
export function texelsGathered(
  [x, y]: readonly Expr[],
  readerPixels: number,
  sourcePixels: number,
): number | undefined {
  const offsets = isSameAlongRow(y) ? alignedOffsets(x, readerPixels, sourcePixels) : undefined;
  return offsets && unique(offsets.map((offset) => Math.floor(offset / sourcePixels))).length;
}

/**
 * The GLSL for the texel column that one of the reader's pixels takes, and the pixel within that texel, if the gather is aligned.
 * `first` gives the GLSL for `x` at the reader's first pixel.
 */
export function placeGathered(
  x: Expr,
  readerPixels: number,
  sourcePixels: number,
  pixel: number,
  first: () => string,
): [string, number] | undefined {
  const offsets = alignedOffsets(x, readerPixels, sourcePixels);
  if (!offsets) return undefined;
  const column = Math.floor(offsets[pixel] / sourcePixels);
  const base = `((${offsetBy(first(), -offsets[0])}) >> ${Math.log2(sourcePixels)})`;
  return [offsetBy(base, column), offsets[pixel] - column * sourcePixels];
}
