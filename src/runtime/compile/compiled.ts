import { checkFlag, checkOptions, checkRecord, show } from '../../core/check.js';
import { cached } from '../../core/collections.js';
import type { MatDesc } from '../../core/desc.js';
import { DISPOSE } from '../../core/dispose.js';
import { FuseError } from '../../core/errors.js';
import { Mat } from '../../core/mat.js';
import { awaited, complete, type Pace, type Task } from '../../core/task.js';
import { checkSignal } from '../../core/video.js';
import { imagesAmong, type Graph } from '../../graph/graph.js';
import { keepsImages, type Plan } from '../../ir/plan.js';
import { RunQueue } from '../execute/run-queue.js';
import { bySlice } from '../execute/turns.js';
import { acceptInputs, checkNames, type InputDescs } from '../ports/inputs.js';
import { sameDescs, type PictureDesc, type RunInputs } from '../ports/run-inputs.js';
import type { Results } from '../ports/types.js';
import { runBatch } from './batch.js';
import type { Policy } from './builds.js';
import { selectBackends, type BackendName, type PluginNames } from '../../backends/defaults.js';
import { explain, type Explanation } from './explain.js';
import type { Settled } from './options.js';
import { inferOutputs, isAboutSize, publicDesc } from './outputs.js';
import { Program, Sequence, type Call } from './program.js';
import { typicalSignature } from './signature.js';

export const RUN_OPTIONS = ['into', 'signal', 'borrow'];

/** Options that have no key but the known ones. */
type Checked = Readonly<Record<string, unknown>>;

interface Internals {
  readonly queue: RunQueue;
  /** Of the builds that ran last. */
  readonly hasState: boolean;
  readonly keepsImages: boolean;
  /** Runs inputs that have been checked. */
  readonly start: (inputs: RunInputs, options: Checked, pace?: Pace) => Promise<Results>;
}

/** The untyped implementation of {@link GCompiled}. @internal */
export class Compiled {
  outputs: Readonly<Record<string, unknown>> = {};
  readonly #graph: Graph;
  readonly #descs: InputDescs;
  readonly #queue = new RunQueue();
  readonly #lent = new Map<string, Mat>();
  #program: Program | undefined;
  #backend: BackendName = 'reference';
  #sequence: Sequence | undefined;
  /** The formats and sizes of that sequence. */
  #sequenceDescs: readonly PictureDesc[] = [];

  /** It builds nothing until it runs. */
  constructor(graph: Graph, descs: InputDescs, options: Settled, policy: Omit<Policy, 'fixed'>) {
    const fixed = new Set([...descs].flatMap(([name, { isOpen }]) => (isOpen ? [] : [name])));
    this.#graph = graph;
    this.#descs = descs;
    this.#program = new Program(graph, options, { ...policy, fixed });
  }

  /** Checks and builds as much as the descs allow. `rebuilds` is whether it is built anew after its device was lost. */
  static async compile(graph: Graph, descs: InputDescs, options: Settled, rebuilds = true): Promise<Compiled> {
    const compiled = new Compiled(graph, descs, options, { promotes: false, rebuilds });
    try {
      await complete(compiled.#prepare());
      return compiled;
    } catch (error) {
      compiled.dispose();
      throw error;
    }
  }

  /** What `apply` and streams need besides. */
  static internals(compiled: Compiled): Internals {
    const plans = (): Plan[] => compiled.#program?.phases.flatMap(({ latest }) => latest?.plan ?? []) ?? [];
    return {
      queue: compiled.#queue,
      get hasState() {
        return plans().some(({ states }) => states.length > 0) || compiled.#graph.loops.length > 0;
      },
      get keepsImages() {
        return plans().some(keepsImages);
      },
      start: (inputs, options, pace) => compiled.#start(inputs, options, pace),
    };
  }

  get backend(): BackendName | keyof PluginNames {
    return (this.#backend = this.#program?.phases[0].latest?.backend ?? this.#backend);
  }

  runBatch(inputs: unknown, options?: unknown): Promise<Results> {
    return runBatch(
      this,
      imagesAmong(this.#graph, 'outputs').map(({ name }) => name),
      inputs,
      options,
    );
  }

  async run(inputs: unknown, options?: unknown): Promise<Results> {
    const checked = checkOptions(options, RUN_OPTIONS);
    return this.#start(this.#accept(inputs), checked);
  }

  runSync(inputs: unknown, options?: unknown): Results {
    const checked = checkOptions(options, RUN_OPTIONS);
    const signal = checkSignal(checked.signal);
    const { backend } = this.#alive().options;
    if (typeof backend !== 'string' && !backend.canBlock)
      throw new FuseError('unsupported', `runSync cannot wait for ${backend.name}; use run`);
    const accepted = this.#accept(inputs);
    try {
      return this.#queue.runSync(this.#taskFor(accepted, checked, undefined), signal);
    } finally {
      accepted.release();
    }
  }

  reset(): void {
    this.#alive();
    this.#sequence = undefined;
  }

  inputMat(name: unknown): Mat {
    return this.#matFor('input', name);
  }

  outputMat(name: unknown): Mat {
    return this.#matFor('output', name);
  }

  explain(): Explanation {
    const { builds, phases } = this.#alive();
    return explain(
      this.#graph,
      this.backend as BackendName,
      builds,
      phases.every(({ latest }) => latest),
    );
  }

  dispose(): void {
    this.#queue.rejectAll(new FuseError('disposed', 'the compiled graph was disposed during the run'));
    this.#backend = this.backend as BackendName;
    this.#program?.dispose();
    this.#program = undefined;
    this.#lent.clear();
  }

  [DISPOSE](): void {
    this.dispose();
  }

  *#prepare(): Task<void> {
    const [graph, program] = [this.#graph, this.#alive()];
    const signature = typicalSignature(program.phases[0].graph, this.#descs);
    const isExact = [...this.#descs.values()].every(({ isOpen }) => !isOpen);
    try {
      if (signature) yield* program.prepare(signature);
    } catch (error) {
      if (isExact || !isAboutSize(error)) throw error;
    }
    const plan = program.phases.length === 1 ? program.phases[0].latest?.plan : undefined;
    if (!program.phases[0].latest)
      this.#backend = (yield* selectBackends(program.options)).backends[0].name as BackendName;
    const metas = plan?.outputs.map(({ id }) => plan.values[id]) ?? inferOutputs(graph, this.#descs);
    this.outputs = Object.freeze(
      Object.fromEntries(graph.outputs.map(({ name }, at) => [name, publicDesc(metas[at])])),
    );
  }

  #accept(inputs: unknown): RunInputs {
    this.#alive();
    return acceptInputs(this.#graph.inputs, this.#descs, inputs);
  }

  async #start(inputs: RunInputs, options: Checked, pace = bySlice): Promise<Results> {
    try {
      const signal = checkSignal(options.signal);
      return await this.#queue.run(this.#taskFor(inputs, options, pace), signal);
    } finally {
      inputs.release();
    }
  }

  #taskFor(inputs: RunInputs, { into: targets, borrow = false }: Checked, pace: Pace | undefined): Task<Results> {
    const into = targets === undefined ? undefined : { ...checkRecord('into', targets) };
    if (into) checkNames('unknown_output', 'output', into, this.#graph.outputs);
    if (checkFlag('borrow', borrow)) inputs.borrow();
    if (this.#queue.wouldWait(pace === undefined) || inputs.arrival) inputs.hold();
    if (!sameDescs(inputs.descs, this.#sequenceDescs)) this.#sequence = undefined;
    this.#sequenceDescs = inputs.descs;
    const call = { inputs, into, sequence: (this.#sequence ??= new Sequence()), pace };
    return inputs.arrival ? this.#afterArrival(call) : this.#alive().run(call);
  }

  *#afterArrival(call: Call): Task<Results> {
    yield* awaited(
      call.inputs.arrival as Promise<unknown>,
      () => new FuseError('unsupported', 'the planes of a VideoFrame cannot be read by runSync; use run'),
    );
    return yield* this.#alive().run(call);
  }

  #matFor(role: 'input' | 'output', name: unknown): Mat {
    const { phases } = this.#alive();
    const ports = this.#graph[`${role}s`];
    const images = imagesAmong(this.#graph, `${role}s`);
    const port = images.find((each) => each.name === name);
    if (!port) {
      throw new FuseError(
        `unknown_${role}`,
        `there is no image ${role} ${show(name)}; there are ${images.map((each) => show(each.name)).join(', ') || 'none'}`,
      );
    }
    const expected = this.#descs.get(port.name);
    const desc = (role === 'output' ? this.outputs[port.name] : !expected?.isOpen && expected?.desc) as
      MatDesc | false | undefined;
    if (!(desc && desc.width && desc.height))
      throw new FuseError('unsupported', `${role} ${show(name)} has no fixed size, so there is no one Mat for it`);
    const build = phases.length === 1 && !phases[0].latest?.plan.scope ? phases[0].latest : undefined;
    const id = build?.plan[`${role}s`][ports.indexOf(port as never)].id as number;
    return cached(this.#lent, `${role} ${port.name}`, () => build?.executor.lend(id, role) ?? new Mat(desc));
  }

  #alive(): Program {
    if (this.#program) return this.#program;
    throw new FuseError('disposed', 'the compiled graph was disposed; compile it again');
  }
}
