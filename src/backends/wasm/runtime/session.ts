import { times } from '../../../core/collections.js';
import type { Mat } from '../../../core/mat.js';
import { finished, type Pace, type Task } from '../../../core/task.js';
import type { ValueId } from '../../../ir/forms.js';
import type { Kernel } from '../../../ir/plan.js';
import type { Session, SessionReport } from '../../backend.js';
import type { Lease } from '../../buffer-pool.js';
import type { RowCopy } from '../schedule/row-copies.js';
import { addCounts } from '../schedule/totals.js';
import type { BandRunner } from './band-runner.js';
import { copyAll } from './copy-rows.js';
import type { WasmImages } from './images.js';
import { workerPool } from './worker-pool.js';
import type { LoadedKernel } from './workspace.js';

/** Workers would otherwise keep the memory of a graph that was forgotten. */
const forgotten = new FinalizationRegistry<[session: number, bytes: number]>((held) => {
  workerPool.release(...held);
});

interface Parts {
  readonly lease: Lease<WebAssembly.Memory>;
  readonly images: WasmImages;
  readonly loaded: ReadonlyMap<Kernel, LoadedKernel>;
  /** For the kernels that need no code. */
  readonly copies: ReadonlyMap<Kernel, readonly RowCopy[] | undefined>;
  readonly runner: BandRunner;
  readonly wantsThreads: boolean;
  readonly workspaceBytes: number;
  readonly sourceOf: (kernel: Kernel) => string;
}

export class WasmSession implements Session {
  readonly memory: WasmImages;
  readonly #parts: Parts;
  readonly #totals = new Map<ValueId, number[]>();

  constructor(parts: Parts) {
    this.#parts = parts;
    this.memory = parts.images;
    forgotten.register(this, [parts.runner.message.session, parts.lease.memory.buffer.byteLength], this);
  }

  report(): SessionReport {
    const { wantsThreads, workspaceBytes } = this.#parts;
    const { obstacle } = workerPool;
    const notes = wantsThreads && obstacle !== undefined ? [`wasm runs on one thread: ${obstacle}`] : [];
    return { scratchBytes: workspaceBytes, notes };
  }

  sourcesOf(kernel: Kernel): string[] {
    return [this.#parts.sourceOf(kernel)];
  }

  write(image: ValueId, pixels: Mat): void {
    this.memory.write(image, pixels);
  }

  *launch(kernel: Kernel, uniforms: readonly number[], pace?: Pace): Task<void> {
    const { runner, images } = this.#parts;
    const { sources, targets, copyIns } = images.transfersFor(kernel);
    const copies = this.#parts.copies.get(kernel);
    if (copies) {
      const [target] = kernel.outputs;
      copyAll(copies, (image) => sources.get(image) ?? images.own(image), targets.get(target) ?? images.own(target));
      return;
    }
    for (const { kind, id } of kernel.stages) if (kind === 'histogram') images.own(id).data.fill(0);
    const loaded = this.#parts.loaded.get(kernel) as LoadedKernel;
    const launch = { loaded, uniforms, addresses: images.addresses, pace, sources, targets, copyIns };
    const finishCopyIns = (): void => {
      for (const copyIn of copyIns) if (copyIn.isReadLater) copyIn.bring();
    };
    const ofBands = yield* runner.run(launch, () => {
      finishCopyIns();
      images.settle();
    });
    finishCopyIns();
    let first = 0;
    for (const { id, channels, read } of loaded.reductions)
      this.#totals.set(
        id,
        times(channels, () => read(ofBands, first++)),
      );
    for (const id of loaded.layout.countSlots.keys()) {
      for (const totals of ofBands) addCounts(images.own(id), totals[first]);
      first++;
    }
  }

  read(values: readonly ValueId[]): Task<(Mat | number[])[]> {
    return finished(values.map((id) => this.#totals.get(id) ?? this.memory.own(id)));
  }

  swap(a: ValueId, b: ValueId): void {
    this.memory.swap(a, b);
  }

  dispose(): void {
    const { runner, images, lease } = this.#parts;
    if (!forgotten.unregister(this)) return;
    workerPool.release(runner.message.session, lease.memory.buffer.byteLength);
    lease.release(!images.isLent && runner.isSound);
  }
}
