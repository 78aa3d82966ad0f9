// Joins the spots that one blob makes at different thresholds.
import { cached, total } from '../../../../core/collections.js';
import { NO_ANGLE, type Keypoint } from '../keypoint.js';
import type { Spot } from './shape.js';

const LEAST_CELL = 32;

/** A blob's spots are in the order of their radii. */
const middleOf = (blob: readonly Spot[]): Spot => blob[blob.length >> 1];

export class Groups {
  readonly #blobs: Spot[][] = [];
  /** The blobs that reach into each cell of a grid, or once did. */
  readonly #cells = new Map<number, Set<number>>();

  /** Spots that are nearer than `least` belong together, and so do those of which one covers the other's centre. */
  constructor(readonly least: number) {}

  /** Each spot joins the first blob of the earlier thresholds that it belongs with, or starts one. */
  add(spots: readonly Spot[]): void {
    const blobs = this.#blobs;
    const known = blobs.length;
    for (const spot of spots) {
      const index = this.#firstWith(spot);
      if (index === Infinity) {
        blobs.push([spot]);
        continue;
      }
      blobs[index].splice(blobs[index].findLastIndex(({ radius }) => radius <= spot.radius) + 1, 0, spot);
      this.#place(index);
    }
    for (let index = known; index < blobs.length; index++) this.#place(index);
  }

  /** Of the blobs with at least `count` spots. */
  keypoints(count: number): Keypoint[] {
    return this.#blobs
      .filter(({ length }) => length >= count)
      .map((blob) => {
        const weights = total(blob.map(({ weight }) => weight));
        const [x, y] = (['x', 'y'] as const).map(
          (axis) => total(blob.map((spot) => spot.weight * spot[axis])) / weights,
        );
        return { x, y, size: 2 * middleOf(blob).radius, angle: NO_ANGLE, response: 0, octave: 0 };
      });
  }

  #firstWith(spot: Spot): number {
    let first = Infinity;
    for (const key of this.#cellsAround(spot, spot.radius)) {
      for (const index of this.#cells.get(key) ?? []) {
        const { x, y, radius } = middleOf(this.#blobs[index]);
        const distance = Math.sqrt((x - spot.x) ** 2 + (y - spot.y) ** 2);
        if (index < first && distance < Math.max(this.least, radius, spot.radius)) first = index;
      }
    }
    return first;
  }

  #place(index: number): void {
    const middle = middleOf(this.#blobs[index]);
    for (const key of this.#cellsAround(middle, Math.max(this.least, middle.radius)))
      cached(this.#cells, key, () => new Set()).add(index);
  }

  #cellsAround({ x, y }: Spot, reach: number): number[] {
    const side = Math.max(this.least, LEAST_CELL);
    const [left, right, top, bottom] = [x - reach, x + reach, y - reach, y + reach].map((at) => Math.floor(at / side));
    const keys: number[] = [];
    for (let row = top; row <= bottom; row++)
      for (let column = left; column <= right; column++) keys.push(row * 32749 + column);
    return keys;
  }
}
