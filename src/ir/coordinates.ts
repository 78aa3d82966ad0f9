import { times } from '../core/collections.js';
import { positionInside } from './borders.js';
import { boundsOf } from './bounds.js';
import { constant, countOf, type Expr } from './expr.js';
import { atMost, minus, plus } from './extents.js';
import { below, type Border, type Bounds, type Type } from './forms.js';
import { byChannel, lookup, tableOf, type ImageRef } from './language.js';
import type { Area } from './shapes.js';
import { derived, isSized, type BySize } from './sizes.js';
import type { StageBuilder } from './stage-builder.js';

/**
 * `source(coordinate)`, as arithmetic if it steps evenly, which backends read fastest, and otherwise as a table. Where the sizes
 * are open it is always a table, and its values must stay within `bounds`.
 */
export function mapped(coordinate: Expr, source: BySize<(index: number) => number>, bounds: Bounds): Expr {
  const length = plus(boundsOf(coordinate).max, 1);
  const values = derived([length, source], (count, at) => times(count, at));
  if (isSized(values)) return tableOf(values, 'i32', { length, bounds })(coordinate);
  const [first, second = first] = values;
  if (values.some((value, index) => value !== first + index * (second - first)))
    return lookup(values, 'i32', coordinate);
  return second === first ? constant(first, 'i32') : coordinate.mul(second - first).add(first);
}

/** A constant border's value for the channel being computed. */
export function borderValueOf({ values }: Border, type: Type): Expr {
  return byChannel(values.map((value) => constant(value, type)));
}

/** The part of an image's endless continuation that lies in `rect`. */
export function padded(stages: StageBuilder, src: ImageRef, rect: Area, border: Border): ImageRef {
  return stages.map(src.desc({ width: rect.width, height: rect.height }), ({ x, y }) => {
    const axes = [
      { at: x, start: rect.x, length: src.width },
      { at: y, start: rect.y, length: src.height },
    ];
    const [column, row] = axes.map(({ at, start, length }) => {
      if (border.mode === 'constant' || border.mode === 'replicate') return at.add(start);
      const source = derived(
        [start, length],
        (first, count) => (index: number) =>
          index + first >= 0 && index + first < count
            ? index + first
            : positionInside(index + first, count, border.mode),
      );
      const isWithin = atMost(0, start) === true && atMost(plus(start, countOf(at)), length) === true;
      return isWithin ? at.add(start) : mapped(at, source, below(length));
    });
    const value = src.sample(column, row);
    if (border.mode !== 'constant') return value;
    const [across, down] = axes.map(({ at, start, length }) => at.ge(minus(0, start)).and(at.lt(minus(length, start))));
    return across.and(down).select(value, borderValueOf(border, value.type));
  });
}

export function transposed(stages: StageBuilder, src: ImageRef): ImageRef {
  return stages.map(src.desc({ width: src.height, height: src.width }), ({ x, y }) => src.sample(y, x));
}
