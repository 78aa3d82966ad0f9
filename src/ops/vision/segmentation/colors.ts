// The colours of a picture in any layout: grey, grey and alpha, RGB or RGBA.
import { times } from '../../../core/collections.js';
import type { Expr } from '../../../ir/expr.js';
import type { ImageRef } from '../../../ir/language.js';
import { sumOf } from '../../support/convolve.js';

/** The number of channels that are not alpha. */
export const colorsIn = ({ channels }: { readonly channels: number }): 1 | 3 => (channels < 3 ? 1 : 3);

/** For each colour, how far the pixel is from a neighbour. */
export function gapsTo(src: ImageRef, dx: number, dy: number): Expr[] {
  return times(colorsIn(src), (channel) => src.at(dx, dy, 'replicate', channel).sub(src.channel(channel)).abs());
}

/** Bytes as one word, from its low end. */
export const packed = (bytes: readonly Expr[]): Expr =>
  bytes.map((byte, at) => byte.shl(8 * at)).reduce((word, byte) => word.or(byte));

export const byteOf = (word: Expr, at: number): Expr => word.shr(8 * at).and(255);

export const squaredLength = (gaps: readonly Expr[]): Expr => sumOf(gaps.map((gap) => gap.mul(gap)));
