import type { Device } from '../../backends/backend.js';
import { checkOptions, show } from '../../core/check.js';
import { cached } from '../../core/collections.js';
import { descOf } from '../../core/desc.js';
import { DISPOSE } from '../../core/dispose.js';
import { FuseError } from '../../core/errors.js';
import { Mat } from '../../core/mat.js';
import { awaited, eachSlice, type Pace, type Task } from '../../core/task.js';
import { checkSignal } from '../../core/video.js';
import { imageOf, type Plan, type Port } from '../../ir/plan.js';
import type { Meta } from '../../ir/stage.js';
import type { Executor, Run } from '../execute/executor.js';
import { RunQueue } from '../execute/run-queue.js';
import { acceptInputs } from '../ports/inputs.js';
import { Snapshot } from '../ports/snapshot.js';
import { acceptTargets } from '../ports/targets.js';
import type {
  BatchInputs,
  BatchOutputs,
  BatchTargets,
  ImageNames,
  Inputs,
  NamedValues,
  OutputDescs,
  OutputFor,
  Outputs,
  Results,
  RunOptions,
  Targets,
} from '../ports/types.js';
import { runBatch } from './batch.js';
import type { BackendName } from './default-backends.js';
import type { Explanation } from './explain.js';

/** A graph compiled for inputs of fixed descs. */
export interface GCompiled<
  I extends NamedValues = NamedValues,
  O extends NamedValues = NamedValues,
> extends Disposable {
  /** The backend that was chosen. `explain()` tells which kernels run elsewhere. It may change after a lost context. */
  readonly backend: BackendName;
  /** The desc of each image output, and the channels of each scalar. */
  readonly outputs: OutputDescs<O>;
  /** Runs the graph. Calls may overlap, and the inputs may be changed as soon as it returns. Each run is the next frame for the graph's state. */
  run<Into extends Targets<O> = object>(inputs: Inputs<I>, options?: RunOptions<Into>): Promise<Outputs<O, Into>>;
  /** As `run`, for callers that cannot await. On WebGL it blocks until the GPU is done. */
  runSync<Into extends Targets<O> = object>(inputs: Inputs<I>, options?: RunOptions<Into>): Outputs<O, Into>;
  /**
   * A Mat in the backend's own memory for an image input. Fill it and pass it as that input, and nothing is copied. It is
   * the same Mat each time, and its rows may be padded. On WebGL it is an ordinary Mat.
   */
  inputMat<Name extends ImageNames<I>>(name: Name): OutputFor<I[Name]>;
  /** The same for an image output, to pass in `into`. Any run may overwrite it. */
  outputMat<Name extends ImageNames<O>>(name: Name): OutputFor<O[Name]>;
  /**
   * Runs the graph on each plane of the inputs that are a `MatND` or a `GpuMatND`, reading them as it goes. Other inputs serve
   * every plane. An image output is a stack of the same axes, and any other a list.
   */
  runBatch<Into extends BatchTargets<O> = object>(
    inputs: BatchInputs<I>,
    options?: RunOptions<Into>,
  ): Promise<BatchOutputs<O, Into>>;
  /** Makes the next run a first frame again, for `delay`, `feedback` and the ops that are built on them. */
  reset(): void;
  /** What each pass did, the code of each kernel, and the scratch memory. */
  explain(): Explanation;
  /** Frees the graph's memory, and rejects the runs that have not finished. Without it, garbage collection frees it. */
  dispose(): void;
}

/** @internal */
export interface Loaded {
  readonly backend: BackendName;
  readonly plan: Plan;
  readonly device: Device | undefined;
  readonly executor: Executor;
  readonly explain: () => Explanation;
}

interface Internals {
  readonly plan: Plan;
  readonly whenFree: () => Promise<void>;
  /** The inputs must not change until it has finished. */
  readonly runPaced: (inputs: unknown, pace: Pace) => Promise<Results>;
}

/** The untyped implementation of {@link GCompiled}. @internal */
export class Compiled {
  readonly outputs: Readonly<Record<string, unknown>>;
  backend: BackendName;
  /** The inputs and outputs of a plan are the same on every backend. */
  #plan: Plan;
  readonly #queue = new RunQueue();
  readonly #lent = new Map<string, Mat>();
  readonly #reload: (() => Promise<Loaded>) | undefined;
  #reloading: Promise<void> | undefined;
  #loaded: Loaded | undefined;
  #epoch = 0;

  constructor(loaded: Loaded, reload: (() => Promise<Loaded>) | undefined) {
    const { backend, plan } = loaded;
    this.backend = backend;
    this.outputs = Object.freeze(
      Object.fromEntries(plan.outputs.map(({ name, id }) => [name, publicDesc(plan.values[id])])),
    );
    this.#plan = plan;
    this.#loaded = loaded;
    this.#reload = reload;
  }

  runBatch(inputs: unknown, options?: unknown): Promise<Results> {
    return runBatch(this, inputs, options);
  }

  run(inputs: unknown, options?: unknown): Promise<Results> {
    return this.#run(inputs, options);
  }

  reset(): void {
    this.#alive();
    this.#epoch++;
  }

  /** What streams need besides. */
  static internals(compiled: Compiled): Internals {
    return {
      plan: compiled.#plan,
      whenFree: () => compiled.#queue.whenFree(),
      runPaced: (inputs, pace) => compiled.#run(inputs, undefined, pace),
    };
  }

  runSync(inputs: unknown, options?: unknown): Results {
    const snapshot = new Snapshot();
    try {
      return this.#queue.runSync(...this.#prepare(inputs, options, snapshot));
    } finally {
      snapshot.release();
    }
  }

  inputMat(name: unknown): Mat {
    return this.#matFor('input', this.#plan.inputs, name);
  }

  outputMat(name: unknown): Mat {
    return this.#matFor('output', this.#plan.outputs, name);
  }

  explain(): Explanation {
    return this.#alive().explain();
  }

  dispose(): void {
    this.#queue.rejectAll(new FuseError('disposed', 'the compiled graph was disposed during the run'));
    this.#loaded?.executor.dispose();
    this.#loaded = undefined;
    this.#lent.clear();
  }

  [DISPOSE](): void {
    this.dispose();
  }

  async #run(inputs: unknown, options: unknown, pace?: Pace): Promise<Results> {
    const snapshot = new Snapshot();
    try {
      return await this.#queue.run(...this.#prepare(inputs, options, snapshot, pace));
    } finally {
      snapshot.release();
    }
  }

  #prepare(
    inputs: unknown,
    options: unknown,
    snapshot: Snapshot,
    pace?: Pace,
  ): [Task<Results>, AbortSignal | undefined] {
    const { executor, device } = this.#alive();
    const { into, signal } = checkOptions(options, RUN_OPTIONS);
    const checkedSignal = checkSignal(signal);
    const isLost = this.#reload !== undefined && executor.isLost;
    const { values, arrival } = acceptInputs(this.#plan, inputs, device);
    const run = { inputs: values, writers: acceptTargets(this.#plan, into, device), epoch: this.#epoch, pace };
    if (this.#queue.isBusy || arrival || isLost) snapshot.replaceImages(this.#plan, values);
    return [this.#task(run, arrival), checkedSignal];
  }

  *#task(run: Run, arrival: Promise<unknown> | undefined): Task<Results> {
    if (arrival)
      yield* awaited(
        arrival,
        () => new FuseError('unsupported', 'the planes of a VideoFrame cannot be read by runSync; use run'),
      );
    const { executor: current, device: lost } = this.#alive();
    if (this.#reload && lost && current.isLost)
      yield* awaited((this.#reloading ??= this.#rebuild(this.#reload)), () => lost.lossError());
    const { executor, device } = this.#alive();
    return yield* device ? eachSlice(executor.run(run), (slice) => device.borrow(slice)) : executor.run(run);
  }

  async #rebuild(reload: () => Promise<Loaded>): Promise<void> {
    const loaded = await reload().finally(() => (this.#reloading = undefined));
    (this.#loaded ?? loaded).executor.dispose();
    if (this.#loaded) ({ backend: this.backend, plan: this.#plan } = this.#loaded = loaded);
  }

  #matFor(role: 'input' | 'output', ports: readonly Port[], name: unknown): Mat {
    const { executor } = this.#alive();
    const images = ports.filter(({ id }) => this.#plan.values[id].kind === 'image');
    const port = images.find((each) => each.name === name);
    if (!port) {
      throw new FuseError(
        `unknown_${role}`,
        `there is no image ${role} ${show(name)}; there are ${images.map((each) => show(each.name)).join(', ') || 'none'}`,
      );
    }
    return cached(
      this.#lent,
      `${role} ${port.name}`,
      () => executor.lend(port.id, role) ?? new Mat(imageOf(this.#plan.values, port.id)),
    );
  }

  #alive(): Loaded {
    if (this.#loaded) return this.#loaded;
    throw new FuseError('disposed', 'the compiled graph was disposed; compile it again');
  }
}

export const RUN_OPTIONS = ['into', 'signal'];

function publicDesc(meta: Meta): object {
  return Object.freeze(
    meta.kind === 'image' ? descOf(meta) : meta.kind === 'scalar' ? { channels: meta.channels } : {},
  );
}
