import { checkInteger, invalid, plural, show, tagOf } from './check.js';
import { copyRows, type ByteRows } from './copy-bytes.js';
import { DEPTHS, saturate, type Channels, type Depth, type DepthArrays } from './depth.js';
import {
  checkChannels,
  checkDesc,
  checkPart,
  checkSize,
  descOf,
  pixelBytes,
  showDesc,
  type MatDesc,
  type Rect,
  type Size,
} from './desc.js';
import { FuseError, mismatch } from './errors.js';
import { allocate } from './limits.js';
import { nodeModule } from './platform.js';
import { printMat } from './print-mat.js';

/** The arrays that can hold a depth. `u8` also takes a canvas's clamped bytes; a Node `Buffer` is a `Uint8Array`. */
export type MatData<D extends Depth = Depth> = DepthArrays[D] | (D extends 'u8' ? Uint8ClampedArray : never);

/** A plain object that describes and holds an image. */
export interface MatLike<D extends Depth = Depth, C extends Channels = Channels> extends MatDesc<D, C> {
  readonly data: MatData<D>;
  /** Elements from the start of one row to the start of the next. Default: `width * channels`. */
  readonly stride?: number;
}

/** The platform's `ImageData`, where the DOM's types are known. */
export type ImageDataLike = typeof globalThis extends { ImageData: { prototype: infer T } }
  ? T
  : Size & { readonly data: Uint8ClampedArray };

const INSPECT: unique symbol = Symbol.for('nodejs.util.inspect.custom');

declare const DEPTH: unique symbol;
declare const CHANNELS: unique symbol;

/** For the type checker only: a Mat whose depth could be `D` and whose channels could be `C`. */
export interface MayBe<D extends Depth, C extends Channels> {
  [DEPTH](depth: D): void;
  [CHANNELS](channels: C): void;
}

/** A desc that needs no check, with the stride of an array that is known to fit it. */
class SoundLayout {
  constructor(
    readonly desc: MatDesc,
    readonly stride: number,
  ) {}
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
    const sound = desc instanceof SoundLayout ? desc : undefined;
    const checked = sound?.desc ?? checkDesc('Mat', desc);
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
      this.stride = sound?.stride ?? checkLayout('Mat', checked, data, desc.stride);
      this.data = data as DepthArrays[D];
    }
  }

  /** Of zeros. */
  static zeros<D extends Depth, C extends Channels>(desc: MatDesc<D, C>): Mat<D, C> {
    return new Mat(desc);
  }

  /** Ones on the diagonal of a square, or of any size. */
  static eye<D extends Depth = 'f64'>(size: number | Size, depth: D = 'f64' as D): Mat<D, 1> {
    const mat = new Mat({
      ...checkSize('Mat.eye: size', typeof size === 'number' ? { width: size, height: size } : size),
      depth,
      channels: 1,
    });
    for (let at = 0; at < Math.min(mat.width, mat.height); at++) mat.set(at, at, 1);
    return mat;
  }

  /** From rows of numbers, or of lists with a number for each channel. They are rounded and saturated to `depth`. */
  static from<D extends Depth = 'f64'>(rows: readonly (readonly number[])[], depth?: D): Mat<D, 1>;
  static from<D extends Depth = 'f64'>(rows: readonly (readonly (readonly number[])[])[], depth?: D): Mat<D>;
  static from(rows: unknown, depth: Depth = 'f64'): Mat {
    const first: unknown = Array.isArray(rows) && rows[0];
    if (!Array.isArray(first) || first.length === 0)
      throw invalid('Mat.from: rows', 'a list of rows with at least one element', rows);
    const channels = (Array.isArray(first[0]) ? first[0].length : 1) as Channels;
    const mat = new Mat({ width: first.length, height: (rows as unknown[]).length, depth, channels });
    for (const [y, row] of (rows as unknown[]).entries()) {
      if (!Array.isArray(row) || row.length !== mat.width)
        throw invalid(`Mat.from: rows[${y}]`, `a row of ${mat.width}`, row);
      for (const [x, pixel] of (row as unknown[]).entries())
        store(mat, `Mat.from: rows[${y}][${x}]`, y, x, [pixel].flat());
    }
    return mat;
  }

  /** One element. As in OpenCV, the row comes first. */
  at(row: number, col: number, channel = 0): number {
    return this.data[offsetOf(this, 'at', row, col) + checkInteger('at: channel', channel, 0, this.channels - 1)];
  }

  /** Sets a pixel to one number, or to one for each channel, rounded and saturated. */
  set(row: number, col: number, value: number | readonly number[]): this {
    store(this, 'set: value', row, col, Array.isArray(value) ? value : Array<unknown>(this.channels).fill(value));
    return this;
  }

  /** A view of one row. */
  row(row: number): Mat<D, C> {
    return this.roi({ x: 0, y: checkInteger('row', row, 0, this.height - 1), width: this.width, height: 1 });
  }

  /** A view of one column. */
  col(col: number): Mat<D, C> {
    return this.roi({ x: checkInteger('col', col, 0, this.width - 1), y: 0, width: 1, height: this.height });
  }

  /** A view of a diagonal, as a column. A positive `offset` lies above the main one. */
  diag(offset = 0): Mat<D, C> {
    const { depth, channels, stride } = this;
    checkInteger('diag: offset', offset, 1 - this.height, this.width - 1);
    const [row, col] = [Math.max(-offset, 0), Math.max(offset, 0)];
    const desc = {
      width: 1,
      height: Math.min(this.height - row, this.width - col),
      depth,
      channels,
      stride: stride + channels,
    };
    return new Mat(desc, this.data.subarray(row * stride + col * channels) as MatData<D>);
  }

  /** A view of the same elements with other channels, and optionally rows. The rows of a ROI can change only in a clone. */
  reshape<To extends Channels>(channels: To, rows = this.height): Mat<D, To> {
    const length = this.width * this.channels;
    const width =
      (length * this.height) / checkInteger('reshape: rows', rows, 1) / checkChannels('reshape: channels', channels);
    if (!Number.isInteger(width))
      throw new FuseError(
        'size_mismatch',
        `reshape: ${showDesc(this)} does not divide into ${rows} rows of ${channels} channels`,
      );
    const desc = { width, height: rows, depth: this.depth, channels };
    if (rows === this.height) return new Mat({ ...desc, stride: this.stride }, this.data);
    if (this.stride > length && this.height > 1)
      throw new FuseError('invalid_argument', 'reshape: the rows have gaps between them; clone() it first');
    return new Mat(desc, this.data.subarray(0, length * this.height) as MatData<D>);
  }

  /** A copy without gaps. */
  clone(): Mat<D, C> {
    return cloneMat(this) as Mat<D, C>;
  }

  /** A copy as RGBA, from `u8` grey, grey with alpha, RGB or RGBA. Where there is no `ImageData`, it is a plain object like one. */
  toImageData(): ImageDataLike {
    const { width, height, channels, depth } = this;
    if (depth !== 'u8')
      throw mismatch('type_mismatch', 'toImageData: the Mat', 'of depth u8 (see convertTo)', showDesc(this));
    const [source, data] = [cloneMat(this).data, new Uint8ClampedArray(4 * width * height).fill(255)];
    for (let from = 0, to = 0; to < data.length; from += channels, to += 4) {
      for (let colour = 0; colour < 3; colour++) data[to + colour] = source[from + (channels > 2 ? colour : 0)];
      if (channels % 2 === 0) data[to + 3] = source[from + channels - 1];
    }
    return typeof ImageData === 'undefined'
      ? { width, height, data, colorSpace: 'srgb' }
      : new ImageData(data, width, height);
  }

  /** Its desc and its elements, or those near its corners. Node's console prints the same. */
  toString(): string {
    return printMat(this, (row, col, channel) => this.at(row, col, channel));
  }

  /** @internal */
  [INSPECT](): string {
    return this.toString();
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

function offsetOf({ width, height, channels, stride }: Mat, subject: string, row: unknown, col: unknown): number {
  return (
    checkInteger(`${subject}: row`, row, 0, height - 1) * stride +
    checkInteger(`${subject}: col`, col, 0, width - 1) * channels
  );
}

function store(mat: Mat, subject: string, row: number, col: number, values: readonly unknown[]): void {
  if (values.length !== mat.channels || !values.every((value) => typeof value === 'number'))
    throw invalid(subject, plural(mat.channels, 'number'), values.length === 1 ? values[0] : values);
  mat.data.set(
    values.map((value) => saturate(value, mat.depth)),
    offsetOf(mat, 'set', row, col),
  );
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
  return soundMat(desc, data, checkLayout(subject, desc, data, stride));
}

/** A Mat from parts that are known to fit. On small images, the checks would take longer than the pixels. */
export function soundMat(desc: MatDesc, data: MatData, stride = desc.width * desc.channels): Mat {
  return new Mat(new SoundLayout(desc, stride) as unknown as MatDesc, data);
}

/** Whether a value is a Mat of this desc that passes every check. Those are slow when a frame has emptied the caches. */
export function isPlainMat(value: unknown, { width, height, depth, channels }: MatDesc): value is Mat {
  return (
    value instanceof Mat &&
    value.width === width &&
    value.height === height &&
    value.depth === depth &&
    value.channels === channels &&
    value.stride >= width * channels &&
    value.data instanceof DEPTHS[depth].array &&
    (value as Mat).data.length === value.stride * (height - 1) + width * channels
  );
}

/** Below this, clearing costs less than the way around it. */
const LEAST_UNCLEARED_BYTES = 2 ** 17;

const NodeBuffer = /* @__PURE__ */ (() => nodeModule?.('node:buffer').Buffer)();

/** A Mat of a checked desc, whose every element is about to be written. Where the platform allows, it is not cleared first. */
export function blankMat(desc: MatDesc): Mat {
  const bytes = desc.width * desc.height * pixelBytes(desc);
  const { array } = DEPTHS[desc.depth];
  const uncleared = bytes >= LEAST_UNCLEARED_BYTES && NodeBuffer;
  const buffer = allocate(bytes, () => (uncleared ? uncleared.allocUnsafeSlow(bytes).buffer : new ArrayBuffer(bytes)));
  // In another realm, such as a test runner's, it would not pass for an ArrayBuffer.
  return buffer instanceof ArrayBuffer ? soundMat(desc, new array(buffer)) : new Mat(desc);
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
  const copy = blankMat(descOf(mat));
  copyPixels(mat, copy);
  return copy;
}
