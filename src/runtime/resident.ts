// Inputs whose pixels are not in a Mat, and are fetched only if the backend cannot take them as they are.
import type { Session } from '../backends/backend.js';
import { Region } from '../backends/webgl/region.js';
import { cloneMat, type Mat } from '../core/mat.js';
import { Drawable } from '../io/canvas.js';
import type { ValueId } from '../ir/forms.js';
import type { GpuMat } from './device/gpu-mat.js';
import { partOf, pixelsIn } from './device/views.js';

/** A GpuMat as an input. */
export class OnDevice {
  constructor(
    readonly subject: string,
    readonly image: GpuMat,
  ) {}

  get pixels(): Mat {
    return pixelsIn(this.image, this.subject);
  }
}

export type InputImage = Mat | Drawable | OnDevice;

export const pixelsOf = (image: InputImage): Mat =>
  image instanceof Drawable || image instanceof OnDevice ? image.pixels : image;

export const ownPixelsOf = (image: InputImage): Mat =>
  image instanceof Drawable ? image.pixels : cloneMat(pixelsOf(image));

export function writeInput(session: Session, id: ValueId, image: InputImage): void {
  const upload = (source: object): boolean => session.upload?.(id, source) ?? false;
  const part = image instanceof OnDevice ? partOf(image.subject, image.image) : undefined;
  const isTaken = image instanceof Drawable ? image.uploadedBy(upload) : part instanceof Region && upload(part);
  if (!isTaken) session.write(id, pixelsOf(image));
}
