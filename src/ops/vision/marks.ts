// From a mask that dense stages have made, to a list that irregular work starts from.
import type { PixelFormat } from '../../core/desc.js';
import type { Mat } from '../../core/mat.js';
import type { ImageFormat } from '../../graph/define-op.js';
import type { ImageRef, ValueRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { checkImageChannels, checkImageDepth } from '../support/formats.js';

export const BYTES = { depth: 'u8', channels: 1 } as const;

export const ANY_ROWS = { takesAnyRows: true } as const;

export function checkBytes(name: string, image: ImageFormat): PixelFormat {
  checkImageChannels(name, image, 1);
  checkImageDepth(name, image, ['u8']);
  return BYTES;
}

/** The columns of row `y` are those from `starts[y]` up to `starts[y + 1]`. */
export interface Marks {
  readonly columns: Int32Array;
  readonly starts: Int32Array;
}

/** A copy with twice the room. */
export function doubled(values: Int32Array): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(2 * values.length);
  larger.set(values);
  return larger;
}

/** The pixels that are not 0 in a host stage's Mat of bytes. With `inPairs`, a row with an odd number ends with its width. */
export function marksIn({ data, width, height, stride }: Mat, inPairs = false): Marks {
  const bytes = data as Uint8Array;
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
  const starts = new Int32Array(height + 1);
  let columns = new Int32Array(4 * (width + 20));
  for (let y = 0; y < height; y++) {
    if (starts[y] + width + 20 > columns.length) columns = doubled(columns);
    let count = listRow(words, (y * stride) >> 2, width, columns, starts[y]);
    // The padding holds leftovers.
    while (count > starts[y] && columns[count - 1] >= width) count--;
    if (inPairs && count % 2 === 1) columns[count++] = width;
    starts[y + 1] = count;
  }
  return { columns: columns.subarray(0, starts[height]), starts };
}

/** Most of a mask is 0, so sixteen pixels are tested at once. */
function listRow(words: Int32Array, first: number, width: number, columns: Int32Array, count: number): number {
  for (let at = first, end = first + ((width + 3) >> 2); at < end; at += 4) {
    if ((words[at] | words[at + 1] | words[at + 2] | words[at + 3]) === 0) continue;
    for (let index = at; index < at + 4; index++) {
      for (let word = words[index], x = (index - first) << 2; word !== 0; word >>>= 8, x++) {
        columns[count] = x;
        count += ((word & 255) + 255) >> 8;
      }
    }
  }
  return count;
}

/** The row of each mark. */
export function rowsOfMarks({ columns, starts }: Marks): Int32Array {
  const rows = new Int32Array(columns.length);
  for (let y = 0; y < starts.length - 1; y++) rows.fill(y, starts[y], starts[y + 1]);
  return rows;
}

/** `Marks` for the start and the end of each run of pixels that are not 0. */
export function runsOf(stages: StageBuilder, src: ImageRef): ValueRef {
  const changes = src.value.eq(0).xor(src.at(-1, 0, 'constant').eq(0));
  const mask = stages.map(src.desc(BYTES), changes.select(1, 0));
  return stages.host({ kind: 'opaque' }, [mask], ([input]) => marksIn(input as Mat, true));
}
