import { allocatorOf } from '../backends/buffer-pool.js';
import { deviceImageOf, type DeviceImage, type DeviceMat } from '../backends/device-image.js';
import { Region } from '../backends/webgl/runtime/region.js';
import { preserving } from '../backends/webgl/runtime/state.js';
import { downloadFrom, uploadTo } from '../backends/webgl/runtime/transfers.js';
import type { MatDesc, Rect } from '../core/desc.js';
import { copyPixels, type Mat } from '../core/mat.js';
import { blockOn } from '../core/task.js';
import type { GpuStorage } from './gpu-storage.js';

/** Where a GpuMat's pixels are: a rectangle of a storage, which other views may share. */
export class GpuView implements DeviceImage {
  constructor(
    readonly storage: GpuStorage,
    readonly rect: Rect & MatDesc,
  ) {}

  locate(subject: string): Region | Mat {
    return this.storage.partAt(subject, this.rect);
  }

  read(subject: string): Mat {
    const part = this.locate(subject);
    return part instanceof Region ? preserving(part.gl, () => blockOn(downloadFrom(part, this.storage.pool))) : part;
  }

  write(subject: string, pixels: Mat): void {
    const part = this.locate(subject);
    if (part instanceof Region) preserving(part.gl, () => uploadTo(part, pixels, allocatorOf()));
    else copyPixels(pixels, part);
  }
}

export function gpuViewOf(image: DeviceMat): GpuView {
  const view: unknown = deviceImageOf(image);
  return view as GpuView;
}
