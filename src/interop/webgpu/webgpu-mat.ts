import { allocatorOf, type BufferPool } from '../../backends/buffer-pool.js';
import { deviceImages } from '../../backends/device-image.js';
import { checkDevice } from '../../backends/webgpu/runtime/devices.js';
import { checkInteger, checkOptions, invalid, tagOf } from '../../core/check.js';
import { roundUp } from '../../core/collections.js';
import type { Channels, Depth } from '../../core/depth.js';
import { checkDesc, checkSameDesc, descOf, pixelBytes, type MatDesc } from '../../core/desc.js';
import { DISPOSE } from '../../core/dispose.js';
import { FuseError } from '../../core/errors.js';
import { checkMat, type Mat, type MatLike } from '../../core/mat.js';
import type { BrowserType } from '../../core/platform.js';
import { descOfTexture } from './formats.js';
import { WebGpuImage } from './image.js';

/** Where a {@link WebGpuMat} is allocated. */
export interface WebGpuMatOptions {
  /** Default: `BufferPool.default`. */
  readonly pool?: BufferPool;
}

/** Where the rows of an image lie in a buffer of yours. Neither number has to be aligned. */
export interface BufferLayout {
  /** The bytes before the first pixel. Default: 0. */
  readonly offset?: number;
  /** From the start of one row to the start of the next. Default: no gaps. */
  readonly bytesPerRow?: number;
}

const imageOf = (mat: WebGpuMat): WebGpuImage => deviceImages.get(mat) as unknown as WebGpuImage;

function attach<D extends Depth, C extends Channels>(
  image: WebGpuImage,
  mat = Object.create(WebGpuMat.prototype) as WebGpuMat<D, C>,
): WebGpuMat<D, C> {
  deviceImages.set(mat, image);
  return Object.assign(mat, descOf(image.desc));
}

/** An image on a WebGPU device, as an input or a target of any run, so that graphs chain without a read-back. */
export class WebGpuMat<D extends Depth = Depth, C extends Channels = Channels> implements MatDesc<D, C>, Disposable {
  declare readonly width: number;
  declare readonly height: number;
  declare readonly depth: D;
  declare readonly channels: C;

  /** An image of zeros. */
  constructor(device: BrowserType<'GPUDevice'>, desc: MatDesc<D, C>, options?: WebGpuMatOptions) {
    const pool = allocatorOf(checkOptions(options, ['pool']).pool);
    const image = new WebGpuImage(checkDevice('WebGpuMat: device', device), checkDesc('WebGpuMat', desc), pool);
    image.clear('WebGpuMat');
    attach(image, this);
  }

  /** A copy of a Mat. */
  static from<D extends Depth, C extends Channels>(
    device: BrowserType<'GPUDevice'>,
    mat: MatLike<D, C>,
    options?: WebGpuMatOptions,
  ): WebGpuMat<D, C> {
    return new WebGpuMat(device, checkMat('WebGpuMat.from: mat', mat) as Mat<D, C>, options).upload(mat);
  }

  /** A view of a buffer of yours with the usage `STORAGE`, whose elements lie as in a Mat. It stays yours to destroy. */
  static fromBuffer<D extends Depth, C extends Channels>(
    device: BrowserType<'GPUDevice'>,
    buffer: BrowserType<'GPUBuffer'>,
    desc: MatDesc<D, C>,
    layout?: BufferLayout,
  ): WebGpuMat<D, C> {
    const subject = 'WebGpuMat.fromBuffer';
    const gpu = checkDevice(`${subject}: device`, device);
    if (tagOf(buffer) !== 'GPUBuffer') throw invalid(`${subject}: buffer`, 'a GPUBuffer', buffer);
    const checked = checkDesc(`${subject}: desc`, desc);
    const rowBytes = checked.width * pixelBytes(checked);
    const given = checkOptions(layout, ['offset', 'bytesPerRow']);
    const offset = checkInteger(`${subject}: offset`, given.offset ?? 0, 0);
    const pitch = checkInteger(`${subject}: bytesPerRow`, given.bytesPerRow ?? rowBytes, rowBytes, 2 ** 30);
    const end = roundUp(offset + (checked.height - 1) * pitch + rowBytes, 4);
    if (end > buffer.size)
      throw new FuseError(
        'size_mismatch',
        `${subject}: the buffer has ${buffer.size} bytes, but ${end} are needed, in whole words`,
      );
    return attach(new WebGpuImage(gpu, checked, allocatorOf(), { buffer, offset, pitch, ownsPadding: false }));
  }

  /**
   * A view of a texture of yours, with a pixel in each texel. It needs the usage `COPY_SRC` to be read and `COPY_DST` to be
   * written, and stays yours to destroy. Its format gives the depth and the channels, and BGRA is seen as RGBA.
   */
  static fromTexture<D extends Depth = Depth, C extends Channels = Channels>(
    device: BrowserType<'GPUDevice'>,
    texture: BrowserType<'GPUTexture'>,
  ): WebGpuMat<D, C> {
    const subject = 'WebGpuMat.fromTexture';
    const gpu = checkDevice(`${subject}: device`, device);
    if (tagOf(texture) !== 'GPUTexture') throw invalid(`${subject}: texture`, 'a GPUTexture', texture);
    const desc = checkDesc(`${subject}: texture`, descOfTexture(`${subject}: texture`, texture));
    return attach(new WebGpuImage(gpu, desc, allocatorOf(), { texture }));
  }

  /** False once it was disposed, or its device was lost. */
  get isOnDevice(): boolean {
    return imageOf(this).isAlive;
  }

  /** Replaces the pixels by those of a Mat of the same desc. */
  upload(mat: MatLike<D, C>): this {
    imageOf(this).write('upload: the target', checkSameDesc('upload: mat', checkMat('upload: mat', mat), this));
    return this;
  }

  /** The pixels as they are now, in a new Mat. */
  download(): Promise<Mat<D, C>> {
    return imageOf(this).download('download: the source') as Promise<Mat<D, C>>;
  }

  /** A copy on the same device, from the same pool. */
  clone(): WebGpuMat<D, C> {
    return attach(imageOf(this).clone('clone: the source'));
  }

  /** Gives the memory back to its pool. Without this, garbage collection frees it. */
  dispose(): void {
    imageOf(this).dispose();
  }

  /** The same as `dispose`, for `using`. */
  [DISPOSE](): void {
    this.dispose();
  }

  get [Symbol.toStringTag](): string {
    return 'WebGpuMat';
  }
}
