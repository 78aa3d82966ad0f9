// Rotated BRIEF: comparisons of smoothed pixels, in a pattern that turns with the keypoint.
import { cached } from '../../../../core/collections.js';
import type { Mat } from '../../../../core/mat.js';
import { NO_ANGLE, withinTurn, type Keypoint, type KeypointLike } from '../keypoint.js';
import { Compass, Patch } from './patch.js';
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
  const compass = new Compass(patchSize >> 1);
  const sizes = scales.map((scale) => patchSize * scale);
  return given.map(({ x, y, size = patchSize, angle = NO_ANGLE, response = 0 }) => {
    const octave = levelFor(size, sizes);
    const [column, row] = [Math.round(x / scales[octave]), Math.round(y / scales[octave])];
    const found = angle === NO_ANGLE ? compass.angleAt(levels[octave], column, row) : angle;
    return { x, y, size, angle: withinTurn(found), response, octave };
  });
}

/** The points of a turned pattern are pairs of signed bytes. */
export const MOST_PATCH_SIZE = Math.floor((127 * PATTERN_SIZE) / PATTERN_RADIUS);

/** Each of `pairs` has both points of a comparison, which saves loads. */
function comparePairs({ data, stride, centre }: Patch, pairs: Int32Array, words: Int32Array, start: number): void {
  for (let word = 0, at = 0; word < DESCRIPTOR_BYTES / 4; word++) {
    let bits = 0;
    for (let bit = 0; bit < 32; bit++) {
      const pair = pairs[at++];
      const first = data[(centre + ((pair << 24) >> 24) + Math.imul((pair << 16) >> 24, stride)) | 0];
      const second = data[(centre + ((pair << 8) >> 24) + Math.imul(pair >> 24, stride)) | 0];
      bits = (bits >>> 1) | ((first - second) & (1 << 31));
    }
    words[start + word] = bits;
  }
}

/** Two bits for each group tell which of its points is brightest. */
function compareGroups({ data, stride, centre }: Patch, points: Int8Array, bytes: Uint8Array, size: number): void {
  for (let group = 0, at = 0; group < 4 * DESCRIPTOR_BYTES; group++) {
    let best = 0;
    for (let index = 0; index < size; index++, at += 2)
      best = Math.max(best, (data[(centre + points[at] + Math.imul(points[at + 1], stride)) | 0] << 2) | index);
    bytes[group >> 2] |= (best & 3) << (2 * (group & 3));
  }
}

const BANDS = 32;

/** The keypoints' indices by level and by band of rows, so that each finds the pixels of those before it in the cache. */
function inOrderOfMemory(keypoints: readonly Keypoint[], height: number): number[] {
  const bands: number[][] = [];
  keypoints.forEach(({ y, octave }, index) => {
    const band = Math.min(Math.max(Math.floor((y * BANDS) / height), 0), BANDS - 1);
    (bands[octave * BANDS + band] ??= []).push(index);
  });
  return ([] as number[]).concat(...bands.filter(Boolean));
}

interface Turned {
  /** `x, y` for each point. */
  readonly points: Int8Array;
  /** The same memory. */
  readonly pairs: Int32Array;
}

export class Describer {
  readonly #patch: Patch;
  /** The pattern for each step of the angle, once it has been needed. */
  readonly #turned = new Array<Turned | undefined>(TURNS);

  constructor(
    readonly patchSize: number,
    readonly wtaK: number,
  ) {
    this.#patch = new Patch(Math.ceil((PATTERN_RADIUS * patchSize) / PATTERN_SIZE));
  }

  describe(keypoints: readonly Keypoint[], smoothed: readonly Mat[], scales: readonly number[]): Uint8Array[] {
    const words = new Int32Array((DESCRIPTOR_BYTES / 4) * keypoints.length);
    const { buffer } = words;
    const descriptors = keypoints.map((_, index) => new Uint8Array(buffer, DESCRIPTOR_BYTES * index, DESCRIPTOR_BYTES));
    for (const index of inOrderOfMemory(keypoints, smoothed[0].height * scales[0])) {
      const { x, y, angle, octave } = keypoints[index];
      const scale = scales[octave];
      const patch = this.#patch.moveTo(smoothed[octave], Math.round(x / scale), Math.round(y / scale));
      const step = Math.round((angle * TURNS) / 360) % TURNS;
      const { points, pairs } = (this.#turned[step] ??= this.#turn((2 * Math.PI * step) / TURNS));
      if (this.wtaK === 2) comparePairs(patch, pairs, words, (DESCRIPTOR_BYTES / 4) * index);
      else compareGroups(patch, points, descriptors[index], this.wtaK);
    }
    return descriptors;
  }

  #turn(radians: number): Turned {
    const { wtaK, patchSize } = this;
    const pattern = cached(patterns, wtaK, () => patternOf(choicesPerByte(wtaK) * DESCRIPTOR_BYTES, wtaK));
    const [cos, sin] = [Math.cos(radians), Math.sin(radians)].map((part) => (part * patchSize) / PATTERN_SIZE);
    const points = new Int8Array(pattern.length);
    for (let at = 0; at < points.length; at += 2) {
      const x = pattern[at];
      const y = pattern[at + 1];
      points[at] = Math.floor(x * cos - y * sin + 0.5);
      points[at + 1] = Math.floor(x * sin + y * cos + 0.5);
    }
    return { points, pairs: new Int32Array(points.buffer) };
  }
}
