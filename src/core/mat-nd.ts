// Stacks of images, with any number of axes.
import { checkInteger, invalid, show } from './check.js';
import { times } from './collections.js';
import { DEPTHS, type Channels, type Depth, type DepthArrays } from './depth.js';
import { checkChannels, checkDepth, type MatDesc, type PixelFormat } from './desc.js';
import { FuseError } from './errors.js';
import { checkLimit } from './limits.js';
import { copyPixels, Mat, type MatData } from './mat.js';

/** The length of each axis, of which the last two are a plane's height and width. */
export interface NDDesc<D extends Depth = Depth, C extends Channels = Channels> extends PixelFormat<D, C> {
  readonly shape: readonly number[];
}

/** A start and an end along one axis, or nothing for all of it. */
export type AxisRange = readonly [start: number, end: number] | null | undefined;

const MOST_AXES = 32;

export const product = (lengths: readonly number[]): number => lengths.reduce((all, length) => all * length, 1);

export function checkNDDesc(subject: string, desc: unknown): NDDesc {
  const { shape, depth, channels } = (desc ?? {}) as Record<string, unknown>;
  if (!Array.isArray(shape) || shape.length < 2 || shape.length > MOST_AXES)
    throw invalid(`${subject}.shape`, `a list of 2 to ${MOST_AXES} lengths`, shape);
  const lengths = Array.from(shape, (length, axis) => checkInteger(`${subject}.shape[${axis}]`, length, 1));
  checkLimit(`the size of ${subject}`, product(lengths), 'pixels');
  return {
    shape: Object.freeze(lengths),
    depth: checkDepth(`${subject}.depth`, depth),
    channels: checkChannels(`${subject}.channels`, channels),
  };
}

export function planeDescOf({ shape, depth, channels }: NDDesc): MatDesc {
  const [height, width] = shape.slice(-2);
  return { width, height, depth, channels };
}

/** The indices of every plane, with the last changing fastest. */
export function indicesOf({ shape }: Pick<NDDesc, 'shape'>): number[][] {
  const leading = shape.slice(0, -2);
  return times(product(leading), (plane) =>
    leading.map((length, axis) => Math.floor(plane / product(leading.slice(axis + 1))) % length),
  );
}

export function checkIndices(indices: readonly unknown[], { shape }: NDDesc): number[] {
  if (indices.length !== shape.length - 2)
    throw invalid('plane: the indices', `${shape.length - 2}, one for each axis but the last two`, indices);
  return indices.map((index, axis) => checkInteger(`plane: index ${axis}`, index, 0, shape[axis] - 1));
}

/** Where a view starts, and its shape. Axes that have no range are whole. */
export function checkRanges(ranges: readonly unknown[], { shape }: NDDesc): { starts: number[]; shape: number[] } {
  if (ranges.length > shape.length) throw invalid('range: the ranges', `at most ${shape.length}`, ranges);
  const bounds = shape.map((length, axis) => {
    const range = ranges[axis] ?? [0, length];
    if (!Array.isArray(range) || range.length !== 2) throw invalid(`range: axis ${axis}`, 'a start and an end', range);
    const start = checkInteger(`range: the start of axis ${axis}`, range[0], 0, length - 1);
    return [start, checkInteger(`range: the end of axis ${axis}`, range[1], start + 1, length)];
  });
  return { starts: bounds.map(([start]) => start), shape: bounds.map(([start, end]) => end - start) };
}

/** Images of one desc along any number of axes, in ordinary memory. */
export class MatND<D extends Depth = Depth, C extends Channels = Channels> implements NDDesc<D, C> {
  readonly shape: readonly number[];
  readonly depth: D;
  readonly channels: C;
  /** The elements, from the first. */
  readonly data: DepthArrays[D];
  /** Elements from one index to the next, for each axis. */
  readonly strides: readonly number[];

  /** Wraps `data`, which has no gaps, without copying it, or allocates zeros where there is none. */
  constructor(desc: NDDesc<D, C>, data?: MatData<D>) {
    const { shape, depth, channels } = checkNDDesc('MatND', desc);
    const length = product(shape) * channels;
    if (ArrayBuffer.isView(data) && data.length !== length)
      throw new FuseError(
        'invalid_data',
        `MatND.data has a length of ${data.length}, but a shape of ${show(shape)} needs ${length}`,
      );
    if (
      data !== undefined &&
      !(data instanceof DEPTHS[depth].array || (depth === 'u8' && data instanceof Uint8ClampedArray))
    )
      throw new FuseError(
        'invalid_data',
        `MatND.data must be of type ${DEPTHS[depth].array.name} for depth ${depth}, but is ${show(data)}`,
      );
    this.shape = shape;
    this.depth = depth as D;
    this.channels = channels as C;
    this.data = (data ?? new Mat({ width: product(shape), height: 1, depth, channels }).data) as DepthArrays[D];
    this.strides = Object.freeze(shape.map((_, axis) => product(shape.slice(axis + 1)) * channels));
  }

  /** A view of one image, by an index for each axis but the last two. */
  plane(...indices: readonly number[]): Mat<D, C> {
    const desc = planeDescOf(this) as MatDesc<D, C>;
    const [start, stride] = [this.#offsetOf(checkIndices(indices, this)), this.strides[this.shape.length - 2]];
    return new Mat(
      { ...desc, stride },
      this.data.subarray(start, start + (desc.height - 1) * stride + desc.width * desc.channels) as MatData<D>,
    );
  }

  /** Views of all its images, with the last index changing fastest. */
  planes(): Mat<D, C>[] {
    return indicesOf(this).map((indices) => this.plane(...indices));
  }

  /** A view of a part, by a range for each axis from the first. */
  range(...ranges: readonly AxisRange[]): MatND<D, C> {
    const { starts, shape } = checkRanges(ranges, this);
    const view = new MatND<D, C>({ shape: shape.map(() => 1), depth: this.depth, channels: this.channels });
    return Object.assign(view, {
      shape: Object.freeze(shape),
      strides: this.strides,
      data: this.data.subarray(this.#offsetOf(starts)),
    });
  }

  /** A copy without gaps. */
  clone(): MatND<D, C> {
    const copy = new MatND<D, C>(this);
    for (const indices of indicesOf(this)) copyPixels(this.plane(...indices), copy.plane(...indices));
    return copy;
  }

  /** For a batch, which would otherwise bring the class into every bundle. @internal */
  newOnHost(desc: NDDesc): MatND {
    return new MatND(desc);
  }

  get [Symbol.toStringTag](): string {
    return 'MatND';
  }

  #offsetOf(indices: readonly number[]): number {
    return indices.reduce((offset, index, axis) => offset + index * this.strides[axis], 0);
  }
}
