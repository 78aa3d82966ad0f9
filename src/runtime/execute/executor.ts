// Runs a plan's steps in order on the sessions that loaded it.
import type { DeviceMemory, HostMemory, Session } from '../../backends/backend.js';
import { cached, times } from '../../core/collections.js';
import { descOf } from '../../core/desc.js';
import { FuseError, messageOf } from '../../core/errors.js';
import { cloneMat, copyPixels, Mat } from '../../core/mat.js';
import { awaited, beforePauses, type Pace, type Task } from '../../core/task.js';
import { evaluator, type Evaluator, type Sources } from '../../ir/evaluate.js';
import type { Expr } from '../../ir/expr.js';
import type { ValueId } from '../../ir/forms.js';
import type { BackendId, HostStep, Plan, Step } from '../../ir/plan.js';
import { AGAIN, repeatsIn } from '../../ir/repeats.js';
import { EXACT, type Sizes } from '../../ir/sizes.js';
import type { HostContext } from '../../ir/stage.js';
import { scalarsIn, trafficOf } from '../../ir/usage.js';
import { writeInput, type InputImage } from '../ports/input-image.js';
import type { Writer } from '../ports/targets.js';
import { States, type History } from './states.js';

export interface Run {
  readonly inputs: Map<ValueId, unknown>;
  readonly writers: ReadonlyMap<string, Writer>;
  readonly history: History;
  readonly context: HostContext;
  readonly pace: Pace | undefined;
  /** Whether the inputs stay as they are until the run ends. */
  readonly isSteady: boolean;
  /** Whether more of the caller's run follows, so that the next run must not start yet. */
  readonly isPart: boolean | undefined;
}

/** What a run has when its last step has been issued. */
interface Computed {
  /** The images that are already where the caller wants them. */
  readonly delivered: ReadonlyMap<ValueId, unknown>;
  /** What each session still has to give. */
  readonly wanted: ReadonlyMap<Session, readonly ValueId[]> | undefined;
}

/** A value that the caller gets, under one name or several. */
interface Output {
  readonly id: ValueId;
  readonly onlyName: string | undefined;
  /** Who has it, if it is an image. */
  readonly home: Session | undefined;
  /** Whether the last step writes it, after which nothing can fail. */
  readonly isLast: boolean;
}

type ScalarStep = Extract<Step, { kind: 'scalar' }>;

const NO_VALUES = /* @__PURE__ */ new Map<ValueId, unknown>();

/** It serves one run at a time, but for the wait for a GPU's results. */
export class Executor {
  readonly #plan: Plan;
  readonly #sessions: ReadonlyMap<BackendId, Session>;
  readonly #loaded: readonly { readonly name: BackendId; readonly session: Session }[];
  readonly #inputs: readonly { readonly id: ValueId; readonly session: Session }[];
  readonly #hostMemories: readonly HostMemory[];
  readonly #deviceMemories: readonly DeviceMemory[];
  readonly #states: States;
  readonly #steps: readonly Step[];
  /** Arithmetic that only results need. It follows the last read, so that a GPU gives its totals and its images at once. */
  readonly #lateStages: readonly ScalarStep['stage'][];
  readonly #repeats: ReadonlyMap<Step, readonly Step[]>;
  readonly #outputs: readonly Output[];
  /** Has a member for each output, whatever its name. */
  readonly #blank: Record<string, unknown>;
  readonly #evaluators = new Map<Expr, Evaluator>();
  readonly #needs = new Map<Step, readonly ValueId[]>();
  /** Who has each of the current run's reductions that the host has not fetched. */
  readonly #holders = new Map<ValueId, Session>();
  /** The current run's inputs and its values that are not images. */
  #values = NO_VALUES;
  #sizes = EXACT;
  #isDisposed = false;
  readonly #sources: Sources;

  constructor(plan: Plan, sessions: ReadonlyMap<BackendId, Session>) {
    this.#plan = plan;
    this.#sessions = sessions;
    this.#loaded = [...sessions].map(([name, session]) => ({ name, session }));
    this.#inputs = plan.buffers.flatMap(({ role, backend, images: [id] }) =>
      role === 'input' ? [{ id, session: this.#session(backend) }] : [],
    );
    const memories = [...sessions.values()].map(({ memory }) => memory);
    this.#hostMemories = memories.filter((memory) => memory.kind === 'host');
    this.#deviceMemories = memories.filter((memory) => memory.kind === 'device');
    this.#repeats = repeatsIn(plan.steps);
    this.#states = new States(plan, sessions);
    const end = plan.steps.findLastIndex(({ kind }) => kind !== 'scalar') + 1;
    const last = plan.steps[end - 1] as Step | undefined;
    this.#steps = plan.states.length > 0 ? plan.steps : plan.steps.slice(0, end);
    this.#lateStages = plan.steps.slice(this.#steps.length).map((step) => (step as ScalarStep).stage);
    const lastWrites = last?.kind === 'kernel' || last?.kind === 'host' ? trafficOf(last).writes : [];
    const homes = new Map(
      plan.buffers.flatMap(({ role, backend, images }) =>
        role === 'output' ? [[images[0], sessions.get(backend)]] : [],
      ),
    );
    this.#blank = Object.fromEntries(plan.outputs.map(({ name }) => [name, undefined]));
    const names = new Map<ValueId, string | undefined>();
    for (const { id, name } of plan.outputs) names.set(id, names.has(id) ? undefined : name);
    for (const { body } of this.#lateStages) for (const id of scalarsIn(body)) names.set(id, undefined);
    this.#outputs = [...names].map(([id, onlyName]) => ({
      id,
      onlyName,
      home: homes.get(id),
      isLast: lastWrites.includes(id),
    }));
    this.#sources = Object.defineProperty({ scalar: (id: ValueId) => this.#values.get(id) as number[] }, 'sizes', {
      get: () => this.#sizes,
    });
  }

  /** Gets each session ready for these sizes. A run must follow, or `rest`. */
  *bind(sizes: Sizes): Task<void> {
    const { buffers, constants } = this.#plan;
    this.#sizes = sizes;
    for (let at = 0; at < this.#loaded.length; at++) {
      const { name, session } = this.#loaded[at];
      if (!(yield* session.bind(sizes)) || constants.length === 0) continue;
      for (const { role, backend, images } of buffers) {
        const constant = role === 'constant' && backend === name && constants.find(({ id }) => id === images[0]);
        if (constant) session.write(constant.id, constant.pixels, true);
      }
    }
  }

  /** Copies the images of its state into the history, before another build or other sizes take over. */
  *handOver(history: History): Task<void> {
    if (history.holder !== this.#states || this.#isDisposed) return;
    try {
      yield* this.bind(history.sizes as Sizes);
      yield* this.#states.pack(history);
    } finally {
      this.rest();
    }
  }

  /** Lets other graphs use its memory. */
  rest(): void {
    for (let at = 0; at < this.#hostMemories.length; at++) this.#hostMemories[at].endRun();
  }

  /** All inputs are read or copied before the first pause, and before any target that shares their memory is written. */
  *run(run: Run): Task<Record<string, unknown>> {
    let hasMemory = true;
    try {
      const { delivered, wanted } = yield* beforePauses(this.#compute(run), this.#settle);
      if (wanted)
        for (const [session, ids] of wanted) {
          const handsOver = !run.isPart && wanted.size === 1 && session.memory.kind === 'device';
          if (handsOver) this.rest();
          hasMemory = !handsOver;
          const results = yield* session.read(ids, handsOver);
          ids.forEach((id, index) => run.inputs.set(id, results[index]));
        }
      if (this.#lateStages.length > 0) {
        // The next run may have begun.
        const current = [this.#values, this.#sizes] as const;
        [this.#values, this.#sizes] = [run.inputs, run.context.sizes];
        for (const stage of this.#lateStages) this.#computeScalar(stage);
        [this.#values, this.#sizes] = current;
      }
      return this.#resultsOf(run, delivered);
    } finally {
      if (hasMemory) this.rest();
    }
  }

  #resultsOf({ inputs: known, writers }: Run, delivered: Computed['delivered']): Record<string, unknown> {
    const { outputs, values } = this.#plan;
    const resultOf = (name: string, id: ValueId): unknown => {
      const value = known.get(id);
      const writer = writers.get(name);
      if (values[id].kind !== 'image' && !writer)
        return values[id].kind === 'opaque' ? value : [...(value as unknown[])];
      if (!delivered.has(id)) writer?.write(value as Mat);
      return writer?.result ?? delivered.get(id) ?? cloneMat(value as Mat);
    };
    const results = { ...this.#blank };
    for (let at = 0; at < outputs.length; at++) results[outputs[at].name] = resultOf(outputs[at].name, outputs[at].id);
    return results;
  }

  /** The Mat in a backend's own memory for an input or output, if it has one that the CPU can reach. */
  lend(image: ValueId, role: 'input' | 'output'): Mat | undefined {
    for (const { role: own, images, backend } of this.#plan.buffers) {
      const { memory } = this.#session(backend);
      if (own === role && images[0] === image && memory.kind === 'host') return memory.lend(image);
    }
    return undefined;
  }

  get isLost(): boolean {
    return this.#deviceMemories.length > 0 && this.#deviceMemories.some(({ isLost }) => isLost);
  }

  dispose(): void {
    this.#isDisposed = true;
    for (const session of this.#sessions.values()) session.dispose();
  }

  *#compute(run: Run): Task<Computed> {
    const { inputs, writers, history, pace, isSteady } = run;
    const [steps, { states }] = [this.#steps, this.#plan];
    this.#values = inputs;
    try {
      let arrivals: [Session, ValueId, Task<Mat>][] | undefined;
      for (let at = 0; at < this.#inputs.length; at++) {
        const { id, session } = this.#inputs[at];
        const arrival = writeInput(session, id, inputs.get(id) as InputImage, isSteady);
        if (arrival) (arrivals ??= []).push([session, id, arrival]);
      }
      if (arrivals) for (const [session, id, arrival] of arrivals) session.write(id, yield* arrival, true);
      if (states.length > 0) this.#states.load(inputs, history, this.#sizes);
      const delivered = this.#arrangeDeliveries(writers);
      for (let at = 0; at < steps.length; at++) {
        for (let round: readonly Step[] | undefined = [steps[at]]; round;) {
          for (let each = 0; each < round.length; each++) yield* this.#step(round[each], run);
          round = this.#nextRound(steps[at]);
          const pause = (at + 1 < steps.length || round) && pace?.();
          if (pause) yield pause;
        }
      }
      if (states.length > 0) {
        yield* this.#fetch(states.map(({ next }) => next));
        yield* this.#states.carry(inputs, history, this.#sizes);
      }
      let wanted: Map<Session, ValueId[]> | undefined;
      for (let at = 0; at < this.#outputs.length; at++) {
        const { id, onlyName, home } = this.#outputs[at];
        const session = home ?? this.#holders.get(id);
        if (!session || delivered.has(id)) continue;
        const writer = onlyName === undefined ? undefined : writers.get(onlyName);
        const ids = cached((wanted ??= new Map<Session, ValueId[]>()), session, () => []);
        if (session.memory.kind === 'device' && writer?.fillFrom?.(session.memory, id))
          delivered.set(id, writer.result);
        else ids.push(id);
      }
      return { delivered, wanted };
    } finally {
      this.#values = NO_VALUES;
      if (this.#holders.size > 0) this.#holders.clear();
    }
  }

  readonly #settle = (): void => {
    for (const memory of this.#hostMemories) memory.settle();
  };

  #nextRound(end: Step): readonly Step[] | undefined {
    return end.kind === 'host' && this.#values.get(end.stage.id) === AGAIN ? this.#repeats.get(end) : undefined;
  }

  /** Lets backends fill results as they go. A caller's Mat is offered only to the last step. */
  #arrangeDeliveries(writers: Run['writers']): Map<ValueId, unknown> {
    const delivered = new Map<ValueId, unknown>();
    for (let at = 0; at < this.#outputs.length; at++) {
      const { id, onlyName, home, isLast } = this.#outputs[at];
      if (home?.memory.kind !== 'host' || onlyName === undefined) continue;
      const writer = writers.get(onlyName);
      const isSafe = !writer || (writer.mat && isLast && !this.#isInput(writer.mat));
      const target = isSafe && home.memory.deliver(id, writer?.mat);
      if (target) delivered.set(id, target);
    }
    return delivered;
  }

  #isInput({ data }: Mat): boolean {
    for (const value of this.#values.values())
      if (value instanceof Mat && (value as Mat).data.buffer === data.buffer) return true;
    return false;
  }

  *#step(step: Step, { pace, context }: Run): Task<void> {
    switch (step.kind) {
      case 'kernel': {
        if (this.#holders.size > 0)
          yield* this.#fetch(cached(this.#needs, step, () => step.uniforms.flatMap(scalarsIn)));
        const session = this.#session(step.backend);
        yield* session.launch(
          step,
          step.uniforms.map((uniform) => this.#evaluate(uniform, 0)),
          pace,
        );
        for (let at = 0; at < step.stages.length; at++)
          if (step.stages[at].kind === 'reduce') this.#holders.set(step.stages[at].id, session);
        return;
      }
      case 'scalar': {
        yield* this.#fetch(cached(this.#needs, step, () => scalarsIn(step.stage.body)));
        this.#computeScalar(step.stage);
        return;
      }
      case 'transfer': {
        const [pixels] = yield* this.#session(step.from).read([step.image]);
        this.#session(step.to).write(step.image, pixels as Mat);
        return;
      }
      case 'host':
        yield* this.#fetch(step.stage.inputs);
        this.#values.set(step.stage.id, yield* this.#runOnHost(step, context));
    }
  }

  /** A reduction stays with its backend until the host needs it. Then all that wait there come along, in one pause. */
  *#fetch(ids: readonly ValueId[]): Task<void> {
    for (const id of ids) {
      const session = this.#holders.get(id);
      if (!session) continue;
      const waiting = [...this.#holders].flatMap(([other, holder]) => (holder === session ? [other] : []));
      const totals = yield* session.read(waiting);
      waiting.forEach((other, index) => {
        this.#values.set(other, totals[index]);
        this.#holders.delete(other);
      });
    }
  }

  *#runOnHost({ backend, stage }: HostStep, context: HostContext): Task<unknown> {
    const { id, inputs, origins, run, isAsync, isTask } = stage;
    const memory = backend === undefined ? undefined : this.#session(backend).memory;
    if (memory?.kind === 'device') return memory.call(stage, (scalar) => this.#values.get(scalar) as number[]);
    const view = (value: ValueId): Mat | undefined =>
      this.#plan.values[value].kind === 'image' ? memory?.view(value) : undefined;
    const output = view(id);
    // A run that is given up while it waits must not be written to afterwards.
    const target = isAsync && output ? new Mat(descOf(output)) : output;
    try {
      let result = run?.(
        inputs.map((input) => view(input) ?? this.#values.get(input)),
        target,
        context,
      );
      if (isTask) result = yield* result as Task<unknown>;
      if (isAsync && result instanceof Promise) {
        const blocked = (): FuseError => new FuseError('unsupported', 'it is async, so runSync cannot wait for it');
        result = yield* awaited(result, blocked, true);
      }
      if (isAsync && target && output) copyPixels(target, output);
      return result;
    } catch (cause) {
      const [{ op, site }] = origins;
      throw new FuseError(
        cause instanceof FuseError ? cause.code : 'op_failed',
        `${op}: ${messageOf(cause)} (at ${site.toString()})`,
        { cause },
      );
    }
  }

  #computeScalar({ id, channels, body }: ScalarStep['stage']): void {
    this.#values.set(
      id,
      times(channels, (channel) => this.#evaluate(body, channel)),
    );
  }

  #evaluate(expr: Expr, channel: number): number {
    return cached(this.#evaluators, expr, () => evaluator(expr, this.#sources))(0, 0, channel);
  }

  #session(name: BackendId): Session {
    return this.#sessions.get(name) as Session;
  }
}
