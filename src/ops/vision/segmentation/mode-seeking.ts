// Mean shift on one level. A step of one pixel is a sum over a window, but pixels take different numbers of steps, and on the
// finer levels of a pyramid most take none. So a kernel takes one step for a batch of pixels, and between its launches the host
// replaces those that have settled.
import { times } from '../../../core/collections.js';
import { roundHalfEven } from '../../../core/depth.js';
import type { MatDesc } from '../../../core/desc.js';
import { cloneMat, Mat } from '../../../core/mat.js';
import { constant, type Expr } from '../../../ir/expr.js';
import { lesser, minus, plus, quotientUp } from '../../../ir/extents.js';
import { byChannel, loopTogether, type ImageRef, type ValueRef } from '../../../ir/language.js';
import { areaOf, boundDesc, type ImageDesc } from '../../../ir/shapes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { iterate } from '../../../stages/iterate.js';
import { sumOf } from '../../support/convolve.js';
import { byteOf, squaredLength } from './colors.js';
import { imageIn } from './held-image.js';

/** Set above the colour of a pixel that has yet to find its mode. */
export const UNSETTLED = 1 << 24;

export interface Window {
  /** In pixels. Each end of a window is rounded. */
  readonly radius: number;
  /** The greatest squared distance of a colour that counts. */
  readonly likeness: number;
}

export interface Criteria {
  readonly maxCount: number;
  readonly epsilon: number;
}

/** So many neighbouring pixels are one load. */
const TAPS_AT_ONCE = 4;

/** A draw that runs for seconds resets a GPU's driver. */
const MOST_TAPS_IN_A_DRAW = 5e8;

const MEAN_BITS = 10;

/** Twice the mean, rounded down, above a bit that tells whether it was whole. The float quotient is only a guess. */
function encodedMean(sum: Expr, count: Expr): Expr {
  const guess = sum.mul(2).to('f32').div(count.to('f32')).to('i32');
  const rest = sum.mul(2).sub(guess.mul(count));
  return guess.mul(2).add(rest.lt(0).select(-2, rest.eq(0).select(1, 0)));
}

/** `offset` plus that mean. OpenCV multiplies by the count's reciprocal, whose rounding decides a tie. */
function decodedMean(code: number, count: number, offset: number): number {
  if ((code & 3) !== 3) return offset + ((code + 2) >> 2);
  return roundHalfEven((offset + (code >> 1) / 2) * count * (1 / count)) | 0;
}

/**
 * Each seeker of `batch` is its window's left, top, and size as two bytes, and its colour. The result has the number of like
 * pixels in the window, their mean column and row in it, and their mean colours. `source` has a margin as large as a window.
 */
function stepOf(source: ImageRef, src: ImageRef, batch: ImageRef, side: number, likeness: number): Expr {
  const [left, top] = [src.width, src.height].map((length, axis) => batch.channel(axis).clamp(0, minus(length, 1)));
  const [columns, rows] = times(2, (axis) => byteOf(batch.channel(2), axis));
  // Beyond this, a gap only has to be too large, and its square can stay within 16 bits.
  const tooFar = Math.min(Math.floor(Math.sqrt(likeness)) + 1, 255);

  function sumsOver(first: Expr, count: number, y: Expr, isRow: Expr): Expr[] {
    const taps = times(count, (tap) => {
      const colors = times(src.channels, (channel) => source.sample(left.add(first).add(tap), y, channel));
      const gaps = colors.map((color, channel) =>
        color
          .sub(byteOf(batch.channel(3), channel))
          .abs()
          .min(tooFar),
      );
      const counts = squaredLength(gaps)
        .le(likeness)
        .and(first.add(tap).lt(isRow.select(columns, 0)));
      return [counts.select(1, 0), ...[first.add(tap), ...colors].map((term) => counts.select(term, 0))];
    });
    return taps[0].map((_, term) => sumOf(taps.map((tap) => tap[term])));
  }

  const [count, ...sums] = loopTogether('add', side, (row) => {
    const [y, isRow, rest] = [top.add(row), row.lt(rows), side % TAPS_AT_ONCE];
    const last = sumsOver(constant(side - rest, 'i32'), rest, y, isRow);
    const others =
      side > rest &&
      loopTogether('add', (side - rest) / TAPS_AT_ONCE, (at) => sumsOver(at.mul(TAPS_AT_ONCE), TAPS_AT_ONCE, y, isRow));
    const [inRow, across, ...colors] = others ? last.map((sum, term) => sum.add(others[term])) : last;
    return [inRow, across, inRow.mul(row), ...colors];
  });
  const [column, row, ...colors] = sums.map((sum) => encodedMean(sum, count.max(1)));
  return byChannel([count, column, row, sumOf(colors.map((color, channel) => color.shl(MEAN_BITS * channel)))]);
}

/** The pixels that are on their way, one in each slot of a batch. */
class Seekers {
  readonly batch: Mat<'i32'>;
  readonly #image: Mat<'i32'>;
  readonly #criteria: Criteria;
  /** The first and the last position of the window around each position. */
  readonly #firsts: Int32Array;
  readonly #lasts: Int32Array;
  /** For each slot: its pixel, where that has come to, and how many steps it has left, which is 0 in a free slot. */
  readonly #slots: Int32Array;
  #cursor = 0;

  constructor(image: Mat<'i32'>, desc: MatDesc, radius: number, criteria: Criteria) {
    const positions = new Int32Array(Math.max(image.width, image.height));
    this.batch = new Mat(desc) as Mat<'i32'>;
    this.#image = image;
    this.#criteria = criteria;
    this.#firsts = positions.map((_, at) => Math.max(roundHalfEven(Math.fround(at - radius)), 0));
    this.#lasts = positions.map((_, at) => roundHalfEven(Math.fround(at + radius)));
    this.#slots = new Int32Array(this.batch.data.length);
  }

  /** Gives the free slots new pixels, and sets the windows. Tells whether any slot is in use. */
  refill(): boolean {
    const { data: pixels, width, height } = this.#image;
    const [slots, batch] = [this.#slots, this.batch.data];
    let isBusy = false;
    for (let at = 0; at < slots.length; at += 4) {
      if (slots[at + 3] === 0) {
        while (this.#cursor < pixels.length && pixels[this.#cursor] < UNSETTLED) this.#cursor++;
        if (this.#cursor === pixels.length) continue;
        const pixel = (slots[at] = this.#cursor++);
        slots[at + 1] = pixel % width;
        slots[at + 2] = pixel / width;
        slots[at + 3] = this.#criteria.maxCount;
        batch[at + 3] = pixels[pixel] -= UNSETTLED;
      }
      isBusy = true;
      const left = (batch[at] = this.#firsts[slots[at + 1]]);
      const top = (batch[at + 1] = this.#firsts[slots[at + 2]]);
      const columns = Math.min(this.#lasts[slots[at + 1]] + 1, width) - left;
      const rows = Math.min(this.#lasts[slots[at + 2]] + 1, height) - top;
      batch[at + 2] = columns | (rows << 8);
    }
    return isBusy;
  }

  /** Moves each pixel to the means that the kernel found. */
  advance({ data: means, stride, width, height }: Mat<'i32'>): void {
    const [slots, batch] = [this.#slots, this.batch.data];
    for (let row = 0, at = 0; row < height; row++) {
      for (let from = row * stride, end = from + 4 * width; from < end; from += 4, at += 4) {
        const count = means[from];
        if (count === 0) slots[at + 3] = 0;
        if (slots[at + 3] === 0) continue;
        const x = decodedMean(means[from + 1], count, batch[at]);
        const y = decodedMean(means[from + 2], count, batch[at + 1]);
        const distance = Math.abs(x - slots[at + 1]) + Math.abs(y - slots[at + 2]);
        let color = 0;
        let change = distance;
        for (let channel = 0; channel < 3; channel++) {
          const level = decodedMean((means[from + 3] >> (MEAN_BITS * channel)) & (2 ** MEAN_BITS - 1), count, 0);
          const gap = level - ((batch[at + 3] >> (8 * channel)) & 255);
          change += gap * gap;
          color |= level << (8 * channel);
        }
        this.#image.data[slots[at]] = batch[at + 3] = color;
        slots[at + 1] = x;
        slots[at + 2] = y;
        slots[at + 3] = distance === 0 || change <= this.#criteria.epsilon ? 0 : slots[at + 3] - 1;
      }
    }
  }
}

/** The last batches are partly empty, so a batch is a small share of the image. A GPU's are larger, since each is read back. */
function batchFor(stages: StageBuilder, src: ImageRef, side: number): ImageDesc {
  const [width, batches, mostRows] = stages.isGpu
    ? [64, 8, Math.min(Math.floor(MOST_TAPS_IN_A_DRAW / 64 / side ** 2), 4096)]
    : [64, 64, 64];
  return { width, height: lesser(quotientUp(areaOf(src), width * batches), mostRows), depth: 'i32', channels: 4 };
}

/** `start` has a word of colours for each pixel of `src`. In the result, those that were unsettled have their mode's. */
export function modesOf(
  stages: StageBuilder,
  src: ImageRef,
  start: ImageRef,
  { radius, likeness }: Window,
  criteria: ValueRef,
): ImageRef {
  // Far from the origin an f32 rounds more coarsely, which can turn a fraction into a half.
  const side = 2 * Math.ceil(radius - 0.45) + 1;
  const margined = { width: plus(src.width, side), height: plus(src.height, side) };
  const source = stages.map(src.desc({ ...margined, channels: src.channels === 1 ? 1 : 4 }), ({ x, y }) =>
    src.channels === 1 ? src.sample(x, y) : byChannel(times(4, (channel) => src.sample(x, y, channel % 3))),
  );
  const desc = batchFor(stages, src, side);
  const settled = iterate(
    stages,
    desc,
    [start, criteria],
    (batch) => stages.map(desc, stepOf(source, src, batch, side, likeness)),
    function* ([words, chosen], sizes) {
      const image = cloneMat(words as Mat) as Mat<'i32'>;
      const seekers = new Seekers(image, boundDesc(desc, sizes), radius, chosen as Criteria);
      while (seekers.refill()) seekers.advance((yield seekers.batch) as Mat<'i32'>);
      return image;
    },
  );
  return imageIn(stages, start, settled);
}
