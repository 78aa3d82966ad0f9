// Carries out a kernel that only copies.
import { copyRows } from '../../../core/copy-bytes.js';
import { pixelBytes } from '../../../core/desc.js';
import { byteRowsOf, type Mat } from '../../../core/mat.js';
import type { ValueId } from '../../../ir/forms.js';
import type { Kernel, Metas } from '../../../ir/plan.js';
import { pieceBytes, printRowCopies, rowCopiesOf, type RowCopy } from '../schedule/row-copies.js';

type Pieces = Uint8Array | Int32Array;

const piecesIn = ({ data: { buffer } }: Mat, piece: number): Pieces =>
  new (piece === 1 ? Uint8Array<ArrayBufferLike> : Int32Array<ArrayBufferLike>)(
    buffer,
    0,
    Math.floor(buffer.byteLength / piece),
  );

/** Rows go in batches, so that all stretches of a row are copied while it is in cache. */
const BATCH_BYTES = 2 ** 17;

export interface Copier {
  run(imageFor: (image: ValueId) => Mat): void;
  print(): string;
}

export function copierOf(kernel: Kernel, values: Metas): Copier | undefined {
  const copies = rowCopiesOf(kernel, values);
  return (
    copies && {
      run: (imageFor) => copyAll(copies, imageFor, imageFor(kernel.outputs[0])),
      print: () => printRowCopies(copies),
    }
  );
}

function copyAll(copies: readonly RowCopy[], imageFor: (image: ValueId) => Mat, target: Mat): void {
  const [size, piece] = [pixelBytes(target), pieceBytes(target)];
  const batch = Math.ceil(BATCH_BYTES / (target.width * size));
  for (const { source, rows, columns, strays } of copies) {
    const pixels = typeof source === 'number' ? imageFor(source) : source;
    const [fromPieces, toPieces] = [pixels, target].map((mat) => piecesIn(mat, piece));
    for (const stretch of rows) {
      for (let done = 0; done < stretch.length; done += batch) {
        const count = Math.min(batch, stretch.length - done);
        const [first, to] = [
          byteRowsOf(pixels, stretch.from + stretch.step * done),
          byteRowsOf(target, stretch.to + done),
        ];
        const from = { ...first, pitch: first.pitch * stretch.step };
        for (const column of columns)
          copyRows(
            { ...from, start: from.start + column.from * size },
            { ...to, start: to.start + column.to * size },
            column.length * size,
            count,
            column.shifts.map((across) => across * size),
          );
        for (let row = 0; row < count && strays.length > 0; row++)
          copyStrays(
            strays,
            fromPieces,
            (from.start + row * from.pitch) / piece,
            toPieces,
            (to.start + row * to.pitch) / piece,
          );
        for (const down of stretch.shifts.slice(1))
          copyRows(to, { ...to, start: to.start + down * to.pitch }, target.width * size, count);
      }
    }
  }
}

function copyStrays(strays: Int32Array, from: Pieces, fromStart: number, to: Pieces, toStart: number): void {
  for (let at = 0; at < strays.length; at += 2) to[toStart + strays[at]] = from[fromStart + strays[at + 1]];
}
