import { cached, times } from '../../core/collections.js';
import { isShared } from '../../core/copy-bytes.js';
import { copyPixels, Mat } from '../../core/mat.js';
import { finished, type Pace, type Task } from '../../core/task.js';
import type { ValueId } from '../../ir/forms.js';
import { imageOf, type Kernel, type Plan } from '../../ir/plan.js';
import type { Session } from '../backend.js';
import type { Lease } from '../pool.js';
import { viewOf } from '../cpu-storage.js';
import type { Crew } from './crew.js';
import type { LoadedKernel } from './frame.js';
import { addCounts } from './histogram-row.js';
import { Intake } from './intake.js';
import { generateKernel } from './kernel.js';
import { printModule } from './module.js';
import { carryOut, printMoves, type Move } from './moves.js';
import { routesOf, type Routes } from './routes.js';
import { pool } from './threads/pool.js';

/** Workers would otherwise keep the memory of a graph that was forgotten. */
const forgotten = new FinalizationRegistry<[session: number, bytes: number]>((held) => {
  pool.release(...held);
});

interface Parts {
  readonly plan: Plan;
  readonly lease: Lease<unknown>;
  readonly memory: WebAssembly.Memory;
  readonly addresses: Map<ValueId, number>;
  /** The graph's inputs and outputs. */
  readonly ports: ReadonlySet<ValueId>;
  readonly loaded: readonly LoadedKernel[];
  /** For the kernels that need no code. */
  readonly moves: ReadonlyMap<Kernel, readonly Move[] | undefined>;
  readonly crew: Crew;
  readonly wantsThreads: boolean;
  readonly frameBytes: number;
}

/** An input or output that only one kernel touches is never in this memory whole: bands copy it a strip at a time. */
export class WasmSession implements Session {
  readonly extraScratchBytes: number;
  readonly #parts: Parts;
  readonly #loaded: ReadonlyMap<Kernel, LoadedKernel>;
  readonly #routes: Routes;
  readonly #views = new Map<ValueId, Mat>();
  readonly #totals = new Map<ValueId, number[]>();
  readonly #borrowed = new Map<ValueId, Mat>();
  readonly #targets = new Map<ValueId, Mat>();
  #isViewed = false;

  constructor(parts: Parts) {
    const { plan, loaded, ports, crew, memory } = parts;
    this.#parts = parts;
    this.extraScratchBytes = parts.frameBytes;
    this.#loaded = new Map(loaded.map((each) => [each.kernel, each]));
    this.#routes = routesOf(plan, ports, (kernel) => this.#loaded.get(kernel)?.stripBytes);
    forgotten.register(this, [crew.message.session, memory.buffer.byteLength], this);
  }

  get notes(): string[] {
    const { obstacle } = pool;
    return this.#parts.wantsThreads && obstacle !== undefined ? [`wasm runs on one thread: ${obstacle}`] : [];
  }

  sourcesOf(kernel: Kernel): string[] {
    const moves = this.#parts.moves.get(kernel);
    if (moves) return [printMoves(moves)];
    return [printModule(generateKernel(kernel, this.#parts.plan.values).functions, isShared(this.#parts.memory))];
  }

  view(image: ValueId): Mat {
    return this.#borrowed.get(image) ?? this.#targets.get(image) ?? this.#own(image);
  }

  #own(image: ValueId): Mat {
    const { plan, memory, addresses } = this.#parts;
    return cached(this.#views, image, () =>
      viewOf(imageOf(plan.values, image), memory.buffer, addresses.get(image) as number),
    );
  }

  lend(image: ValueId): Mat {
    this.#isViewed = true;
    return this.#own(image);
  }

  write(image: ValueId, pixels: Mat): void {
    this.#borrowed.delete(image);
    if ((this.#passesBy(image) || this.#routes.firstReaders.has(image)) && !this.#holds(pixels))
      this.#borrowed.set(image, pixels);
    else copyPixels(pixels, this.#own(image));
  }

  deliver(image: ValueId, target: Mat | undefined): Mat | undefined {
    if (!this.#passesBy(image) || (target && this.#holds(target))) return undefined;
    return cached(this.#targets, image, () => target ?? new Mat(imageOf(this.#parts.plan.values, image)));
  }

  *launch(kernel: Kernel, uniforms: readonly number[], pace?: Pace): Task<void> {
    const { crew, addresses } = this.#parts;
    const sources = this.#take(this.#borrowed, kernel);
    const targets = this.#take(this.#targets, kernel);
    const moves = this.#parts.moves.get(kernel);
    if (moves) {
      const [target] = kernel.outputs;
      carryOut(moves, (image) => sources.get(image) ?? this.#own(image), targets.get(target) ?? this.#own(target));
      return;
    }
    for (const { kind, id } of kernel.stages) if (kind === 'histogram') this.#own(id).data.fill(0);
    const launch = {
      loaded: this.#loaded.get(kernel) as LoadedKernel,
      uniforms,
      addressOf: (image: ValueId) => addresses.get(image) as number,
      pace,
      sources,
      targets,
      intakes: this.#intakesFor(kernel),
    };
    const finishIntakes = (): void => {
      for (const intake of launch.intakes) if (this.#routes.firstReaders.get(intake.image)?.isReadLater) intake.bring();
    };
    const ofBands = yield* crew.run(launch, () => {
      finishIntakes();
      this.settle();
    });
    finishIntakes();
    let first = 0;
    for (const { id, channels, read } of launch.loaded.reductions)
      this.#totals.set(
        id,
        times(channels, () => read(ofBands, first++)),
      );
    for (const id of launch.loaded.layout.countSlots.keys()) {
      for (const totals of ofBands) addCounts(this.#own(id), totals[first]);
      first++;
    }
  }

  read(values: readonly ValueId[]): Task<(Mat | number[])[]> {
    return finished(values.map((id) => this.#totals.get(id) ?? this.#own(id)));
  }

  swap(a: ValueId, b: ValueId): void {
    const { addresses } = this.#parts;
    const [address, view] = [addresses.get(a) as number, this.#own(a)];
    this.#views.set(a, this.#own(b)).set(b, view);
    addresses.set(a, addresses.get(b) as number).set(b, address);
  }

  settle(): void {
    for (const [image, pixels] of this.#borrowed) copyPixels(pixels, this.#own(image));
    this.#borrowed.clear();
  }

  endRun(): void {
    this.#borrowed.clear();
    this.#targets.clear();
  }

  dispose(): void {
    const { crew, memory, lease } = this.#parts;
    if (!forgotten.unregister(this)) return;
    pool.release(crew.message.session, memory.buffer.byteLength);
    lease.release(!this.#isViewed && crew.isSound);
  }

  /** Those of the caller's Mats that pass through this kernel's strips. */
  #take(mats: Map<ValueId, Mat>, kernel: Kernel): Map<ValueId, Mat> {
    const taken = new Map<ValueId, Mat>();
    mats.forEach((mat, image) => {
      if (this.#routes.streamers.get(image) !== kernel) return;
      taken.set(image, mat);
      if (!this.#routes.readByHost.has(image)) mats.delete(image);
    });
    return taken;
  }

  #intakesFor(kernel: Kernel): Intake[] {
    const intakes: Intake[] = [];
    this.#borrowed.forEach((mat, image) => {
      if (this.#routes.firstReaders.get(image)?.kernel !== kernel) return;
      intakes.push(new Intake(image, mat, this.#own(image)));
      if (!this.#routes.readByHost.has(image)) this.#borrowed.delete(image);
    });
    return intakes;
  }

  #passesBy(image: ValueId): boolean {
    return this.#routes.streamers.has(image) || this.#routes.direct.has(image);
  }

  #holds({ data }: Mat): boolean {
    return data.buffer === this.#parts.memory.buffer;
  }
}
