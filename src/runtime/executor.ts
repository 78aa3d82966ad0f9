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
import type { Writer } from './bind.js';

/** It serves one run at a time. */
export class Executor {
  readonly #plan: Plan;
  readonly #sessions: ReadonlyMap<BackendName, Session>;
  readonly #evaluators = new Map<Expr, Evaluator>();
  /** The current run's inputs and its values that are not images. */
  #values = new Map<ValueId, unknown>();

  constructor(plan: Plan, sessions: ReadonlyMap<BackendName, Session>) {
    this.#plan = plan;
    this.#sessions = sessions;
  }

  /** All inputs are read before the first pause and all targets written after the last, so the two may be the same Mats. */
  *run(inputs: Map<ValueId, unknown>, writers: ReadonlyMap<string, Writer>): Task<Record<string, unknown>> {
    const { buffers, steps, outputs, values } = this.#plan;
    this.#values = inputs;
    try {
      for (const { role, backend, images } of buffers) {
        if (role === 'input') this.#session(backend).write(images[0], inputs.get(images[0]) as Mat);
      }
      for (const step of steps) yield* this.#step(step);

      const results = new Map<ValueId, Mat>();
      for (const [name, session] of this.#sessions) {
        const images = buffers.flatMap(({ role, backend, images }) =>
          role === 'output' && backend === name ? images : [],
        );
        if (images.length > 0)
          (yield* session.read(images)).forEach((pixels, index) => results.set(images[index], pixels));
      }
      const resultOf = (name: string, id: ValueId): unknown => {
        const pixels = results.get(id);
        if (pixels) return (writers.get(name) ?? cloneMat)(pixels);
        return values[id].kind === 'opaque' ? inputs.get(id) : [...(inputs.get(id) as unknown[])];
      };
      return Object.fromEntries(outputs.map(({ name, id }) => [name, resultOf(name, id)]));
    } finally {
      this.#values = new Map();
    }
  }

  dispose(): void {
    for (const session of this.#sessions.values()) session.dispose();
  }

  *#step(step: Step): Task<void> {
    switch (step.kind) {
      case 'kernel': {
        const uniforms = step.uniforms.map((uniform) => this.#evaluate(uniform, 0));
        for (const [id, totals] of yield* this.#session(step.backend).launch(step, uniforms))
          this.#values.set(id, totals);
        return;
      }
      case 'scalar': {
        const { id, channels, body } = step.stage;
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
        this.#values.set(step.stage.id, this.#runOnHost(step));
    }
  }

  #runOnHost({ backend, stage: { id, inputs, origins, run } }: HostStep): unknown {
    const isImage = (value: ValueId): boolean => this.#plan.values[value].kind === 'image';
    const view = (image: ValueId): Mat | undefined => this.#session(backend).view?.(image);
    try {
      return run(
        inputs.map((input) => (isImage(input) ? view(input) : this.#values.get(input))),
        isImage(id) ? view(id) : undefined,
      );
    } catch (cause) {
      const [{ op, site }] = origins;
      throw new FuseError('op_failed', `${op}: ${messageOf(cause)} (at ${site.toString()})`, { cause });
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
