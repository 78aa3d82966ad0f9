// Orders a kernel's rows by playing it through once. Step `y` computes what output row `y` needs and no earlier step has.
// A row is kept until its last reader, and one that no output needs, as outside a crop, is never computed.
import { times, total } from '../../core/collections.js';
import { positionInside } from '../../ir/borders.js';
import type { ValueId } from '../../ir/forms.js';
import type { Line, Lines, Need } from './lines.js';

/** One row of one line, and the last output row that depends on it. A band skips what none of its rows needs. */
export interface Entry {
  readonly line: number;
  readonly row: number;
  readonly last: number;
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

/** All entries in order, by field. */
interface Entries {
  readonly lines: Int32Array;
  readonly rows: Int32Array;
  readonly lasts: Int32Array;
  /** Where each step begins, and where the last one ends. */
  readonly starts: Int32Array;
}

interface Track {
  readonly line: Line;
  readonly index: number;
  links: readonly Link[];
  /** Positions among all entries, by row. */
  readonly madeAt: Int32Array;
  readonly usedUntil: Int32Array;
  /** How many rows were made. */
  count: number;
}

/** A need, with the rows that its previous reader took. Passing over those keeps a tall window as quick as a short one. */
interface Link {
  readonly need: Need;
  readonly source: Track;
  first: number;
  last: number;
}

const NO_ROWS = { first: 0, last: -1 };

/** Visits the rows that row `y` needs and the link's previous reader did not. This runs for every row of every line. */
function eachNewRow(link: Link, y: number, visit: (source: Track, row: number) => void): void {
  const {
    source: { height },
    mode,
    offsets,
    windows,
  } = link.need;
  const top = (windows ? windows[y].min : y + offsets.min) | 0;
  const bottom = (windows ? windows[y].max : y + offsets.max) | 0;
  let [first, last] = [Math.max(top, 0), Math.min(bottom, height - 1)];
  if (mode !== 'constant' && (top < 0 || bottom >= height)) {
    const inside = (row: number): number => (row >= 0 && row < height ? row : positionInside(row, height, mode));
    const isWhole = mode === 'wrap' || (mode !== 'replicate' && (top <= -height || bottom >= 2 * height - 1));
    const ends = isWhole ? [0, height - 1] : [inside(top), inside(bottom), ...(first <= last ? [first, last] : [])];
    [first, last] = [Math.min(...ends), Math.max(...ends)];
  }
  const { first: seenFirst, last: seenLast } = link;
  for (let row = first; row <= last; row++) {
    if (row >= seenFirst && row <= seenLast) row = seenLast;
    else visit(link.source, row);
  }
  link.first = first;
  link.last = last;
}

/** The outputs all have the same height. */
export function schedule({ all, outputs }: Lines): Schedule {
  const unset = (length: number): Int32Array => new Int32Array(length).fill(-1);
  const tracks = all.map((line, index): Track => ({
    line,
    index,
    links: [],
    madeAt: unset(line.height),
    usedUntil: unset(line.height),
    count: 0,
  }));
  const trackOf = (line: Line): Track => tracks[all.indexOf(line)];
  const relink = (): void => {
    for (const track of tracks)
      track.links = track.line.needs.map((need) => ({ need, source: trackOf(need.source), ...NO_ROWS }));
  };
  const [{ height }] = outputs;
  const most = total(all.map((line) => line.height));
  const entries: Entries = {
    lines: unset(most),
    rows: unset(most),
    lasts: unset(most),
    starts: new Int32Array(height + 1),
  };
  const { lines, rows, lasts, starts } = entries;
  const followsItself = tracks.map(({ line }) => line.needs.some(({ source }) => source === line));

  let count = 0;
  function compute(track: Track, row: number): void {
    for (const link of track.links) eachNewRow(link, row, pull);
    lines[count] = track.index;
    rows[count] = row;
    track.madeAt[row] = count++;
    track.count++;
  }
  function pull(track: Track, row: number): void {
    if (track.madeAt[row] >= 0) return;
    // A running sum needs all rows above, which recursion would reach too deeply.
    for (let next = followsItself[track.index] ? track.count : row; next <= row; next++) compute(track, next);
  }
  relink();
  const outputTracks = outputs.map(trackOf);
  for (let y = 0; y < height; y++) {
    for (const output of outputTracks) {
      compute(output, y);
      lasts[count - 1] = y;
    }
    starts[y + 1] = count;
  }

  let reader = count;
  function noteUse({ madeAt, usedUntil }: Track, row: number): void {
    lasts[madeAt[row]] = Math.max(lasts[madeAt[row]], lasts[reader]);
    usedUntil[row] = Math.max(usedUntil[row], reader);
  }
  relink();
  const previousLasts = unset(tracks.length);
  while (--reader >= 0) {
    const { index, links } = tracks[lines[reader]];
    // A row that is wanted for longer than its successor has news for the rows that they share.
    if (lasts[reader] > previousLasts[index]) for (const link of links) Object.assign(link, NO_ROWS);
    previousLasts[index] = lasts[reader];
    for (const link of links) eachNewRow(link, rows[reader], noteUse);
  }

  const depths = depthsOf(tracks, entries, count);
  return {
    height,
    runs: runsOf(entries),
    depths: new Map(all.map((line, index) => [line, outputs.includes(line) ? 0 : depths[index]])),
    coldSteps: coldStepsOf(entries),
    rowsRead: readerOf(all, entries),
  };
}

/** Row `r` has slot `r % depth`, so a ring spans any two rows that are alive together. */
function depthsOf(tracks: readonly Track[], { lines, rows }: Entries, count: number): number[] {
  const alive = tracks.map(() => ({ ...NO_ROWS, depth: 1 }));
  for (let now = 0; now < count; now++) {
    const { madeAt, usedUntil } = tracks[lines[now]];
    const span = alive[lines[now]];
    let { first, last } = span;
    while (first <= last && (usedUntil[first] < now || madeAt[first] > now)) first++;
    while (first <= last && (usedUntil[last] < now || madeAt[last] > now)) last--;
    span.first = first > last ? rows[now] : Math.min(first, rows[now]);
    span.last = first > last ? rows[now] : Math.max(last, rows[now]);
    span.depth = Math.max(span.depth, span.last - span.first + 1);
  }
  return alive.map(({ depth }) => depth);
}

function runsOf({ lines, rows, lasts, starts }: Entries): Run[] {
  const runs: Run[] = [];
  for (let step = 0; step < starts.length - 1; step++) {
    const start = starts[step];
    const length = starts[step + 1] - start;
    let continues = step > 0 && start - starts[step - 1] === length;
    for (let at = start; continues && at < start + length; at++)
      continues =
        lines[at] === lines[at - length] && rows[at] === rows[at - length] + 1 && lasts[at] === lasts[at - length] + 1;
    if (continues) runs[runs.length - 1].repeats++;
    else
      runs.push({
        step,
        repeats: 1,
        entries: times(length, (at) => ({ line: lines[start + at], row: rows[start + at], last: lasts[start + at] })),
      });
  }
  return runs;
}

function coldStepsOf({ lasts, starts }: Entries): Int32Array {
  const coldSteps = new Int32Array(starts.length - 1);
  for (let step = 0, covered = 0; step < coldSteps.length; step++) {
    for (let at = starts[step]; at < starts[step + 1]; at++) while (covered <= lasts[at]) coldSteps[covered++] = step;
  }
  return coldSteps;
}

function readerOf(all: readonly Line[], { lines, rows, starts }: Entries): Schedule['rowsRead'] {
  return (image, firstStep, endStep) => {
    const readsOf = all.map(({ reads }) => reads.filter((read) => read.image === image));
    const reads = readsOf.flat();
    if (reads.length === 0 || reads.some(({ reach }) => reach === Infinity)) return undefined;
    let [first, last] = [2 ** 30, -1];
    for (let at = starts[firstStep]; at < starts[endStep]; at++) {
      const row = rows[at];
      for (const { reach, windows } of readsOf[lines[at]]) {
        first = Math.min(first, windows ? windows[row].min : Math.max(row - reach, 0));
        last = Math.max(last, windows ? windows[row].max : Math.min(row + reach, all[lines[at]].height - 1));
      }
    }
    return last < 0 ? [0, 0] : [first, last + 1];
  };
}
