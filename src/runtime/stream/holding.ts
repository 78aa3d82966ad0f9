// Keeps a frame as it is while it waits in the queue. A source is free to fill the same memory with the next.
import { isDeviceMat } from '../../backends/device-image.js';
import { isObject, tagOf } from '../../core/check.js';
import { descOf, showDesc } from '../../core/desc.js';
import { checkFrame, cloneFrame, frameBytes } from '../../core/frame.js';
import { checkMat, copyPixels, Mat } from '../../core/mat.js';
import { closeFrame, recyclerOf } from '../../core/video.js';
import type { InputPort } from '../../graph/graph.js';
import { browserDesc, Drawable } from '../../io/canvas.js';
import { stillOf } from '../../io/video-frame.js';

export interface Held {
  readonly value: unknown;
  readonly release: () => void;
}

const nothing = (): void => undefined;

/** For one source. Its copies take turns with a few buffers. */
export class Holder {
  #shape = '';
  #spares: unknown[] = [];

  constructor(
    readonly subject: string,
    readonly kind: InputPort['kind'],
  ) {}

  hold(value: unknown): Held {
    const { subject, kind } = this;
    if (kind !== 'image' && kind !== 'frame')
      return { value: Array.isArray(value) && kind !== 'opaque' ? [...(value as unknown[])] : value, release: nothing };
    if (!isObject(value)) return { value, release: nothing };
    const release = recyclerOf(value);
    if (release) return { value, release };
    if (isDeviceMat(value)) {
      const copy = value.clone();
      return { value: copy, release: () => copy.dispose() };
    }
    if (typeof value.close === 'function') return closing(value);
    const shown = browserDesc(subject, value);
    const still = stillOf(subject, value);
    if (still) return closing(still);
    if (shown && tagOf(value) !== 'ImageData')
      return { value: new Drawable(subject, value, shown).pixels, release: nothing };
    if ('format' in value && !('depth' in value)) {
      const frame = checkFrame(subject, value);
      return this.#pooled(
        `${frameBytes(frame)}`,
        () => new Uint8Array(frameBytes(frame)),
        (data) => cloneFrame(frame, data),
      );
    }
    const mat = shown ? new Drawable(subject, value, shown).pixels : checkMat(subject, value);
    return this.#pooled(
      showDesc(mat),
      () => new Mat(descOf(mat)),
      (copy) => {
        copyPixels(mat, copy);
        return copy;
      },
    );
  }

  #pooled<T>(shape: string, make: () => T, fill: (memory: T) => unknown): Held {
    if (shape !== this.#shape) [this.#shape, this.#spares] = [shape, []];
    const spares = this.#spares as T[];
    const memory = spares.pop() ?? make();
    return { value: fill(memory), release: () => void spares.push(memory) };
  }
}

function closing(value: unknown): Held {
  return {
    value,
    release() {
      closeFrame(value);
    },
  };
}
