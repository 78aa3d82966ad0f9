import type { Point } from '../../../core/desc.js';

/** The shapes of a marker. */
export type MarkerType = 'cross' | 'tilted_cross' | 'star' | 'diamond' | 'square' | 'triangle_up' | 'triangle_down';

/** Polylines through a grid of three by three, whose points are numbered from 1 in reading order. */
export const MARKERS: Readonly<Record<MarkerType, readonly string[]>> = {
  cross: ['46', '28'],
  tilted_cross: ['19', '37'],
  star: ['46', '28', '19', '37'],
  diamond: ['26842'],
  square: ['13971'],
  triangle_up: ['7927'],
  triangle_down: ['1381'],
};

/** `reach` is half of the marker's size. */
export function markerStrokes(type: MarkerType, { x, y }: Point, reach: number): Point[][] {
  return MARKERS[type].map((stroke) =>
    Array.from(stroke, (digit) => ({
      x: x + (((+digit - 1) % 3) - 1) * reach,
      y: y + (Math.ceil(+digit / 3) - 2) * reach,
    })),
  );
}
