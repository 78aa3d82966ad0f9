import type { Session } from '../../backends/backend.js';
import { showDesc } from '../../core/desc.js';
import { cloneMat, Mat } from '../../core/mat.js';
import type { Task } from '../../core/task.js';
import type { ValueId } from '../../ir/forms.js';
import type { BackendId, Plan, State } from '../../ir/plan.js';
import { boundDesc } from '../../ir/shapes.js';
import type { Sizes } from '../../ir/sizes.js';

/** What a sequence of runs has left to the next. */
export interface History {
  /** For each state. An image is here only between builds. Absent before the first run. */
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

  /** Adds what the previous run left to a run's values. The states of one op start anew together, if one no longer fits. */
  load(values: Map<ValueId, unknown>, { kept, holder, sizes: before }: History, sizes: Sizes): void {
    const { states, values: metas } = this.#plan;
    const isInPlace = holder === this && before === sizes;
    const fits = ({ previous }: State, index: number): boolean => {
      const [meta, value] = [metas[previous], kept?.[index]];
      if (kept?.length !== states.length) return false;
      return (
        meta.kind !== 'image' ||
        isInPlace ||
        (value instanceof Mat && showDesc(value as Mat) === showDesc(boundDesc(meta, sizes)))
      );
    };
    const anew = states.flatMap((state, index) => (fits(state, index) ? [] : state.first));
    states.forEach(({ previous, first }, index) => {
      const value = anew.includes(first) ? [0, 0, 0, 0] : kept?.[index];
      values.set(first, [Number(anew.includes(first))]);
      values.set(previous, value);
      if (value instanceof Mat) for (const reader of this.#holders(previous)) reader.write(previous, value as Mat);
    });
  }

  /** Takes the images out of the backends. */
  *pack(history: History): Task<void> {
    const kept = [...(history.kept ?? [])];
    for (const [index, { previous }] of this.#plan.states.entries()) {
      const reader = this.#holders(previous).at(0);
      if (reader) kept[index] = cloneMat((yield* reader.read([previous]))[0] as Mat);
    }
    Object.assign(history, { kept, holder: undefined });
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
