// Places the extrema of the differences of Gaussians between pixels and layers, after Brown and Lowe, and drops the unstable ones.
import type { Mat } from '../../../../core/mat.js';
import { marksIn } from '../../marks.js';
import { LEVEL, type Octave } from './scale-space.js';

/** No keypoint is nearer to an edge of its octave. */
export const EDGE = 5;

const MOST_STEPS = 5;

export interface Stability {
  readonly contrastThreshold: number;
  readonly edgeThreshold: number;
}

/** All in the pixels and layers of its octave. */
export interface Extremum {
  readonly x: number;
  readonly y: number;
  readonly layer: number;
  /** The height of the peak, where white is 1. */
  readonly response: number;
}

/** The differences around a place, as `9 * layer + 3 * row + column`. */
const cube = new Float64Array(27);
const CENTRE = 13;

function fillCube(layers: readonly Mat[], layer: number, x: number, y: number): void {
  for (let at = 0; at < 27; layer++) {
    const { data: lower, stride } = layers[layer - 1];
    const upper = layers[layer].data;
    for (let row = y - 1; row <= y + 1; row++)
      for (let from = row * stride + x - 1, end = from + 3; from < end; from++) cube[at++] = upper[from] - lower[from];
  }
}

const slope = (step: number): number => (cube[CENTRE + step] - cube[CENTRE - step]) / 2;
const bend = (step: number): number => cube[CENTRE + step] + cube[CENTRE - step] - 2 * cube[CENTRE];
const twist = (a: number, b: number): number =>
  (cube[CENTRE + a + b] - cube[CENTRE + a - b] - cube[CENTRE - a + b] + cube[CENTRE - a - b]) / 4;

/** Fits a quadratic, and moves to a neighbour while its peak is nearer to that. */
function refined(
  layers: readonly Mat[],
  layer: number,
  x: number,
  y: number,
  stability: Stability,
): Extremum | undefined {
  const { width, height } = layers[0];
  const count = layers.length - 3;
  for (let step = 0; step < MOST_STEPS; step++) {
    if (!(layer >= 1 && layer <= count && x >= EDGE && x < width - EDGE && y >= EDGE && y < height - EDGE)) break;
    fillCube(layers, layer, x, y);
    const gx = slope(1),
      gy = slope(3),
      gs = slope(9);
    const xx = bend(1),
      yy = bend(3),
      ss = bend(9),
      xy = twist(1, 3),
      xs = twist(1, 9),
      ys = twist(3, 9);
    // The cofactors of the Hessian.
    const cxx = yy * ss - ys * ys,
      cyy = xx * ss - xs * xs,
      css = xx * yy - xy * xy;
    const cxy = xs * ys - xy * ss,
      cxs = xy * ys - xs * yy,
      cys = xy * xs - xx * ys;
    const determinant = xx * cxx + xy * cxy + xs * cxs;
    const scale = determinant === 0 ? 0 : -1 / determinant;
    const dx = (cxx * gx + cxy * gy + cxs * gs) * scale;
    const dy = (cxy * gx + cyy * gy + cys * gs) * scale;
    const ds = (cxs * gx + cys * gy + css * gs) * scale;
    if (Math.max(Math.abs(dx), Math.abs(dy), Math.abs(ds)) < 0.5) {
      const response = Math.abs(cube[CENTRE] + (gx * dx + gy * dy + gs * ds) / 2) / (255 * LEVEL);
      const ratio = stability.edgeThreshold;
      const isRound = css > 0 && (xx + yy) ** 2 * ratio < (ratio + 1) ** 2 * css;
      const isStable = isRound && response * count >= stability.contrastThreshold;
      return isStable ? { x: x + dx, y: y + dy, layer: layer + ds, response } : undefined;
    }
    x += Math.round(dx);
    y += Math.round(dy);
    layer += Math.round(ds);
  }
  return undefined;
}

/** Each once, though several marks may lead to it. */
export function stableExtrema({ extrema, layers }: Octave, stability: Stability): Extremum[] {
  const { width, height } = layers[0];
  const found = new Map<number, Extremum>();
  extrema.forEach((marks, index) => {
    const { columns, starts } = marksIn(marks);
    for (let y = 0; y < height; y++) {
      for (let at = starts[y]; at < starts[y + 1]; at++) {
        const peak = refined(layers, index + 1, columns[at], y, stability);
        if (peak) found.set((Math.round(peak.layer) * height + Math.round(peak.y)) * width + Math.round(peak.x), peak);
      }
    }
  });
  return [...found.values()];
}
