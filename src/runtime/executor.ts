// Runs a plan's steps in order on the sessions that loaded it.
import type { Session } from '../backends/backend.js';
import { cached, times } from '../core/collections.js';
import { FuseError, messageOf } from '../core/errors.js';
import { cloneMat, type Mat } from '../core/mat.js';
import type { Task } from '../core/task.js';
import { evaluator, type Evaluator } from '../ir/evaluate.js';
import type { Expr } from '../ir/expr.js';
import type { ValueId } from '../ir/forms.js';
import type { BackendName, HostStep, Plan, Step } from '../ir/plan.js';
import { scalarsIn } from '../ir/usage.js';
import type { Writer } from './bind.js';

/** It serves one run at a time. */
export class Executor {
  readonly #plan: Plan;
  readonly #sessions: ReadonlyMap<BackendName, Session>;
  readonly #outputHomes: ReadonlyMap<ValueId, BackendName>;
  readonly #evaluators = new Map<Expr, Evaluator>();
  readonly #needs = new Map<Step, readonly ValueId[]>();
  /** Who has each of the current run's reductions that the host has not fetched. */
  readonly #holders = new Map<ValueId, Session>();
  /** The current run's inputs and its values that are not images. */
  #values = new Map<ValueId, unknown>();

  constructor(plan: Plan, sessions: ReadonlyMap<BackendName, Session>) {
    this.#plan = plan;
    this.#sessions = sessions;
    this.#outputHomes = new Map(
      plan.buffers.flatMap(({ role, backend, images }) => (role === 'output' ? [[images[0], backend]] : [])),
    );
    const constants = new Map(plan.constants.map(({ id, pixels }) => [id, pixels]));
    for (const { role, backend, images } of plan.buffers) {
      if (role === 'constant') this.#session(backend).write(images[0], constants.get(images[0]) as Mat);
    }
  }

  /** All inputs are read before the first pause, and before any target that shares their memory is written. */
  *run(inputs: Map<ValueId, unknown>, writers: ReadonlyMap<string, Writer>): Task<Record<string, unknown>> {
    const { buffers, steps, outputs, values } = this.#plan;
    this.#values = inputs;
    try {
      for (const { role, backend, images } of buffers) {
        if (role === 'input') this.#session(backend).write(images[0], inputs.get(images[0]) as Mat);
      }
      const delivered = this.#arrangeDeliveries(writers);
      for (const step of steps) yield* this.#step(step);
      yield* this.#fetch(outputs.map(({ id }) => id));

      const results = new Map<ValueId, Mat>();
      for (const [name, session] of this.#sessions) {
        const images = [...this.#outputHomes].flatMap(([image, home]) =>
          home === name && !delivered.has(image) ? [image] : [],
        );
        if (images.length > 0)
          (yield* session.read(images)).forEach((pixels, index) => results.set(images[index], pixels));
      }
      const resultOf = (name: string, id: ValueId): unknown => {
        const [pixels, writer] = [results.get(id), writers.get(name)];
        if (pixels) writer?.write(pixels);
        if (values[id].kind === 'image') return writer?.result ?? delivered.get(id) ?? cloneMat(pixels as Mat);
        return values[id].kind === 'opaque' ? inputs.get(id) : [...(inputs.get(id) as unknown[])];
      };
      return Object.fromEntries(outputs.map(({ name, id }) => [name, resultOf(name, id)]));
    } finally {
      this.#values = new Map();
      this.#holders.clear();
      for (const session of this.#sessions.values()) session.endRun?.();
    }
  }

  /** The Mat in a backend's own memory for an input or output, if it has one that the CPU can reach. */
  lend(image: ValueId, role: 'input' | 'output'): Mat | undefined {
    const buffer = this.#plan.buffers.find(
      (each) => each.role === role && each.images[0] === image && 'lend' in this.#session(each.backend),
    );
    return buffer && this.#session(buffer.backend).lend?.(image);
  }

  /** Lets backends fill results as they go. A caller's Mat is offered only to the last step, after which nothing can fail. */
  #arrangeDeliveries(writers: ReadonlyMap<string, Writer>): Map<ValueId, Mat> {
    const { outputs, inputs, values, steps } = this.#plan;
    const last = steps.findLast(({ kind }) => kind !== 'scalar');
    const sources = inputs.flatMap(({ id }) =>
      values[id].kind === 'image' ? [(this.#values.get(id) as Mat).data.buffer] : [],
    );
    const delivered = new Map<ValueId, Mat>();
    for (const [image, home] of this.#outputHomes) {
      const session = this.#session(home);
      const [{ name }, ...aliases] = outputs.filter(({ id }) => id === image);
      const writer = writers.get(name);
      const isSafe =
        !writer ||
        (writer.mat &&
          last?.kind === 'kernel' &&
          last.outputs.includes(image) &&
          !sources.includes(writer.mat.data.buffer));
      if (aliases.length > 0 || !isSafe) continue;
      const target = session.deliver?.(image, writer?.mat);
      if (target) delivered.set(image, target);
    }
    return delivered;
  }

  dispose(): void {
    for (const session of this.#sessions.values()) session.dispose();
  }

  *#step(step: Step): Task<void> {
    switch (step.kind) {
      case 'kernel': {
        yield* this.#fetch(cached(this.#needs, step, () => step.uniforms.flatMap(scalarsIn)));
        const session = this.#session(step.backend);
        yield* session.launch(
          step,
          step.uniforms.map((uniform) => this.#evaluate(uniform, 0)),
        );
        for (const { kind, id } of step.stages) if (kind === 'reduce') this.#holders.set(id, session);
        return;
      }
      case 'scalar': {
        const { id, channels, body } = step.stage;
        yield* this.#fetch(cached(this.#needs, step, () => scalarsIn(body)));
        this.#values.set(
          id,
          times(channels, (channel) => this.#evaluate(body, channel)),
        );
        return;
      }
      case 'transfer': {
        const [pixels] = yield* this.#session(step.from).read([step.image]);
        this.#session(step.to).write(step.image, pixels);
        return;
      }
      case 'host':
        yield* this.#fetch(step.stage.inputs);
        this.#values.set(step.stage.id, this.#runOnHost(step));
    }
  }

  /** A reduction stays with its backend until the host needs it. Then all that wait there come along, in one pause. */
  *#fetch(ids: readonly ValueId[]): Task<void> {
    for (const id of ids) {
      const session = this.#holders.get(id);
      if (!session) continue;
      const waiting = [...this.#holders].flatMap(([other, holder]) => (holder === session ? [other] : []));
      const totals = yield* session.totals(waiting);
      waiting.forEach((other, index) => {
        this.#values.set(other, totals[index]);
        this.#holders.delete(other);
      });
    }
  }

  #runOnHost({ backend, stage: { id, inputs, origins, run } }: HostStep): unknown {
    const view = (value: ValueId): Mat | undefined =>
      backend && this.#plan.values[value].kind === 'image' ? this.#session(backend).view?.(value) : undefined;
    try {
      return run(
        inputs.map((input) => view(input) ?? this.#values.get(input)),
        view(id),
      );
    } catch (cause) {
      const [{ op, site }] = origins;
      throw new FuseError(
        cause instanceof FuseError ? cause.code : 'op_failed',
        `${op}: ${messageOf(cause)} (at ${site.toString()})`,
        { cause },
      );
    }
  }

  #evaluate(expr: Expr, channel: number): number {
    const scalar = (id: ValueId): number[] => this.#values.get(id) as number[];
    return cached(this.#evaluators, expr, () => evaluator(expr, { scalar }))(0, 0, channel);
  }

  #session(name: BackendName): Session {
    return this.#sessions.get(name) as Session;
  }
}
