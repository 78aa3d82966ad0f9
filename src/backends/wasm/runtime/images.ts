import { cached } from '../../../core/collections.js';
import { copyPixels, Mat } from '../../../core/mat.js';
import type { ValueId } from '../../../ir/forms.js';
import { imageOf, type Kernel, type Metas } from '../../../ir/plan.js';
import type { HostMemory } from '../../backend.js';
import { viewOf } from '../../cpu-storage.js';
import type { PortAccess } from '../schedule/ports.js';
import { CopyIn } from './copy-in.js';
import type { Launch } from './workspace.js';

/** The caller's Mats that one launch reads and fills. */
export type Transfers = Pick<Launch, 'sources' | 'targets' | 'copyIns'>;

/** Where a session's images are: in its wasm memory, or for the length of a run in the caller's Mats. */
export class WasmImages implements HostMemory {
  readonly kind = 'host';
  /** Whether a user has a view of the memory, which must then serve nobody else. */
  isLent = false;
  readonly #views = new Map<ValueId, Mat>();
  readonly #borrowed = new Map<ValueId, Mat>();
  readonly #targets = new Map<ValueId, Mat>();

  constructor(
    readonly values: Metas,
    readonly memory: WebAssembly.Memory,
    readonly addresses: Map<ValueId, number>,
    readonly accesses: ReadonlyMap<ValueId, PortAccess>,
  ) {}

  /** The image in the wasm memory. */
  own(image: ValueId): Mat {
    return cached(this.#views, image, () =>
      viewOf(imageOf(this.values, image), this.memory.buffer, this.addresses.get(image) as number),
    );
  }

  view(image: ValueId): Mat {
    return this.#borrowed.get(image) ?? this.#targets.get(image) ?? this.own(image);
  }

  lend(image: ValueId): Mat {
    this.isLent = true;
    return this.own(image);
  }

  write(image: ValueId, pixels: Mat): void {
    this.#borrowed.delete(image);
    if (this.accesses.has(image) && !this.#holds(pixels)) this.#borrowed.set(image, pixels);
    else copyPixels(pixels, this.own(image));
  }

  deliver(image: ValueId, target: Mat | undefined): Mat | undefined {
    if (!this.accesses.has(image) || (target && this.#holds(target))) return undefined;
    return cached(this.#targets, image, () => target ?? new Mat(imageOf(this.values, image)));
  }

  /** Hands a kernel the Mats that are its to read or fill. */
  transfersFor(kernel: Kernel): Transfers {
    const [sources, targets, copyIns] = [new Map<ValueId, Mat>(), new Map<ValueId, Mat>(), [] as CopyIn[]];
    const take = (mats: Map<ValueId, Mat>, strips: Map<ValueId, Mat>): void => {
      mats.forEach((mat, image) => {
        const access = this.accesses.get(image) as PortAccess;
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
    for (const [image, pixels] of this.#borrowed) copyPixels(pixels, this.own(image));
    this.#borrowed.clear();
  }

  endRun(): void {
    this.#borrowed.clear();
    this.#targets.clear();
  }

  #holds({ data }: Mat): boolean {
    return data.buffer === this.memory.buffer;
  }
}
