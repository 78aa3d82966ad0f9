import type { Session } from '../../backends/backend.js';
import type { Mat } from '../../core/mat.js';
import type { Task } from '../../core/task.js';
import type { ValueId } from '../../ir/forms.js';
import { keepsImages, type BackendId, type Plan } from '../../ir/plan.js';
import type { Sizes } from '../../ir/sizes.js';

/** What a sequence of runs has left to the next. Values that are not images last from one build or size to another. */
export interface History {
  /** For each state. Absent before the first run. */
  kept?: readonly unknown[];
  /** Who has the images, and at which sizes. */
  holder?: States;
  sizes?: Sizes;
}

/** Takes values from one run to the next. An image stays on its backend, in two buffers that change places. */
export class States {
  readonly #plan: Plan;
  readonly #holders: (image: ValueId) => Session[];

  constructor(plan: Plan, sessions: ReadonlyMap<BackendId, Session>) {
    const buffers = plan.buffers.filter(({ role }) => role === 'state');
    this.#plan = plan;
    this.#holders = (image) =>
      buffers.filter(({ images }) => images[0] === image).map(({ backend }) => sessions.get(backend) as Session);
  }

  /** Adds what the previous run left to a run's values. */
  load(values: Map<ValueId, unknown>, history: History, sizes: Sizes): void {
    const { states } = this.#plan;
    const lacksImages = keepsImages(this.#plan) && (history.holder !== this || history.sizes !== sizes);
    if (lacksImages || history.kept?.length !== states.length) history.kept = undefined;
    states.forEach(({ previous, first }, index) => {
      values.set(first, [Number(!history.kept)]);
      values.set(previous, history.kept ? history.kept[index] : [0, 0, 0, 0]);
    });
  }

  /** Only a run that got this far changes the state. */
  *carry(values: ReadonlyMap<ValueId, unknown>, history: History, sizes: Sizes): Task<void> {
    const { states } = this.#plan;
    const copies = new Map<ValueId, Mat>();
    for (const { previous, next } of states) {
      const [home] = this.#holders(next);
      if (this.#holders(previous).some((reader) => reader !== home))
        copies.set(next, (yield* home.read([next]))[0] as Mat);
    }
    for (const { previous, next } of states) {
      const [[home], readers] = [this.#holders(next), this.#holders(previous)];
      for (const reader of readers) if (reader !== home) reader.write(previous, copies.get(next) as Mat);
      if (readers.includes(home)) home.swap(previous, next);
    }
    Object.assign(history, { kept: states.map(({ next }) => values.get(next)), holder: this, sizes });
  }
}
