// The checked inputs of one run. If it has to wait they are copied, since the caller is free to change or close them.
import { deviceImageOf } from '../../backends/device-image.js';
import { sameSize, type MatDesc } from '../../core/desc.js';
import type { FrameDesc, YuvFrame } from '../../core/frame.js';
import type { NodeId } from '../../graph/graph.js';
import { Drawable } from '../../io/canvas.js';
import { stillOf } from '../../io/video-frame.js';
import type { Meta } from '../../ir/stage.js';
import { OnDevice, ownPixelsOf, type InputImage } from './input-image.js';

export type PictureDesc = MatDesc | FrameDesc;

/** Any member of either kind of desc. */
type Members = Partial<MatDesc & FrameDesc>;

export function samePictureFormat(a: Members, b: Members): boolean {
  return a.depth
    ? a.depth === b.depth && a.channels === b.channels
    : a.format === b.format && a.matrix === b.matrix && a.range === b.range;
}

export function sameDescs(a: readonly PictureDesc[], b: readonly PictureDesc[]): boolean {
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (!sameSize(a[at], b[at]) || !samePictureFormat(a[at], b[at])) return false;
  return true;
}

export interface Input {
  readonly kind: Meta['kind'];
  /** Of an image or a frame. */
  readonly desc: PictureDesc | undefined;
  /** An image, the planes of a frame, a `number[]` for a scalar, or any other value as it is. */
  value: unknown;
  /** Whether it stays as it is until the run ends. */
  isSteady: boolean;
}

export class RunInputs {
  /** By their nodes. A graph in phases adds what each leaves to the next. */
  readonly values = new Map<NodeId, Input>();
  /** Until planes that are on their way are among the values. */
  arrival: Promise<unknown> | undefined;
  /** Of its images and frames. */
  readonly descs: PictureDesc[] = [];
  readonly #releases: (() => void)[] = [];

  set(id: NodeId, kind: Input['kind'], value: unknown, desc?: Input['desc'], isSteady = !desc): void {
    this.values.set(id, { kind, desc, value, isSteady });
  }

  /** The planes of a `VideoFrame` come later. */
  setFrame(id: NodeId, planes: readonly InputImage[] | Promise<YuvFrame>, desc: FrameDesc): void {
    this.set(id, 'frame', planes, desc, planes instanceof Promise);
    if (!(planes instanceof Promise)) return;
    const arrived = planes.then((frame) => this.set(id, 'frame', frame.planes, desc, true));
    // A later input may be refused, and then nothing awaits this.
    (this.arrival = Promise.all([this.arrival, arrived])).catch(() => undefined);
  }

  /** Takes the caller's word that they will not change. */
  borrow(): void {
    for (const input of this.values.values()) input.isSteady = true;
  }

  /** Copies those that could change. */
  readonly hold = (): void => {
    for (const input of this.values.values()) {
      if (input.isSteady) continue;
      const images = input.value as InputImage | InputImage[];
      input.value = Array.isArray(images) ? images.map((plane) => this.#copy(plane)) : this.#copy(images);
      input.isSteady = true;
    }
  };

  release(): void {
    while (this.#releases.length > 0) this.#releases.pop()?.();
  }

  #copy(image: InputImage): InputImage {
    if (image instanceof OnDevice) {
      deviceImageOf(image.image).locate(image.subject);
      const copy = image.image.clone();
      this.#releases.push(() => copy.dispose());
      return new OnDevice(image.subject, copy);
    }
    const still = image instanceof Drawable && stillOf(image.subject, image.source);
    if (!still) return ownPixelsOf(image);
    this.#releases.push(() => still.close());
    return new Drawable(image.subject, still, image.desc);
  }
}
