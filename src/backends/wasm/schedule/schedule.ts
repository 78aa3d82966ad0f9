// A kernel's schedule in its compact form, and what bands need to know of it.
import { cached } from '../../../core/collections.js';
import type { Expr } from '../../../ir/expr.js';
import type { Range, ValueId } from '../../../ir/forms.js';
import { hull } from '../../../ir/range.js';
import type { Sizes } from '../../../ir/sizes.js';
import { rangeOverRows } from '../../positions.js';
import type { LineBuffer, WholeRead } from './line-buffers.js';

/**
 * The words of a phase in a schedule's table. It is `repeats` steps from `step` on, each with the entries of the one before,
 * one row further down. A stencil's steady state is one phase. Its entries follow it, and take `bytes`.
 */
export const PhaseWord = { step: 0, repeats: 1, bytes: 2, count: 3 } as const;

/** An entry is one row of one line buffer, and the last output row that depends on it. A band skips what none of its rows needs. */
export const EntryWord = { line: 0, row: 1, last: 2, count: 3 } as const;

const FEW_STRETCHES = 4;
const LEAST_STRETCH = 128;

export interface RowSpan {
  readonly first: number;
  end: number;
}

/** For each step, the least row of an image that it or a later step reads, and the greatest that it or an earlier one does. */
interface Reach {
  readonly least: number[];
  readonly greatest: number[];
}

/** Who reads the whole images. */
export class Readers {
  readonly #byImage: ((readonly WholeRead[])[] | null | undefined)[] = [];

  constructor(readonly lines: readonly LineBuffer[]) {}

  /** The reads of each line buffer, unless there are none or one may take any row. */
  of(image: ValueId): readonly (readonly WholeRead[])[] | null {
    if (this.#byImage[image] !== undefined) return this.#byImage[image];
    const reads = this.lines.map((line) => line.reads.filter((read) => read.image === image));
    const isKnown = reads.flat().length > 0 && reads.flat().every(({ reach }) => reach < Infinity);
    return (this.#byImage[image] = isKnown ? reads : null);
  }
}

/** The order of the rows at one height. That of stencils serves all greater heights, by repeating its middle step. */
export class RowOrder {
  /** For each phase, its first step. The number of steps comes last. */
  readonly steps: number[] = [];
  /** For each phase, the last output row that its first step serves. */
  readonly horizons: number[] = [];
  /** The most steps before its own that an output row needs. */
  readonly lead: number = 0;
  /** Of each image that was asked about, by its id. Null where it is not read by stencils alone. */
  readonly reaches: (Reach | null | undefined)[] = [];

  constructor(
    readonly readers: Readers,
    readonly table: readonly number[],
    /** Where each phase starts in the table. */
    readonly starts: readonly number[],
    /** The rows in each line buffer's ring. None for an output, which goes straight to its image. */
    readonly depths: readonly number[],
    /** The step that may be repeated. */
    readonly middle: number,
  ) {
    let end = 0;
    for (let phase = 0; phase < starts.length; phase++) {
      const start = starts[phase];
      const stop = this.endOf(phase);
      let horizon = 0;
      for (let at = start + PhaseWord.count; at < stop; at += EntryWord.count)
        if (table[at + EntryWord.last] > horizon) horizon = table[at + EntryWord.last];
      this.steps.push(end);
      this.horizons.push(horizon);
      if (horizon - end > this.lead) this.lead = horizon - end;
      end += table[start + PhaseWord.repeats];
    }
    this.steps.push(end);
  }

  endOf(phase: number): number {
    return phase + 1 < this.starts.length ? this.starts[phase + 1] : this.table.length;
  }

  reachOf(image: ValueId): Reach | null {
    const { table, starts, steps } = this;
    const reads = this.readers.of(image);
    if (!reads?.flat().every(({ windows, scattered }) => !windows && !scattered)) return null;
    const height = steps[starts.length];
    const [least, greatest] = [Infinity, -Infinity].map((far) => Array<number>(height).fill(far));
    starts.forEach((start, phase) => {
      for (let at = start + PhaseWord.count; at < this.endOf(phase); at += EntryWord.count) {
        for (const { reach } of reads[table[at + EntryWord.line]]) {
          for (let step = steps[phase], row = table[at + EntryWord.row]; step < steps[phase + 1]; step++, row++) {
            least[step] = Math.min(least[step], row - reach);
            greatest[step] = Math.max(greatest[step], row + reach);
          }
        }
      }
    });
    for (let step = 1; step < height; step++) {
      greatest[step] = Math.max(greatest[step], greatest[step - 1]);
      least[height - 1 - step] = Math.min(least[height - 1 - step], least[height - step]);
    }
    return { least, greatest };
  }
}

export class Schedule {
  /** The number of steps. */
  readonly height: number;
  /** By image, and then by steps. */
  #walked: Map<ValueId, Map<number, readonly RowSpan[] | null>> | undefined;
  /** By position, and then by stretch of rows. */
  #bounds: Map<Expr, Range[]> | undefined;

  constructor(
    readonly order: RowOrder,
    /** How many more times the middle step is taken. */
    readonly skipped: number,
    readonly sizes: Sizes,
  ) {
    this.height = order.steps[order.starts.length] + skipped;
  }

  /** The first step that computes something that this output row or a later one needs. */
  coldStep(row: number): number {
    const { steps, horizons, middle } = this.order;
    for (let phase = 0; ; phase++) {
      const shift = steps[phase] > middle ? this.skipped : 0;
      const repeats = steps[phase + 1] + (steps[phase + 1] > middle ? this.skipped : 0) - steps[phase] - shift;
      const ahead = row - horizons[phase] - shift;
      if (ahead < repeats) return steps[phase] + shift + Math.max(ahead, 0);
    }
  }

  /** The rows of a whole image of `height` rows that some steps read, in order, if those are known. */
  rowsRead(image: ValueId, height: number, firstStep: number, endStep: number): readonly RowSpan[] | null {
    const { order, skipped } = this;
    if (firstStep >= endStep) return [];
    if (skipped > 0 && order.reaches[image] === undefined) order.reaches[image] = order.reachOf(image);
    const reach = order.reaches[image];
    if (!reach) {
      this.#walked ??= new Map();
      const walked = cached(this.#walked, image, () => new Map<number, readonly RowSpan[] | null>());
      return cached(walked, firstStep * (this.height + 1) + endStep, () =>
        this.#walk(image, height, firstStep, endStep),
      );
    }
    const above = Math.min(Math.max(firstStep - order.middle, 0), skipped);
    const below = Math.min(Math.max(endStep - 1 - order.middle, 0), skipped);
    const first = Math.max(reach.least[firstStep - above] + above, 0);
    const end = Math.min(reach.greatest[endStep - 1 - below] + below + 1, height);
    return first < end ? [{ first, end }] : [];
  }

  #walk(image: ValueId, height: number, firstStep: number, endStep: number): RowSpan[] | null {
    const { readers, table, starts, steps, middle } = this.order;
    const reads = readers.of(image);
    if (!reads) return null;
    const spans: RowSpan[] = [];
    for (let phase = 0; phase < starts.length && steps[phase] < endStep; phase++) {
      const end = steps[phase + 1] + (steps[phase + 1] > middle ? this.skipped : 0);
      if (end <= firstStep) continue;
      const shift = steps[phase] > middle ? this.skipped : 0;
      const from = Math.max(firstStep - steps[phase], shift);
      const to = Math.min(endStep, end) - steps[phase];
      const stop = this.order.endOf(phase);
      for (let at = starts[phase] + PhaseWord.count; from < to && at < stop; at += EntryWord.count) {
        const own = reads[table[at + EntryWord.line]];
        const row = table[at + EntryWord.row];
        for (let read = 0; read < own.length; read++) this.#extendBy(spans, own[read], height, row + from, row + to);
      }
    }
    if (spans.length < 2) return spans;
    const merged: RowSpan[] = [];
    for (const { first, end } of spans.sort((a, b) => a.first - b.first)) extend(merged, height, first, end - 1);
    return merged;
  }

  /** Bounds are slow to find, so a size that may never come again has them for long stretches of rows only. */
  #boundsOf(position: Expr, first: number, last: number): Range {
    if (!position.scope) return rangeOverRows(position, first, last, this.sizes);
    const rows = Math.max(Math.ceil(this.height / FEW_STRETCHES), LEAST_STRETCH);
    this.#bounds ??= new Map();
    const known = cached(this.#bounds, position, (): Range[] => []);
    const ranges: Range[] = [];
    for (let at = Math.floor(first / rows); at * rows <= last; at++)
      ranges.push((known[at] ??= rangeOverRows(position, at * rows, (at + 1) * rows - 1, this.sizes)));
    return hull(ranges);
  }

  /** Adds what the rows from `top` up to `bottom` read. */
  #extendBy(spans: RowSpan[], read: WholeRead, height: number, top: number, bottom: number): void {
    const bounds = read.scattered && this.#boundsOf(read.scattered, top, bottom - 1);
    const windows = read.windows && this.sizes.of(read.windows);
    if (bounds) extend(spans, height, bounds.min, bounds.max);
    else if (!windows) extend(spans, height, top - read.reach, bottom - 1 + read.reach);
    else for (let row = top; row < bottom; row++) extend(spans, height, windows.first[row], windows.last[row]);
  }
}

/** Rows outside the image stand for its first or last. */
function extend(spans: RowSpan[], height: number, firstRow: number, lastRow: number): void {
  const first = firstRow < 0 ? 0 : firstRow < height ? firstRow : height - 1;
  const end = lastRow < 0 ? 1 : lastRow < height ? lastRow + 1 : height;
  const last = spans.length > 0 ? spans[spans.length - 1] : undefined;
  if (!last || first < last.first || first > last.end) spans.push({ first, end });
  else if (end > last.end) last.end = end;
}
