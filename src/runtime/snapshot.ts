// Copies of inputs that have to wait, while the caller is free to change or close them.
import { show } from '../core/check.js';
import { mapValues } from '../core/collections.js';
import { checkFrame, cloneFrame, planesOf } from '../core/frame.js';
import { cloneMat, type Mat } from '../core/mat.js';
import type { InputPort } from '../graph/graph.js';
import { Drawable } from '../io/canvas.js';
import { stillOf } from '../io/video-frame.js';
import type { ValueId } from '../ir/forms.js';
import type { Plan } from '../ir/plan.js';
import { bindImage, type Descs } from './bind.js';

const ownCopy = (image: Mat | Drawable): Mat => (image instanceof Drawable ? image.pixels : cloneMat(image));

export class Snapshot {
  readonly #stills: VideoFrame[] = [];

  /** For a run that waits for its turn. */
  replaceImages({ values }: Plan, bound: Map<ValueId, unknown>): void {
    for (const [id, value] of bound) {
      if (values[id].kind !== 'image') continue;
      const still = value instanceof Drawable && this.#still(value.subject, value.source);
      bound.set(id, still ? new Drawable(value.subject, still, value.desc) : ownCopy(value as Mat | Drawable));
    }
  }

  /** For inputs that wait for a compile, whose images and frames have the given descs. */
  copyInputs(
    inputs: Readonly<Record<string, unknown>>,
    descs: Descs,
    ports: readonly InputPort[],
  ): Record<string, unknown> {
    return mapValues(inputs, (value, name) => {
      const [subject, desc] = [`input ${show(name)}`, descs.get(name)];
      const isOpaque = ports.some((port) => port.name === name && port.kind === 'opaque');
      if (!desc) return Array.isArray(value) && !isOpaque ? [...(value as unknown[])] : value;
      const image = 'depth' in desc ? desc : desc.format === 'rgba' && planesOf(desc)[0];
      return (
        this.#still(subject, value) ??
        (image ? ownCopy(bindImage(subject, value, image)) : cloneFrame(checkFrame(subject, value)))
      );
    });
  }

  release(): void {
    for (const still of this.#stills.splice(0)) still.close();
  }

  #still(subject: string, value: unknown): VideoFrame | undefined {
    const still = stillOf(subject, value);
    if (still) this.#stills.push(still);
    return still;
  }
}
