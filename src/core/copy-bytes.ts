// V8 copies to and from shared memory a word at a time, or a byte at a time if the two ends are aligned differently. That
// is 2 to 16 times slower than a plain copy, which these detours avoid.
import { nodeModule } from './platform.js';

type Fill = (this: Uint8Array, pattern: Uint8Array, start: number, end: number) => unknown;

/** In Node, filling a range with a pattern of its own length is a plain copy. A bundler's stand-in for Buffer is no use. */
const nodeBuffer = nodeModule?.('node:buffer').Buffer.prototype as { fill: Fill } | undefined;

const WORD = 8;
const PAGE = 4096;
const RELAY_BYTES = 16384;
let relay: Uint8Array | undefined;

export const isShared = ({ buffer }: { readonly buffer: ArrayBufferLike }): boolean => !(buffer instanceof ArrayBuffer);

/** Rows of bytes, the first at `start` and each `pitch` after the one before. */
export interface ByteRows {
  readonly buffer: ArrayBufferLike;
  readonly start: number;
  readonly pitch: number;
}

const ONCE = [0];

/** Copies the first `length` bytes of `count` rows, to each of `shifts` bytes further on. The last shift is the largest. */
export function copyRows(
  from: ByteRows,
  to: ByteRows,
  length: number,
  count: number,
  shifts: readonly number[] = ONCE,
): void {
  if (count === 0) return;
  const rowsAtOnce = from.pitch === length && to.pitch === length ? count : 1;
  const target = new Uint8Array(to.buffer, to.start, (count - 1) * to.pitch + length + shifts[shifts.length - 1]);
  const isFromShared = isShared(from);
  const isToShared = isShared(to);
  for (let row = 0; row < count; row += rowsAtOnce) {
    const start = from.start + row * from.pitch;
    const source = new Uint8Array(from.buffer, start, rowsAtOnce * length);
    for (let shift = 0; shift < shifts.length; shift++) {
      const at = row * to.pitch + shifts[shift];
      if (source.length > 4 * PAGE && from.buffer !== to.buffer) touchPages(source, target, at);
      if ((isFromShared || isToShared) && nodeBuffer) nodeBuffer.fill.call(target, source, at, at + source.length);
      else if (isFromShared === isToShared || (start - to.start - at) % WORD === 0) target.set(source, at);
      else copyInPhase(source, target, at, (isFromShared ? start : to.start + at) % WORD);
    }
  }
}

/** A copy waits for the address of each page in turn. Copying one byte of each first looks them all up at once. */
function touchPages(from: Uint8Array, to: Uint8Array, start: number): void {
  for (let at = PAGE; at < from.length; at += PAGE) to[start + at] = from[at];
}

/** By way of ordinary memory that is aligned as the shared end is. */
function copyInPhase(from: Uint8Array, to: Uint8Array, at: number, phase: number): void {
  relay ??= new Uint8Array(RELAY_BYTES + WORD);
  for (let done = 0; done < from.length; done += RELAY_BYTES) {
    const piece = from.subarray(done, done + RELAY_BYTES);
    relay.set(piece, phase);
    to.set(relay.subarray(phase, phase + piece.length), at + done);
  }
}
