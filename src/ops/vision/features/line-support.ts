// Line-support regions: connected pixels whose level lines run the same way, and the rectangles around them. After Grompone von Gioi,
// Jakubowicz, Morel and Randall's LSD.
import type { Mat } from '../../../core/mat.js';

/** A rectangle, as ranges along and across a unit direction from a point. */
export interface Strip {
  readonly x: number;
  readonly y: number;
  readonly dx: number;
  readonly dy: number;
  readonly start: number;
  readonly end: number;
  /** How far its middle line is to the side of the point. */
  readonly shift: number;
  readonly width: number;
}

/** The direction of the level line at each pixel, as long as the gradient, or 0 where that is weak. The image has a frame of zeros. */
export class LevelLines {
  readonly data: Int16Array;
  /** In pixels. */
  readonly pitch: number;

  constructor(
    mat: Mat,
    readonly width = mat.width,
    readonly height = mat.height,
  ) {
    this.data = mat.data as Int16Array;
    this.pitch = mat.stride >> 1;
  }

  lengthAt(pixel: number): number {
    const u = this.data[2 * pixel];
    const v = this.data[2 * pixel + 1];
    return Math.sqrt(u * u + v * v);
  }
}

/** The share of its radius that a region keeps each time it is cut back. */
const SHRINKAGE = 0.75;

/** One region at a time, of pixels that no other has taken. */
export class Region {
  size = 0;
  /** The seed comes first. */
  readonly #pixels: Int32Array;
  readonly #isFree: Uint8Array;
  readonly #neighbours: Int32Array;
  /** The sum of the pixels' unit directions. */
  #sumX = 0;
  #sumY = 0;

  /** `seeds` are all the pixels that have a direction. */
  constructor(
    readonly lines: LevelLines,
    seeds: Int32Array,
  ) {
    const { pitch, height } = lines;
    this.#pixels = new Int32Array(seeds.length);
    this.#isFree = new Uint8Array(pitch * height);
    for (let at = 0; at < seeds.length; at++) this.#isFree[seeds[at]] = 1;
    this.#neighbours = Int32Array.of(-pitch - 1, -pitch, 1 - pitch, -1, 1, pitch - 1, pitch, pitch + 1);
  }

  isFree(pixel: number): boolean {
    return this.#isFree[pixel] === 1;
  }

  /** Takes the neighbours whose angle to the region's mean direction has at least this cosine. */
  grow(seed: number, cosine: number): void {
    const { data } = this.lines;
    const pixels = this.#pixels;
    const isFree = this.#isFree;
    const neighbours = this.#neighbours;
    const signedSquare = cosine * Math.abs(cosine);
    let sumX = data[2 * seed] / this.lines.lengthAt(seed);
    let sumY = data[2 * seed + 1] / this.lines.lengthAt(seed);
    let least = signedSquare;
    let size = 1;
    isFree[(pixels[0] = seed)] = 0;
    for (let at = 0; at < size; at++) {
      for (let way = 0, from = pixels[at]; way < 8; way++) {
        const pixel = from + neighbours[way];
        if (isFree[pixel] === 0) continue;
        const u = data[2 * pixel];
        const v = data[2 * pixel + 1];
        const along = u * sumX + v * sumY;
        if (along * Math.abs(along) < least * (u * u + v * v)) continue;
        isFree[(pixels[size++] = pixel)] = 0;
        const perLength = 1 / Math.sqrt(u * u + v * v);
        sumX += u * perLength;
        sumY += v * perLength;
        least = signedSquare * (sumX * sumX + sumY * sumY);
      }
    }
    this.size = size;
    this.#sumX = sumX;
    this.#sumY = sumY;
  }

  /** The rectangle along the region's axis of inertia, with gradients as masses. */
  strip(): Strip {
    const { lines, size } = this;
    const { pitch } = lines;
    const pixels = this.#pixels;
    const seedY = (pixels[0] / pitch) | 0;
    const seedX = pixels[0] - seedY * pitch;
    let mass = 0,
      sumX = 0,
      sumY = 0,
      spread = 0,
      skew = 0;
    for (let at = 0; at < size; at++) {
      const row = (pixels[at] / pitch) | 0;
      const across = pixels[at] - row * pitch - seedX;
      const down = row - seedY;
      const weight = lines.lengthAt(pixels[at]);
      mass += weight;
      sumX += weight * across;
      sumY += weight * down;
      spread += weight * (across * across - down * down);
      skew += weight * across * down;
    }
    const angle = Math.atan2(2 * (skew - (sumX * sumY) / mass), spread - (sumX * sumX - sumY * sumY) / mass) / 2;
    const sense = Math.cos(angle) * this.#sumX + Math.sin(angle) * this.#sumY < 0 ? -1 : 1;
    const x = seedX + sumX / mass,
      y = seedY + sumY / mass,
      dx = sense * Math.cos(angle),
      dy = sense * Math.sin(angle);
    let start = 0,
      end = 0,
      left = 0,
      right = 0;
    for (let at = 0; at < size; at++) {
      const row = (pixels[at] / pitch) | 0;
      const across = pixels[at] - row * pitch - x;
      const along = across * dx + (row - y) * dy;
      const aside = (row - y) * dx - across * dy;
      if (along < start) start = along;
      else if (along > end) end = along;
      if (aside < left) left = aside;
      else if (aside > right) right = aside;
    }
    return { x, y, dx, dy, start, end, shift: 0, width: Math.max(right - left, 1) };
  }

  /**
   * A rectangle that the region fills to `density`, if there is one. A sparser region is a curve or two lines at a slight angle. It is
   * grown again with the tolerance that its seed's surroundings need, and then cut back towards the seed.
   */
  denseStrip(density: number): Strip | undefined {
    const isDense = ({ start, end, width }: Strip): boolean => this.size >= density * (end - start) * width;
    let strip = this.strip();
    if (isDense(strip)) return strip;
    const [seed, { pitch }] = [this.#pixels[0], this.lines];
    const tolerance = 2 * this.#scatterWithin(strip.width);
    this.#keepWithin(-1);
    this.grow(seed, Math.cos(Math.min(tolerance, Math.PI)) - 1e-12);
    for (let radius = NaN; this.size > 1;) {
      strip = this.strip();
      if (isDense(strip)) return strip;
      const { x, y, dx, dy, start, end } = strip;
      radius ||= Math.max(
        ...[start, end].map((along) =>
          Math.hypot(x + along * dx - (seed % pitch), y + along * dy - Math.floor(seed / pitch)),
        ),
      );
      this.#keepWithin((radius *= SHRINKAGE));
    }
    return undefined;
  }

  #distanceOf(pixel: number): number {
    const { pitch } = this.lines;
    const down = ((pixel / pitch) | 0) - ((this.#pixels[0] / pitch) | 0);
    const across = pixel - this.#pixels[0] - down * pitch;
    return Math.sqrt(across * across + down * down);
  }

  /** The standard deviation of the directions near the seed. */
  #scatterWithin(radius: number): number {
    const { data } = this.lines;
    const [seedU, seedV] = [data[2 * this.#pixels[0]], data[2 * this.#pixels[0] + 1]];
    let count = 0,
      sum = 0,
      squares = 0;
    for (let at = 0; at < this.size; at++) {
      const pixel = this.#pixels[at];
      if (this.#distanceOf(pixel) >= radius) continue;
      const u = data[2 * pixel];
      const v = data[2 * pixel + 1];
      const angle = Math.atan2(seedU * v - seedV * u, seedU * u + seedV * v);
      count++;
      sum += angle;
      squares += angle * angle;
    }
    return Math.sqrt(Math.max(squares / count - (sum / count) ** 2, 0));
  }

  /** Sets the other pixels free again. */
  #keepWithin(radius: number): void {
    const pixels = this.#pixels;
    let kept = 0;
    for (let at = 0; at < this.size; at++) {
      if (radius >= 0 && this.#distanceOf(pixels[at]) <= radius) pixels[kept++] = pixels[at];
      else this.#isFree[pixels[at]] = 1;
    }
    this.size = kept;
  }
}
