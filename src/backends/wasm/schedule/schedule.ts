// A kernel's schedule in its compact form, and what bands need to know of it.
import { cached } from '../../../core/collections.js';
import type { ValueId } from '../../../ir/forms.js';
import type { Sizes } from '../../../ir/sizes.js';
import { rangeOverRows } from '../../positions.js';
import type { LineBuffer, WholeRead } from './line-buffers.js';

/** One row of one line buffer, and the last output row that depends on it. A band skips what none of its rows needs. */
export interface Entry {
  readonly line: number;
  readonly row: number;
  readonly last: number;
}

/** `repeats` steps from `step` on, each with the entries of the one before, one row further down. A stencil's steady state is one phase. */
export interface Phase {
  readonly step: number;
  readonly entries: readonly Entry[];
  repeats: number;
}

export interface RowSpan {
  readonly first: number;
  end: number;
}

export class Schedule {
  /** The number of steps. */
  readonly height: number;
  /** The most steps before its own that an output row needs. */
  readonly lead: number;
  readonly #lines: readonly LineBuffer[];
  /** For each phase, the last output row that its first step serves. */
  readonly #horizons: readonly number[];
  readonly #rowsRead = new Map<ValueId, Map<number, readonly RowSpan[] | null>>();

  constructor(
    lines: readonly LineBuffer[],
    readonly phases: readonly Phase[],
    /** The rows in each line buffer's ring. None for an output, which goes straight to its image. */
    readonly depths: ReadonlyMap<LineBuffer, number>,
    readonly sizes: Sizes,
  ) {
    const { step, repeats } = phases[phases.length - 1];
    this.height = step + repeats;
    this.#lines = lines;
    this.#horizons = phases.map(({ entries }) => entries.reduce((most, { last }) => Math.max(most, last), 0));
    this.lead = phases.reduce((most, phase, index) => Math.max(most, this.#horizons[index] - phase.step), 0);
  }

  /** The first step that computes something that this output row or a later one needs. */
  coldStep(row: number): number {
    const index = this.phases.findIndex(({ repeats }, phase) => this.#horizons[phase] + repeats > row);
    return this.phases[index].step + Math.max(row - this.#horizons[index], 0);
  }

  /** The rows of a whole image that some steps read, in order, if those are known. */
  rowsRead(image: ValueId, firstStep: number, endStep: number): readonly RowSpan[] | null {
    const known = cached(this.#rowsRead, image, () => new Map());
    return cached(known, firstStep * (this.height + 1) + endStep, () => this.#findRowsRead(image, firstStep, endStep));
  }

  #findRowsRead(image: ValueId, firstStep: number, endStep: number): RowSpan[] | null {
    const readsOf = this.#lines.map(({ reads }) => reads.filter((read) => read.image === image));
    const reads = readsOf.flat();
    if (reads.length === 0 || reads.some(({ reach }) => reach === Infinity)) return null;
    const spans: RowSpan[] = [];
    for (let phase = 0; phase < this.phases.length && this.phases[phase].step < endStep; phase++) {
      const { step, repeats, entries } = this.phases[phase];
      const from = Math.max(firstStep - step, 0);
      const to = Math.min(endStep - step, repeats);
      if (from >= to) continue;
      for (const { line, row } of entries) {
        for (const read of readsOf[line]) this.#extendBy(spans, read, row + from, row + to);
      }
    }
    const merged: RowSpan[] = [];
    for (const { first, end } of spans.sort((a, b) => a.first - b.first)) extend(merged, first, end);
    return merged;
  }

  /** Adds what the rows from `top` up to `bottom` read. */
  #extendBy(spans: RowSpan[], read: WholeRead, top: number, bottom: number): void {
    const { reach, scattered } = read;
    const [height, windows] = [this.sizes.of(read.height), this.sizes.of(read.windows)];
    const add = (first: number, last: number): void => {
      extend(spans, Math.min(Math.max(first, 0), height - 1), Math.min(Math.max(last, 0), height - 1) + 1);
    };
    const bounds = scattered && rangeOverRows(scattered, top, bottom - 1, this.sizes);
    if (bounds) add(bounds.min, bounds.max);
    else if (!windows) add(top - reach, bottom - 1 + reach);
    else for (let row = top; row < bottom; row++) add(windows.first[row], windows.last[row]);
  }
}

function extend(spans: RowSpan[], first: number, end: number): void {
  const last = spans.at(-1);
  if (last && first >= last.first && first <= last.end) last.end = Math.max(last.end, end);
  else spans.push({ first, end });
}
