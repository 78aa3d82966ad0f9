// Inputs whose pixels are not in a Mat, and are fetched only if the backend cannot take them as they are.
import type { Session } from '../../backends/backend.js';
import { deviceImageOf, type DeviceMat } from '../../backends/device-image.js';
import { cloneMat, type Mat } from '../../core/mat.js';
import type { Task } from '../../core/task.js';
import { Drawable } from '../../io/canvas.js';
import type { ValueId } from '../../ir/forms.js';

/** An input that lies on a GPU. */
export class OnDevice {
  constructor(
    readonly subject: string,
    readonly image: DeviceMat,
  ) {}

  /** As of now. */
  get surface(): object {
    return deviceImageOf(this.image).locate(this.subject);
  }

  get pixels(): Mat {
    return deviceImageOf(this.image).read(this.subject);
  }
}

export type InputImage = Mat | Drawable | OnDevice;

export const pixelsOf = (image: InputImage): Mat =>
  image instanceof Drawable || image instanceof OnDevice ? image.pixels : image;

export const ownPixelsOf = (image: InputImage): Mat =>
  image instanceof Drawable ? image.pixels : cloneMat(pixelsOf(image));

/** Returns the wait for pixels that are still on their way, which the caller then writes. */
export function writeInput(session: Session, id: ValueId, image: InputImage, isSteady: boolean): Task<Mat> | undefined {
  const { memory } = session;
  const isTaken =
    memory.kind === 'device' &&
    (image instanceof Drawable
      ? image.uploadedBy((source) => memory.upload(id, source))
      : image instanceof OnDevice && memory.copyFrom(id, image.surface));
  const arrival = !isTaken && image instanceof OnDevice ? deviceImageOf(image.image).fetch?.(image.subject) : undefined;
  if (!isTaken && !arrival) session.write(id, pixelsOf(image), isSteady);
  return arrival;
}
