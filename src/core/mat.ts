import { checkInteger, show, tagOf } from './check.js';
import { copyRows, type ByteRows } from './copy-bytes.js';
import { DEPTHS, type Channels, type Depth, type DepthArrays } from './depth.js';
import { checkDesc, checkPart, descOf, pixelBytes, showDesc, type MatDesc, type Rect } from './desc.js';
import { FuseError, mismatch } from './errors.js';
import { allocate } from './limits.js';

/** The arrays that can hold a depth. `u8` also takes a canvas's clamped bytes; a Node `Buffer` is a `Uint8Array`. */
export type MatData<D extends Depth = Depth> = DepthArrays[D] | (D extends 'u8' ? Uint8ClampedArray : never);

/** A plain object that describes and holds an image. */
export interface MatLike<D extends Depth = Depth, C extends Channels = Channels> extends MatDesc<D, C> {
  readonly data: MatData<D>;
  /** Elements from the start of one row to the start of the next. Default: `width * channels`. */
  readonly stride?: number;
}

declare const DEPTH: unique symbol;
declare const CHANNELS: unique symbol;

/** For the type checker only: a Mat whose depth could be `D` and whose channels could be `C`. */
export interface MayBe<D extends Depth, C extends Channels> {
  [DEPTH](depth: D): void;
  [CHANNELS](channels: C): void;
}

/** An image in ordinary, garbage-collected memory: rows from the top, channels interleaved. */
export class Mat<D extends Depth = Depth, C extends Channels = Channels> implements MatLike<D, C> {
  readonly width: number;
  readonly height: number;
  readonly depth: D;
  readonly channels: C;
  /** The elements, starting at the top left pixel. Channel `c` of `(x, y)` is at `y * stride + x * channels + c`. */
  readonly data: DepthArrays[D];
  /** Elements from the start of one row to the start of the next. */
  readonly stride: number;
  declare readonly [DEPTH]: MayBe<D, C>[typeof DEPTH];
  declare readonly [CHANNELS]: MayBe<D, C>[typeof CHANNELS];

  /**
   * Wraps `data` without copying it, or allocates zeros where there is none.
   * `desc.stride` tells how the rows of `data` are spaced.
   */
  constructor(desc: MatDesc<D, C> & { readonly stride?: number }, data?: MatData<D>) {
    const checked = checkDesc('Mat', desc);
    const { width, height, depth, channels } = checked;
    this.width = width;
    this.height = height;
    this.depth = depth as D;
    this.channels = channels as C;
    if (data === undefined) {
      const zeros = (): unknown => new DEPTHS[depth].array(width * height * channels);
      this.stride = width * channels;
      this.data = allocate(width * height * pixelBytes(checked), zeros) as DepthArrays[D];
    } else {
      this.stride = checkLayout('Mat', checked, data, desc.stride);
      this.data = data as DepthArrays[D];
    }
  }

  /** A view of part of this image. It shares the pixels, and is a whole image to any op that reads it. */
  roi(rect: Rect): Mat<D, C> {
    const { x, y, width, height } = checkPart('roi: rect', rect, this);
    const { depth, channels, stride } = this;
    const start = y * stride + x * channels;
    const data = this.data.subarray(start, start + (height - 1) * stride + width * channels);
    return new Mat({ width, height, depth, channels, stride }, data as MatData<D>);
  }

  get [Symbol.toStringTag](): string {
    return 'Mat';
  }
}

/** Checks that `data` can hold the image, and returns the stride. */
function checkLayout(subject: string, desc: MatDesc, data: unknown, stride: unknown): number {
  const arrayName = DEPTHS[desc.depth].array.name;
  if (!ArrayBuffer.isView(data) || tagOf(data).replace('Clamped', '') !== arrayName) {
    throw mismatch('invalid_data', `${subject}.data`, `of type ${arrayName} for depth ${desc.depth}`, show(data));
  }
  const row = desc.width * desc.channels;
  const step = stride === undefined ? row : checkInteger(`${subject}.stride`, stride, row);
  const { length } = data as MatData;
  const least = (desc.height - 1) * step + row;
  if (length === least || (length > least && step > row)) return step;
  const needed = step > row ? `at least ${least} with a stride of ${step}` : least;
  const message = `${subject}.data has a length of ${length}, but a ${showDesc(desc)} image needs ${needed}`;
  throw new FuseError('invalid_data', message);
}

/** Views a plain object as a Mat. A Mat is checked again, as its buffer may have been transferred since. */
export function checkMat(subject: string, value: unknown): Mat {
  const desc = checkDesc(subject, value);
  const { data, stride } = value as MatLike;
  const { width, height, depth, channels } = desc;
  return new Mat({ width, height, depth, channels, stride: checkLayout(subject, desc, data, stride) }, data);
}

/** The rows of an image from `row` on. */
export function byteRowsOf({ data, stride }: Mat, row = 0): ByteRows {
  const pitch = stride * data.BYTES_PER_ELEMENT;
  return { buffer: data.buffer, start: data.byteOffset + row * pitch, pitch };
}

/** Copies between images of one desc that are the same or do not overlap. */
export function copyPixels(from: Mat, to: Mat): void {
  const [source, target] = [byteRowsOf(from), byteRowsOf(to)];
  if (source.buffer === target.buffer && source.start === target.start && source.pitch === target.pitch) return;
  copyRows(source, target, from.width * pixelBytes(from), from.height);
}

/** A contiguous copy. */
export function cloneMat(mat: Mat): Mat {
  const copy = new Mat(descOf(mat));
  copyPixels(mat, copy);
  return copy;
}
