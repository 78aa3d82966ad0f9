import type { Point } from '../../../core/desc.js';

/** The shapes of a marker. */
export type MarkerType = 'cross' | 'tilted_cross' | 'star' | 'diamond' | 'square' | 'triangle_up' | 'triangle_down';

/** Polylines through a grid of three by three, whose points are numbered from 1 in reading order. */
export const MARKERS: Readonly<Record<MarkerType, readonly (readonly number[])[]>> = {
  cross: [
    [4, 6],
    [2, 8],
  ],
  tilted_cross: [
    [1, 9],
    [3, 7],
  ],
  star: [
    [4, 6],
    [2, 8],
    [1, 9],
    [3, 7],
  ],
  diamond: [[2, 6, 8, 4, 2]],
  square: [[1, 3, 9, 7, 1]],
  triangle_up: [[7, 9, 2, 7]],
  triangle_down: [[1, 3, 8, 1]],
};

/** `reach` is half of the marker's size. */
export function markerStrokes(type: MarkerType, { x, y }: Point, reach: number): Point[][] {
  return MARKERS[type].map((stroke) =>
    stroke.map((place) => ({
      x: x + (((place - 1) % 3) - 1) * reach,
      y: y + (Math.ceil(place / 3) - 2) * reach,
    })),
  );
}
