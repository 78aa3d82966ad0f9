// The outlines of an image at several thresholds, from one list of the places where its rows cross any of them.
import { allocate } from '../../../../core/limits.js';
import type { Mat } from '../../../../core/mat.js';
import { doubled, marksIn, type Marks } from '../../marks.js';

/** The ways that a walk starts in, as steps in `y`. */
const NORTH = -1;
const SOUTH = 1;

/** The pixels along the border of a region, as `findContours` gives them. They are on loan. */
export interface Outline {
  readonly xs: Int32Array;
  readonly ys: Int32Array;
  readonly length: number;
}

/** The pixels at which the rows cross into each level or out of it are those from `starts[level]` up to the next level's. */
interface Crossings {
  readonly pixels: Int32Array;
  readonly starts: Float64Array;
}

/** Counts each crossing in `next`, and puts it there in `pixels` if that is given. */
function sortCrossings(
  { data, stride, height }: Mat,
  { columns, starts }: Marks,
  next: Float64Array,
  pixels?: Int32Array,
): void {
  for (let y = 0; y < height; y++) {
    for (let mark = starts[y]; mark < starts[y + 1]; mark++) {
      const at = y * stride + columns[mark];
      const step = data[at] - data[at - 1];
      const high = data[at] - (step & (step >> 31));
      for (let level = high, low = high - Math.abs(step); level > low; level--) {
        if (pixels) pixels[next[level]] = at;
        next[level]++;
      }
    }
  }
}

function crossingsOf(levels: Mat, changes: Mat): Crossings {
  const [marks, counts, starts] = [marksIn(changes), new Float64Array(256), new Float64Array(257)];
  sortCrossings(levels, marks, counts);
  for (let level = 0; level < 256; level++) starts[level + 1] = starts[level] + counts[level];
  const pixels = allocate(4 * starts[256], () => new Int32Array(starts[256]));
  sortCrossings(levels, marks, starts.slice(), pixels);
  return { pixels, starts };
}

export class Outlines {
  readonly #levels: Uint8Array;
  readonly #stride: number;
  readonly #crossings: Crossings;
  /** For each pixel, the last level at which an outline passed along its left side. */
  readonly #passed: Uint8Array;
  readonly #outline = { xs: new Int32Array(1024), ys: new Int32Array(1024), length: 0 };

  /** `levels` counts the thresholds that each pixel is above, in a frame of zeros. `changes` marks where that changes along a row. */
  constructor(levels: Mat, changes: Mat) {
    this.#levels = levels.data as Uint8Array;
    this.#stride = levels.stride;
    this.#crossings = crossingsOf(levels, changes);
    this.#passed = new Uint8Array(levels.data.length);
  }

  /** Whether a pixel of the image is at `level` or above. */
  reaches(level: number, x: number, y: number): boolean {
    return this.#levels[(y + 1) * this.#stride + x + 1] >= level;
  }

  /** Visits the borders of the regions at `level` or above, and of their holes, once for each level. */
  trace(level: number, visit: (outline: Outline) => void): void {
    const { pixels, starts } = this.#crossings;
    for (let index = starts[level] | 0, end = starts[level + 1] | 0; index < end; index++) {
      const at = pixels[index];
      if (this.#passed[at] === level) continue;
      if (this.#levels[at] >= level) this.#follow(level, at, NORTH);
      else this.#follow(level, at - 1, SOUTH);
      visit(this.#outline);
    }
  }

  /** Walks along the sides of pixels with the region to its right, and turns left wherever it can, which joins diagonal neighbours. */
  #follow(level: number, start: number, firstWay: number): void {
    const levels = this.#levels;
    const stride = this.#stride;
    const passed = this.#passed;
    const outline = this.#outline;
    let { xs, ys } = outline;
    let length = 0;
    let at = start;
    let y = ((start / stride) | 0) - 1;
    let dx = 0;
    let dy = firstWay;
    do {
      if (dy !== 0) passed[dy === NORTH ? at : at + 1] = level;
      const ahead = (at + dx + Math.imul(dy, stride)) | 0;
      const diagonal = (ahead + dy - Math.imul(dx, stride)) | 0;
      const before = dx;
      const turnsLeft = levels[diagonal] >= level;
      if (!turnsLeft && levels[ahead] < level) {
        dx = -dy | 0;
        dy = before;
        continue;
      }
      if (length === xs.length) {
        xs = outline.xs = doubled(xs);
        ys = outline.ys = doubled(ys);
      }
      xs[length] = at - Math.imul(y + 1, stride) - 1;
      ys[length++] = y;
      y += dy;
      at = ahead;
      if (turnsLeft) {
        at = diagonal;
        dx = dy;
        dy = -before | 0;
        y += dy;
      }
    } while (at !== start || dy !== firstWay);
    outline.length = length;
  }
}
