// The pixels around a keypoint, and what is measured on them.
import { times } from '../../../../core/collections.js';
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

/** Harris's measure of the block around the centre, for Sobel's gradients of levels from 0 to 1. */
export function harrisResponse({ data, stride, centre }: Patch): number {
  let [xx, yy, xy] = [0, 0, 0];
  for (let row = 1 - HARRIS_REACH; row < HARRIS_REACH; row++) {
    // The sums and differences down the two columns to the left.
    let [farSum, nearSum, farRise, nearRise] = [0, 0, 0, 0];
    for (let column = 0, at = centre + row * stride - HARRIS_REACH; column < HARRIS_BLOCK + 2; column++, at++) {
      const above = data[at - stride];
      const below = data[at + stride];
      const sum = above + 2 * data[at] + below;
      const rise = below - above;
      if (column > 1) {
        const dx = sum - farSum;
        const dy = farRise + 2 * nearRise + rise;
        xx += Math.imul(dx, dx);
        yy += Math.imul(dy, dy);
        xy += Math.imul(dx, dy);
      }
      farSum = nearSum;
      nearSum = sum;
      farRise = nearRise;
      nearRise = rise;
    }
  }
  return (xx * yy - xy * xy - HARRIS_K * (xx + yy) ** 2) / (4 * HARRIS_BLOCK * 255) ** 4;
}

/** How far each row of a disc reaches to either side, from its middle row down. It is the same when transposed. */
export function discOf(radius: number): Int32Array {
  const isInside = (a: number, b: number): boolean =>
    Math.max(a, b) <= Math.round(Math.sqrt(radius ** 2 - Math.min(a, b) ** 2));
  return Int32Array.from({ length: radius + 1 }, (_, y) => times(radius + 1, (x) => isInside(x, y)).lastIndexOf(true));
}

/** The direction from the centre to the centroid of a disc's brightness. */
export function centroidAngle({ data, stride, centre }: Patch, disc: Int32Array): number {
  let [across, down] = [0, 0];
  for (let y = 0; y < disc.length; y++) {
    const below = centre + y * stride;
    const above = centre - y * stride;
    let [moment, difference] = [0, 0];
    for (let end = disc[y], x = -end; x <= end; x++) {
      const lower = data[below + x];
      const upper = data[above + x];
      moment = (moment + Math.imul(x, lower + upper)) | 0;
      difference = (difference + lower - upper) | 0;
    }
    across += y === 0 ? moment / 2 : moment;
    down += y * difference;
  }
  return withinTurn(Math.atan2(down, across) * (180 / Math.PI));
}
