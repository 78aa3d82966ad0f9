// Smooth rings and lines, blended straight into RGB or RGBA bytes. A picture has thousands, each of a few dozen pixels, so the
// general brush would spend most of its time on cutting them into chords.
import type { Point } from '../../../../core/desc.js';
import type { Mat } from '../../../../core/mat.js';

/** Rounded down, and within 0 and `most`. */
const clamped = (value: number, most: number): number => (value < 0 ? 0 : value > most ? most : value | 0);

export class Marker {
  readonly #hasAlpha: boolean;
  readonly #data: Uint8Array;
  readonly #color = new Uint8ClampedArray(4);
  /** A pixel's share falls to 0 at this distance from the middle of a stroke. */
  readonly #reach: number;
  /** The share at the middle, in 256ths. A stroke that is thinner than a pixel is fainter. */
  readonly #most: number;

  constructor(
    readonly mat: Mat,
    thickness: number,
  ) {
    this.#data = mat.data as Uint8Array;
    this.#reach = thickness / 2 + 0.5;
    this.#most = Math.round(256 * Math.min(thickness, 1)) | 0;
    this.#hasAlpha = mat.channels === 4;
  }

  /** Alpha that is left out is opaque. */
  dip(color: readonly number[]): void {
    for (let channel = 0; channel < 4; channel++)
      this.#color[channel] = color.length === 1 ? color[0] : (color.at(channel) ?? 255);
  }

  ring({ x, y }: Point, radius: number): void {
    const { width, height, stride, channels } = this.mat;
    const reach = this.#reach;
    const outer = radius + reach;
    const inner = Math.max(radius - reach, 0);
    const bottom = Math.min(y + outer, height - 1);
    for (let row = clamped(y - outer + 1, height); row <= bottom; row++) {
      const square = (row - y) * (row - y);
      const half = Math.sqrt(Math.max(outer * outer - square, 0));
      const hole = Math.sqrt(Math.max(inner * inner - square, 0));
      const last = Math.min(x + half, width - 1);
      const beyond = clamped(Math.ceil(x + hole), width);
      for (let column = clamped(x - half + 1, width); column <= last; column++) {
        if (column > x - hole && column < beyond) column = beyond - 1;
        else
          this.#blend(
            row * stride + column * channels,
            reach - Math.abs(Math.sqrt((column - x) * (column - x) + square) - radius),
          );
      }
    }
  }

  /** It is cut off along the rows or the columns at its ends. */
  line(from: Point, to: Point): void {
    const { width, height, stride, channels } = this.mat;
    if (Math.abs(to.x - from.x) >= Math.abs(to.y - from.y)) this.#sweep(from, to, width, height, channels, stride);
    else this.#sweep({ x: from.y, y: from.x }, { x: to.y, y: to.x }, height, width, stride, channels);
  }

  /** A line that is no steeper than a diagonal, where a step in `x` goes `ahead` in memory, and one in `y` goes `aside`. */
  #sweep(from: Point, to: Point, width: number, height: number, ahead: number, aside: number): void {
    const slope = from.x === to.x ? 0 : (to.y - from.y) / (to.x - from.x);
    const fall = 1 / Math.sqrt(1 + slope * slope);
    const reach = this.#reach;
    const half = reach / fall;
    const first = clamped(Math.round(Math.min(from.x, to.x)), width);
    const end = clamped(Math.round(Math.max(from.x, to.x)) + 1, width);
    for (let x = first, middle = from.y + slope * (first - from.x); x < end; x++, middle += slope) {
      const bottom = clamped(middle + half + 1, height);
      for (let y = clamped(middle - half + 1, height); y < bottom; y++)
        this.#blend(x * ahead + y * aside, reach - Math.abs(y - middle) * fall);
    }
  }

  #blend(at: number, share: number): void {
    const data = this.#data;
    const color = this.#color;
    const weight = Math.min((share * 256 + 0.5) | 0, this.#most);
    data[at] += ((color[0] - data[at]) * weight + 128) >> 8;
    data[at + 1] += ((color[1] - data[at + 1]) * weight + 128) >> 8;
    data[at + 2] += ((color[2] - data[at + 2]) * weight + 128) >> 8;
    if (this.#hasAlpha) data[at + 3] += ((color[3] - data[at + 3]) * weight + 128) >> 8;
  }
}
