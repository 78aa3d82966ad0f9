// Sums, minima and maxima over rectangles.
import { times } from '../../core/collections.js';
import type { Depth } from '../../core/depth.js';
import type { Point, Size } from '../../core/desc.js';
import type { Expr } from '../../ir/expr.js';
import type { Border, Reducer } from '../../ir/forms.js';
import { loop, type ImageRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { along, type Window } from '../../ir/windows.js';
import { addWindow } from '../../stages/window.js';
import { MOST_UNROLLED_TAPS } from './convolve.js';

export interface Rectangle extends Size {
  readonly anchor: Point;
  readonly border: Border;
}

/** Up to this length, reading every tap is quickest. */
const MOST_DIRECT_TAPS = 9;

export function combined(reducer: Reducer, count: number, tap: (index: number | Expr) => Expr): Expr {
  return count > MOST_UNROLLED_TAPS
    ? loop(reducer, count, tap)
    : times(count, tap).reduce((sum, value) => sum[reducer](value));
}

/** For each pixel, the window around it. Sums are in the type of `src`'s elements, so integers may wrap. */
export function overRectangle(stages: StageBuilder, src: ImageRef, reducer: Reducer, window: Rectangle): Expr {
  const { width, height, anchor, border } = window;
  const down: Window = { axis: 'y', length: height, before: anchor.y, border };
  const depth = reducer === 'add' ? (src.value.type as Depth) : src.depth;
  const columns =
    height > MOST_DIRECT_TAPS
      ? addWindow(stages, reducer, src, down)
      : height > 1
        ? stages.map(src.desc({ depth }), tapByTap(reducer, src, down))
        : src;
  const outside = border.values.map((value) => (reducer === 'add' ? value * height : value));
  const across: Window = { axis: 'x', length: width, before: anchor.x, border: columns.border(border.mode, outside) };
  return width > MOST_DIRECT_TAPS
    ? addWindow(stages, reducer, columns, across).value
    : tapByTap(reducer, columns, across);
}

function tapByTap(reducer: Reducer, src: ImageRef, { axis, length, before, border }: Window): Expr {
  const taps = times(length, (tap) => along(axis, src, tap - before, border));
  return taps.reduce((sum, tap) => sum[reducer](tap));
}
