// Minima and maxima over a set of points of any shape.
import { cached } from '../../core/collections.js';
import type { Point } from '../../core/desc.js';
import type { Expr, Term } from '../../ir/expr.js';
import type { Border } from '../../ir/forms.js';
import { lookup, type ImageRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { combined, overRectangle } from './rectangle.js';

export type Extreme = 'min' | 'max';

/** The rows of a shape that have the same unbroken run of points through the anchor's column. */
interface Chord {
  readonly left: number;
  readonly length: number;
  readonly rows: number[];
}

/** In taps: storing a row, and a run of any length. */
const COST_OF_STORE = 3;
const COST_OF_LONG_RUN = 12;

function chordsOf(offsets: readonly Point[]): Chord[] {
  const columnsByRow = new Map<number, Set<number>>();
  for (const { x, y } of offsets) cached(columnsByRow, y, () => new Set()).add(x);
  const chords = new Map<string, Chord>();
  for (const [y, columns] of columnsByRow) {
    if (!columns.has(0)) continue;
    let [left, end] = [0, 1];
    while (columns.has(left - 1)) left--;
    while (columns.has(end)) end++;
    cached(chords, `${left} ${end}`, () => ({ left, length: end - left, rows: [] })).rows.push(y);
  }
  return [...chords.values()];
}

const savingOf = ({ length, rows }: Chord): number =>
  (length - 1) * rows.length - Math.min(length, COST_OF_LONG_RUN) - COST_OF_STORE;

function tapByTap(src: ImageRef, extreme: Extreme, offsets: readonly Point[], border: Border): Expr {
  const [xs, ys] = [offsets.map(({ x }) => x), offsets.map(({ y }) => y)];
  const pick = (all: number[], index: number | Expr): Term =>
    typeof index === 'number' ? all[index] : lookup(all, 'i32', index);
  return combined(extreme, offsets.length, (index) => src.at(pick(xs, index), pick(ys, index), border));
}

/**
 * For each pixel, the extreme of those at `offsets` from it. Each chord is found once for all rows that have it, so the cost of
 * a disc follows its diameter. Only the `mostChords` best get stages of their own.
 */
export function overFootprint(
  stages: StageBuilder,
  src: ImageRef,
  extreme: Extreme,
  { offsets, border, mostChords }: { offsets: readonly Point[]; border: Border; mostChords: number },
): ImageRef {
  const chords = chordsOf(offsets)
    .filter((chord) => savingOf(chord) > 0)
    .sort((a, b) => savingOf(b) - savingOf(a))
    .slice(0, mostChords);
  const chordAt = new Map(chords.flatMap((chord) => chord.rows.map((y) => [y, chord])));
  const rest = offsets.filter(({ x, y }) => {
    const { left = 0, length = 0 } = chordAt.get(y) ?? {};
    return x < left || x >= left + length;
  });
  const parts = chords.map(({ left, length, rows }) => {
    const window = { width: length, height: 1, anchor: { x: -left, y: 0 }, border };
    const across = stages.map(src, overRectangle(stages, src, extreme, window));
    const down = rows.map((y) => ({ x: 0, y }));
    return tapByTap(across, extreme, down, border);
  });
  if (rest.length > 0) parts.push(tapByTap(src, extreme, rest, border));
  // A stage for each, since a GPU reads only so many images at once.
  return parts
    .slice(1)
    .reduce((result, part) => stages.map(src, result.value[extreme](part)), stages.map(src, parts[0]));
}
