// Sorts rows or columns. A sorting network would need a build for each length, so a host stage sorts by digits.
import { DEPTHS, isFloatDepth, type Channels, type Depth } from '../../core/depth.js';
import type { Mat, MatData } from '../../core/mat.js';
import { flag, image, oneOf, withDefault } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { GMat } from '../../graph/values.js';
import { transposed } from '../../ir/coordinates.js';
import type { ImageRef } from '../../ir/language.js';
import { linkSampling } from '../../stages/links.js';
import { checkImageChannels } from '../support/formats.js';
import type { Matching } from '../support/types.js';

/** Whether each row or each column is sorted. */
export type SortAxis = 'every_row' | 'every_column';

/** The options of {@link sort} and {@link sortIdx}. */
export interface SortOptions {
  /** Whether the greatest comes first. NaN is last either way. Default: false. */
  readonly descending?: boolean;
}

/** Up to this length, inserting each element is quicker than counting 256 digits. */
const SHORT_LINE = 24;
const SIGN = 1 << 31;

/** Finds the stable order of each row of one Mat. Elements become keys, which compare as unsigned integers. */
class Sorter {
  #order: Int32Array;
  #spare: Int32Array;
  /** The lower words of all keys, then the upper ones of doubles. */
  readonly #keys: Int32Array;
  readonly #counts = new Int32Array(256);
  /** A row, and its bits. */
  readonly #line: MatData;
  readonly #words: Int32Array;

  constructor(
    readonly mat: Mat,
    readonly isDescending: boolean,
  ) {
    const { width, depth } = mat;
    [this.#order, this.#spare] = [new Int32Array(width), new Int32Array(width)];
    this.#line = new DEPTHS[isFloatDepth(depth) ? depth : 'i32'].array(width);
    this.#words = new Int32Array(this.#line.buffer);
    this.#keys = new Int32Array(this.#words.length);
  }

  orderOf(y: number): Int32Array {
    const { data, width, stride } = this.mat;
    this.#line.set(data.subarray(y * stride, y * stride + width));
    if (width <= SHORT_LINE) return this.#inserted();
    if (isFloatDepth(this.mat.depth)) this.#keyFloats();
    else this.#keyIntegers();
    for (let at = 0, order = this.#order; at < width; at++) order[at] = at;
    for (let byte = 0; byte < data.BYTES_PER_ELEMENT; byte++) this.#deal((byte >> 2) * width, 8 * (byte & 3));
    return this.#order;
  }

  #inserted(): Int32Array {
    const [line, order, sign] = [this.#line, this.#order, this.isDescending ? -1 : 1];
    for (let next = 0; next < line.length; next++) {
      const value = sign * line[next];
      let at = next;
      if (!Number.isNaN(value))
        for (; at > 0 && !(sign * line[order[at - 1]] <= value); at--) order[at] = order[at - 1];
      order[at] = next;
    }
    return order;
  }

  #keyIntegers(): void {
    const [keys, words, least, flip] = [
      this.#keys,
      this.#words,
      DEPTHS[this.mat.depth].min,
      this.isDescending ? -1 : 0,
    ];
    for (let at = 0; at < keys.length; at++) keys[at] = (words[at] - least) ^ flip;
  }

  #keyFloats(): void {
    const [keys, words, line, flip] = [this.#keys, this.#words, this.#line, this.isDescending ? -1 : 0];
    const isDouble = words.length > line.length;
    for (let at = 0, { length } = line; at < length; at++) {
      // The two zeros are equal, and the bits of negative numbers run backwards.
      const upper = line[at] === 0 ? 0 : words[isDouble ? 2 * at + 1 : at];
      const turn = (upper >> 31) ^ flip;
      const last = Number.isNaN(line[at]) ? -1 : 0;
      if (isDouble) keys[at] = (words[2 * at] ^ turn) | last;
      keys[isDouble ? length + at : at] = ((upper | SIGN) ^ turn) | last;
    }
  }

  /** One pass of a radix sort. */
  #deal(first: number, shift: number): void {
    const keys = this.#keys,
      counts = this.#counts,
      order = this.#order,
      next = this.#spare;
    const { length } = order;
    counts.fill(0);
    for (let at = 0; at < length; at++) counts[(keys[first + at] >> shift) & 255]++;
    if (counts[(keys[first] >> shift) & 255] === length) return;
    for (let digit = 0, sum = 0; digit < 256; digit++) {
      const count = counts[digit];
      counts[digit] = sum;
      sum += count;
    }
    for (let at = 0; at < length; at++) {
      const index = order[at];
      next[counts[(keys[first + index] >> shift) & 255]++] = index;
    }
    this.#order = next;
    this.#spare = order;
  }
}

/** Bytes need no order: their counts are the result. */
function sortBytes({ data, width, height, stride, depth }: Mat, output: Mat, isDescending: boolean): void {
  const [counts, least, sorted] = [new Int32Array(256), DEPTHS[depth].min, output.data];
  for (let y = 0; y < height; y++) {
    counts.fill(0);
    for (let at = y * stride, end = at + width; at < end; at++) counts[data[at] - least]++;
    for (let step = 0, at = y * output.stride; step < 256; step++) {
      const level = isDescending ? 255 - step : step;
      for (const end = at + counts[level]; at < end; at++) sorted[at] = level + least;
    }
  }
}

function sortRows(mat: Mat, output: Mat, isDescending: boolean, givesIndices: boolean): void {
  if (!givesIndices && mat.data.BYTES_PER_ELEMENT === 1 && mat.width > SHORT_LINE) {
    sortBytes(mat, output, isDescending);
    return;
  }
  const [sorter, { data, width, stride }, sorted] = [new Sorter(mat, isDescending), mat, output.data];
  for (let y = 0; y < mat.height; y++) {
    const [order, from, to] = [sorter.orderOf(y), y * stride, y * output.stride];
    if (givesIndices) sorted.set(order, to);
    else for (let x = 0; x < width; x++) sorted[to + x] = data[from + order[x]];
  }
}

function sorting(name: string, givesIndices: boolean): unknown {
  return defineOp({
    name,
    links: [linkSampling],
    args: { src: image, axis: oneOf(['every_row', 'every_column']) },
    options: { descending: withDefault(flag, false) },
    format({ src }) {
      checkImageChannels('src', src, 1);
      return { depth: givesIndices ? 'i32' : src.depth, channels: 1 };
    },
    define({ src, axis, descending }, stages, { depth }) {
      const turned = (each: ImageRef): ImageRef => (axis === 'every_row' ? each : transposed(stages, each));
      const rows = turned(src);
      const run = ([input]: readonly unknown[], output: Mat | undefined): void => {
        sortRows(input as Mat, output as Mat, descending, givesIndices);
      };
      return turned(stages.host({ kind: 'image', ...rows.desc({ depth }) }, [rows], run) as ImageRef);
    },
  });
}

/**
 * An image of one channel with each row, or each column, in order.
 *
 * @opencv `sort`, which it equals bit for bit.
 * @example sort(gray, 'every_row')
 */
export const sort = sorting('sort', false) as <D extends Depth, C extends Channels>(
  src: Matching<D, C, Depth, 1>,
  axis: SortAxis,
  options?: SortOptions,
) => GMat<D, 1>;

/**
 * For each element of {@link sort}'s result, its position in the row or column. Equal elements keep their order, which OpenCV leaves open.
 *
 * @opencv `sortIdx`
 * @example sortIdx(gray, 'every_column', { descending: true })
 */
export const sortIdx = sorting('sortIdx', true) as <D extends Depth, C extends Channels>(
  src: Matching<D, C, Depth, 1>,
  axis: SortAxis,
  options?: SortOptions,
) => GMat<'i32', 1>;
