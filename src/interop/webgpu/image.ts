// The pixels behind a WebGpuMat. Each change is a submission of its own, so it takes its place among the caller's.
import type { Allocator } from '../../backends/buffer-pool.js';
import type { DeviceImage } from '../../backends/device-image.js';
import { takeBuffer, type BufferLease } from '../../backends/webgpu/runtime/buffers.js';
import { Commands } from '../../backends/webgpu/runtime/commands.js';
import type { Gpu } from '../../backends/webgpu/runtime/gpu.js';
import { imageBytes, paddedMat, ReadBack, writePixels } from '../../backends/webgpu/runtime/host-copies.js';
import { copyWith, ownRows, Surface, type Place } from '../../backends/webgpu/runtime/surfaces.js';
import type { MatDesc } from '../../core/desc.js';
import { FuseError } from '../../core/errors.js';
import { cloneMat, type Mat } from '../../core/mat.js';
import { awaited, type Task } from '../../core/task.js';

const cannotBlock = (subject: string): FuseError =>
  new FuseError(
    'unsupported',
    `${subject} is a WebGpuMat, which cannot be read without waiting; use run, or download it`,
  );

export class WebGpuImage implements DeviceImage {
  #surface: Surface | undefined;
  readonly #lease: BufferLease | undefined;

  /** Without a place of the caller's it takes a buffer, which holds anything. */
  constructor(
    readonly gpu: Gpu,
    readonly desc: MatDesc,
    readonly pool: Allocator,
    place?: Place,
  ) {
    gpu.checkAlive();
    this.#lease = place ? undefined : takeBuffer(gpu, pool, imageBytes(desc));
    this.#surface = new Surface(gpu, place ?? ownRows(this.#lease?.buffer as GPUBuffer, desc));
  }

  get isAlive(): boolean {
    return this.#surface !== undefined && !this.gpu.isLost;
  }

  locate(subject: string): Surface {
    if (!this.#surface) throw new FuseError('disposed', `${subject} is a WebGpuMat that was disposed`);
    this.gpu.checkAlive();
    return this.#surface;
  }

  read(subject: string): never {
    throw cannotBlock(subject);
  }

  fetch(subject: string): Task<Mat> {
    const pixels = this.download(subject);
    // The run may end for another reason before it waits.
    pixels.catch(() => undefined);
    return awaited(pixels, () => cannotBlock(subject));
  }

  async download(subject: string): Promise<Mat> {
    const { gpu, desc } = this;
    const [{ place, verdict }, pixels] = [this.locate(subject), paddedMat(desc)];
    const readBack = this.#record((commands) => {
      const buffer = this.#lease?.buffer ?? commands.temporary(imageBytes(desc));
      if (!this.#lease) copyWith(commands, buffer, desc, 'from', place);
      commands.dependOn(verdict);
      return new ReadBack(commands, [{ buffer, bytes: imageBytes(desc) }]);
    });
    try {
      const error = (await readBack.verdict) ?? (readBack.isMapped ? undefined : gpu.lossError());
      if (error) throw error;
      readBack.copyTo(0, pixels.data);
    } finally {
      readBack.release();
    }
    return pixels.stride === desc.width * desc.channels ? pixels : cloneMat(pixels);
  }

  write(subject: string, pixels: Mat): void {
    this.#fill(subject, (commands, buffer) => writePixels(commands, buffer, pixels));
  }

  clear(subject: string): void {
    this.#fill(subject, (commands, buffer) => commands.encode([buffer], (encoder) => encoder.clearBuffer(buffer)));
  }

  /** In a buffer of its own. */
  clone(subject: string): WebGpuImage {
    const { place, verdict } = this.locate(subject);
    const copy = new WebGpuImage(this.gpu, this.desc, this.pool);
    try {
      copy.#fill(subject, (commands, buffer) => {
        commands.dependOn(verdict);
        copyWith(commands, buffer, this.desc, 'from', place);
      });
      return copy;
    } catch (error) {
      copy.dispose();
      throw error;
    }
  }

  dispose(): void {
    this.#surface = undefined;
    this.#lease?.release();
  }

  /** `fill` gets a buffer in the backend's layout. */
  #fill(subject: string, fill: (commands: Commands, buffer: GPUBuffer) => void): void {
    const surface = this.locate(subject);
    this.#record((commands) => {
      const buffer = this.#lease?.buffer ?? commands.temporary(imageBytes(this.desc));
      fill(commands, buffer);
      if (!this.#lease) copyWith(commands, buffer, this.desc, 'to', surface.place);
      surface.filledBy(commands.finish());
    });
  }

  #record<T>(work: (commands: Commands) => T): T {
    const commands = new Commands(this.gpu, this.pool);
    if (this.#lease) commands.dependOn(this.#lease.verdict);
    try {
      return work(commands);
    } finally {
      commands.submit();
    }
  }
}
