// Video frames as decoders give them: planes of luma and subsampled chroma.
import { checkInteger, checkOneOf, invalid, isObject, plural, show, tagOf } from './check.js';
import { checkSize, showSize, type MatDesc, type Size } from './desc.js';
import { FuseError, mismatch } from './errors.js';
import { allocate } from './limits.js';
import { copyPixels, Mat } from './mat.js';

/** How many times each format halves its chroma, across and down. */
export const SUBSAMPLING = { nv12: [1, 1], i420: [1, 1], i422: [1, 0], i444: [0, 0] } as const;

/** NV12 has a plane of luma and one of U and V in turn. The others have a plane each for Y, U and V. */
export type YuvFormat = keyof typeof SUBSAMPLING;

/** Everything about a YUV frame but its pixels. */
export interface YuvDesc extends Size {
  readonly format: YuvFormat;
  /** The standard by which YUV stands for RGB. Default: `'bt601'`. */
  readonly matrix?: 'bt601' | 'bt709';
  /** Whether luma runs from 16 to 235, the default, or from 0 to 255. */
  readonly range?: 'limited' | 'full';
}

/** Where a plane starts, and the bytes from row to row, as in WebCodecs. */
export interface PlaneLayout {
  readonly offset: number;
  readonly stride: number;
}

/** A plain object that describes and holds a YUV frame. */
export interface YuvFrameLike extends YuvDesc {
  readonly data: Uint8Array | Uint8ClampedArray;
  /** Default: the planes follow one another without gaps. */
  readonly layout?: readonly PlaneLayout[];
}

/** A frame as a graph is compiled for it. One whose planes are out of reach comes as RGBA. */
export type FrameDesc = Omit<Required<YuvDesc>, 'format'> & { readonly format: YuvFormat | 'rgba' };

export function checkYuvDesc(subject: string, value: unknown): Required<YuvDesc> {
  const { width, height } = checkSize(subject, value);
  const { format, matrix = 'bt601', range = 'limited' } = value as YuvDesc;
  return {
    width,
    height,
    format: checkOneOf(`${subject}.format`, format, Object.keys(SUBSAMPLING) as YuvFormat[]),
    matrix: checkOneOf(`${subject}.matrix`, matrix, ['bt601', 'bt709']),
    range: checkOneOf(`${subject}.range`, range, ['limited', 'full']),
  };
}

export const showFrame = (desc: FrameDesc): string => `${showSize(desc)} ${desc.format} ${desc.matrix} ${desc.range}`;

/** The chroma of an odd size is rounded up. */
export function planesOf({ width, height, format }: Pick<FrameDesc, 'width' | 'height' | 'format'>): MatDesc<'u8'>[] {
  if (format === 'rgba') return [{ width, height, depth: 'u8', channels: 4 }];
  const [across, down] = SUBSAMPLING[format];
  const luma = { width, height, depth: 'u8', channels: 1 } as const;
  const chroma = { ...luma, width: (width + across) >> across, height: (height + down) >> down };
  return format === 'nv12' ? [luma, { ...chroma, channels: 2 }] : [luma, chroma, chroma];
}

export const frameBytes = (desc: YuvDesc): number =>
  planesOf(desc).reduce((sum, { width, height, channels }) => sum + width * height * channels, 0);

/** A YUV frame in ordinary memory: what a `GFrame` is at run time. */
export class YuvFrame implements YuvFrameLike {
  readonly width: number;
  readonly height: number;
  readonly format: YuvFormat;
  readonly matrix: 'bt601' | 'bt709';
  readonly range: 'limited' | 'full';
  readonly data: Uint8Array;
  readonly layout: readonly PlaneLayout[];
  /** Views of `data`, luma first. */
  readonly planes: readonly Mat<'u8'>[];

  /** Wraps `data` without copying it, or allocates zeros where there is none. */
  constructor(desc: YuvDesc & Pick<YuvFrameLike, 'layout'>, data?: YuvFrameLike['data']) {
    const checked = checkYuvDesc('YuvFrame', desc);
    ({ width: this.width, height: this.height, format: this.format, matrix: this.matrix, range: this.range } = checked);
    const bytes = frameBytes(checked);
    this.data = (data ?? allocate(bytes, () => new Uint8Array(bytes))) as Uint8Array;
    this.layout = checkPlanes('YuvFrame', checked, this.data, data && desc.layout);
    this.planes = planesOf(checked).map((plane, index) => {
      const { offset, stride } = this.layout[index];
      return new Mat({ ...plane, stride }, this.data.subarray(offset, offset + extentOf(plane, stride)));
    });
  }

  get [Symbol.toStringTag](): string {
    return 'YuvFrame';
  }
}

const extentOf = ({ width, height, channels }: MatDesc, stride: number): number =>
  (height - 1) * stride + width * channels;

function checkPlanes(subject: string, desc: Required<YuvDesc>, data: unknown, layout: unknown): PlaneLayout[] {
  if (tagOf(data).replace('Clamped', '') !== 'Uint8Array')
    throw mismatch('invalid_data', `${subject}.data`, 'a Uint8Array', show(data));
  const { length } = data as Uint8Array;
  const planes = planesOf(desc);
  const wrongLength = (needed: string): FuseError =>
    new FuseError(
      'invalid_data',
      `${subject}.data has a length of ${length}, but a ${showSize(desc)} ${desc.format} frame needs ${needed}`,
    );
  if (layout === undefined) {
    if (length !== frameBytes(desc)) throw wrongLength(`${frameBytes(desc)}, or a layout`);
    let end = 0;
    return planes.map(({ width, height, channels }) => ({
      offset: (end += width * height * channels) - width * height * channels,
      stride: width * channels,
    }));
  }
  if (!Array.isArray(layout) || layout.length !== planes.length || !layout.every(isObject))
    throw invalid(`${subject}.layout`, `the offset and stride of ${plural(planes.length, 'plane')}`, layout);
  return planes.map((plane, index) => {
    const offset = checkInteger(`${subject}.layout[${index}].offset`, layout[index].offset, 0);
    const stride = checkInteger(
      `${subject}.layout[${index}].stride`,
      layout[index].stride,
      plane.width * plane.channels,
    );
    if (offset + extentOf(plane, stride) > length)
      throw wrongLength(`at least ${offset + extentOf(plane, stride)} for plane ${index}`);
    return { offset, stride };
  });
}

export function checkFrame(subject: string, value: unknown): YuvFrame {
  const desc = checkYuvDesc(subject, value);
  const { data, layout } = value as YuvFrameLike;
  return new YuvFrame({ ...desc, layout: checkPlanes(subject, desc, data, layout) }, data);
}

/** A copy without gaps, in `data` if that is given. */
export function cloneFrame(frame: YuvFrame, data?: Uint8Array): YuvFrame {
  const copy = new YuvFrame(checkYuvDesc('YuvFrame', frame), data);
  frame.planes.forEach((plane, index) => {
    copyPixels(plane, copy.planes[index]);
  });
  return copy;
}
