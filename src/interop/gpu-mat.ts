import { allocatorOf, type BufferPool } from '../backends/buffer-pool.js';
import { deviceImages } from '../backends/device-image.js';
import { checkContext } from '../backends/webgl/runtime/context.js';
import { Region, sameContext, type Surface } from '../backends/webgl/runtime/region.js';
import { preserving } from '../backends/webgl/runtime/state.js';
import { copyBetween, copyWithBuffer, downloadFrom } from '../backends/webgl/runtime/transfers.js';
import { checkInteger, checkNumbers, checkOneOf, checkOptions, invalid, plural, tagOf } from '../core/check.js';
import { times } from '../core/collections.js';
import { saturate, type Channels, type Depth } from '../core/depth.js';
import { checkDesc, checkPart, checkSameDesc, descOf, showFormat, type MatDesc, type Rect } from '../core/desc.js';
import { DISPOSE } from '../core/dispose.js';
import { FuseError, mismatch } from '../core/errors.js';
import { checkMat, cloneMat, Mat, type MatLike } from '../core/mat.js';
import { complete, eachSlice } from '../core/task.js';
import type { BrowserType } from '../core/platform.js';
import { checkComponents, GpuStorage } from './gpu-storage.js';
import { GpuView, gpuViewOf } from './gpu-view.js';

type Context = BrowserType<'WebGL2RenderingContext'>;

/** Where a {@link GpuMat} is allocated. */
export interface GpuMatOptions {
  /** Default: the context that all graphs share. */
  readonly gl?: Context;
  /** Default: `BufferPool.default`. */
  readonly pool?: BufferPool;
}

/** How the rows of a caller's texture or framebuffer run. */
export interface WrapOptions {
  /** Whether the image's top is the last row, as in all that GL has rendered. Default: true for the screen alone. */
  readonly flipY?: boolean;
}

export const isGpuMat = (value: unknown): value is GpuMat => deviceImages.get(value as object) instanceof GpuView;

const partOf = (subject: string, image: GpuMat): Region | Mat => gpuViewOf(image).locate(subject);
const storageOf = (image: GpuMat): GpuStorage => gpuViewOf(image).storage;

function viewOf<D extends Depth, C extends Channels>(desc: MatDesc, storage: GpuStorage, x = 0, y = 0): GpuMat<D, C> {
  const image = Object.assign(Object.create(GpuMat.prototype) as GpuMat<D, C>, descOf(desc));
  deviceImages.set(image, new GpuView(storage, { ...descOf(desc), x, y }));
  return image;
}

function wrapped<D extends Depth, C extends Channels>(
  subject: string,
  gl: WebGL2RenderingContext,
  surface: Surface,
  desc: unknown,
  options: unknown,
): GpuMat<D, C> {
  const checked = checkDesc(`${subject}: desc`, desc);
  if (checked.depth === 'f64') throw new FuseError('type_mismatch', `${subject}: there are no textures of f64`);
  if (surface.framebuffer !== null)
    checkComponents(`${subject}: the ${surface.texture ? 'texture' : 'framebuffer'}`, gl, surface, checked.depth);
  const flips = checkOneOf(
    `${subject}: flipY`,
    checkOptions(options, ['flipY']).flipY ?? surface.framebuffer === null,
    [true, false],
  );
  return viewOf(checked, GpuStorage.wrap(gl, { ...surface, flippedAt: flips ? checked.height - 1 : undefined }));
}

/**
 * An image on the GPU, as an input or a target of any run, so that graphs chain without a read-back. Without WebGL2, and for
 * `f64`, it lies in ordinary memory and works the same.
 */
export class GpuMat<D extends Depth = Depth, C extends Channels = Channels> implements MatDesc<D, C>, Disposable {
  declare readonly width: number;
  declare readonly height: number;
  declare readonly depth: D;
  declare readonly channels: C;

  /** An image of zeros. */
  constructor(desc: MatDesc<D, C>, options?: GpuMatOptions) {
    const { gl, pool } = checkOptions(options, ['gl', 'pool']);
    const checked = checkDesc('GpuMat', desc);
    Object.assign(this, checked);
    const storage = GpuStorage.allocate(
      checked,
      allocatorOf(pool),
      gl === undefined ? gl : checkContext('GpuMat: gl', gl),
    );
    deviceImages.set(this, new GpuView(storage, { ...checked, x: 0, y: 0 }));
  }

  /** A copy of a Mat. */
  static from<D extends Depth, C extends Channels>(mat: MatLike<D, C>, options?: GpuMatOptions): GpuMat<D, C> {
    return new GpuMat(checkMat('GpuMat.from: mat', mat) as Mat<D, C>, options).upload(mat);
  }

  /**
   * A view of a texture of yours, with a pixel in each texel: normalised bytes for `u8`, floats for `f32`, and integers for the
   * rest. It stays yours to delete.
   */
  static fromTexture<D extends Depth, C extends Channels>(
    gl: Context,
    texture: BrowserType<'WebGLTexture'>,
    desc: MatDesc<D, C>,
    options?: WrapOptions,
  ): GpuMat<D, C> {
    const subject = 'GpuMat.fromTexture';
    if (tagOf(texture) !== 'WebGLTexture' || !checkContext(`${subject}: gl`, gl).isTexture(texture))
      throw invalid(`${subject}: texture`, 'a texture of that context', texture);
    return wrapped(subject, gl, { arrangement: 'plain', texture }, desc, options);
  }

  /** The same for a framebuffer, or with null for the screen. It can only be written. */
  static fromFramebuffer<D extends Depth, C extends Channels>(
    gl: Context,
    framebuffer: BrowserType<'WebGLFramebuffer'> | null,
    desc: MatDesc<D, C>,
    options?: WrapOptions,
  ): GpuMat<D, C> {
    const subject = 'GpuMat.fromFramebuffer';
    checkContext(`${subject}: gl`, gl);
    if (framebuffer !== null && !(tagOf(framebuffer) === 'WebGLFramebuffer' && gl.isFramebuffer(framebuffer)))
      throw invalid(`${subject}: framebuffer`, 'a framebuffer of that context, or null', framebuffer);
    const image = wrapped<D, C>(subject, gl, { arrangement: 'plain', framebuffer }, desc, options);
    if (framebuffer === null && image.depth !== 'u8')
      throw mismatch('type_mismatch', `${subject}: the screen`, 'of depth u8', showFormat(image));
    return image;
  }

  /** False if it lies in ordinary memory, or was disposed. */
  get isOnDevice(): boolean {
    return storageOf(this).isOnDevice;
  }

  /** Replaces the pixels by those of a Mat of the same desc. */
  upload(mat: MatLike<D, C>): this {
    gpuViewOf(this).write('upload: the target', checkSameDesc('upload: mat', checkMat('upload: mat', mat), this));
    return this;
  }

  /** The pixels as they are now, in a new Mat. */
  async download(): Promise<Mat<D, C>> {
    const part = partOf('download: the source', this);
    if (!(part instanceof Region)) return cloneMat(part) as Mat<D, C>;
    const task = eachSlice(downloadFrom(part, storageOf(this).pool), (slice) => preserving(part.gl, slice));
    return (await complete(task)) as Mat<D, C>;
  }

  /** A view of a part, which shares the pixels. */
  roi(rect: Rect): GpuMat<D, C> {
    const { x, y, ...size } = checkPart('roi: rect', rect, this);
    const { storage, rect: own } = gpuViewOf(this);
    return viewOf({ ...descOf(this), ...size }, storage, own.x + x, own.y + y);
  }

  /** A copy on the same context, from the same pool. */
  clone(): GpuMat<D, C> {
    const part = partOf('clone: the source', this);
    const storage = GpuStorage.allocate(
      descOf(this),
      storageOf(this).pool,
      part instanceof Region ? part.gl : undefined,
    );
    return this.copyTo(viewOf(this, storage));
  }

  /** Fills it with one number, or one for each channel, rounded and saturated. */
  setTo(value: number | readonly number[]): this {
    const [numbers, { depth, channels }] = [checkNumbers('setTo: value', value), this];
    if (numbers.length > 1 && numbers.length !== channels)
      throw mismatch('type_mismatch', 'setTo: value', `one number or ${channels}`, plural(numbers.length, 'number'));
    const pixel = new Mat({ width: 1, height: 1, depth, channels });
    pixel.data.set(times(channels, (channel) => saturate(numbers[channel] ?? numbers[0], depth)));
    const part = partOf('setTo: the target', this);
    if (part instanceof Region) gpuViewOf(this).write('setTo: the target', pixel);
    else
      for (let at = 0; at < part.width * part.height; at++)
        part.data.set(pixel.data, Math.floor(at / part.width) * part.stride + (at % part.width) * channels);
    return this;
  }

  /** Copies to another of the same desc and context, which may overlap it. Returns that one. */
  copyTo(target: GpuMat<D, C>): GpuMat<D, C> {
    if (!isGpuMat(target)) throw invalid('copyTo: target', 'a GpuMat', target);
    const [from, to] = [
      partOf('copyTo: the source', this),
      partOf('copyTo: target', checkSameDesc('copyTo: target', target, this)),
    ];
    if (!(from instanceof Region && to instanceof Region))
      gpuViewOf(target).write('copyTo: target', cloneMat(gpuViewOf(this).read('copyTo: the source')));
    else preserving(sameContext('copyTo: target', to, from.gl), () => copyBetween(from, to, storageOf(this).pool));
    return target;
  }

  /** Writes the elements to a buffer without gaps, as vertex data, without leaving the GPU. For `u8`, `i32` and `f32`. */
  copyToBuffer(buffer: BrowserType<'WebGLBuffer'>, offset = 0): void {
    withBuffer('copyToBuffer', this, buffer, offset, 'to');
  }

  /** The reverse of `copyToBuffer`. */
  copyFromBuffer(buffer: BrowserType<'WebGLBuffer'>, offset = 0): this {
    withBuffer('copyFromBuffer', this, buffer, offset, 'from');
    return this;
  }

  /** Gives the memory back to its pool, which ends all views of it too. Without this, garbage collection frees it. */
  dispose(): void {
    storageOf(this).dispose();
  }

  /** The same as `dispose`, for `using`. */
  [DISPOSE](): void {
    this.dispose();
  }

  get [Symbol.toStringTag](): string {
    return 'GpuMat';
  }
}

function withBuffer(
  subject: string,
  image: GpuMat,
  buffer: WebGLBuffer,
  offset: unknown,
  direction: 'to' | 'from',
): void {
  const part = partOf(`${subject}: the image`, image);
  if (tagOf(buffer) !== 'WebGLBuffer') throw invalid(`${subject}: buffer`, 'a WebGLBuffer', buffer);
  if (!(part instanceof Region) || !['u8', 'i32', 'f32'].includes(image.depth))
    throw mismatch('type_mismatch', `${subject}: the image`, 'of depth u8, i32 or f32', showFormat(image));
  const start = checkInteger(`${subject}: offset`, offset, 0);
  preserving(part.gl, () => copyWithBuffer(part, buffer, start, direction, storageOf(image).pool));
}
