/** The typed array that holds each depth. */
export interface DepthArrays {
  u8: Uint8Array;
  i8: Int8Array;
  u16: Uint16Array;
  i16: Int16Array;
  i32: Int32Array;
  f32: Float32Array;
  f64: Float64Array;
}

/** The type of one element of an image. */
export type Depth = keyof DepthArrays;

/** The number of interleaved channels in a pixel. */
export type Channels = 1 | 2 | 3 | 4;

interface DepthInfo {
  readonly bytes: number;
  readonly min: number;
  readonly max: number;
  readonly array: new (source: ArrayBufferLike | number, byteOffset?: number, length?: number) => DepthArrays[Depth];
}

const info = (array: { BYTES_PER_ELEMENT: number }, min: number, max: number): DepthInfo => ({
  bytes: array.BYTES_PER_ELEMENT,
  min,
  max,
  array: array as unknown as DepthInfo['array'],
});

export const INT_MIN = -0x80000000;
export const INT_MAX = 0x7fffffff;

/** Narrowest first. */
export const DEPTHS: Readonly<Record<Depth, DepthInfo>> = {
  u8: info(Uint8Array, 0, 255),
  i8: info(Int8Array, -128, 127),
  u16: info(Uint16Array, 0, 65535),
  i16: info(Int16Array, -32768, 32767),
  i32: info(Int32Array, INT_MIN, INT_MAX),
  f32: info(Float32Array, -Infinity, Infinity),
  f64: info(Float64Array, -Infinity, Infinity),
};

export const DEPTH_NAMES = Object.keys(DEPTHS) as Depth[];

export function isFloatDepth(depth: Depth): depth is 'f32' | 'f64' {
  return depth === 'f32' || depth === 'f64';
}

/** Rounds to the nearest integer, and a tie to the even one. */
export function roundHalfEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

/** The value that `depth` stores for `value`: rounded half to even and clamped, with NaN as integer 0. */
export function saturate(value: number, depth: Depth): number {
  if (isFloatDepth(depth)) return depth === 'f32' ? Math.fround(value) : value;
  const { min, max } = DEPTHS[depth];
  return Math.min(Math.max(roundHalfEven(value), min), max) | 0;
}
