// Follows the ways between pixels, a span of a row at a time.
import type { Point } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import { doubled } from '../marks.js';

/** Where a pixel may be entered from: bit `n` of its byte stands for the `n`th offset. The first four share an edge with it. */
export const WAYS = [
  [-1, 0],
  [1, 0],
  [0, -1],
  [0, 1],
  [-1, -1],
  [-1, 1],
  [1, -1],
  [1, 1],
] as const;

const FROM_LEFT = 1;
const FROM_RIGHT = 2;
/** These three come from above. Each has its way from below in the next bit. */
const STRAIGHT = 4;
const LEFT_CORNER = 16;
const RIGHT_CORNER = 64;
const EVERY_BYTE = 0x01010101;
/** Up to this many pixels, a loop is quicker than a call of `fill`. */
const SHORT_SPAN = 32;

/** A row, the first and last column in it, and where the span is that led there, over and over. */
export type Spans = Int32Array;
export const SPAN_LENGTH = 4;

/** The first byte from `from` up to `end` where one of `bits` differs from `usual`, which is 0 or -1. Without one, `end`. */
function firstUnusual(words: Int32Array, from: number, end: number, bits: number, usual: number): number {
  if (from >= end) return end;
  const mask = Math.imul(bits, EVERY_BYTE);
  const last = (end - 1) >> 2;
  let at = from >> 2;
  let found = (words[at] ^ usual) & mask & (-1 << (from << 3));
  // `| 0` spares the engine its checks for overflow.
  for (const stop = found === 0 ? (last - 4) | 0 : 0; at < stop; at = (at + 4) | 0) {
    const near = (words[(at + 1) | 0] ^ usual) | (words[(at + 2) | 0] ^ usual);
    if (((near | (words[(at + 3) | 0] ^ usual) | (words[(at + 4) | 0] ^ usual)) & mask) !== 0) break;
  }
  while (found === 0 && at < last) found = (words[++at] ^ usual) & mask;
  return found === 0 ? end : Math.min((at << 2) + ((31 - Math.clz32(found & -found)) >> 3), end);
}

/** Where the bytes begin that have `bit` and end just before `end`, but not before the word at `start`. */
function startOfRun(words: Int32Array, start: number, end: number, bit: number): number {
  if (end === start) return start;
  const mask = Math.imul(bit, EVERY_BYTE);
  const first = start >> 2;
  let at = (end - 1) >> 2;
  let found = ~words[at] & mask & (-1 >>> (-end << 3));
  if (found === 0)
    while (at - 4 > first && (~(words[at - 1] & words[at - 2] & words[at - 3] & words[at - 4]) & mask) === 0) at -= 4;
  while (found === 0 && at > first) found = ~words[--at] & mask;
  return found === 0 ? start : (at << 2) + ((31 - Math.clz32(found)) >> 3) + 1;
}

/** A pixel that is taken loses its ways. */
export class Flood {
  #spans = new Int32Array(256 * SPAN_LENGTH);
  #length = 0;
  readonly #ways: Uint8Array;
  readonly #words: Int32Array;
  readonly #width: number;
  readonly #height: number;
  readonly #stride: number;
  /** How far a span reaches past its ends, in the rows beside it. */
  readonly #slack: number;

  /** For Mats like this one, from a backend's memory. */
  constructor({ width, height, stride, data }: Mat, connectivity: number) {
    this.#slack = connectivity === 8 ? 1 : 0;
    this.#ways = new Uint8Array(data.length);
    this.#words = new Int32Array(this.#ways.buffer, 0, data.length >> 2);
    this.#width = width;
    this.#height = height;
    this.#stride = stride;
  }

  serves({ width, height, stride, data }: Mat): boolean {
    return (
      width === this.#width && height === this.#height && stride === this.#stride && data.length === this.#ways.length
    );
  }

  /** The result lasts until the next call. */
  from({ x, y }: Point, ways: Mat): Spans {
    this.#ways.set(ways.data);
    this.#length = 0;
    this.#take(x, y, 0);
    for (let span = 0; span < this.#length; span += SPAN_LENGTH) {
      const spans = this.#spans;
      const parent = spans[span + 3];
      const left = Math.max(spans[span + 1] - this.#slack, 0);
      const right = Math.min(spans[span + 2] + 1 + this.#slack, this.#width);
      for (let row = spans[span] - 1; row <= spans[span] + 1; row += 2) {
        if (row < 0 || row >= this.#height) continue;
        // The span that led here is known to be taken.
        const gap = row === spans[parent] ? Math.min(spans[parent + 1], right) : right;
        if (left < gap) this.#spread(span, row, left, gap);
        if (gap < right && spans[parent + 2] + 1 < right) this.#spread(span, row, spans[parent + 2] + 1, right);
      }
    }
    return this.#spans.subarray(0, this.#length);
  }

  /** Takes a pixel, and all that it leads to in its row. Returns the last of those. */
  #take(x: number, y: number, parent: number): number {
    const row = y * this.#stride;
    const first = startOfRun(this.#words, row, row + x, FROM_RIGHT);
    const beyond = firstUnusual(this.#words, row + x + 1, row + this.#width, FROM_LEFT, -1);
    if (beyond - first > SHORT_SPAN) this.#ways.fill(0, first, beyond);
    else for (let pixel = first; pixel < beyond; pixel++) this.#ways[pixel] = 0;
    const at = this.#length;
    if (at === this.#spans.length) this.#spans = doubled(this.#spans);
    this.#spans[at] = y;
    this.#spans[at + 1] = first - row;
    this.#spans[at + 2] = beyond - 1 - row;
    this.#spans[at + 3] = parent;
    this.#length += SPAN_LENGTH;
    return beyond - 1 - row;
  }

  /** From a span to the columns from `left` up to `right` of a row beside it. */
  #spread(span: number, y: number, left: number, right: number): void {
    const ways = this.#ways;
    const first = this.#spans[span + 1];
    const last = this.#spans[span + 2];
    const shift = y > this.#spans[span] ? 0 : 1;
    const row = y * this.#stride;
    const any = (STRAIGHT | LEFT_CORNER | RIGHT_CORNER) << shift;
    for (let x = left; (x = firstUnusual(this.#words, row + x, row + right, any, 0) - row) < right; x++) {
      const open =
        (x >= first && x <= last ? STRAIGHT : 0) | (x > first ? LEFT_CORNER : 0) | (x < last ? RIGHT_CORNER : 0);
      if ((ways[row + x] & (open << shift)) !== 0) x = this.#take(x, y, span);
    }
  }
}
