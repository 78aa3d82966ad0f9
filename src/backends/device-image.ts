// Images that users keep on a GPU, as the runtime sees them. Each platform's interop has its own class for them.
import type { Channels, Depth } from '../core/depth.js';
import type { MatDesc } from '../core/desc.js';
import type { Mat } from '../core/mat.js';
import type { MatND, NDDesc } from '../core/mat-nd.js';
import type { Task } from '../core/task.js';

/** An image that may lie on a GPU, such as a `GpuMat`. */
export interface DeviceMat<D extends Depth = Depth, C extends Channels = Channels> extends MatDesc<D, C> {
  readonly isOnDevice: boolean;
  clone(): DeviceMat<D, C>;
  dispose(): void;
}

/** A stack of them, such as a `GpuMatND`. */
export interface DeviceMatND<D extends Depth = Depth, C extends Channels = Channels> extends NDDesc<D, C> {
  plane(...indices: readonly number[]): DeviceMat<D, C>;
  /** @internal */
  newOnHost(desc: NDDesc): MatND;
}

/** The way to the pixels of one {@link DeviceMat}. Each method throws if they are gone, and `subject` then names them. */
export interface DeviceImage {
  /** Where they are now: a Mat, or a surface that only its own backend understands. */
  locate(subject: string): object;
  /** Blocks until the GPU has given them. */
  read(subject: string): Mat;
  /** For a GPU that cannot block. It takes the pixels as they are now, and the task waits for them. */
  fetch?(subject: string): Task<Mat>;
  write(subject: string, pixels: Mat): void;
}

export const deviceImages = new WeakMap<object, DeviceImage>();

export const isDeviceMat = (value: unknown): value is DeviceMat => deviceImages.has(value as object);

export const deviceImageOf = (mat: DeviceMat): DeviceImage => deviceImages.get(mat) as DeviceImage;
