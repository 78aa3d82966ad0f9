import { times } from '../core/collections.js';
import type { Rect } from '../core/desc.js';
import { positionInside } from './borders.js';
import { constant, type Expr } from './expr.js';
import type { Border, Type } from './forms.js';
import { byChannel, lookup, type ImageRef } from './language.js';
import type { StageBuilder } from './stage-builder.js';

/** `source(coordinate)`, as arithmetic if it steps evenly, which backends read fastest, and otherwise as a table. */
export function mapped(coordinate: Expr, source: (index: number) => number): Expr {
  const values = times(coordinate.range.max + 1, source);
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
export function padded(stages: StageBuilder, src: ImageRef, rect: Rect, border: Border): ImageRef {
  return stages.map(src.desc({ width: rect.width, height: rect.height }), ({ x, y }) => {
    const axes = [
      { at: x, start: rect.x, length: src.width },
      { at: y, start: rect.y, length: src.height },
    ];
    const [column, row] = axes.map(({ at, start, length }) =>
      mapped(at, (index) =>
        index + start >= 0 && index + start < length
          ? index + start
          : positionInside(index + start, length, border.mode),
      ),
    );
    const value = src.sample(column, row);
    if (border.mode !== 'constant') return value;
    const [across, down] = axes.map(({ at, start, length }) => at.ge(-start).and(at.lt(length - start)));
    return across.and(down).select(value, borderValueOf(border, value.type));
  });
}

export function transposed(stages: StageBuilder, src: ImageRef): ImageRef {
  return stages.map(src.desc({ width: src.height, height: src.width }), ({ x, y }) => src.sample(y, x));
}
