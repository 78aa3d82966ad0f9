// Histograms of the gradients around a keypoint, which give its directions and its descriptor.
import type { Mat } from '../../../../core/mat.js';
import { withinTurn } from '../keypoint.js';
import { TURN } from './scale-space.js';

/** A keypoint in the pixels of its octave. */
export interface Site {
  /** Of its layer. */
  readonly gradients: Mat;
  readonly column: number;
  readonly row: number;
  readonly sigma: number;
}

/** The part of a square around a site that has gradients, and a bell's weights for its columns and rows. */
interface Window {
  /** A magnitude in the lower half of each, and an angle in the upper. */
  readonly words: Int32Array;
  readonly stride: number;
  readonly left: number;
  readonly top: number;
  readonly across: readonly number[];
  readonly down: readonly number[];
}

function windowOf({ gradients, column, row }: Site, reach: number, sigma: number): Window {
  const { data, width, height, stride } = gradients;
  const [left, top] = [Math.max(column - reach, 1), Math.max(row - reach, 1)];
  const falloff = -0.5 / (sigma * sigma);
  const bell = (first: number, last: number, middle: number): number[] => {
    const weights: number[] = [];
    for (let at = first; at <= last; at++) weights.push(Math.exp((at - middle) * (at - middle) * falloff));
    return weights;
  };
  return {
    words: new Int32Array(data.buffer, data.byteOffset, data.length >> 1),
    stride: stride >> 1,
    left,
    top,
    across: bell(left, Math.min(column + reach, width - 2), column),
    down: bell(top, Math.min(row + reach, height - 2), row),
  };
}

const DIRECTIONS = 36;
const DIRECTION_SIGMAS = 1.5;
/** A direction counts if it has this share of the strongest. */
const LEAST_PEAK = 0.8;

const votes = new Float64Array(DIRECTIONS + 1);
const smooth = new Float64Array(DIRECTIONS);

/** The directions that most gradients around a site have, in degrees, the commonest first. A flat place has none. */
export function directionsAt(site: Site): number[] {
  const sigma = DIRECTION_SIGMAS * site.sigma;
  const { words, stride, left, top, across, down } = windowOf(site, Math.round(3 * sigma), sigma);
  votes.fill(0);
  for (let y = 0; y < down.length; y++) {
    const start = (top + y) * stride + left;
    const weight = down[y];
    for (let x = 0; x < across.length; x++) {
      const word = words[start + x];
      votes[(Math.imul(word >>> 16, DIRECTIONS) + TURN / 2) >> 16] += (word & 0xffff) * across[x] * weight;
    }
  }
  votes[0] += votes[DIRECTIONS];
  const around = (bins: Float64Array, bin: number): number => bins[(bin + DIRECTIONS) % DIRECTIONS];
  let most = 0;
  for (let bin = 0; bin < DIRECTIONS; bin++) {
    const near = around(votes, bin - 1) + around(votes, bin + 1);
    smooth[bin] = 6 * votes[bin] + 4 * near + around(votes, bin - 2) + around(votes, bin + 2);
    most = Math.max(most, smooth[bin]);
  }
  const angles: number[] = [];
  for (let bin = 0; bin < DIRECTIONS; bin++) {
    const before = around(smooth, bin - 1);
    const after = around(smooth, bin + 1);
    const own = smooth[bin];
    if (own <= before || own < after || own < LEAST_PEAK * most) continue;
    const peak = bin + (before - after) / (before - 2 * own + after) / 2;
    angles[own === most ? 'unshift' : 'push'](withinTurn((peak * 360) / DIRECTIONS));
  }
  return angles;
}

/** A descriptor is a square of cells, each with a histogram of angles. */
const CELLS = 4;
const BINS = 8;
const CELL_SIGMAS = 3;
export const DESCRIPTOR_LENGTH = CELLS * CELLS * BINS;

/** No element keeps more of the norm, since glare changes large gradients most. */
const MOST_SHARE = 0.2;
const NORM = 512;

/** Gradients count towards the cells around them, so the histogram has a frame of cells and a spare bin. */
const CELL_STEP = BINS + 1;
const ROW_STEP = (CELLS + 3) * CELL_STEP;
const histogram = new Float64Array((CELLS + 3) * ROW_STEP);

/** How far from a keypoint its descriptor reads. */
export const descriptorReach = (sigma: number): number =>
  Math.round((CELL_SIGMAS * sigma * Math.SQRT2 * (CELLS + 1)) / 2);

/** The `x` from which `start + x * step` lies among the cells and their frame. */
function entryOf(start: number, step: number): number {
  if (Math.abs(step) < 1e-9) return start > 0 && start < CELLS + 1 ? -Infinity : Infinity;
  return ((step > 0 ? 0 : CELLS + 1) - start) / step;
}

function fillHistogram(site: Site, angle: number): void {
  const cell = CELL_SIGMAS * site.sigma;
  const { words, stride, left, top, across, down } = windowOf(site, descriptorReach(site.sigma), (cell * CELLS) / 2);
  const cos = Math.cos((angle * Math.PI) / 180) / cell;
  const sin = Math.sin((angle * Math.PI) / 180) / cell;
  const heading = Math.round((angle * TURN) / 360);
  const middle = (CELLS + 1) / 2;
  histogram.fill(0);
  for (let y = 0; y < down.length; y++) {
    // Where the row starts among the cells.
    const u0 = (left - site.column) * cos + (top + y - site.row) * sin + middle;
    const v0 = (top + y - site.row) * cos - (left - site.column) * sin + middle;
    const start = (top + y) * stride + left;
    const weight = down[y];
    const first = Math.max(Math.ceil(entryOf(u0, cos)), Math.ceil(entryOf(v0, -sin)), 0);
    const end = Math.min(-entryOf(u0, -cos), -entryOf(v0, sin), across.length);
    for (let x = Math.min(first, across.length) | 0; x < end; x++) {
      const u = u0 + x * cos;
      const v = v0 - x * sin;
      const word = words[start + x];
      // Bins go counter-clockwise from the keypoint's direction.
      const turned = ((heading - (word >>> 16)) & (TURN - 1)) * BINS;
      const column = u | 0;
      const row = v | 0;
      const at = row * ROW_STEP + column * CELL_STEP + (turned >> 16);
      const next = (turned & (TURN - 1)) * (1 / TURN);
      const whole = (word & 0xffff) * across[x] * weight;
      const lower = whole * (v - row);
      const upper = whole - lower;
      const upperRight = upper * (u - column);
      const lowerRight = lower * (u - column);
      share(at, upper - upperRight, next);
      share(at + CELL_STEP, upperRight, next);
      share(at + ROW_STEP, lower - lowerRight, next);
      share(at + ROW_STEP + CELL_STEP, lowerRight, next);
    }
  }
}

function share(at: number, amount: number, next: number): void {
  const part = amount * next;
  histogram[at] += amount - part;
  histogram[at + 1] += part;
}

/** Whole numbers from 0 to 255, with a norm of about 512; zeros for a flat place. */
export function descriptorAt(site: Site, angle: number): Float32Array {
  fillHistogram(site, angle);
  const descriptor = new Float32Array(DESCRIPTOR_LENGTH);
  let squares = 0;
  for (let cell = 0, to = 0; cell < CELLS * CELLS; cell++) {
    const from = (Math.floor(cell / CELLS) + 1) * ROW_STEP + ((cell % CELLS) + 1) * CELL_STEP;
    histogram[from] += histogram[from + BINS];
    for (let bin = 0; bin < BINS; bin++) squares += (descriptor[to++] = histogram[from + bin]) ** 2;
  }
  const most = MOST_SHARE * Math.sqrt(squares);
  squares = 0;
  for (let at = 0; at < DESCRIPTOR_LENGTH; at++) squares += (descriptor[at] = Math.min(descriptor[at], most)) ** 2;
  const scale = squares > 0 ? NORM / Math.sqrt(squares) : 0;
  for (let at = 0; at < DESCRIPTOR_LENGTH; at++)
    descriptor[at] = Math.min(Math.floor(descriptor[at] * scale + 0.5), 255);
  return descriptor;
}
