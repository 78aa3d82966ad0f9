// The upright rectangles around a rotated one.
import type { Rect } from '../../../core/desc.js';
import type { GOpaque } from '../../../graph/values.js';
import { defineHostFunction } from '../lists.js';
import type { RotatedRect } from './hull.js';
import { cornersOf, rotatedRect, type RotatedRectOperand } from './overlap.js';

/** A function of a rotated rectangle that is an op if that comes from the graph. */
interface BoxBounds {
  (box: RotatedRect | null): Rect;
  (box: RotatedRectOperand): GOpaque<Rect>;
}

/** `spanOf` gives the start and the length along one axis. */
function defineBounds(name: string, spanOf: (least: number, most: number) => [number, number]): BoxBounds {
  function compute({ box }: { box: RotatedRect | null }): Rect {
    const corners = cornersOf(box);
    const [[x, width], [y, height]] = (['x', 'y'] as const).map((axis) => {
      const places = corners.map((corner) => corner[axis]);
      return box ? spanOf(Math.min(...places), Math.max(...places)) : [0, 0];
    });
    return { x, y, width, height };
  }
  return defineHostFunction({ name, args: { box: rotatedRect }, returns: 'opaque', compute }) as BoxBounds;
}

/**
 * The pixels around a rotated rectangle, as OpenCV's `RotatedRect.boundingRect`: from its corners rounded down to its corners
 * rounded up, both included. All 0 for null.
 *
 * @opencv `RotatedRect::boundingRect`, which it equals bit for bit.
 * @example rotatedRectBoundingRect(minAreaRect(points))
 */
export const rotatedRectBoundingRect = defineBounds('rotatedRectBoundingRect', (least, most) => {
  // OpenCV's corners are floats, so an error in the last bits of a double adds no pixel.
  const start = Math.floor(Math.fround(least)) + 0;
  return [start, Math.ceil(Math.fround(most)) - start + 1];
});

/**
 * The exact upright rectangle around a rotated one. All 0 for null.
 *
 * @opencv `RotatedRect::boundingRect2f`, with which it agrees to rounding.
 * @example rotatedRectBoundingRect2f(minAreaRect(points))
 */
export const rotatedRectBoundingRect2f = defineBounds('rotatedRectBoundingRect2f', (least, most) => [
  least,
  most - least,
]);
