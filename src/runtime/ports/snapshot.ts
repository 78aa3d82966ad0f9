// Copies of inputs that have to wait, while the caller is free to change or close them.
import { deviceImageOf, isDeviceMat, type DeviceMat } from '../../backends/device-image.js';
import { show } from '../../core/check.js';
import { mapValues } from '../../core/collections.js';
import { checkFrame, cloneFrame, planesOf } from '../../core/frame.js';
import type { InputPort } from '../../graph/graph.js';
import { Drawable } from '../../io/canvas.js';
import { stillOf } from '../../io/video-frame.js';
import type { ValueId } from '../../ir/forms.js';
import type { Plan } from '../../ir/plan.js';
import { OnDevice, ownPixelsOf, type InputImage } from './input-image.js';
import { acceptImage, type InputDescs } from './inputs.js';

export class Snapshot {
  readonly #releases: (() => void)[] = [];

  /** For a run that waits for its turn. */
  replaceImages({ values }: Plan, bound: Map<ValueId, unknown>): void {
    for (const [id, value] of bound) {
      if (values[id].kind !== 'image') continue;
      if (value instanceof OnDevice) {
        bound.set(id, new OnDevice(value.subject, this.#clone(value.image, value.subject)));
        continue;
      }
      const still = value instanceof Drawable && this.#still(value.subject, value.source);
      bound.set(id, still ? new Drawable(value.subject, still, value.desc) : ownPixelsOf(value as InputImage));
    }
  }

  /** For inputs that wait for a compile, whose images and frames have the given descs. */
  copyInputs(
    inputs: Readonly<Record<string, unknown>>,
    descs: InputDescs,
    ports: readonly InputPort[],
  ): Record<string, unknown> {
    return mapValues(inputs, (value, name) => {
      const [subject, desc] = [`input ${show(name)}`, descs.get(name)];
      const isOpaque = ports.some((port) => port.name === name && port.kind === 'opaque');
      if (!desc) return Array.isArray(value) && !isOpaque ? [...(value as unknown[])] : value;
      if (isDeviceMat(value)) return this.#clone(value, subject);
      const image = 'depth' in desc ? desc : desc.format === 'rgba' && planesOf(desc)[0];
      return (
        this.#still(subject, value) ??
        (image ? ownPixelsOf(acceptImage(subject, value, image)) : cloneFrame(checkFrame(subject, value)))
      );
    });
  }

  release(): void {
    for (const release of this.#releases.splice(0)) release();
  }

  #clone(image: DeviceMat, subject: string): DeviceMat {
    deviceImageOf(image).locate(subject);
    const copy = image.clone();
    this.#releases.push(() => copy.dispose());
    return copy;
  }

  #still(subject: string, value: unknown): VideoFrame | undefined {
    const still = stillOf(subject, value);
    if (still) this.#releases.push(() => still.close());
    return still;
  }
}
