// V8 copies to and from shared memory a word at a time, or a byte at a time if the two ends are aligned differently. That
// is 2 to 16 times slower than a plain copy, which these detours avoid.

type Fill = (this: Uint8Array, pattern: Uint8Array, start: number, end: number) => unknown;

/** In Node, filling a range with a pattern of its own length is a plain copy. A bundler's stand-in for Buffer is no use. */
const nodeBuffer = (
  globalThis as { process?: Partial<Pick<NodeJS.Process, 'getBuiltinModule'>> }
).process?.getBuiltinModule?.('node:buffer').Buffer.prototype as { fill: Fill } | undefined;

const WORD = 8;
const RELAY_BYTES = 16384;
let relay: Uint8Array | undefined;

export const isShared = ({ buffer }: { readonly buffer: ArrayBufferLike }): boolean => !(buffer instanceof ArrayBuffer);

export const bytesOfArray = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

/** As `to.set(from, at)`. */
export function copyBytes(from: Uint8Array, to: Uint8Array, at: number): void {
  const isPlain = isShared(from) === isShared(to);
  if (!isPlain && nodeBuffer && from.length > 0) nodeBuffer.fill.call(to, from, at, at + from.length);
  else if (isPlain || (from.byteOffset - to.byteOffset - at) % WORD === 0) to.set(from, at);
  else copyInPhase(from, to, at);
}

/** By way of ordinary memory that is aligned as the shared end is. */
function copyInPhase(from: Uint8Array, to: Uint8Array, at: number): void {
  relay ??= new Uint8Array(RELAY_BYTES + WORD);
  const phase = (isShared(from) ? from.byteOffset : to.byteOffset + at) % WORD;
  for (let done = 0; done < from.length; done += RELAY_BYTES) {
    const piece = from.subarray(done, done + RELAY_BYTES);
    relay.set(piece, phase);
    to.set(relay.subarray(phase, phase + piece.length), at + done);
  }
}
