// The types of elements, and the base64 blocks that hold them.
import { show } from '../core/check.js';
import { roundHalfEven, type Depth } from '../core/depth.js';
import type { Mat } from '../core/mat.js';
import { checkLength, malformed } from './values.js';

/** What a binary block starts with in JSON. */
export const BASE64_PREFIX = '$base64$';

function halfAt(view: DataView, at: number): number {
  const bits = view.getUint16(at, true);
  const [exponent, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
  const size =
    exponent === 31
      ? fraction
        ? NaN
        : Infinity
      : exponent === 0
        ? fraction * 2 ** -14
        : (1 + fraction) * 2 ** (exponent - 15);
  return bits >> 15 ? -size : size;
}

const SCRATCH = new DataView(new ArrayBuffer(4));

/** The upper half of a float. */
function brainFloatAt(view: DataView, at: number): number {
  SCRATCH.setUint32(0, view.getUint16(at, true) << 16);
  return SCRATCH.getFloat32(0);
}

/** The nearest float with so many bits of fraction and no exponent below `least`. */
function narrowed(value: number, bits: number, least: number): number {
  if (!Number.isFinite(value) || value === 0) return value;
  const step = 2 ** (Math.max(Math.floor(Math.log2(Math.abs(value))), least) - bits);
  const rounded = Math.sign(value) * roundHalfEven(Math.abs(value) / step) * step;
  return Math.abs(rounded) < 2 ** (2 - least) ? rounded : value * Infinity;
}

/** Text gives the 16-bit floats with too few digits to be exact. */
export const NARROWINGS: Readonly<Record<string, ((value: number) => number) | undefined>> = {
  h: (value) => narrowed(Math.fround(value), 10, -14),
  H: (value) => narrowed(Math.fround(value), 7, -126),
};

/** By OpenCV's letter for it. Those after `d` have no depth here, and widen to one that holds them. */
export const ELEMENTS: Readonly<
  Record<string, { depth: Depth; bytes: number; read: (view: DataView, at: number) => number }>
> = {
  u: { depth: 'u8', bytes: 1, read: (view, at) => view.getUint8(at) },
  c: { depth: 'i8', bytes: 1, read: (view, at) => view.getInt8(at) },
  w: { depth: 'u16', bytes: 2, read: (view, at) => view.getUint16(at, true) },
  s: { depth: 'i16', bytes: 2, read: (view, at) => view.getInt16(at, true) },
  i: { depth: 'i32', bytes: 4, read: (view, at) => view.getInt32(at, true) },
  f: { depth: 'f32', bytes: 4, read: (view, at) => view.getFloat32(at, true) },
  d: { depth: 'f64', bytes: 8, read: (view, at) => view.getFloat64(at, true) },
  h: { depth: 'f32', bytes: 2, read: halfAt },
  H: { depth: 'f32', bytes: 2, read: brainFloatAt },
  b: { depth: 'u8', bytes: 1, read: (view, at) => view.getUint8(at) },
  n: { depth: 'f64', bytes: 4, read: (view, at) => view.getUint32(at, true) },
  I: { depth: 'f64', bytes: 8, read: (view, at) => Number(view.getBigInt64(at, true)) },
  U: { depth: 'f64', bytes: 8, read: (view, at) => Number(view.getBigUint64(at, true)) },
};

/** A letter for each element of a record, from a text like `3f` or `2if`. */
export function lettersOf(type: unknown, line: number): string {
  if (typeof type !== 'string' || !/^((0{0,8}[1-9]\d{0,2})?[ucwsifdhHbnIU]){1,128}$/.test(type))
    throw malformed(line, `${show(type)} is not a type of element, such as "d" or "3u"`);
  return type.replace(/(\d+)(\D)/g, (_, count: string, letter: string) => letter.repeat(Number(count)));
}

/** A double holds 64-bit integers only up to 2^53. */
export function checkExact(letter: string, value: number, line: number): number {
  if ((letter !== 'I' && letter !== 'U') || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  throw malformed(line, `a 64-bit integer near ${value} is too large to be read exactly`);
}

const HEADER_BYTES = 24;

/** The numbers in a base64 block, whose header gives their type. */
export function binaryNumbers(text: string, line: number): number[] {
  let raw: string;
  try {
    // Rows may be padded one by one.
    raw = text
      .replace(/\s+/g, '')
      .split(/(?<==)(?!=)/)
      .map((part) => atob(part))
      .join('');
  } catch {
    throw malformed(line, 'a binary block is not valid base64');
  }
  const letters = lettersOf(raw.slice(0, HEADER_BYTES).split(/[\s\0]/)[0], line);
  const recordBytes = Array.from(letters).reduce((sum, letter) => sum + ELEMENTS[letter].bytes, 0);
  checkLength((raw.length / recordBytes) * letters.length, line);
  const view = new DataView(new ArrayBuffer(raw.length));
  for (let at = 0; at < raw.length; at++) view.setUint8(at, raw.charCodeAt(at));
  const numbers: number[] = [];
  let at = HEADER_BYTES;
  while (at < raw.length) {
    const letter = letters[numbers.length % letters.length];
    const { bytes, read } = ELEMENTS[letter];
    if (at + bytes <= raw.length) numbers.push(checkExact(letter, read(view, at), line));
    at += bytes;
  }
  if (at !== raw.length) throw malformed(line, 'a binary block ends inside a number');
  return numbers;
}

export function binaryText(data: Mat['data'], type: string): string {
  const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  const pieces = [type.replace(/^\D/, '1$&').padEnd(HEADER_BYTES)];
  for (let at = 0; at < bytes.length; at += 8192) pieces.push(String.fromCharCode(...bytes.subarray(at, at + 8192)));
  return btoa(pieces.join(''));
}
