// Looks each element up in a table.
import { invalid, isObject } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { DEPTHS, type Channels, type Depth } from '../../core/depth.js';
import { showDesc, type MatDesc } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { Mat, type MatLike } from '../../core/mat.js';
import { image, integer, listOf, mat, type Arg } from '../../graph/args.js';
import { composite } from '../../graph/composite.js';
import { defineOp, type ImageFormat } from '../../graph/define-op.js';
import { ANY_VALUE } from '../../graph/host-values.js';
import type { Computed, ImageOperand } from '../../graph/operands.js';
import { isGValue, type GArray, type GMat, type GOpaque } from '../../graph/values.js';
import { equal } from '../../ir/extents.js';
import { typeOfDepth } from '../../ir/forms.js';
import { byChannel, lookup, type ImageRef } from '../../ir/language.js';
import { areaOf, hintedSize, type Shape } from '../../ir/shapes.js';
import { isValid, pinned } from '../../ir/sizes.js';
import { linkSampling } from '../../stages/links.js';
import { checkCount, checkImageDepth } from '../support/formats.js';
import type { MatrixLike } from '../support/types.js';
import { checkMatrix, isRosMatrix } from '../support/window.js';

/** Plain numbers become a Mat of bytes; nested arrays give each channel its own. */
function checkTable(subject: string, given: unknown): Mat {
  const value = isRosMatrix(given) ? checkMatrix(subject, given).flat() : given;
  if (isObject(value) && 'data' in value) return mat.parse(subject, value) as Mat;
  const entries =
    Array.isArray(value) || ArrayBuffer.isView(value)
      ? Array.from(value as ArrayLike<unknown>, (entry) => [entry].flat())
      : [];
  const channels = entries.at(0)?.length ?? 0;
  if (channels < 1 || channels > 4)
    throw invalid(subject, 'a Mat, or an array of numbers or of lists of 1 to 4', value);
  const bytes = entries.flatMap(
    (entry, index) => listOf(integer(0, 255), channels, channels).parse(`${subject}[${index}]`, entry) as number[],
  );
  return new Mat(
    { width: entries.length, height: 1, depth: 'u8', channels: channels as Channels },
    Uint8Array.from(bytes),
  );
}

const table: Arg<Mat | ImageRef> = {
  parse(subject, value, caller) {
    if (isGValue(value) && value.kind === 'image') return value;
    return caller && mat.pins?.(value)
      ? composite(
          { kind: 'image', depth: undefined, channels: undefined },
          checkTable,
          subject,
          value,
          caller,
          'format',
        )
      : checkTable(subject, value);
  },
  vary: ANY_VALUE.vary,
};

function checkEntries(src: ImageFormat, table: Shape): void {
  const entries = 256 ** DEPTHS[src.depth].bytes;
  if (!isValid(equal(areaOf(table), entries)))
    throw mismatch(
      'size_mismatch',
      'table',
      `${entries} entries for ${src.depth}`,
      showDesc({ ...table, ...hintedSize(table) } as MatDesc),
    );
}

/** The signature of {@link lut}. */
export interface Lut {
  <C extends Channels>(
    src: ImageOperand<Depth, C>,
    table:
      | Computed<readonly number[]>
      | GArray<number>
      | Uint8Array
      | GOpaque<Uint8Array>
      | Extract<MatrixLike, { rows: number }>,
  ): GMat<'u8', C>;
  <C extends Channels, D extends Depth, T extends Channels>(
    src: ImageOperand<Depth, C>,
    table: MatLike<D, T> | GOpaque<MatLike<D, T>> | ImageOperand<D, T>,
  ): GMat<D, T extends 1 ? C : T>;
  (src: ImageOperand, table: Computed<readonly (readonly number[])[]> | GArray<readonly number[]>): GMat<'u8'>;
}

/**
 * Replaces each element by its entry in a table of 256 (for 8-bit images) or 65536 (for 16-bit). As in OpenCV, a negative
 * element counts from the table's end. An array or `{ rows, cols, data }` holds bytes; a Mat gives the result its
 * depth. A table of several channels has one for each of the image's, or turns one channel into several.
 *
 * @opencv `LUT`, which it equals bit for bit.
 * @example lut(rgb, Array.from({ length: 256 }, (_, level) => Math.round(Math.sqrt(255 * level))))
 */
export const lut: Lut = defineOp({
  name: 'lut',
  links: [linkSampling],
  args: { src: image, table },
  format({ src, table }) {
    checkImageDepth('src', src, ['u8', 'i8', 'u16', 'i16']);
    if (table instanceof Mat) checkEntries(src, table);
    if (src.channels > 1) checkCount('each entry of table', table.channels, src.channels);
    return { depth: table.depth, channels: Math.max(src.channels, table.channels) as Channels };
  },
  size({ src, table }) {
    checkEntries(src, table);
    return src;
  },
  define({ src, table }) {
    const index = src.value.and(256 ** DEPTHS[src.depth].bytes - 1);
    if (!(table instanceof Mat)) {
      // The number of entries is a power of two, so both sides are.
      const width = pinned('the width of the table', table.width);
      return table.sample(index.and(width - 1), index.shr(Math.log2(width)));
    }
    const { width, height, depth, channels, data } = table;
    return byChannel(
      times(channels, (channel) =>
        lookup(
          times(width * height, (entry) => data[entry * channels + channel]),
          typeOfDepth(depth),
          index,
        ),
      ),
    );
  },
});
