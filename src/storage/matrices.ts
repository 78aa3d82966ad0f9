// Matrices and binary blocks, from and to the maps and lists that a file has for them.
import { show } from '../core/check.js';
import { DEPTHS, isFloatDepth, type Channels, type Depth } from '../core/depth.js';
import { checkLimit } from '../core/limits.js';
import { cloneMat, Mat } from '../core/mat.js';
import { MatND, product } from '../core/mat-nd.js';
import { malformed, type StorageMap, type StorageValue } from './values.js';

export const MATRIX = 'opencv-matrix';
export const ND_MATRIX = 'opencv-nd-matrix';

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

/** By OpenCV's letter for it. Half floats widen to `f32`. */
const ELEMENTS: Readonly<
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
};

/** A letter for each element of a record, from a text like `3f` or `2if`. */
function lettersOf(type: unknown, line: number): string {
  if (typeof type !== 'string' || !/^(([1-9]\d{0,2})?[ucwsifdh]){1,32}$/.test(type))
    throw malformed(line, `${show(type)} is not a type of element, such as "d" or "3u"`);
  return type.replace(/(\d+)(\D)/g, (_, count: string, letter: string) => letter.repeat(Number(count)));
}

const HEADER_BYTES = 24;

/** The numbers in a base64 block, whose header gives their type. */
export function binaryNumbers(text: string, line: number): number[] {
  let raw: string;
  try {
    raw = atob(text.replace(/\s+/g, ''));
  } catch {
    throw malformed(line, 'a binary block is not valid base64');
  }
  const elements = Array.from(
    lettersOf(raw.slice(0, HEADER_BYTES).split(/[ \0]/)[0], line),
    (letter) => ELEMENTS[letter],
  );
  const view = new DataView(new ArrayBuffer(raw.length));
  for (let at = 0; at < raw.length; at++) view.setUint8(at, raw.charCodeAt(at));
  const numbers: number[] = [];
  let at = HEADER_BYTES;
  while (at < raw.length) {
    const { bytes, read } = elements[numbers.length % elements.length];
    if (at + bytes <= raw.length) numbers.push(read(view, at));
    at += bytes;
  }
  if (at !== raw.length) throw malformed(line, 'a binary block ends inside a number');
  return numbers;
}

const listOf = (value: StorageValue | undefined): unknown[] => (Array.isArray(value) ? value : [value]);

function matrixOf(map: StorageMap, isND: boolean, line: number): StorageValue {
  const missing = [...(isND ? ['sizes'] : ['rows', 'cols']), 'dt', 'data'].find((key) => !Object.hasOwn(map, key));
  if (missing) throw malformed(line, `a matrix lacks "${missing}"`);
  const sizes = isND ? listOf(map.sizes) : [map.rows, map.cols];
  if (sizes.length === 0 || !sizes.every((size): size is number => Number.isInteger(size) && Number(size) >= 0))
    throw malformed(line, `a matrix has the size ${show(sizes)}`);
  const [letters, numbers] = [lettersOf(map.dt, line), listOf(map.data)];
  if (new Set(letters).size > 1) throw malformed(line, `a matrix has elements of mixed types, ${show(map.dt)}`);
  const needed = product(sizes) * letters.length;
  if (numbers.length !== needed)
    throw malformed(
      line,
      `a matrix of ${sizes.join('x')} with dt ${show(map.dt)} needs ${needed} numbers, but has ${numbers.length}`,
    );
  if (needed === 0) return null;
  const { depth } = ELEMENTS[letters[0]];
  const { min, max, array } = DEPTHS[depth];
  const fits = (value: unknown): boolean =>
    typeof value === 'number' && (isFloatDepth(depth) || (Number.isInteger(value) && value >= min && value <= max));
  const odd = numbers.findIndex((value) => !fits(value));
  if (odd >= 0) throw malformed(line, `element ${odd} of a matrix of ${depth} is ${show(numbers[odd])}`);
  const data = new array(needed);
  data.set(numbers as number[]);
  // Channels that an image cannot have become one more axis.
  const [shape, channels] =
    letters.length > 4 ? [[...sizes, letters.length], 1 as const] : [sizes, letters.length as Channels];
  checkLimit('the size of a matrix', product(shape), 'pixels');
  if (shape.length > 2 || (isND && shape.length === 2)) return new MatND({ shape, depth, channels }, data);
  return new Mat({ height: shape[0], width: shape.at(1) ?? 1, depth, channels }, data);
}

/** A map as it is, or the matrix that its tag says it is. */
export function tagged(map: StorageMap, tag: unknown, line: number): StorageValue {
  return tag === MATRIX || tag === ND_MATRIX ? matrixOf(map, tag === ND_MATRIX, line) : map;
}

/** The reverse. `data` is still a typed array. */
export function membersOf(matrix: Mat | MatND | null): { tag: string; members: Record<string, unknown> } {
  if (matrix === null) return { tag: MATRIX, members: { rows: 0, cols: 0, dt: 'u', data: new Uint8Array() } };
  const letter = Object.keys(ELEMENTS).find((key) => ELEMENTS[key].depth === matrix.depth) as string;
  const dt = matrix.channels > 1 ? `${matrix.channels}${letter}` : letter;
  if (matrix instanceof MatND)
    return { tag: ND_MATRIX, members: { sizes: Int32Array.from(matrix.shape), dt, data: matrix.clone().data } };
  return { tag: MATRIX, members: { rows: matrix.height, cols: matrix.width, dt, data: cloneMat(matrix).data } };
}

export function binaryText(data: Mat['data'], type: string): string {
  const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  const pieces = [type.replace(/^\D/, '1$&').padEnd(HEADER_BYTES)];
  for (let at = 0; at < bytes.length; at += 8192) pieces.push(String.fromCharCode(...bytes.subarray(at, at + 8192)));
  return btoa(pieces.join(''));
}
