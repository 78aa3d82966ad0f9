// Matas, Galambos and Kittler's method: pixels vote one at a time, and a line is taken out as soon as it has enough.
import type { Point } from '../../../core/desc.js';
import { cloneMat, type Mat } from '../../../core/mat.js';
import { Rng } from '../../../core/rng.js';
import { marksIn, rowsOfMarks } from '../marks.js';
import { rounded } from './hough-space.js';
import type { PackedCells } from './packed-cells.js';

/** A straight piece of a line. */
export interface Segment {
  readonly from: Point;
  readonly to: Point;
}

interface Settings {
  readonly threshold: number;
  readonly minLineLength: number;
  readonly maxLineGap: number;
}

/** A walk along a line keeps this many bits of fraction. */
const FRACTION_BITS = 16;
const ONE = 1 << FRACTION_BITS;

class Search {
  readonly segments: Segment[] = [];
  readonly #remaining: Uint8Array;
  readonly #votes: Int16Array | Int32Array;
  /** The pixels of the line that is being taken out. */
  readonly #xs: Int32Array;
  readonly #ys: Int32Array;
  #length = 0;

  constructor(
    edges: Mat,
    readonly layout: PackedCells,
    readonly settings: Settings,
    readonly width = edges.width,
    readonly height = edges.height,
  ) {
    this.#remaining = cloneMat(edges).data as Uint8Array;
    // A cell is a strip across the image. Short counts are quicker, since more of them stay in cache.
    const fitsShort = (width + height) * (1 + (2 * (width + height)) / layout.distances) < 2 ** 15;
    this.#votes = new (fitsShort ? Int16Array : Int32Array)(layout.count);
    [this.#xs, this.#ys] = [new Int32Array(width + height), new Int32Array(width + height)];
  }

  has(x: number, y: number): boolean {
    return this.#remaining[y * this.width + x] !== 0;
  }

  /** Adds the votes of a pixel, whose cells are in a row of `cells`. The first angle with the most wins, if it has enough. */
  vote(x: number, y: number, { data, stride, width }: Mat, row: number): void {
    const votes = this.#votes;
    let best = -1;
    for (let at = row * stride, end = at + width, most = this.settings.threshold - 1; at < end; at++) {
      const cell = data[at];
      const count = votes[cell] + 1;
      votes[cell] = count;
      if (count <= most) continue;
      most = count;
      best = at;
    }
    if (best >= 0) this.#takeOut(x, y, best - row * stride);
  }

  #takeOut(x: number, y: number, angle: number): void {
    const { sines, cosines } = this.layout.space;
    const longer = Math.max(Math.abs(sines[angle]), Math.abs(cosines[angle]));
    const stepX = rounded(Math.fround((-sines[angle] * ONE) / longer));
    const stepY = rounded(Math.fround((cosines[angle] * ONE) / longer));
    this.#length = 0;
    this.#remove(x, y);
    const from = this.#walk(x, y, stepX, stepY);
    const to = this.#walk(x, y, -stepX | 0, -stepY | 0);
    if (Math.max(Math.abs(to.x - from.x), Math.abs(to.y - from.y)) < this.settings.minLineLength) return;
    this.layout.withdraw(this.#votes, this.#xs.subarray(0, this.#length), this.#ys);
    this.segments.push({ from, to });
  }

  #remove(x: number, y: number): void {
    this.#remaining[y * this.width + x] = 0;
    this.#xs[this.#length] = x;
    this.#ys[this.#length++] = y;
  }

  /** Removes the pixels along a line, up to a long gap. Returns the last. */
  #walk(x: number, y: number, stepX: number, stepY: number): Point {
    let lastX = x,
      lastY = y;
    for (
      let fineX = ONE >> 1, fineY = ONE >> 1, gap = 0;
      gap++ <= this.settings.maxLineGap;
      fineX &= ONE - 1, fineY &= ONE - 1
    ) {
      x += (fineX += stepX) >> FRACTION_BITS;
      y += (fineY += stepY) >> FRACTION_BITS;
      if (x < 0 || y < 0 || x >= this.width || y >= this.height) break;
      if (!this.has(x, y)) continue;
      this.#remove((lastX = x), (lastY = y));
      gap = 0;
    }
    return { x: lastX, y: lastY };
  }
}

/** Yields `batch` with a pixel in each row, and is given a row of cells for each. */
export function* findSegments(
  edges: Mat,
  batch: Mat,
  layout: PackedCells,
  settings: Settings,
): Generator<Mat, Segment[], Mat> {
  const [search, marks, rng] = [new Search(edges, layout, settings), marksIn(edges), new Rng(2 ** 32 - 1, 2 ** 32 - 1)];
  const [columns, rows, points] = [marks.columns, rowsOfMarks(marks), batch.data];
  let count = rows.length;
  function drawBatch(): number {
    let length = 0;
    for (; count > 0 && length < batch.height; count--) {
      const drawn = rng.below(count);
      points[2 * length] = columns[drawn];
      points[2 * length + 1] = rows[drawn];
      if (search.has(columns[drawn], rows[drawn])) length++;
      columns[drawn] = columns[count - 1];
      rows[drawn] = rows[count - 1];
    }
    return length;
  }
  function voteBatch(length: number, cells: Mat): void {
    for (let row = 0; row < length; row++) {
      const x = points[2 * row] | 0,
        y = points[2 * row + 1] | 0;
      if (search.has(x, y)) search.vote(x, y, cells, row);
    }
  }
  while (count > 0) voteBatch(drawBatch(), yield batch);
  return search.segments;
}
