// Orders a kernel's rows by playing it through once, which sizes the rings for any steady mapping of rows. Step `y` computes what
// output row `y` needs and no earlier step has. A row is kept until its last reader, and one that no output needs, as outside
// a crop, is never computed.
import { times, total } from '../../../core/collections.js';
import { positionInside } from '../../../ir/borders.js';
import { magnitudeOf } from '../../../ir/range.js';
import type { Sizes } from '../../../ir/sizes.js';
import type { RowWindows } from '../../positions.js';
import type { LineBuffer, LineBuffers, Need } from './line-buffers.js';
import { Schedule, type Phase } from './schedule.js';

/** All entries in order, by field. */
interface Entries {
  readonly lines: Int32Array;
  readonly rows: Int32Array;
  readonly lasts: Int32Array;
  /** Where each step begins, and where the last one ends. */
  readonly starts: Int32Array;
}

interface Track {
  readonly line: LineBuffer;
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
  readonly windows: RowWindows | undefined;
  readonly source: Track;
  first: number;
  last: number;
}

const NO_ROWS = { first: 0, last: -1 };

/** Visits the rows that row `y` needs and the link's previous reader did not. This runs for every row of every line buffer. */
function eachNewRow(link: Link, y: number, visit: (source: Track, row: number) => void): void {
  const { windows } = link;
  const { mode, offsets } = link.need;
  const height = link.source.madeAt.length;
  let first = (windows ? windows.first[y] : y + offsets.min) | 0;
  let last = (windows ? windows.last[y] : y + offsets.max) | 0;
  if (first < 0 || last >= height) ({ first, last } = broughtInside(first, last, height, mode));
  const { first: seenFirst, last: seenLast } = link;
  for (let row = first; row <= last; row++) {
    if (row >= seenFirst && row <= seenLast) row = seenLast;
    else visit(link.source, row);
  }
  link.first = first;
  link.last = last;
}

/** Rows that take in all that stand for those from `top` to `bottom`. */
function broughtInside(top: number, bottom: number, height: number, mode: Need['mode']): typeof NO_ROWS {
  const [first, last] = [Math.max(top, 0), Math.min(bottom, height - 1)];
  if (mode === 'constant') return { first, last };
  if (mode === 'wrap' || (mode !== 'replicate' && (top <= -height || bottom >= 2 * height - 1)))
    return { first: 0, last: height - 1 };
  const inside = (row: number): number => (row >= 0 && row < height ? row : positionInside(row, height, mode) | 0);
  const ends = [inside(top), inside(bottom), ...(first <= last ? [first, last] : [])];
  return { first: Math.min(...ends), last: Math.max(...ends) };
}

/** The outputs all have the same height. Stencils repeat themselves, so they are played once, on a short image, whose middle is stretched for each size. */
export function rowOrderer(lines: LineBuffers): (sizes: Sizes) => Schedule {
  const { all, outputs } = lines;
  const reachOf = (line: LineBuffer): number =>
    Math.max(
      0,
      ...line.needs.map(({ source, mode, offsets, windows }) =>
        windows || mode === 'wrap' || source === line ? Infinity : magnitudeOf(offsets),
      ),
    );
  const middle = 2 * total(all.map(reachOf)) + 2;
  let short: Played | undefined;
  return (sizes) => {
    const skipped = Math.max(sizes.of(outputs[0].height) - 2 * middle, 0);
    const { phases, depths } = skipped > 0 ? (short ??= play(lines, skipped, sizes)) : play(lines, 0, sizes);
    return new Schedule(
      all,
      skipped > 0 ? phases.map((phase) => stretched(phase, middle, skipped)) : phases,
      depths,
      sizes,
    );
  };
}

function stretched(phase: Phase, middle: number, skipped: number): Phase {
  const { step, repeats, entries } = phase;
  if (step <= middle) return step + repeats > middle ? { step, entries, repeats: repeats + skipped } : phase;
  return {
    step: step + skipped,
    entries: entries.map(({ line, row, last }) => ({ line, row: row + skipped, last: last + skipped })),
    repeats,
  };
}

interface Played {
  readonly phases: readonly Phase[];
  readonly depths: ReadonlyMap<LineBuffer, number>;
}

function play({ all, outputs }: LineBuffers, skipped: number, sizes: Sizes): Played {
  const unset = (length: number): Int32Array => new Int32Array(length).fill(-1);
  const tracks = all.map((line, index): Track => ({
    line,
    index,
    links: [],
    madeAt: unset(sizes.of(line.height) - skipped),
    usedUntil: unset(sizes.of(line.height) - skipped),
    count: 0,
  }));
  const trackOf = (line: LineBuffer): Track => tracks[all.indexOf(line)];
  const relink = (): void => {
    for (const track of tracks)
      track.links = track.line.needs.map((need) => ({
        need,
        windows: sizes.of(need.windows),
        source: trackOf(need.source),
        first: 0,
        last: -1,
      }));
  };
  const height = sizes.of(outputs[0].height) - skipped;
  const most = total(all.map((line) => sizes.of(line.height) - skipped));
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
    for (let link = 0; link < track.links.length; link++) eachNewRow(track.links[link], row, pull);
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
  function noteUse({ index, madeAt, usedUntil }: Track, row: number): void {
    lasts[madeAt[row]] = Math.max(lasts[madeAt[row]], lasts[reader]);
    // A running sum can replace the row above as it reads it, unless it reads sideways.
    if (index !== lines[reader] || all[index].left > 0) usedUntil[row] = Math.max(usedUntil[row], reader);
  }
  relink();
  const previousLasts = unset(tracks.length);
  while (--reader >= 0) {
    const { index, links } = tracks[lines[reader]];
    // A row that is wanted for longer than its successor has news for the rows that they share.
    if (lasts[reader] > previousLasts[index]) for (const link of links) [link.first, link.last] = [0, -1];
    previousLasts[index] = lasts[reader];
    for (let link = 0; link < links.length; link++) eachNewRow(links[link], rows[reader], noteUse);
  }

  const depths = depthsOf(tracks, entries, count);
  const depthOf = (line: LineBuffer, index: number): number =>
    outputs.includes(line) ? 0 : depths[index] + line.jammed - 1;
  return { phases: phasesOf(entries), depths: new Map(all.map((line, index) => [line, depthOf(line, index)])) };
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

function phasesOf({ lines, rows, lasts, starts }: Entries): Phase[] {
  const phases: Phase[] = [];
  for (let step = 0; step < starts.length - 1; step++) {
    const start = starts[step];
    const length = starts[step + 1] - start;
    let continues = step > 0 && start - starts[step - 1] === length;
    for (let at = start; continues && at < start + length; at++)
      continues =
        lines[at] === lines[at - length] && rows[at] === rows[at - length] + 1 && lasts[at] === lasts[at - length] + 1;
    if (continues) phases[phases.length - 1].repeats++;
    else
      phases.push({
        step,
        repeats: 1,
        entries: times(length, (at) => ({ line: lines[start + at], row: rows[start + at], last: lasts[start + at] })),
      });
  }
  return phases;
}
