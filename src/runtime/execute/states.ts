import type { Session } from '../../backends/backend.js';
import type { Mat } from '../../core/mat.js';
import type { Task } from '../../core/task.js';
import type { ValueId } from '../../ir/forms.js';
import type { BackendId, Plan } from '../../ir/plan.js';

/** Takes values from one run to the next. An image stays on its backend, in two buffers that change places. */
export class States {
  readonly #plan: Plan;
  readonly #holders: (image: ValueId) => Session[];
  readonly #kept = new Map<ValueId, unknown>();
  #epoch: number | undefined;

  constructor(plan: Plan, sessions: ReadonlyMap<BackendId, Session>) {
    const buffers = plan.buffers.filter(({ role }) => role === 'state');
    this.#plan = plan;
    this.#holders = (image) =>
      buffers.filter(({ images }) => images[0] === image).map(({ backend }) => sessions.get(backend) as Session);
  }

  /** Adds what the previous run left to a run's values. */
  load(values: Map<ValueId, unknown>, epoch: number): void {
    const isFirst = epoch !== this.#epoch;
    for (const { previous, first } of this.#plan.states) {
      values.set(first, [Number(isFirst)]);
      values.set(previous, isFirst ? [0, 0, 0, 0] : this.#kept.get(previous));
    }
  }

  /** Only a run that got this far changes the state. */
  *carry(values: ReadonlyMap<ValueId, unknown>, epoch: number): Task<void> {
    const { states } = this.#plan;
    const copies = new Map<ValueId, Mat>();
    for (const { previous, next } of states) {
      const [home] = this.#holders(next);
      if (this.#holders(previous).some((reader) => reader !== home))
        copies.set(next, (yield* home.read([next]))[0] as Mat);
    }
    for (const { previous, next } of states) {
      const [[home], readers] = [this.#holders(next), this.#holders(previous)];
      this.#kept.set(previous, values.get(next));
      for (const reader of readers) if (reader !== home) reader.write(previous, copies.get(next) as Mat);
      if (readers.includes(home)) home.swap(previous, next);
    }
    this.#epoch = epoch;
  }
}
