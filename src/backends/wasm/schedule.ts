// Orders a kernel's rows by playing it through once: each row is computed when an output first needs it, and is kept until
// its last reader. A row that no output needs, as outside a crop, is never computed.
import type { Line } from './lines.js';

/** One row of one line, and the first and last output rows that depend on it. A band skips what none of its rows needs. */
export interface Entry {
  readonly line: number;
  readonly row: number;
  first: number;
  last: number;
}

/** Entries that run `repeats` times, each time with all three rows one further down. A stencil's steady state is one run. */
export interface Run {
  readonly entries: Entry[];
  repeats: number;
}

export interface Schedule {
  readonly runs: readonly Run[];
  /** The rows in each line's ring. None if nothing in the kernel reads it, so that it goes straight to its image. */
  readonly depths: ReadonlyMap<Line, number>;
}

/** `outputs` all have the same height. */
export function schedule(lines: readonly Line[], outputs: readonly Line[]): Schedule {
  const tracks = lines.map(({ height }) => ({
    madeAt: new Int32Array(height).fill(-1),
    usedUntil: new Int32Array(height).fill(-1),
    order: [] as number[],
  }));
  const sources = lines.map(({ needs }) => needs.map(({ source }) => lines.indexOf(source)));
  const entries: Entry[] = [];

  function forEachInput(line: number, row: number, visit: (source: number, sourceRow: number) => void): void {
    lines[line].needs.forEach((need, index) => {
      need.forRow(row, (sourceRow) => {
        visit(sources[line][index], sourceRow);
      });
    });
  }

  function compute(line: number, row: number): void {
    forEachInput(line, row, pull);
    forEachInput(line, row, (source, sourceRow) => (tracks[source].usedUntil[sourceRow] = entries.length));
    tracks[line].madeAt[row] = entries.push({ line, row, first: Infinity, last: -1 }) - 1;
    tracks[line].order.push(row);
  }

  function pull(line: number, row: number): void {
    const { madeAt, order } = tracks[line];
    if (madeAt[row] >= 0) return;
    // A running sum needs all rows above, which recursion would reach too deeply.
    const start = sources[line].includes(line) ? order.length : row;
    for (let next = start; next <= row; next++) compute(line, next);
  }

  const ends: number[] = [];
  const outputIndices = outputs.map((output) => lines.indexOf(output));
  for (let y = 0; y < outputs[0].height; y++) {
    for (const line of outputIndices) {
      pull(line, y);
      Object.assign(entries[tracks[line].madeAt[y]], { first: y, last: y });
    }
    ends.push(entries.length);
  }
  for (let index = entries.length - 1; index >= 0; index--) {
    const { line, row, first, last } = entries[index];
    forEachInput(line, row, (source, sourceRow) => {
      const input = entries[tracks[source].madeAt[sourceRow]];
      input.first = Math.min(input.first, first);
      input.last = Math.max(input.last, last);
    });
  }

  const isRead = (line: number): boolean => sources.some((each) => each.includes(line));
  const depths = new Map(lines.map((line, index) => [line, isRead(index) ? depthOf(tracks[index]) : 0]));
  return { runs: runsOf(ends.map((end, y) => entries.slice(y > 0 ? ends[y - 1] : 0, end))), depths };
}

/** Row `r` has slot `r % depth`, so the ring spans any two rows that are alive together. */
function depthOf({
  madeAt,
  usedUntil,
  order,
}: {
  madeAt: Int32Array;
  usedUntil: Int32Array;
  order: readonly number[];
}): number {
  let depth = 1;
  for (let index = 0; index < order.length && depth < madeAt.length; index++) {
    const row = order[index];
    for (let later = index + 1; later < order.length && madeAt[order[later]] <= usedUntil[row]; later++) {
      depth = Math.max(depth, Math.abs(order[later] - row) + 1);
    }
  }
  return depth;
}

function runsOf(steps: readonly Entry[][]): Run[] {
  const runs: Run[] = [];
  for (const entries of steps.filter(({ length }) => length > 0)) {
    const run = runs.at(-1);
    const continues = (entry: Entry, index: number): boolean => {
      const { line, row, first, last } = (run as Run).entries[index];
      const shift = (run as Run).repeats;
      return (
        entry.line === line && entry.row === row + shift && entry.first === first + shift && entry.last === last + shift
      );
    };
    if (run?.entries.length === entries.length && entries.every(continues)) run.repeats++;
    else runs.push({ entries, repeats: 1 });
  }
  return runs;
}
