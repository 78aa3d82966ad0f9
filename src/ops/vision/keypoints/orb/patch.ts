// The pixels around a keypoint, and what is measured on them.
import { roundUp, times } from '../../../../core/collections.js';
import type { Mat } from '../../../../core/mat.js';
import { positionInside } from '../../../../ir/borders.js';
import { withinTurn } from '../keypoint.js';

/** A square that may be read without tests: in the image itself, or near an edge in a copy that reflects it. */
export class Patch {
  data: Uint8Array;
  stride = 0;
  centre = 0;
  readonly #copy: Uint8Array;

  constructor(readonly reach: number) {
    this.data = this.#copy = new Uint8Array((2 * reach + 1) ** 2);
  }

  moveTo({ data, width, height, stride }: Mat, x: number, y: number): this {
    const { reach } = this;
    if (x >= reach && y >= reach && x < width - reach && y < height - reach) {
      this.data = data as Uint8Array;
      this.stride = stride;
      this.centre = y * stride + x;
      return this;
    }
    const side = 2 * reach + 1;
    const columns = times(side, (at) => positionInside(x + at - reach, width, 'reflect_101'));
    for (let row = 0; row < side; row++) {
      const start = positionInside(y + row - reach, height, 'reflect_101') * stride;
      for (let at = 0; at < side; at++) this.#copy[row * side + at] = data[start + columns[at]];
    }
    this.data = this.#copy;
    this.stride = side;
    this.centre = reach * side + reach;
    return this;
  }
}

const HARRIS_BLOCK = 7;
const HARRIS_K = 0.04;
export const HARRIS_REACH = (HARRIS_BLOCK + 1) / 2;

const HARRIS_SCALE = (4 * HARRIS_BLOCK * 255) ** 4;

/** Harris's measure of the block around the centre, for Sobel's gradients of levels from 0 to 1. */
export function harrisResponse({ data, stride, centre }: Patch): number {
  let xx = 0;
  let yy = 0;
  let xy = 0;
  for (let row = 1 - HARRIS_REACH; row < HARRIS_REACH; row++) {
    let at = (centre + Math.imul(row, stride) - HARRIS_REACH) | 0;
    // The sums and differences down the two columns to the left.
    let farSum = data[at - stride] + 2 * data[at] + data[at + stride];
    let farRise = data[at + stride] - data[at - stride];
    at++;
    let nearSum = data[at - stride] + 2 * data[at] + data[at + stride];
    let nearRise = data[at + stride] - data[at - stride];
    for (const end = at + HARRIS_BLOCK; at < end;) {
      at = (at + 1) | 0;
      const above = data[(at - stride) | 0];
      const below = data[(at + stride) | 0];
      const sum = (above + (data[at] << 1) + below) | 0;
      const rise = (below - above) | 0;
      const dx = (sum - farSum) | 0;
      const dy = (farRise + (nearRise << 1) + rise) | 0;
      xx = (xx + Math.imul(dx, dx)) | 0;
      yy = (yy + Math.imul(dy, dy)) | 0;
      xy = (xy + Math.imul(dx, dy)) | 0;
      farSum = nearSum;
      nearSum = sum;
      farRise = nearRise;
      nearRise = rise;
    }
  }
  const trace = xx + yy;
  return (xx * yy - xy * xy - HARRIS_K * (trace * trace)) / HARRIS_SCALE;
}

/** Finds directions from the centres of discs to the centroids of their brightness, reading four columns at a time. */
export class Compass {
  readonly #patch: Patch;
  /** For each four columns and each row, the bytes that are inside the disc. */
  readonly #masks: Int32Array;
  #bytes: Uint8Array | undefined;
  #view: DataView = new DataView(new ArrayBuffer(0));

  /** The sum of a column fits 16 bits with a radius of up to 128. */
  constructor(readonly radius: number) {
    const side = 2 * radius + 1;
    // The disc is the same when transposed.
    const isInside = (a: number, b: number): boolean =>
      Math.max(a, b) <= Math.round(Math.sqrt(radius ** 2 - Math.min(a, b) ** 2));
    const masks = new Uint8Array(roundUp(side, 4) * side);
    for (let x = 0; x < side; x++)
      for (let y = 0; y < side; y++)
        if (isInside(Math.abs(x - radius), Math.abs(y - radius))) masks[4 * ((x >> 2) * side + y) + (x & 3)] = 255;
    this.#masks = new Int32Array(masks.buffer);
    this.#patch = new Patch(radius + 3);
  }

  angleAt(level: Mat, column: number, row: number): number {
    const { data, stride, centre } = this.#patch.moveTo(level, column, row);
    if (data !== this.#bytes) this.#view = new DataView((this.#bytes = data).buffer, data.byteOffset, data.length);
    const { radius } = this;
    const view = this.#view;
    const masks = this.#masks;
    let across = 0;
    let down = 0;
    for (let x = -radius, index = 0; x <= radius; x += 4) {
      let evens = 0;
      let odds = 0;
      let at = (centre + x - Math.imul(radius, stride)) | 0;
      for (let y = -radius; y <= radius; y++, at = (at + stride) | 0) {
        const word = view.getInt32(at, true) & masks[index++];
        // Two bytes at a time are added up, each in one half of a word.
        const even = word & 0x00ff00ff;
        const odd = (word >> 8) & 0x00ff00ff;
        evens = (evens + even) | 0;
        odds = (odds + odd) | 0;
        down = (down + Math.imul(y, Math.imul(even + odd, 0x10001) >> 16)) | 0;
      }
      across += x * (evens & 0xffff) + (x + 1) * (odds & 0xffff) + (x + 2) * (evens >>> 16) + (x + 3) * (odds >>> 16);
    }
    return withinTurn(Math.atan2(down, across) * (180 / Math.PI));
  }
}
