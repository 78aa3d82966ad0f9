import { invalid, show } from '../core/check.js';
import type { Channels, Depth } from '../core/depth.js';
import type { MatDesc } from '../core/desc.js';
import { DISPOSE } from '../core/dispose.js';
import { mismatch } from '../core/errors.js';
import { copyPixels } from '../core/mat.js';
import {
  checkIndices,
  checkNDDesc,
  checkRanges,
  indicesOf,
  MatND,
  planeDescOf,
  type AxisRange,
  type NDDesc,
} from '../core/mat-nd.js';
import { GpuMat, type GpuMatOptions } from './gpu-mat.js';

/** The planes of each stack, by their indices. */
const stacks = new WeakMap<object, ReadonlyMap<string, GpuMat>>();

/** Disposes of what it has made if it cannot make all. */
function fill(stack: GpuMatND, make: (indices: number[]) => GpuMat): void {
  const planes = new Map<string, GpuMat>();
  try {
    for (const indices of indicesOf(stack)) planes.set(indices.join(), make(indices));
  } catch (error) {
    for (const plane of planes.values()) plane.dispose();
    throw error;
  }
  stacks.set(stack, planes);
}

/** As {@link MatND}, with a {@link GpuMat} for each image. */
export class GpuMatND<D extends Depth = Depth, C extends Channels = Channels> implements NDDesc<D, C>, Disposable {
  declare readonly shape: readonly number[];
  declare readonly depth: D;
  declare readonly channels: C;

  /** Of zeros. */
  constructor(desc: NDDesc<D, C>, options?: GpuMatOptions) {
    Object.assign(this, checkNDDesc('GpuMatND', desc));
    fill(this, () => new GpuMat(planeDescOf(this) as MatDesc<D, C>, options));
  }

  /** A copy of a MatND. */
  static from<D extends Depth, C extends Channels>(mat: MatND<D, C>, options?: GpuMatOptions): GpuMatND<D, C> {
    return new GpuMatND(mat, options).upload(mat);
  }

  /** A view of one image, by an index for each axis but the last two. */
  plane(...indices: readonly number[]): GpuMat<D, C> {
    return stacks.get(this)?.get(checkIndices(indices, this).join()) as GpuMat<D, C>;
  }

  /** Views of all its images, with the last index changing fastest. */
  planes(): GpuMat<D, C>[] {
    return indicesOf(this).map((indices) => this.plane(...indices));
  }

  /** A view of a part, by a range for each axis from the first. */
  range(...ranges: readonly AxisRange[]): GpuMatND<D, C> {
    const { starts, shape } = checkRanges(ranges, this);
    const [[y, x], [height, width]] = [starts.slice(-2), shape.slice(-2)];
    return derived(this, shape, (indices) =>
      this.plane(...indices.map((index, axis) => index + starts[axis])).roi({ x, y, width, height }),
    );
  }

  /** A copy on the same context, from the same pool. */
  clone(): GpuMatND<D, C> {
    return derived(this, this.shape, (indices) => this.plane(...indices).clone());
  }

  /** Replaces the pixels by those of a MatND of the same shape and type. */
  upload(mat: MatND<D, C>): this {
    if (!((mat as unknown) instanceof MatND)) throw invalid('upload: mat', 'a MatND', mat);
    if (mat.shape.join() !== this.shape.join())
      throw mismatch('size_mismatch', 'upload: mat', `of shape ${show(this.shape)}`, show(mat.shape));
    for (const indices of indicesOf(this)) this.plane(...indices).upload(mat.plane(...indices));
    return this;
  }

  /** The pixels as they are now, in a new MatND. */
  async download(): Promise<MatND<D, C>> {
    const mat = new MatND<D, C>(this);
    const planes = await Promise.all(this.planes().map((plane) => plane.download()));
    for (const [index, target] of mat.planes().entries()) copyPixels(planes[index], target);
    return mat;
  }

  /** Disposes of every image that it is a view of. */
  dispose(): void {
    for (const plane of this.planes()) plane.dispose();
  }

  /** The same as `dispose`, for `using`. */
  [DISPOSE](): void {
    this.dispose();
  }

  /** For a batch, which would otherwise bring the class into every bundle. @internal */
  newOnHost(desc: NDDesc): MatND {
    return new MatND(desc);
  }

  get [Symbol.toStringTag](): string {
    return 'GpuMatND';
  }
}

function derived<D extends Depth, C extends Channels>(
  { depth, channels }: NDDesc<D, C>,
  shape: readonly number[],
  make: (indices: number[]) => GpuMat,
): GpuMatND<D, C> {
  const stack = Object.assign(Object.create(GpuMatND.prototype) as GpuMatND<D, C>, {
    shape: Object.freeze(shape),
    depth,
    channels,
  });
  fill(stack, make);
  return stack;
}
