// Orders a kernel's rows by playing it through once. Step `y` computes what output row `y` needs and no earlier step has.
// A row is kept until its last reader, and one that no output needs, as outside a crop, is never computed.
import { cached, times } from '../../core/collections.js';
import { positionInside } from '../../ir/borders.js';
import type { ValueId } from '../../ir/forms.js';
import type { Line, Lines } from './lines.js';

/** One row of one line, and the last output row that depends on it. A band skips what none of its rows needs. */
export interface Entry {
  readonly line: number;
  readonly row: number;
  last: number;
}

/** `repeats` steps from `step` on, each with the entries of the one before, one row further down. A stencil's steady state is one run. */
export interface Run {
  readonly step: number;
  readonly entries: readonly Entry[];
  repeats: number;
}

export interface Schedule {
  /** The number of steps. */
  readonly height: number;
  readonly runs: readonly Run[];
  /** The rows in each line's ring. None for an output, which goes straight to its image. */
  readonly depths: ReadonlyMap<Line, number>;
  /** For each output row, the first step that computes something that it or a later row needs. */
  readonly coldSteps: Int32Array;
  /** The first and the end row of a whole image that some steps read, if those are known. */
  readonly rowsRead: (image: ValueId, firstStep: number, endStep: number) => [number, number] | undefined;
}

interface Track {
  readonly line: Line;
  readonly index: number;
  /** The track of each need. */
  sources: readonly Track[];
  /** Positions among all entries, by row. */
  readonly madeAt: Int32Array;
  readonly usedUntil: Int32Array;
  /** Rows, as they were made. */
  readonly order: number[];
}

/** This runs for every row of every line, so it allocates nothing. */
function eachNeeded({ line: { needs }, sources }: Track, y: number, visit: (source: Track, row: number) => void): void {
  for (let index = 0; index < needs.length; index++) {
    const { source, mode, offsets, windows } = needs[index];
    const last = windows ? windows[y].max : y + offsets.max;
    for (let row = (windows ? windows[y].min : y + offsets.min) | 0; row <= last; row++) {
      if (row >= 0 && row < source.height) visit(sources[index], row);
      else if (mode !== 'constant') visit(sources[index], positionInside(row, source.height, mode));
    }
  }
}

/** The outputs all have the same height. */
export function schedule({ all, outputs }: Lines): Schedule {
  const unset = ({ height }: Line): Int32Array => new Int32Array(height).fill(-1);
  const tracks = all.map((line, index): Track => ({
    line,
    index,
    sources: [],
    madeAt: unset(line),
    usedUntil: unset(line),
    order: [],
  }));
  const trackOf = (line: Line): Track => tracks[all.indexOf(line)];
  for (const track of tracks) track.sources = track.line.needs.map(({ source }) => trackOf(source));
  const entries: Entry[] = [];

  function compute(track: Track, row: number): void {
    eachNeeded(track, row, pull);
    track.madeAt[row] = entries.push({ line: track.index, row, last: -1 }) - 1;
    track.order.push(row);
  }

  function pull(track: Track, row: number): void {
    if (track.madeAt[row] >= 0) return;
    // A running sum needs all rows above, which recursion would reach too deeply.
    for (let next = track.sources.includes(track) ? track.order.length : row; next <= row; next++) compute(track, next);
  }

  const [{ height }] = outputs;
  const outputTracks = outputs.map(trackOf);
  const steps = times(height, (y) => {
    const start = entries.length;
    for (const output of outputTracks) {
      compute(output, y);
      entries[entries.length - 1].last = y;
    }
    return entries.slice(start);
  });

  let reader = entries.length;
  function noteUse({ madeAt, usedUntil }: Track, row: number): void {
    const made = entries[madeAt[row]];
    made.last = Math.max(made.last, entries[reader].last);
    usedUntil[row] = Math.max(usedUntil[row], reader);
  }
  while (--reader >= 0) eachNeeded(tracks[entries[reader].line], entries[reader].row, noteUse);

  const depths = new Map(tracks.map((track) => [track.line, outputs.includes(track.line) ? 0 : depthOf(track)]));
  return { height, runs: runsOf(steps), depths, coldSteps: coldStepsOf(steps), rowsRead: readerOf(all, steps) };
}

/** Row `r` has slot `r % depth`, so the ring spans any two rows that are alive together. */
function depthOf({ madeAt, usedUntil, order }: Track): number {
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
  steps.forEach((entries, step) => {
    const run = runs.at(-1);
    const continues = ({ line, row, last }: Entry, index: number): boolean =>
      line === run?.entries[index].line &&
      row === run.entries[index].row + run.repeats &&
      last === run.entries[index].last + run.repeats;
    if (run?.entries.length === entries.length && entries.every(continues)) run.repeats++;
    else runs.push({ step, entries, repeats: 1 });
  });
  return runs;
}

function coldStepsOf(steps: readonly Entry[][]): Int32Array {
  const coldSteps = new Int32Array(steps.length);
  let covered = 0;
  steps.forEach((entries, step) => {
    for (const { last } of entries) while (covered <= last) coldSteps[covered++] = step;
  });
  return coldSteps;
}

function readerOf(lines: readonly Line[], steps: readonly Entry[][]): Schedule['rowsRead'] {
  const anywhere = new Set(lines.flatMap(({ reads }) => reads.flatMap(({ image, rows }) => (rows ? [] : [image]))));
  const bounds = new Map<ValueId, { firsts: Int32Array; lasts: Int32Array }>();
  const boundsOf = (image: ValueId): { firsts: Int32Array; lasts: Int32Array } =>
    cached(bounds, image, () => ({
      firsts: new Int32Array(steps.length).fill(2 ** 30),
      lasts: new Int32Array(steps.length).fill(-1),
    }));
  const readsOf = lines.map(({ reads }) =>
    reads.flatMap(({ image, rows }) => (rows ? [{ rows, ...boundsOf(image) }] : [])),
  );
  steps.forEach((entries, step) => {
    for (const { line, row } of entries) {
      for (const { rows, firsts, lasts } of readsOf[line]) {
        const { min, max } = rows(row);
        firsts[step] = Math.min(firsts[step], min);
        lasts[step] = Math.max(lasts[step], max);
      }
    }
  });
  return (image, firstStep, endStep) => {
    const known = anywhere.has(image) ? undefined : bounds.get(image);
    if (!known) return undefined;
    let [first, last] = [2 ** 30, -1];
    for (let step = firstStep; step < endStep; step++) {
      first = Math.min(first, known.firsts[step]);
      last = Math.max(last, known.lasts[step]);
    }
    return last < 0 ? [0, 0] : [first, last + 1];
  };
}
