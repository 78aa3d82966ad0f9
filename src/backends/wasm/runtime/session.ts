import { times, total } from '../../../core/collections.js';
import { cloneMat, copyPixels, type Mat } from '../../../core/mat.js';
import { blockOn, finished, type Pace, type Task } from '../../../core/task.js';
import type { ValueId } from '../../../ir/forms.js';
import type { Buffer, Kernel, Plan } from '../../../ir/plan.js';
import { EXACT, hintOf, type BySize, type Sizes } from '../../../ir/sizes.js';
import type { Session, SessionReport } from '../../backend.js';
import type { Allocator } from '../../buffer-pool.js';
import { buffersOf, type MemoryMap, type ScheduledKernel } from '../schedule/memory-map.js';
import { addCounts } from '../schedule/totals.js';
import { BandRunner, slotsFor, type Totals } from './band-runner.js';
import type { Copier } from './copy-rows.js';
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
  readonly kernels: readonly ScheduledKernel[];
  /** For the kernels that need no code. */
  readonly copies: ReadonlyMap<Kernel, Copier | undefined>;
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
  readonly #kernels: ReadonlyMap<Kernel, ScheduledKernel>;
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
  #packed: readonly Mat[] | undefined;

  constructor(parts: Parts) {
    const { plan, pool, threads, kernels } = parts;
    const own = (role: Buffer['role']): Buffer[] => buffersOf(plan).filter((buffer) => buffer.role === role);
    this.#parts = parts;
    this.#kernels = new Map(kernels.map((each) => [each.kernel, each]));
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
    this.memory = new WasmImages(plan, kernels, {
      beforeLending: () => {
        this.#tenancy.isPrivate = true;
        this.#lacksConstants = blockOn(this.bind(this.#sizes));
      },
      afterRun: () => {
        if (this.#residence?.runner.isSound === false) this.#tenancy.isPrivate = true;
        this.#tenancy.rest();
      },
    });
  }

  *bind(sizes: Sizes): Task<boolean> {
    this.#tenancy.wake();
    if (sizes !== this.#sizes) {
      this.#sizes = sizes;
      this.#isPlaced = false;
      this.#packed = undefined;
    }
    if (!this.#isPlaced) {
      const map = sizes.of(this.#parts.map);
      const memory = this.#tenancy.take(map.bytes);
      this.#place(this.#residence ?? (yield* this.#moveInto(memory)), map);
    }
    const lacksConstants = this.#lacksConstants;
    this.#lacksConstants = false;
    return lacksConstants;
  }

  report(): SessionReport {
    const { wantsThreads, kernels, codeBytes } = this.#parts;
    const [{ obstacle }, map] = [workerPool, this.#sizes.of(this.#parts.map)];
    const tables = total(kernels.map(({ layout }) => layout.constants.bytesAt(this.#sizes)));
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
    const kernel = this.#kernels.get(step);
    if (!kernel) {
      const matOf = (image: ValueId): Mat =>
        transfers.strips.find(({ port }) => port.image === image)?.mat ?? images.own(image);
      this.#parts.copies.get(step)?.run(matOf);
      return;
    }
    const { stages } = step;
    for (let at = 0; at < stages.length; at++)
      if (stages[at].kind === 'histogram') images.own(stages[at].id).data.fill(0);
    const { runner, runs } = this.#residence as Residence;
    const sizes = this.#sizes;
    const ofBands = yield* runner.run({
      kernel,
      banding: sizes.of(kernel.banding),
      schedule: sizes.of(kernel.layout.schedule),
      run: runs[kernel.index],
      constants: sizes.of(this.#parts.map).constants[kernel.index],
      uniforms,
      pace,
      images,
      transfers,
    });
    if (transfers.copyIns.length > 0)
      for (const { port, rows } of transfers.copyIns) if (port.isReadLater) rows.bring();
    if (kernel.totals.length > 0) this.#keepTotals(kernel, ofBands);
  }

  #keepTotals({ reductions, layout }: ScheduledKernel, ofBands: Totals): void {
    let first = 0;
    for (const { id, channels, read } of reductions)
      this.#totals.set(
        id,
        times(channels, () => read(ofBands, first++)),
      );
    for (const id of layout.countSlots.keys()) {
      for (const totals of ofBands) addCounts(this.memory.own(id), totals[first]);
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
    this.#packed = undefined;
  }

  *#moveInto(memory: WebAssembly.Memory): Task<Residence> {
    const { modules, threads } = this.#parts;
    const runs = this.#instances.get(memory) ?? (yield* instantiate(modules, memory));
    const runner = new BandRunner(memory, modules, slotsFor(threads));
    this.#instances.set(memory, runs);
    forgotten.register(this, [runner.message.session, memory.buffer.byteLength], runner);
    return (this.#residence = { memory, runner, runs });
  }

  #place({ runner }: Residence, map: MemoryMap): void {
    const { kernels } = this.#parts;
    const sizes = this.#sizes;
    runner.placeWorkspaces(map.workspaces);
    for (let at = 0; at < kernels.length; at++)
      kernels[at].layout.constants.writeTo(runner.views, map.constants[at], sizes);
    this.memory.moveTo({ buffer: runner.views.bytes.buffer, sizes, map });
    this.#packed?.forEach((pixels, index) => copyPixels(pixels, this.memory.own(this.#stateImages[index])));
    this.#packed = undefined;
    this.#isPlaced = this.#lacksConstants = true;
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
