// Rotated BRIEF: comparisons of smoothed pixels, in a pattern that turns with the keypoint.
import { cached } from '../../../../core/collections.js';
import type { Mat } from '../../../../core/mat.js';
import { NO_ANGLE, withinTurn, type Keypoint, type KeypointLike } from '../keypoint.js';
import { centroidAngle, discOf, Patch } from './patch.js';
import { DESCRIPTOR_BYTES, PATTERN_RADIUS, PATTERN_SIZE, patternOf } from './pattern.js';

/** The pattern turns in this many steps, each of which moves its farthest point by less than half a pixel. */
const TURNS = 256;

const patterns = new Map<number, Int8Array>();

/** A byte has eight choices among two points, or four among more. */
const choicesPerByte = (wtaK: number): number => (wtaK === 2 ? 8 : 4);

/** The level that suits a size best. */
function levelFor(size: number, sizes: readonly number[]): number {
  let level = 0;
  while (level < sizes.length - 1 && size * size > sizes[level] * sizes[level + 1]) level++;
  return level;
}

/** Fills in what given keypoints lack. A point with no size is taken at the image's own scale. */
export function completed(
  given: readonly KeypointLike[],
  levels: readonly Mat[],
  scales: readonly number[],
  patchSize: number,
): Keypoint[] {
  const [patch, disc] = [new Patch(patchSize >> 1), discOf(patchSize >> 1)];
  const sizes = scales.map((scale) => patchSize * scale);
  return given.map(({ x, y, size = patchSize, angle = NO_ANGLE, response = 0 }) => {
    const octave = levelFor(size, sizes);
    const [column, row] = [Math.round(x / scales[octave]), Math.round(y / scales[octave])];
    const found = angle === NO_ANGLE ? centroidAngle(patch.moveTo(levels[octave], column, row), disc) : angle;
    return { x, y, size, angle: withinTurn(found), response, octave };
  });
}

/** A point is `ROW * y + x`, which takes one load. */
const ROW = 2 ** 16;

const offsetOf = (point: number, stride: number): number =>
  (point + Math.imul((point + ROW / 2) >> 16, stride - ROW)) | 0;

function comparePairs({ data, stride, centre }: Patch, points: Int32Array, bytes: Uint8Array): void {
  for (let byte = 0, at = 0; byte < DESCRIPTOR_BYTES; byte++) {
    let bits = 0;
    for (let bit = 0; bit < 8; bit++, at += 2) {
      const first = data[(centre + offsetOf(points[at], stride)) | 0];
      const second = data[(centre + offsetOf(points[at + 1], stride)) | 0];
      bits |= ((first - second) >>> 31) << bit;
    }
    bytes[byte] = bits;
  }
}

/** Two bits for each group tell which of its points is brightest. */
function compareGroups({ data, stride, centre }: Patch, points: Int32Array, bytes: Uint8Array, size: number): void {
  for (let group = 0, at = 0; group < 4 * DESCRIPTOR_BYTES; group++) {
    let best = 0;
    for (let index = 0; index < size; index++, at++)
      best = Math.max(best, 4 * data[centre + offsetOf(points[at], stride)] + index);
    bytes[group >> 2] |= (best & 3) << (2 * (group & 3));
  }
}

export class Describer {
  readonly #patch: Patch;
  /** The pattern for each step of the angle, once it has been needed. */
  readonly #turned = new Map<number, Int32Array>();

  constructor(
    readonly patchSize: number,
    readonly wtaK: number,
  ) {
    this.#patch = new Patch(Math.ceil((PATTERN_RADIUS * patchSize) / PATTERN_SIZE));
  }

  describe(keypoints: readonly Keypoint[], smoothed: readonly Mat[], scales: readonly number[]): Uint8Array[] {
    const all = new Uint8Array(DESCRIPTOR_BYTES * keypoints.length);
    return keypoints.map(({ x, y, angle, octave }, index) => {
      const bytes = all.subarray(DESCRIPTOR_BYTES * index, DESCRIPTOR_BYTES * (index + 1));
      const patch = this.#patch.moveTo(
        smoothed[octave],
        Math.round(x / scales[octave]),
        Math.round(y / scales[octave]),
      );
      const step = Math.round((angle * TURNS) / 360) % TURNS;
      const points = cached(this.#turned, step, () => this.#turn((2 * Math.PI * step) / TURNS));
      if (this.wtaK === 2) comparePairs(patch, points, bytes);
      else compareGroups(patch, points, bytes, this.wtaK);
      return bytes;
    });
  }

  #turn(radians: number): Int32Array {
    const { wtaK, patchSize } = this;
    const pattern = cached(patterns, wtaK, () => patternOf(choicesPerByte(wtaK) * DESCRIPTOR_BYTES, wtaK));
    const [cos, sin] = [Math.cos(radians), Math.sin(radians)].map((part) => (part * patchSize) / PATTERN_SIZE);
    const points = new Int32Array(pattern.length / 2);
    for (let at = 0; at < points.length; at++) {
      const x = pattern[2 * at];
      const y = pattern[2 * at + 1];
      points[at] = ROW * Math.floor(x * sin + y * cos + 0.5) + Math.floor(x * cos - y * sin + 0.5);
    }
    return points;
  }
}
