import { cached } from '../../../core/collections.js';
import type { MatDesc } from '../../../core/desc.js';
import { copyPixels, Mat } from '../../../core/mat.js';
import type { ValueId } from '../../../ir/forms.js';
import { imageOf, type Kernel, type Metas } from '../../../ir/plan.js';
import { boundDesc } from '../../../ir/shapes.js';
import type { Sizes } from '../../../ir/sizes.js';
import type { HostMemory } from '../../backend.js';
import { viewOf } from '../../cpu-storage.js';
import type { MemoryMap } from '../schedule/memory-map.js';
import type { PortAccess } from '../schedule/ports.js';
import type { RowSpan } from '../schedule/schedule.js';
import { CopyIn } from './copy-in.js';
import type { Launch } from './workspace.js';

/** The caller's Mats that one launch reads and fills. */
export type Transfers = Pick<Launch, 'sources' | 'targets' | 'copyIns'>;

/** A memory, laid out for one size. */
export interface Place {
  readonly memory: WebAssembly.Memory;
  readonly sizes: Sizes;
  readonly map: MemoryMap;
}

/** Where a session's images are: in its wasm memory, or for the length of a run in the caller's Mats. */
export class WasmImages implements HostMemory {
  readonly kind = 'host';
  readonly #views = new Map<ValueId, Mat>();
  readonly #borrowed = new Map<ValueId, Mat>();
  readonly #targets = new Map<ValueId, Mat>();
  /** The inputs that stay as they are until the run ends. */
  readonly #steady = new Set<ValueId>();
  #place: Place | undefined;
  addresses = new Map<ValueId, number>();

  constructor(
    readonly values: Metas,
    readonly owner: { readonly beforeLending: () => void; readonly afterRun: () => void },
  ) {}

  /** Without a place, it keeps no memory alive. */
  moveTo(place: Place | undefined): void {
    this.#place = place;
    this.addresses = new Map(place?.map.images);
    this.#views.clear();
  }

  /** The image in the wasm memory. */
  own(image: ValueId): Mat {
    return cached(this.#views, image, () =>
      viewOf(this.#descOf(image), this.#here.memory.buffer, this.addresses.get(image) as number),
    );
  }

  view(image: ValueId): Mat {
    return this.#borrowed.get(image) ?? this.#targets.get(image) ?? this.own(image);
  }

  lend(image: ValueId): Mat {
    this.owner.beforeLending();
    return this.own(image);
  }

  write(image: ValueId, pixels: Mat, isSteady = false): void {
    this.#borrowed.delete(image);
    if (isSteady) this.#steady.add(image);
    if (this.#here.map.accesses.has(image) && !this.#holds(pixels)) this.#borrowed.set(image, pixels);
    else copyPixels(pixels, this.own(image));
  }

  deliver(image: ValueId, target: Mat | undefined): Mat | undefined {
    if (!this.#here.map.accesses.has(image) || (target && this.#holds(target))) return undefined;
    return cached(this.#targets, image, () => target ?? new Mat(this.#descOf(image)));
  }

  /** Hands a kernel the Mats that are its to read or fill. */
  transfersFor(kernel: Kernel): Transfers {
    const [sources, targets, copyIns] = [new Map<ValueId, Mat>(), new Map<ValueId, Mat>(), [] as CopyIn[]];
    const take = (mats: Map<ValueId, Mat>, strips: Map<ValueId, Mat>): void => {
      mats.forEach((mat, image) => {
        const access = this.#here.map.accesses.get(image) as PortAccess;
        if (access.by === 'host' || access.kernel !== kernel) return;
        if (access.by === 'strips') strips.set(image, mat);
        else copyIns.push(new CopyIn(image, mat, this.own(image), access.isReadLater));
        if (!access.isReadByHost) mats.delete(image);
      });
    };
    take(this.#borrowed, sources);
    take(this.#targets, targets);
    return { sources, targets, copyIns };
  }

  swap(a: ValueId, b: ValueId): void {
    const { addresses } = this;
    const [address, view] = [addresses.get(a) as number, this.own(a)];
    this.#views.set(a, this.own(b)).set(b, view);
    addresses.set(a, addresses.get(b) as number).set(b, address);
  }

  settle(): void {
    for (const [image, pixels] of this.#borrowed) {
      if (this.#steady.has(image)) continue;
      copyPixels(pixels, this.own(image));
      this.#borrowed.delete(image);
    }
  }

  /** As `settle`, in the middle of a launch. `spansOf` gives the rows of an image that its remaining bands read. */
  settleDuring({ sources, copyIns }: Transfers, spansOf: (image: ValueId) => readonly RowSpan[] | null): void {
    for (const copyIn of copyIns)
      if (!this.#steady.has(copyIn.image)) copyIn.bring(copyIn.isReadLater ? null : spansOf(copyIn.image));
    for (const [image, pixels] of sources) {
      if (this.#steady.has(image) || pixels === this.own(image)) continue;
      new CopyIn(image, pixels, this.own(image), false).bring(spansOf(image));
      sources.set(image, this.own(image));
    }
    this.settle();
  }

  endRun(): void {
    this.#borrowed.clear();
    this.#targets.clear();
    this.#steady.clear();
    this.owner.afterRun();
  }

  get #here(): Place {
    return this.#place as Place;
  }

  #descOf(image: ValueId): MatDesc {
    return boundDesc(imageOf(this.values, image), this.#here.sizes);
  }

  #holds({ data }: Mat): boolean {
    return data.buffer === this.#here.memory.buffer;
  }
}
