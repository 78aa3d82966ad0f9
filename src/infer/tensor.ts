// Tensors as users see them, and the types of their elements.
import { checkInteger, invalid, isObject } from '../core/check.js';
import { DEPTHS, roundHalfEven, saturate, type Depth } from '../core/depth.js';
import { descOf, type MatDesc } from '../core/desc.js';
import { FuseError } from '../core/errors.js';
import { allocate } from '../core/limits.js';
import { Mat } from '../core/mat.js';
import { product } from '../core/mat-nd.js';
import { halfBitsOf } from './half.js';

/** The type of a tensor's elements, by ONNX Runtime's names. */
export type TensorType =
  | 'float32'
  | 'float16'
  | 'float64'
  | 'uint8'
  | 'int8'
  | 'uint16'
  | 'int16'
  | 'uint32'
  | 'int32'
  | 'uint64'
  | 'int64'
  | 'bool';

/** The elements of a tensor. Those of `float16` come as a `Float32Array`, and those of `bool` as bytes. */
export type TensorData =
  | Float32Array
  | Float64Array
  | Uint8Array
  | Int8Array
  | Uint16Array
  | Int16Array
  | Uint32Array
  | Int32Array
  | BigUint64Array
  | BigInt64Array;

/** What a network gives. The last axis changes fastest in `data`. */
export interface Tensor<Data extends TensorData = TensorData> {
  /** The length of each axis. */
  readonly dims: readonly number[];
  /** As many elements as the product of `dims`. */
  readonly data: Data;
}

/** A tensor of yours, whose elements may be in any list. */
export interface TensorLike {
  /** The length of each axis. */
  readonly dims: readonly number[];
  /** As many elements as the product of `dims`. */
  readonly data: ArrayLike<number> | ArrayLike<bigint>;
}

interface TypeInfo {
  readonly array: { new (buffer: ArrayBufferLike): TensorData; readonly BYTES_PER_ELEMENT: number };
  /** Of the image that holds its elements. Halves are held as their bits, and 64 bits as 32. */
  readonly depth: Depth;
}

export const TYPES: Readonly<Record<TensorType, TypeInfo>> = {
  float32: { array: Float32Array, depth: 'f32' },
  float16: { array: Uint16Array, depth: 'u16' },
  float64: { array: Float64Array, depth: 'f64' },
  uint8: { array: Uint8Array, depth: 'u8' },
  int8: { array: Int8Array, depth: 'i8' },
  uint16: { array: Uint16Array, depth: 'u16' },
  int16: { array: Int16Array, depth: 'i16' },
  uint32: { array: Uint32Array, depth: 'i32' },
  int32: { array: Int32Array, depth: 'i32' },
  uint64: { array: BigUint64Array, depth: 'i32' },
  int64: { array: BigInt64Array, depth: 'i32' },
  bool: { array: Uint8Array, depth: 'u8' },
};

export const bytesOf = (type: TensorType, dims: readonly number[]): number =>
  TYPES[type].array.BYTES_PER_ELEMENT * product(dims);

/** Whether the elements are wider than those of any image. */
export const isWide = (type: TensorType): boolean => bytesOf(type, []) > DEPTHS[TYPES[type].depth].bytes;

export const showDims = (dims: readonly (number | string | undefined)[]): string =>
  `[${dims.map((length) => (length === undefined || length === '' ? '?' : length)).join(', ')}]`;

export const isList = (value: unknown): value is ArrayLike<unknown> =>
  Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);

/** Its elements are neither copied nor checked. */
export function checkTensor(subject: string, value: unknown): TensorLike {
  if (!isObject(value) || !Array.isArray(value.dims) || !isList(value.data))
    throw invalid(subject, 'a tensor, with dims and data', value);
  const dims = Array.from(value.dims, (length, axis) => checkInteger(`${subject}.dims[${axis}]`, length, 0));
  if (value.data.length === product(dims)) return { dims, data: value.data as TensorLike['data'] };
  throw new FuseError(
    'size_mismatch',
    `${subject} has ${value.data.length} elements, but its dims ${showDims(dims)} need ${product(dims)}`,
  );
}

/** The elements as numbers, without a copy unless they are big integers. */
export function numbersOf(subject: string, data: ArrayLike<unknown>): ArrayLike<number> {
  if (ArrayBuffer.isView(data) && typeof data[0] !== 'bigint') return data as ArrayLike<number>;
  return Float64Array.from(data, (element, at) => {
    if (['number', 'bigint', 'boolean'].includes(typeof element)) return Number(element);
    throw invalid(`${subject}[${at}]`, 'a number', element);
  });
}

export function newElements(type: TensorType, dims: readonly number[]): TensorData {
  const bytes = bytesOf(type, dims);
  return new TYPES[type].array(allocate(bytes, () => new ArrayBuffer(bytes)));
}

/** The elements as an image without gaps, whose depth is as wide as they are. */
export const matOn = (desc: MatDesc, { buffer, byteOffset, length }: TensorData): Mat =>
  new Mat(descOf(desc), new DEPTHS[desc.depth].array(buffer, byteOffset, length));

const whole = (value: number, least: number, most: number): number =>
  Math.min(Math.max(roundHalfEven(value) || 0, least), most);

function converterFor(type: TensorType): (value: number) => number | bigint {
  switch (type) {
    case 'float16':
      return halfBitsOf;
    case 'bool':
      return (value) => Number(value !== 0);
    case 'uint32':
      return (value) => whole(value, 0, 2 ** 32 - 1);
    // The limits are the last doubles that fit.
    case 'int64':
      return (value) => BigInt(whole(value, -(2 ** 63), 2 ** 63 - 1024));
    case 'uint64':
      return (value) => BigInt(whole(value, 0, 2 ** 64 - 2048));
    default:
      return (value) => saturate(value, TYPES[type].depth);
  }
}

/** A copy of the elements as a network takes them: rounded and saturated, and halves as their bits. */
export function elementsAs(subject: string, type: TensorType, { dims, data }: TensorLike): TensorData {
  const elements = newElements(type, dims);
  const isBig = isWide(type) && Array.prototype.every.call(data, (element) => typeof element === 'bigint');
  if (isBig || (data instanceof TYPES[type].array && type !== 'float16' && type !== 'bool')) {
    elements.set(data as never);
    return elements;
  }
  const [numbers, convert] = [numbersOf(`${subject}.data`, data), converterFor(type)];
  for (let at = 0; at < numbers.length; at++) elements[at] = convert(numbers[at]);
  return elements;
}
