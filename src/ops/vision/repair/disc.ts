import { allocate } from '../../../core/limits.js';
import { KNOWN, type Hole } from './hole.js';

/** The numbers that are kept for one channel of a pixel: its value, and its slopes across and down. */
export const RECORD = 3;

/** A slope, from the steps to a pixel and on from it. A neighbour that is not known gives a step of 0, and `hasBoth` tells. */
export type Slope = (before: number, after: number, hasBoth: boolean) => number;

/**
 * The known pixels within the radius of the one that is being filled. Each is read by many, so it gets a record when it is
 * first needed, which changes only when a neighbour is filled.
 */
export class Disc {
  readonly across: Float64Array;
  readonly down: Float64Array;
  /** How far each tap is on the hole's grid. */
  readonly steps: Int32Array;
  /** The taps that `gather` found to be known, and where their records start. */
  readonly known: Int32Array;
  readonly starts: Int32Array;
  records = new Float64Array(0);
  readonly #hole: Hole;
  readonly #slope: Slope;
  readonly #isUnit: boolean;
  /** For each pixel of the grid, where its records start: -1 while it is not known, and 0 before it is first met. */
  readonly #places: Int32Array;
  #end = 1;

  /** With `isUnit`, the two slopes are scaled to a length of 1. */
  constructor(hole: Hole, slope: Slope, isUnit: boolean) {
    const { radius, pitch, image } = (this.#hole = hole);
    const taps: (readonly [dx: number, dy: number])[] = [];
    for (let dy = -radius; dy <= radius; dy++)
      for (let dx = -radius; dx <= radius; dx++) if (dx * dx + dy * dy <= radius * radius) taps.push([dx, dy]);
    this.across = Float64Array.from(taps, ([dx]) => dx);
    this.down = Float64Array.from(taps, ([, dy]) => dy);
    this.steps = Int32Array.from(taps, ([dx, dy]) => dy * pitch + dx);
    this.known = new Int32Array(taps.length);
    this.starts = new Int32Array(taps.length);
    this.#slope = slope;
    this.#isUnit = isUnit;
    this.#places = new Int32Array(hole.states.length);
    this.#reserve(RECORD * image.channels * Math.min(hole.area + radius * hole.rim.length, hole.states.length));
  }

  /** A number for each tap, from its squared distance. */
  byDistance(valueOf: (squared: number) => number): Float64Array {
    return this.across.map((dx, tap) => valueOf(dx * dx + this.down[tap] * this.down[tap]));
  }

  /** Gives the number of known taps. `element` is the pixel's first in the image. */
  gather(pixel: number, element: number): number {
    const { steps, known, starts } = this;
    const places = this.#places;
    let count = 0;
    for (let tap = 0; tap < steps.length; tap++) {
      const place = places[pixel + steps[tap]] || this.#meet(pixel, element, tap);
      known[count] = tap;
      starts[count] = place;
      count += 1 + (place >> 31);
    }
    return count;
  }

  /** After a pixel has got its colour. All of its known neighbours were gathered for it. */
  filled(pixel: number, element: number): void {
    const { states, pitch, image } = this.#hole;
    states[pixel] |= KNOWN;
    this.#admit(pixel, element);
    if (states[pixel - 1] & KNOWN) this.#record(pixel - 1, element - image.channels);
    if (states[pixel + 1] & KNOWN) this.#record(pixel + 1, element + image.channels);
    if (states[pixel - pitch] & KNOWN) this.#record(pixel - pitch, element - image.stride);
    if (states[pixel + pitch] & KNOWN) this.#record(pixel + pitch, element + image.stride);
  }

  #meet(pixel: number, element: number, tap: number): number {
    const { states, image } = this.#hole;
    const other = pixel + this.steps[tap];
    if ((states[other] & KNOWN) === 0) this.#places[other] = -1;
    else this.#admit(other, (element + this.down[tap] * image.stride + this.across[tap] * image.channels) | 0);
    return this.#places[other];
  }

  #admit(pixel: number, element: number): void {
    this.#places[pixel] = this.#end;
    this.#end += RECORD * this.#hole.image.channels;
    if (this.#end > this.records.length) this.#reserve(2 * this.#end);
    this.#record(pixel, element);
  }

  #reserve(length: number): void {
    const { records } = this;
    this.records = allocate(length * records.BYTES_PER_ELEMENT, () => new Float64Array(length));
    this.records.set(records);
  }

  #record(pixel: number, element: number): void {
    const { records } = this;
    const { states, pitch, image } = this.#hole;
    const { data, stride, channels } = image;
    const left = (states[pixel - 1] & KNOWN) * channels;
    const right = (states[pixel + 1] & KNOWN) * channels;
    const above = (states[pixel - pitch] & KNOWN) * stride;
    const below = (states[pixel + pitch] & KNOWN) * stride;
    for (let from = element, to = this.#places[pixel]; from < element + channels; from++, to += RECORD) {
      const value = data[from];
      const inRow = this.#slope(value - data[from - left], data[from + right] - value, left === right);
      const inColumn = this.#slope(value - data[from - above], data[from + below] - value, above === below);
      const scale = this.#isUnit ? 1 / Math.sqrt(inRow * inRow + inColumn * inColumn + 1e-300) : 1;
      records[to] = value;
      records[to + 1] = inRow * scale;
      records[to + 2] = inColumn * scale;
    }
  }
}
