// Lucas-Kanade steps for single points.
import type { Point, Size } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';

export interface Track {
  readonly point: Point;
  readonly isFound: boolean;
  readonly error: number;
}

interface Settings {
  readonly winSize: Size;
  readonly maxCount: number;
  readonly epsilon: number;
  readonly minEigThreshold: number;
}

/** Scharr's kernel has a gain of 32, and OpenCV's thresholds are for sums that are scaled by 2^-20. */
const [GAIN, SUM_SCALE] = [32, 2 ** -20];
const LEAST_DETERMINANT = 2 ** -23;
/** Two steps that cancel to within this many pixels are a swing about the answer. */
const SWING = 0.01;

/** Positions are rounded to so many bits of a pixel's area, which keeps interpolation in integers. */
const WEIGHT_BITS = 14;
const UNIT = 1 << WEIGHT_BITS;
const HALF = UNIT >> 1;
const PER_UNIT = 1 / UNIT;

/** Of a pixel, and of its neighbours to the right, below and both. They add up to `UNIT`. */
function weightsAt(x: number, y: number): [number, number, number, number] {
  const both = Math.round((x % 1) * (y % 1) * UNIT) | 0;
  const [right, below] = [(Math.round((x % 1) * UNIT) - both) | 0, (Math.round((y % 1) * UNIT) - both) | 0];
  return [UNIT - right - below - both, right, below, both];
}

/** Fills `patch` with `UNIT` times the window whose corner is at `(x, y)`, interpolated. */
function readLevels({ data, stride }: Mat, x: number, y: number, { width, height }: Size, patch: Int32Array): void {
  const [here, right, below, both] = weightsAt(x, y);
  for (let row = 0, to = 0; row < height; row++) {
    for (
      let at = ((y | 0) + row) * stride + (x | 0), end = to + width, upper = data[at], lower = data[at + stride];
      to < end;
      to++
    ) {
      const before = Math.imul(upper, here) + Math.imul(lower, below);
      upper = data[++at];
      lower = data[at + stride];
      patch[to] = before + Math.imul(upper, right) + Math.imul(lower, both);
    }
  }
}

/** Both slopes of a pixel in one word. */
interface Gradients {
  readonly words: Int32Array;
  readonly pitch: number;
}

/** As `readLevels`, for both slopes, and rounded. */
function readSlopes(
  { words, pitch }: Gradients,
  x: number,
  y: number,
  { width, height }: Size,
  across: Int32Array,
  down: Int32Array,
): void {
  const [here, right, below, both] = weightsAt(x, y);
  for (let row = 0, to = 0; row < height; row++) {
    let at = (((y | 0) + row) * pitch + (x | 0)) | 0;
    let upper = words[at];
    let lower = words[(at + pitch) | 0];
    for (const end = (to + width) | 0; to < end; to = (to + 1) | 0) {
      const leftX = Math.imul((upper << 16) >> 16, here) + Math.imul((lower << 16) >> 16, below);
      const leftY = Math.imul(upper >> 16, here) + Math.imul(lower >> 16, below);
      at = (at + 1) | 0;
      upper = words[at];
      lower = words[(at + pitch) | 0];
      across[to] =
        (leftX + Math.imul((upper << 16) >> 16, right) + Math.imul((lower << 16) >> 16, both) + HALF) >> WEIGHT_BITS;
      down[to] = (leftY + Math.imul(upper >> 16, right) + Math.imul(lower >> 16, both) + HALF) >> WEIGHT_BITS;
    }
  }
}

/** The sums of the slopes times each other, and times the levels. */
function productsOf(levels: Int32Array, slopesX: Int32Array, slopesY: Int32Array): number[] {
  let xx = 0,
    xy = 0,
    yy = 0,
    ownX = 0,
    ownY = 0;
  for (let at = 0; at < levels.length; at++) {
    const slopeX = slopesX[at];
    const slopeY = slopesY[at];
    const level = levels[at] * PER_UNIT;
    xx += Math.imul(slopeX, slopeX);
    xy += Math.imul(slopeX, slopeY);
    yy += Math.imul(slopeY, slopeY);
    ownX += level * slopeX;
    ownY += level * slopeY;
  }
  return [xx, xy, yy, ownX, ownY];
}

const blended = (corners: Float64Array, at: number, across: number, down: number): number =>
  (corners[at] * (1 - across) + corners[at + 1] * across) * (1 - down) +
  (corners[at + 2] * (1 - across) + corners[at + 3] * across) * down;

export class Tracker {
  readonly #mats: readonly Mat[];
  readonly #gradients: readonly Gradients[];
  readonly #settings: Settings;
  readonly #levels: Int32Array;
  readonly #slopesX: Int32Array;
  readonly #slopesY: Int32Array;
  readonly #moved: Int32Array;
  readonly #sums = new Float64Array(8);

  /** For each level, the first image, its gradients and the second image, each framed by the window's size. */
  constructor(mats: readonly Mat[], settings: Settings) {
    this.#mats = mats;
    this.#gradients = mats
      .filter((_, index) => index % 3 === 1)
      .map(({ data, stride }) => ({
        words: new Int32Array(data.buffer, data.byteOffset, data.length >> 1),
        pitch: stride >> 1,
      }));
    this.#settings = settings;
    const patch = (): Int32Array => new Int32Array(settings.winSize.width * settings.winSize.height);
    [this.#levels, this.#slopesX, this.#slopesY, this.#moved] = [patch(), patch(), patch(), patch()];
  }

  follow(start: Point, guess: Point): Track {
    const { winSize } = this.#settings;
    // From the centre of a window to its corner in a framed image.
    const [toX, toY] = [(winSize.width + 1) / 2, (winSize.height + 1) / 2];
    let [point, isFound] = [guess, false];
    const corner = { x: 0, y: 0 };
    for (let level = this.#mats.length / 3 - 1; level >= 0; level--) {
      const scale = 2 ** level;
      [corner.x, corner.y] = [point.x / scale + toX, point.y / scale + toY];
      isFound = this.#refine(level, start.x / scale + toX, start.y / scale + toY, corner);
      point = { x: (corner.x - toX) * scale, y: (corner.y - toY) * scale };
    }
    if (!isFound || !this.#holds(this.#mats[2], corner.x, corner.y)) return { point, isFound: false, error: 0 };
    const [levels, moved] = [this.#levels, this.#moved];
    readLevels(this.#mats[2], corner.x, corner.y, winSize, moved);
    let error = 0;
    for (let at = 0; at < moved.length; at++) error += Math.abs(moved[at] - levels[at]);
    return { point, isFound, error: error / UNIT / moved.length };
  }

  #holds({ width, height }: Mat, x: number, y: number): boolean {
    const { winSize } = this.#settings;
    return x >= 0 && y >= 0 && x < width - winSize.width && y < height - winSize.height;
  }

  /** Each row of a window misses the cache. In a loop that does nothing else, those misses overlap. */
  #prefetch(level: number, x: number, y: number): void {
    const { width, height } = this.#settings.winSize;
    const { words, pitch } = this.#gradients[level];
    const [{ data: first, stride }, { data: second }] = [this.#mats[3 * level], this.#mats[3 * level + 2]];
    let seen = 0;
    for (let row = y; row <= y + height; row++)
      seen ^=
        words[row * pitch + x] ^ words[row * pitch + x + width] ^ first[row * stride + x] ^ second[row * stride + x];
    // The store keeps the loads from being dropped.
    this.#moved[0] = seen;
  }

  /**
   * Each slope times the window at `start`, and at the three other corners of that pixel. In between, the products are a blend
   * of these, so a step that stays in the pixel reads nothing.
   */
  #correlate({ data, stride }: Mat, start: number): void {
    const { width, height } = this.#settings.winSize;
    const [slopesX, slopesY] = [this.#slopesX, this.#slopesY];
    let x00 = 0,
      x10 = 0,
      x01 = 0,
      x11 = 0,
      y00 = 0,
      y10 = 0,
      y01 = 0,
      y11 = 0;
    for (let row = 0, tap = 0; row < height; row++) {
      for (
        let at = start + row * stride, end = at + width, upper = data[at], lower = data[at + stride];
        at < end;
        tap++
      ) {
        const slopeX = slopesX[tap];
        const slopeY = slopesY[tap];
        x00 += Math.imul(upper, slopeX);
        y00 += Math.imul(upper, slopeY);
        x01 += Math.imul(lower, slopeX);
        y01 += Math.imul(lower, slopeY);
        upper = data[++at];
        lower = data[at + stride];
        x10 += Math.imul(upper, slopeX);
        y10 += Math.imul(upper, slopeY);
        x11 += Math.imul(lower, slopeX);
        y11 += Math.imul(lower, slopeY);
      }
    }
    this.#sums.set([x00, x10, x01, x11, y00, y10, y01, y11]);
  }

  /** Moves `corner` to where the second image best matches the window at `(x, y)` in the first. */
  #refine(level: number, x: number, y: number, corner: { x: number; y: number }): boolean {
    const { winSize, maxCount, epsilon, minEigThreshold } = this.#settings;
    const [first, second] = [this.#mats[3 * level], this.#mats[3 * level + 2]];
    const [levels, slopesX, slopesY] = [this.#levels, this.#slopesX, this.#slopesY];
    if (!this.#holds(first, x, y)) return false;
    this.#prefetch(level, x | 0, y | 0);
    readLevels(first, x, y, winSize, levels);
    readSlopes(this.#gradients[level], x, y, winSize, slopesX, slopesY);
    const [xx, xy, yy, ownX, ownY] = productsOf(levels, slopesX, slopesY);
    const determinant = xx * yy - xy * xy;
    const texture = ((xx + yy - Math.hypot(xx - yy, 2 * xy)) * SUM_SCALE) / (2 * levels.length);
    if (texture < minEigThreshold || determinant * SUM_SCALE ** 2 < LEAST_DETERMINANT) return false;

    for (let count = 0, lastX = Infinity, lastY = Infinity, cell = -1; count < maxCount; count++) {
      if (!this.#holds(second, corner.x, corner.y)) return false;
      const [left, top] = [Math.floor(corner.x), Math.floor(corner.y)];
      if (top * second.stride + left !== cell) this.#correlate(second, (cell = top * second.stride + left));
      const pullX = blended(this.#sums, 0, corner.x - left, corner.y - top) - ownX;
      const pullY = blended(this.#sums, 4, corner.x - left, corner.y - top) - ownY;
      const stepX = (GAIN * (xy * pullY - yy * pullX)) / determinant;
      const stepY = (GAIN * (xy * pullX - xx * pullY)) / determinant;
      const isLast = stepX * stepX + stepY * stepY <= epsilon * epsilon;
      const swings = !isLast && Math.abs(stepX + lastX) < SWING && Math.abs(stepY + lastY) < SWING;
      const share = swings ? 0.5 : 1;
      corner.x += share * stepX;
      corner.y += share * stepY;
      if (isLast || swings) break;
      [lastX, lastY] = [stepX, stepY];
    }
    return true;
  }
}
