// An input that has to be in memory whole still comes in band by band, as its first kernel reads it; for a warp, ranges tell
// which rows those are. They are then in cache, and workers compute while the main thread copies.
import { copyRows } from '../../../core/copy-bytes.js';
import { pixelBytes } from '../../../core/desc.js';
import { byteRowsOf, type Mat } from '../../../core/mat.js';
import type { RowSpan } from '../schedule/schedule.js';

export class CopyIn {
  readonly #from: Mat;
  readonly #to: Mat;
  readonly #isCopied: Uint8Array;

  constructor(from: Mat, to: Mat) {
    this.#from = from;
    this.#to = to;
    this.#isCopied = new Uint8Array(from.height);
  }

  /** Copies those of the rows that are not there yet. Without `spans`, it takes all. */
  bring(spans?: readonly RowSpan[] | null): void {
    const from = this.#from;
    const isCopied = this.#isCopied;
    for (const { first, end } of spans ?? [{ first: 0, end: from.height }]) {
      for (let row = isCopied.indexOf(0, first); row >= 0 && row < end; row = isCopied.indexOf(0, row)) {
        const start = row;
        while (row < end && isCopied[row] === 0) isCopied[row++] = 1;
        copyRows(byteRowsOf(from, start), byteRowsOf(this.#to, start), from.width * pixelBytes(from), row - start);
      }
    }
  }
}
