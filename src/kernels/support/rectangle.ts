// Sums, minima and maxima over rectangles, at a cost that follows the logarithm of their size.
import { times } from '../../core/collections.js';
import type { Depth } from '../../core/depth.js';
import type { Point, Size } from '../../core/desc.js';
import type { Expr, Term } from '../../ir/expr.js';
import type { Border, Reducer } from '../../ir/forms.js';
import { loop, positionIn, type ImageRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { MOST_UNROLLED_TAPS } from './convolve.js';
import { padded } from './coordinates.js';

export interface Rectangle extends Size {
  readonly anchor: Point;
  readonly border: Border;
}

/** Up to this length, reading every tap is quickest. */
const MOST_DIRECT_TAPS = 11;
const RADIX = 4;

export function combined(reducer: Reducer, count: number, tap: (index: Term) => Expr): Expr {
  return count > MOST_UNROLLED_TAPS
    ? loop(reducer, count, tap)
    : times(count, tap).reduce((sum, value) => sum[reducer](value));
}

/** For each pixel, the window around it. Sums are in the type of `src`'s elements, so integers may wrap. */
export function overRectangle(stages: StageBuilder, src: ImageRef, reducer: Reducer, window: Rectangle): Expr {
  const { width, height, anchor, border } = window;
  const columns =
    height === 1
      ? src
      : stages.map(partialOf(src, reducer), alongAxis(stages, src, reducer, 'y', height, anchor.y, border));
  const outside = border.values.map((value) => (reducer === 'add' ? value * height : value));
  return alongAxis(stages, columns, reducer, 'x', width, anchor.x, columns.border(border.mode, outside));
}

function partialOf(src: ImageRef, reducer: Reducer): ReturnType<ImageRef['desc']> {
  return src.desc({ depth: reducer === 'add' ? (src.value.type as Depth) : src.depth });
}

function alongAxis(
  stages: StageBuilder,
  src: ImageRef,
  reducer: Reducer,
  axis: 'x' | 'y',
  length: number,
  before: number,
  border: Border,
): Expr {
  const join = (terms: readonly Expr[]): Expr => terms.reduce((sum, term) => sum[reducer](term));
  const at = (image: ImageRef, offset: number, edge: Border): Expr =>
    axis === 'x' ? image.at(offset, 0, edge) : image.at(0, offset, edge);
  if (length <= MOST_DIRECT_TAPS) return join(times(length, (tap) => at(src, tap - before, border)));

  // Level n holds runs of RADIX^n elements. They reach into the border, so that is made first.
  const extent =
    axis === 'x' ? { x: -before, width: src.width + length - 1 } : { y: -before, height: src.height + length - 1 };
  const levels = [padded(stages, src, { x: 0, y: 0, width: src.width, height: src.height, ...extent }, border)];
  for (let run = 1; 2 * RADIX * run <= length; run *= RADIX) {
    const shorter = levels[levels.length - 1];
    levels.push(
      stages.map(
        partialOf(shorter, reducer),
        join(times(RADIX, (tap) => at(shorter, tap * run, shorter.border('replicate')))),
      ),
    );
  }
  const { x, y } = positionIn(src);
  const read = (level: number, offset: number): Expr =>
    axis === 'x' ? levels[level].sample(x.add(offset), y) : levels[level].sample(x, y.add(offset));
  const top = levels.length - 1;
  const longest = RADIX ** top;
  // Runs may overlap in a minimum or maximum. A sum takes them by the digits of its length.
  if (reducer !== 'add')
    return join(times(Math.ceil(length / longest), (tap) => read(top, Math.min(tap * longest, length - longest))));
  const terms: Expr[] = [];
  for (let [level, done] = [top, 0]; level >= 0; level--) {
    for (; done + RADIX ** level <= length; done += RADIX ** level) terms.push(read(level, done));
  }
  return join(terms);
}
