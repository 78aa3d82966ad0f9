// What the decoders share. They throw plain errors, to which readImage adds the file's name.
import type { Channels, Depth } from '../../core/depth.js';
import { checkSize, pixelBytes, type MatDesc, type Size } from '../../core/desc.js';
import { checkLimit } from '../../core/limits.js';
import type { Mat } from '../../core/mat.js';

/** An image as its file holds it, without gaps between the rows. */
export interface Decoded {
  readonly mat: Mat;
  /** The sample that stands for white, where it is not that of the depth: 4095 in a 12-bit file. Null if none does. */
  readonly white?: number | null;
}

/** Signed samples are measurements, and have no white. */
export const WHITES: Readonly<Partial<Record<Depth, number>>> = { u8: 255, u16: 65535, f32: 1, f64: 1 };

/** Checks what a header claims against the limits, before any memory is taken for it. */
export function claimedDesc({ width, height }: Size, depth: Depth, channels: number): MatDesc {
  if (!(width >= 1 && height >= 1)) throw new Error(`its header gives a size of ${width}x${height}`);
  if (channels > 4) throw new Error(`it has ${channels} channels, and a Mat holds at most 4. Split it first`);
  const desc = { ...checkSize('readImage: the image', { width, height }), depth, channels: channels as Channels };
  checkLimit('the size of readImage: the image, in bytes,', width * height * pixelBytes(desc), 'memory');
  return desc;
}

export const cutShort = (format: string): Error => new Error(`the ${format} file is cut short`);

/** The error for a sound file of a kind that is not decoded. */
export function notRead(kind: string, command: string): Error {
  return new Error(`it is ${kind}, which fusecv does not read. Convert it first, for example with: ${command}`);
}

/** The same memory as a Buffer. */
export function bufferOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

/** Reverses the bytes of each sample, in place. */
export function swapBytes(samples: ArrayBufferView, sampleBytes: number): void {
  if (sampleBytes === 2) bufferOf(samples).swap16();
  else if (sampleBytes === 4) bufferOf(samples).swap32();
  else if (sampleBytes === 8) bufferOf(samples).swap64();
}
