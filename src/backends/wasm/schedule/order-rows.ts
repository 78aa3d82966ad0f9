// Orders a kernel's rows by playing it through once, which sizes the rings for any steady mapping of rows. Step `y` computes what
// output row `y` needs and no earlier step has. A row is kept until its last reader, and one that no output needs, as outside
// a crop, is never computed.
import { times, total } from '../../../core/collections.js';
import { positionInside } from '../../../ir/borders.js';
import { magnitudeOf } from '../../../ir/range.js';
import type { Sizes } from '../../../ir/sizes.js';
import type { RowWindows } from '../../positions.js';
import type { LineBuffer, LineBuffers, Need } from './line-buffers.js';
import { EntryWord, PhaseWord, Readers, RowOrder, Schedule } from './schedule.js';

/** What a play notes, by field. All plays share one, so that the engine can keep its code for them. */
class Notes {
  /** For each entry, in order. */
  readonly lines: Int32Array;
  readonly rows: Int32Array;
  readonly lasts: Int32Array;
  /** Where each step begins, and where the last one ends. */
  readonly starts: Int32Array;
  /** Positions among the entries, for each row of each track. */
  readonly madeAt: Int32Array;
  readonly usedUntil: Int32Array;
  /** The number of entries. */
  count = 0;

  constructor(readonly room: number) {
    [this.lines, this.rows, this.lasts, this.starts, this.madeAt, this.usedUntil] = times(
      6,
      () => new Int32Array(room + 1),
    );
  }
}

/** Notes for more rows than this are not kept. */
const KEPT_ROOM = 2 ** 15;
let keptNotes: Notes | undefined;

/** A line buffer during a play. */
class Track {
  links: readonly Link[] = [];
  height = 0;
  /** Where its rows start in the notes. */
  start = 0;
  /** How many rows were made. */
  count = 0;
  /** The last output row that the entry after the current one serves. */
  previousLast = 0;
  /** The rows that are alive, and the most that ever were. */
  first = 0;
  last = 0;
  depth = 0;
  readonly followsItself: boolean;
  readonly readsSideways: boolean;

  constructor(
    readonly line: LineBuffer,
    readonly index: number,
  ) {
    this.followsItself = line.needs.some(({ source }) => source === line);
    this.readsSideways = line.left > 0;
  }
}

/** A need, with the rows that its previous reader took. Passing over those keeps a tall window as quick as a short one. */
class Link {
  windows: RowWindows | undefined;
  readonly above: number;
  readonly below: number;
  first = 0;
  last = -1;

  constructor(
    readonly need: Need,
    readonly source: Track,
  ) {
    this.above = need.offsets.min | 0;
    this.below = need.offsets.max | 0;
  }

  /** Moves on to the rows that row `y` needs. This runs for every row of every line buffer. */
  moveTo(y: number): void {
    const { windows } = this;
    this.first = (windows ? windows.first[y] : y + this.above) | 0;
    this.last = (windows ? windows.last[y] : y + this.below) | 0;
    if (this.first < 0 || this.last >= this.source.height) bringInside(this, this.source.height, this.need.mode);
  }

  forget(): void {
    this.first = 0;
    this.last = -1;
  }
}

/** The orders for images too short to be stretched are kept up to this height. */
const MOST_KEPT_HEIGHT = 64;

/** Makes a link's rows take in all that stand for them. */
function bringInside(link: Link, height: number, mode: Need['mode']): void {
  const { first: top, last: bottom } = link;
  const isAll = mode === 'wrap' || (mode !== 'replicate' && (top <= -height || bottom >= 2 * height - 1));
  link.first = Math.max(top, 0);
  link.last = Math.min(bottom, height - 1);
  if (mode === 'constant') return;
  const a = isAll ? 0 : top >= 0 && top < height ? top : positionInside(top, height, mode) | 0;
  const b = isAll ? height - 1 : bottom >= 0 && bottom < height ? bottom : positionInside(bottom, height, mode) | 0;
  const isEmpty = link.first > link.last;
  link.first = Math.min(a, b, isEmpty ? a : link.first);
  link.last = Math.max(a, b, isEmpty ? a : link.last);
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
  const orders: (RowOrder | undefined)[] = [];
  const tracks = all.map((line, index) => new Track(line, index));
  const trackOf = (line: LineBuffer): Track => tracks[all.indexOf(line)];
  for (const track of tracks) track.links = track.line.needs.map((need) => new Link(need, trackOf(need.source)));
  const outputTracks = outputs.map(trackOf);
  const readers = new Readers(all);

  function play(skipped: number, sizes: Sizes): RowOrder {
    const notes = prepare(tracks, skipped, sizes);
    playForward(notes, outputTracks);
    playBack(notes, tracks);
    measureRings(notes, tracks);
    const depths = tracks.map(({ line, depth }) => (outputs.includes(line) ? 0 : depth + line.jammed - 1));
    const phases: number[] = [];
    return new RowOrder(readers, tableOf(notes, outputTracks[0].height, phases), phases, depths, middle);
  }

  return (sizes) => {
    if (middle === Infinity) return new Schedule(play(0, sizes), 0, sizes);
    const height = sizes.of(outputs[0].height);
    const skipped = Math.max(height - 2 * middle, 0);
    const isKept = skipped > 0 || height <= MOST_KEPT_HEIGHT;
    return new Schedule(
      isKept ? (orders[height - skipped] ??= play(skipped, sizes)) : play(skipped, sizes),
      skipped,
      sizes,
    );
  };
}

function prepare(tracks: readonly Track[], skipped: number, sizes: Sizes): Notes {
  let room = 0;
  for (const track of tracks) {
    track.height = (sizes.of(track.line.height) - skipped) | 0;
    track.start = room;
    track.count = track.first = 0;
    track.previousLast = track.last = -1;
    track.depth = 1;
    room += track.height;
    for (const link of track.links) {
      link.windows = sizes.of(link.need.windows);
      link.forget();
    }
  }
  const notes = room > KEPT_ROOM ? new Notes(room) : (keptNotes ??= new Notes(KEPT_ROOM));
  notes.count = 0;
  notes.lasts.fill(-1, 0, room);
  notes.madeAt.fill(-1, 0, room);
  notes.usedUntil.fill(-1, 0, room);
  return notes;
}

function playForward(notes: Notes, outputs: readonly Track[]): void {
  for (let y = 0; y < outputs[0].height; y++) {
    for (let output = 0; output < outputs.length; output++) {
      compute(notes, outputs[output], y);
      notes.lasts[notes.count - 1] = y;
    }
    notes.starts[y + 1] = notes.count;
  }
}

function compute(notes: Notes, track: Track, y: number): void {
  for (let at = 0; at < track.links.length; at++) {
    const link = track.links[at];
    const { source, first: seenFirst, last: seenLast } = link;
    link.moveTo(y);
    for (let { first: row, last } = link; row <= last; row++) {
      if (row >= seenFirst && row <= seenLast) row = seenLast;
      // A running sum needs all rows above, which recursion would reach too deeply.
      else if (notes.madeAt[source.start + row] < 0)
        for (let next = source.followsItself ? source.count : row; next <= row; next++) compute(notes, source, next);
    }
  }
  notes.lines[notes.count] = track.index;
  notes.rows[notes.count] = y;
  notes.madeAt[track.start + y] = notes.count++;
  track.count++;
}

/** Finds each row's last reader, and the last output row that depends on it. */
function playBack(notes: Notes, tracks: readonly Track[]): void {
  for (const { links } of tracks) for (const link of links) link.forget();
  for (let reader = notes.count - 1; reader >= 0; reader--) noteUses(notes, tracks[notes.lines[reader]], reader);
}

function noteUses({ rows, lasts, madeAt, usedUntil }: Notes, track: Track, reader: number): void {
  // A row that is wanted for longer than its successor has news for the rows that they share.
  const hasNews = lasts[reader] > track.previousLast;
  track.previousLast = lasts[reader];
  for (let at = 0; at < track.links.length; at++) {
    const link = track.links[at];
    const { source, first: seenFirst } = link;
    const seenLast = hasNews ? -1 : link.last;
    link.moveTo(rows[reader]);
    for (let row = link.first; row <= link.last; row++) {
      const place = source.start + row;
      if (row >= seenFirst && row <= seenLast) row = seenLast;
      else {
        lasts[madeAt[place]] = Math.max(lasts[madeAt[place]], lasts[reader]);
        // A running sum can replace the row above as it reads it, unless it reads sideways.
        if (source !== track || track.readsSideways) usedUntil[place] = Math.max(usedUntil[place], reader);
      }
    }
  }
}

/** Row `r` has slot `r % depth`, so a ring spans any two rows that are alive together. */
function measureRings({ lines, rows, madeAt, usedUntil, count }: Notes, tracks: readonly Track[]): void {
  for (let now = 0; now < count; now++) {
    const track = tracks[lines[now]];
    const { start } = track;
    let { first, last } = track;
    while (first <= last && (usedUntil[start + first] < now || madeAt[start + first] > now)) first++;
    while (first <= last && (usedUntil[start + last] < now || madeAt[start + last] > now)) last--;
    track.first = first > last ? rows[now] : Math.min(first, rows[now]);
    track.last = first > last ? rows[now] : Math.max(last, rows[now]);
    track.depth = Math.max(track.depth, track.last - track.first + 1);
  }
}

/** Adds where each phase starts to `phases`. */
function tableOf({ lines, rows, lasts, starts }: Notes, height: number, phases: number[]): number[] {
  const table: number[] = [];
  for (let step = 0; step < height; step++) {
    const start = starts[step];
    const length = starts[step + 1] - start;
    let continues = step > 0 && start - starts[step - 1] === length;
    for (let at = start; continues && at < start + length; at++)
      continues =
        lines[at] === lines[at - length] && rows[at] === rows[at - length] + 1 && lasts[at] === lasts[at - length] + 1;
    if (continues) table[phases[phases.length - 1] + PhaseWord.repeats]++;
    else {
      phases.push(table.length);
      table.push(step, 1, 4 * EntryWord.count * length);
      for (let at = start; at < start + length; at++) table.push(lines[at], rows[at], lasts[at]);
    }
  }
  return table;
}
