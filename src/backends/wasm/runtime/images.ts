import { cached } from '../../../core/collections.js';
import { blankMat, copyPixels, type Mat } from '../../../core/mat.js';
import type { ValueId } from '../../../ir/forms.js';
import { imageOf, type Kernel, type Plan } from '../../../ir/plan.js';
import { boundDesc } from '../../../ir/shapes.js';
import type { Sizes } from '../../../ir/sizes.js';
import type { HostMemory } from '../../backend.js';
import { viewOf } from '../../cpu-storage.js';
import { buffersOf, type MemoryMap, type ScheduledKernel } from '../schedule/memory-map.js';
import { portUsesOf, type PortUse } from '../schedule/ports.js';
import type { RowSpan } from '../schedule/schedule.js';
import { CopyIn } from './copy-in.js';

/** A port, and the caller's Mat that stands for it in this run. */
export interface Port extends PortUse {
  /** Its first kernel, unless that only copies rows, and where it is among that kernel's images. */
  readonly scheduled: ScheduledKernel | undefined;
  readonly index: number;
  mat: Mat | undefined;
  /** Whether the Mat stays as it is until the run ends. */
  isSteady: boolean;
  /** Whether it passes through strips at the sizes that are bound. */
  isInStrips: boolean;
}

/** The caller's Mats that one launch reads and fills. */
export interface Transfers {
  readonly strips: { readonly port: Port; mat: Mat }[];
  readonly copyIns: { readonly port: Port; readonly rows: CopyIn }[];
}

/** A memory, laid out for one size. */
export interface Place {
  readonly buffer: ArrayBufferLike;
  readonly sizes: Sizes;
  readonly map: MemoryMap;
}

/** Where a session's images are: in its wasm memory, or for the length of a run in the caller's Mats. */
export class WasmImages implements HostMemory {
  readonly kind = 'host';
  readonly #plan: Plan;
  readonly #ports: readonly Port[];
  readonly #portOf: ReadonlyMap<ValueId, Port>;
  /** The index of each image's buffer. */
  readonly #buffers: Map<ValueId, number>;
  #views: Map<ValueId, Mat> | undefined;
  #place: Place | undefined;

  constructor(
    plan: Plan,
    kernels: readonly ScheduledKernel[],
    readonly owner: { readonly beforeLending: () => void; readonly afterRun: () => void },
  ) {
    this.#plan = plan;
    this.#buffers = new Map(buffersOf(plan).flatMap(({ images }, index) => images.map((image) => [image, index])));
    this.#ports = portUsesOf(plan).map((use) => {
      const scheduled = kernels.find(({ kernel }) => kernel === use.kernel);
      const index = [...(scheduled?.layout.imageSlots.keys() ?? [])].indexOf(use.image);
      return { ...use, scheduled, index, mat: undefined, isSteady: false, isInStrips: false };
    });
    this.#portOf = new Map(this.#ports.map((port) => [port.image, port]));
  }

  /** Without a place, it keeps no memory alive. */
  moveTo(place: Place | undefined): void {
    this.#place = place;
    this.#views = undefined;
    for (let at = 0; place && at < this.#ports.length; at++) {
      const port = this.#ports[at];
      const banded = port.scheduled && place.sizes.of(port.scheduled.banding).images[port.index];
      port.isInStrips = !port.isReadLater && (!banded || banded.stripBytes !== undefined);
    }
  }

  addressOf(image: ValueId): number {
    return (this.#place as Place).map.buffers[this.#buffers.get(image) as number];
  }

  /** The image in the wasm memory. */
  own(image: ValueId): Mat {
    const { sizes, buffer } = this.#place as Place;
    return cached((this.#views ??= new Map<ValueId, Mat>()), image, () =>
      viewOf(boundDesc(imageOf(this.#plan.values, image), sizes), buffer, this.addressOf(image)),
    );
  }

  view(image: ValueId): Mat {
    return this.#portOf.get(image)?.mat ?? this.own(image);
  }

  lend(image: ValueId): Mat {
    this.owner.beforeLending();
    return this.own(image);
  }

  write(image: ValueId, pixels: Mat, isSteady = false): void {
    const port = this.#portFor(image, pixels);
    if (port) {
      port.mat = pixels;
      port.isSteady = isSteady;
    } else copyPixels(pixels, this.own(image));
  }

  deliver(image: ValueId, target: Mat | undefined): Mat | undefined {
    const port = this.#portFor(image, target);
    if (!port) return undefined;
    port.isSteady = true;
    return (port.mat = target ?? blankMat(boundDesc(imageOf(this.#plan.values, image), (this.#place as Place).sizes)));
  }

  /** Hands a kernel the Mats that are its to read or fill. */
  transfersFor(kernel: Kernel): Transfers {
    const transfers: Transfers = { strips: [], copyIns: [] };
    for (let at = 0; at < this.#ports.length; at++) {
      const port = this.#ports[at];
      const { image, mat } = port;
      if (!mat || port.kernel !== kernel) continue;
      if (port.isInStrips) transfers.strips.push({ port, mat });
      else transfers.copyIns.push({ port, rows: new CopyIn(mat, this.own(image)) });
      if (!port.isReadByHost) port.mat = undefined;
    }
    return transfers;
  }

  swap(a: ValueId, b: ValueId): void {
    const [buffer, first, second] = [this.#buffers.get(a) as number, this.own(a), this.own(b)];
    this.#views?.set(a, second).set(b, first);
    this.#buffers.set(a, this.#buffers.get(b) as number).set(b, buffer);
  }

  settle(): void {
    for (const port of this.#ports) {
      if (!port.mat || port.isSteady) continue;
      copyPixels(port.mat, this.own(port.image));
      port.mat = undefined;
    }
  }

  /** As `settle`, in the middle of a launch. `spansOf` gives the rows of an image that its remaining bands read. */
  settleDuring({ strips, copyIns }: Transfers, spansOf: (index: number) => readonly RowSpan[] | null): void {
    for (const { port, rows } of copyIns) if (!port.isSteady) rows.bring(port.isReadLater ? null : spansOf(port.index));
    for (const strip of strips) {
      const { image, index, isSteady } = strip.port;
      if (isSteady || strip.mat === this.own(image)) continue;
      new CopyIn(strip.mat, this.own(image)).bring(spansOf(index));
      strip.mat = this.own(image);
    }
  }

  endRun(): void {
    for (let at = 0; at < this.#ports.length; at++) this.#ports[at].mat = undefined;
    this.owner.afterRun();
  }

  /** The port that can stay in the caller's Mat, if this one can. */
  #portFor(image: ValueId, mat: Mat | undefined): Port | undefined {
    const port = this.#portOf.get(image);
    if (!port || mat?.data.buffer === (this.#place as Place).buffer) return undefined;
    return !port.kernel || port.isInStrips || (port.isInput && port.scheduled) ? port : undefined;
  }
}
