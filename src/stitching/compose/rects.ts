// Rectangles whose corners may be negative.
import { times } from '../../core/collections.js';
import type { Point, Rect } from '../../core/desc.js';

const between = (x: number, y: number, right: number, bottom: number): Rect => ({
  x: x + 0,
  y: y + 0,
  width: right - x,
  height: bottom - y,
});

export const unionOf = (rects: readonly Rect[]): Rect =>
  rects.reduce((a, b) =>
    between(
      Math.min(a.x, b.x),
      Math.min(a.y, b.y),
      Math.max(a.x + a.width, b.x + b.width),
      Math.max(a.y + a.height, b.y + b.height),
    ),
  );

export function overlapOf(a: Rect, b: Rect): Rect | undefined {
  const common = between(
    Math.max(a.x, b.x),
    Math.max(a.y, b.y),
    Math.min(a.x + a.width, b.x + b.width),
    Math.min(a.y + a.height, b.y + b.height),
  );
  return common.width > 0 && common.height > 0 ? common : undefined;
}

/** Wider by `margin` on each side, and then out to multiples of `step`. */
export function widened({ x, y, width, height }: Rect, margin: number, step = 1): Rect {
  const [left, top] = [x, y].map((start) => step * Math.floor((start - margin) / step));
  const [right, bottom] = [x + width, y + height].map((end) => step * Math.ceil((end + margin) / step));
  return between(left, top, right, bottom);
}

export const moved = (rect: Rect, by: Point, factor = 1): Rect => ({
  ...rect,
  x: rect.x + factor * by.x,
  y: rect.y + factor * by.y,
});

/** Longer to the right and down, where a side is less than `least`. */
export const atLeast = (rect: Rect, least: number): Rect => ({
  ...rect,
  width: Math.max(rect.width, least),
  height: Math.max(rect.height, least),
});

/** The fewest equal parts that have no side above `longest`. */
export function piecesOf({ x, y, width, height }: Rect, longest: number): Rect[] {
  const [across, down] = [width, height].map((side) => Math.ceil(side / longest));
  const left = (column: number): number => x + Math.floor((column * width) / across);
  const top = (row: number): number => y + Math.floor((row * height) / down);
  return times(down, (row) =>
    times(across, (column) => between(left(column), top(row), left(column + 1), top(row + 1))),
  ).flat();
}
