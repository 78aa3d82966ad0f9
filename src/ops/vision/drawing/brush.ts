// Puts one colour on an image, within its bounds.
import { DEPTHS, isFloatDepth, saturate } from '../../../core/depth.js';
import type { Point } from '../../../core/desc.js';
import { copyPixels, type Mat } from '../../../core/mat.js';
import type { ImageRef, ValueRef } from '../../../ir/language.js';
import { imageDescOf } from '../../../ir/shapes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { ANY_ROWS } from '../marks.js';

/** Beyond this many pixels, the engine's own filling is quicker than a loop. */
const LONG_SPAN = 96;
const PATTERN_BYTES = 12;

/** Each step goes `ahead` and adds `rise` to the error. When that reaches `run`, it also goes to the `side`. */
export interface Course {
  readonly ahead: Point;
  readonly side: Point;
  readonly error: number;
  readonly rise: number;
  readonly run: number;
}

export class Brush {
  readonly width: number;
  readonly height: number;
  readonly #mat: Mat;
  readonly #isWhole: boolean;
  /** Pixel after pixel. */
  readonly #color: Mat['data'];
  readonly #words: Int32Array;
  /** Of an image of bytes. */
  readonly #view: DataView | undefined;
  /** The 255ths of each pixel that the current shape covers, so that its strokes can overlap without showing it. */
  readonly #coverage: Uint8Array;
  readonly #touched: number[] = [];
  /** For some rows, the first and last column of a stretch that has the current colour. */
  readonly #painted = new Map<number, [number, number]>();

  /** It leaves `coverage` as it gets it, all 0. */
  constructor(mat: Mat, coverage: Uint8Array) {
    ({ width: this.width, height: this.height } = this.#mat = mat);
    this.#isWhole = !isFloatDepth(mat.depth);
    this.#coverage = coverage;
    this.#color = new DEPTHS[mat.depth].array(PATTERN_BYTES);
    this.#words = new Int32Array(this.#color.buffer);
    const { buffer, byteOffset, byteLength, BYTES_PER_ELEMENT } = mat.data;
    this.#view = BYTES_PER_ELEMENT === 1 ? new DataView(buffer, byteOffset, byteLength) : undefined;
  }

  /** Alpha that is left out is opaque. */
  dip(color: readonly number[]): void {
    const { channels, depth } = this.#mat;
    if (this.#painted.size > 0) this.#painted.clear();
    const opaque = this.#isWhole ? Infinity : 1;
    for (let channel = 0; channel < channels; channel++)
      this.#color[channel] = saturate(color.length === 1 ? color[0] : (color.at(channel) ?? opaque), depth);
    for (let at = channels; at < PATTERN_BYTES; at++) this.#color[at] = this.#color[at - channels];
  }

  /** From `first` to `last`, both included. */
  span(y: number, first: number, last: number): void {
    const from = Math.max(first, 0);
    const count = Math.min(last + 1, this.width) - from;
    if (y < 0 || y >= this.height || !(count > 0)) return;
    const { data, stride, channels } = this.#mat;
    const start = (y * stride + from * channels) | 0;
    const end = (start + count * channels) | 0;
    const color = this.#color;
    if (channels === 1 && count > LONG_SPAN) {
      data.fill(color[0], start, end);
      return;
    }
    if (this.#view && end - start >= PATTERN_BYTES) {
      this.#spanOfBytes(this.#view, start, end);
      return;
    }
    for (let channel = 0; channel < channels; channel++)
      for (let at = start + channel, value = color[channel]; at < end; at += channels) data[at] = value;
  }

  /** `spans` has a first row, and then the first and last column of each row, all counted from `(x, y)`. */
  stamp(x: number, y: number, spans: Int32Array): void {
    const { data, stride, channels } = this.#mat;
    const { width, height } = this;
    const level = this.#color[0];
    for (let at = 1, row = y + spans[0]; at < spans.length; at += 2, row++) {
      const first = x + spans[at],
        last = x + spans[at + 1];
      if (channels > 1 || first < 0 || last >= width || row < 0 || row >= height) this.span(row, first, last);
      else for (let index = row * stride + first, end = row * stride + last; index <= end; index++) data[index] = level;
    }
  }

  /** A `span` that skips what its like have painted since the last `dip`: a broad pen passes over a pixel thousands of times. */
  spanOnce(y: number, first: number, last: number): void {
    const known = last - first > LONG_SPAN ? this.#painted.get(y) : undefined;
    if (known && first <= known[1] && last >= known[0]) {
      this.span(y, first, known[0] - 1);
      this.span(y, known[1] + 1, last);
      known[0] = Math.min(first, known[0]);
      known[1] = Math.max(last, known[1]);
      return;
    }
    this.span(y, first, last);
    if (last - first > LONG_SPAN) this.#painted.set(y, [first, last]);
  }

  /** Twelve bytes hold whole pixels of any number of channels. The last twelve overlap those before. */
  #spanOfBytes(view: DataView, start: number, end: number): void {
    const first = this.#words[0],
      second = this.#words[1],
      third = this.#words[2];
    for (let next = start; next < end; next += PATTERN_BYTES) {
      const at = Math.min(next, end - PATTERN_BYTES);
      view.setInt32(at, first, true);
      view.setInt32(at + 4, second, true);
      view.setInt32(at + 8, third, true);
    }
  }

  /** Paints `count` pixels, which all lie inside the image. */
  walk(x: number, y: number, count: number, { ahead, side, error, rise, run }: Course): void {
    const { stride, channels } = this.#mat;
    const [step, aside] = [ahead.y * stride + ahead.x * channels, side.y * stride + side.x * channels];
    this.#walk(y * stride + x * channels, count, step | 0, aside | 0, error, rise | 0, run | 0);
  }

  /** Bresenham's pixels between two inside the image. It makes no objects, since a contour has thousands of short lines. */
  line(fromX: number, fromY: number, toX: number, toY: number): void {
    const { data, stride, channels } = this.#mat;
    const isForward = fromX <= toX;
    const start = isForward ? fromY * stride + fromX * channels : toY * stride + toX * channels;
    const across = Math.abs(toX - fromX),
      down = Math.abs(toY - fromY);
    if (channels === 1 && (across === down || across === 0 || down === 0)) {
      // The edges of a traced contour are all like this.
      const step = (across === 0 ? 0 : 1) + (down === 0 ? 0 : toY < fromY === isForward ? -stride : stride);
      for (let at = start, left = Math.max(across, down), level = this.#color[0]; left >= 0; left--, at += step)
        data[at] = level;
      return;
    }
    const upright = toY < fromY === isForward ? -stride : stride;
    if (down > across) this.#walk(start, down + 1, upright, channels, down - 1, 2 * across, 2 * down);
    else this.#walk(start, across + 1, channels, upright, across - 1, 2 * down, 2 * across);
  }

  #walk(start: number, count: number, step: number, aside: number, bias: number, rise: number, run: number): void {
    const { data, channels } = this.#mat;
    const red = this.#color[0],
      green = this.#color[1],
      blue = this.#color[2],
      alpha = this.#color[3];
    for (let at = start | 0, error = bias | 0, left = count | 0; left > 0; left--, at = (at + step) | 0) {
      data[at] = red;
      if (channels > 1) data[at + 1] = green;
      if (channels > 2) data[at + 2] = blue;
      if (channels > 3) data[at + 3] = alpha;
      error = (error + rise) | 0;
      const carry = (run - 1 - error) >> 31;
      error -= run & carry;
      at += aside & carry;
    }
  }

  dot(x: number, y: number): void {
    this.span(y, x, x);
  }

  /** For a pixel inside the image, and a share up to 1. It shows after `blend`. */
  cover(x: number, y: number, share: number): void {
    const at = y * this.width + x;
    const level = (share * 255 + 0.5) | 0;
    if (level <= this.#coverage[at]) return;
    if (this.#coverage[at] === 0) this.#touched.push(at);
    this.#coverage[at] = level;
  }

  /** `cover`, or without `antialias` all of a pixel that is half covered. */
  shade(x: number, y: number, share: number, antialias: boolean): void {
    if (antialias ? share > 0 : share >= 0.5) this.cover(x, y, antialias ? share : 1);
  }

  blend(): void {
    const { data, stride, channels } = this.#mat;
    const [coverage, color, gap] = [this.#coverage, this.#color, stride - this.width * channels];
    for (const pixel of this.#touched) {
      const share = coverage[pixel] / 255;
      coverage[pixel] = 0;
      for (
        let channel = 0, at = pixel * channels + ((pixel / this.width) | 0) * gap;
        channel < channels;
        channel++, at++
      ) {
        const mixed = data[at] + (color[channel] - data[at]) * share;
        data[at] = this.#isWhole ? Math.floor(mixed + 0.5) : mixed;
      }
    }
    this.#touched.length = 0;
  }
}

/** A copy of `src` that is painted on. `prepare` gets the run's values of `inputs`, and throws what it must before anything is written. */
export function painted(
  stages: StageBuilder,
  src: ImageRef,
  inputs: readonly ValueRef[],
  prepare: (values: readonly unknown[]) => (brush: Brush, mat: Mat) => void,
): ValueRef {
  let coverage = new Uint8Array();
  function run([input, ...values]: readonly unknown[], output: Mat | undefined): void {
    const [mat, paint] = [output as Mat, prepare(values)];
    copyPixels(input as Mat, mat);
    if (coverage.length < mat.width * mat.height) coverage = new Uint8Array(mat.width * mat.height);
    paint(new Brush(mat, coverage), mat);
  }
  return stages.host({ kind: 'image', ...imageDescOf(src) }, [src, ...inputs], run, ANY_ROWS);
}
