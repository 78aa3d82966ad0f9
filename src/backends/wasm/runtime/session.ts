import { times, total } from '../../../core/collections.js';
import { cloneMat, copyPixels, type Mat } from '../../../core/mat.js';
import { blockOn, finished, type Pace, type Task } from '../../../core/task.js';
import type { ValueId } from '../../../ir/forms.js';
import type { Buffer, Kernel, Plan } from '../../../ir/plan.js';
import { EXACT, hintOf, type BySize, type Sizes } from '../../../ir/sizes.js';
import type { Session, SessionReport } from '../../backend.js';
import type { Allocator } from '../../buffer-pool.js';
import type { MemoryMap, ScheduledKernel } from '../schedule/memory-map.js';
import type { RowCopy } from '../schedule/row-copies.js';
import { addCounts } from '../schedule/totals.js';
import { BandRunner, slotsFor } from './band-runner.js';
import { copyAll } from './copy-rows.js';
import { WasmImages } from './images.js';
import { Tenancy } from './memory.js';
import { instantiate } from './modules.js';
import { workerPool } from './worker-pool.js';
import type { BandFunction } from './workspace.js';

/** Workers would otherwise keep the memory of a graph that was forgotten. */
const forgotten = new FinalizationRegistry<[session: number, bytes: number]>((held) => {
  workerPool.release(...held);
});

/** Constant images up to this size are quick enough to write again. */
const FEW_CONSTANT_BYTES = 2 ** 18;

/** An engine's machine code, and its records of it, for each byte of a module. */
const BYTES_PER_CODE_BYTE = 8;

interface Parts {
  readonly plan: Plan;
  readonly pool: Allocator;
  readonly kernels: ReadonlyMap<Kernel, ScheduledKernel>;
  /** For the kernels that need no code. */
  readonly copies: ReadonlyMap<Kernel, readonly RowCopy[] | undefined>;
  readonly modules: readonly WebAssembly.Module[];
  readonly codeBytes: number;
  readonly map: BySize<MemoryMap>;
  readonly threads: number;
  readonly wantsThreads: boolean;
  readonly sourceOf: (kernel: Kernel) => string;
}

/** What a session has for as long as it stays in one memory. */
interface Residence {
  readonly memory: WebAssembly.Memory;
  readonly runner: BandRunner;
  readonly runs: readonly BandFunction[];
}

export class WasmSession implements Session {
  readonly memory: WasmImages;
  readonly #parts: Parts;
  readonly #tenancy: Tenancy;
  readonly #stateImages: readonly ValueId[];
  readonly #totals = new Map<ValueId, number[]>();
  readonly #instances = new WeakMap<WebAssembly.Memory, readonly BandFunction[]>();
  #sizes: Sizes;
  #residence: Residence | undefined;
  /** Whether the residence is laid out for the sizes. */
  #isPlaced = false;
  #lacksConstants = true;
  /** The pixels of its state, while it has no memory. */
  #packed: readonly Mat[] = [];

  constructor(parts: Parts) {
    const { plan, pool, threads } = parts;
    const own = (role: Buffer['role']): Buffer[] =>
      plan.buffers.filter((buffer) => buffer.backend === 'wasm' && buffer.role === role);
    this.#parts = parts;
    this.#sizes = plan.scope?.hints ?? EXACT;
    this.#stateImages = own('state').flatMap(({ images }) => images);
    const constantBytes = total(own('constant').map(({ bytes }) => hintOf(bytes)));
    this.#tenancy = new Tenancy({
      pool,
      isShared: threads > 1,
      isElastic: plan.scope !== undefined,
      holdsData: this.#stateImages.length > 0 || constantBytes > FEW_CONSTANT_BYTES,
      onLeave: () => this.#moveOut(),
    });
    this.memory = new WasmImages(plan.values, {
      beforeLending: () => {
        this.#tenancy.isPrivate = true;
        this.#tenancy.wake();
        if (!this.#isPlaced) blockOn(this.#moveIn());
      },
      afterRun: () => {
        if (this.#residence?.runner.isSound === false) this.#tenancy.isPrivate = true;
        this.#tenancy.rest();
      },
    });
  }

  *bind(sizes: Sizes): Task<boolean> {
    this.#tenancy.wake();
    if (sizes !== this.#sizes) [this.#sizes, this.#isPlaced, this.#packed] = [sizes, false, []];
    if (!this.#isPlaced) yield* this.#moveIn();
    const lacksConstants = this.#lacksConstants;
    this.#lacksConstants = false;
    return lacksConstants;
  }

  report(): SessionReport {
    const { wantsThreads, kernels, codeBytes } = this.#parts;
    const [{ obstacle }, map] = [workerPool, this.#sizes.of(this.#parts.map)];
    const tables = total([...kernels.values()].map(({ bound }) => this.#sizes.of(bound).constants.size));
    const isHeldBack = wantsThreads && map.isParallel && obstacle !== undefined;
    return {
      scratchBytes: map.workspaceBytes,
      ownBytes: BYTES_PER_CODE_BYTE * codeBytes + tables,
      notes: isHeldBack ? [`wasm runs on one thread: ${obstacle}`] : [],
    };
  }

  sourcesOf(kernel: Kernel): string[] {
    return [this.#parts.sourceOf(kernel)];
  }

  write(image: ValueId, pixels: Mat, isSteady?: boolean): void {
    this.memory.write(image, pixels, isSteady);
  }

  *launch(step: Kernel, uniforms: readonly number[], pace?: Pace): Task<void> {
    const images = this.memory;
    const transfers = images.transfersFor(step);
    const { sources, targets, copyIns } = transfers;
    const copies = this.#parts.copies.get(step);
    if (copies) {
      const [target] = step.outputs;
      copyAll(copies, (image) => sources.get(image) ?? images.own(image), targets.get(target) ?? images.own(target));
      return;
    }
    for (const { kind, id } of step.stages) if (kind === 'histogram') images.own(id).data.fill(0);
    const { runner, runs } = this.#residence as Residence;
    const kernel = this.#parts.kernels.get(step) as ScheduledKernel;
    const [bound, run] = [this.#sizes.of(kernel.bound), runs[kernel.index]];
    const constants = this.#sizes.of(this.#parts.map).constants[kernel.index];
    const { addresses } = images;
    const launch = { kernel, bound, run, constants, uniforms, addresses, pace, sources, targets, copyIns };
    const ofBands = yield* runner.run(launch, (nextStep) => {
      images.settleDuring(transfers, (image) => bound.schedule.rowsRead(image, nextStep, bound.schedule.height));
    });
    for (const copyIn of copyIns) if (copyIn.isReadLater) copyIn.bring();
    let first = 0;
    for (const { id, channels, read } of kernel.reductions)
      this.#totals.set(
        id,
        times(channels, () => read(ofBands, first++)),
      );
    for (const id of kernel.layout.countSlots.keys()) {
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
    this.#isPlaced = false;
    this.#tenancy.release();
    this.#packed = [];
  }

  *#moveIn(): Task<void> {
    const { kernels, modules, threads } = this.#parts;
    const sizes = this.#sizes;
    const map = sizes.of(this.#parts.map);
    const memory = this.#tenancy.take(map.bytes);
    if (!this.#residence) {
      const runs = this.#instances.get(memory) ?? (yield* instantiate(modules, memory));
      const runner = new BandRunner(memory, modules, slotsFor(threads));
      this.#instances.set(memory, runs);
      forgotten.register(this, [runner.message.session, memory.buffer.byteLength], runner);
      this.#residence = { memory, runner, runs };
    }
    this.#residence.runner.placeWorkspaces(map.workspaces);
    const bytes = new Uint8Array(memory.buffer);
    for (const { index, bound } of kernels.values())
      for (const chunk of sizes.of(bound).constants.chunks) bytes.set(chunk.bytes, map.constants[index] + chunk.offset);
    this.memory.moveTo({ memory, sizes, map });
    this.#packed.forEach((pixels, index) => copyPixels(pixels, this.memory.own(this.#stateImages[index])));
    [this.#packed, this.#isPlaced, this.#lacksConstants] = [[], true, true];
  }

  #moveOut(): void {
    if (this.#isPlaced) this.#packed = this.#stateImages.map((image) => cloneMat(this.memory.own(image)));
    if (this.#residence) {
      const { runner, memory } = this.#residence;
      forgotten.unregister(runner);
      workerPool.release(runner.message.session, memory.buffer.byteLength);
    }
    [this.#residence, this.#isPlaced] = [undefined, false];
    this.memory.moveTo(undefined);
  }
}
