// Fills polygons. Each edge flips a bit where it crosses a row, so nothing is sorted and the work follows what is inside the image.
import type { Point } from '../../../core/desc.js';
import type { Brush } from './brush.js';
import { clipped } from './clip.js';
import { snapped, stroke, type Pen } from './raster.js';

type Outlines = readonly (readonly Point[])[];

/** OpenCV keeps 16 bits of a slope's fraction. Over more rows than this, an edge would drift by a pixel or more. */
const SLOPE_STEPS = 2 ** 16;

/** For the part of an image that some outlines cover, the pixels at which a row enters or leaves them. */
class Crossings {
  readonly #left: number;
  readonly #top: number;
  readonly #right: number;
  readonly #rowWords: number;
  readonly #bits: Int32Array;

  constructor(outlines: Outlines, { width, height }: Brush) {
    let left = width,
      top = height,
      right = 0,
      bottom = 0;
    for (const outline of outlines) {
      for (let at = 0; at < outline.length; at++) {
        const { x, y } = outline[at];
        if (x < left) left = x;
        if (x > right) right = x;
        if (y < top) top = y;
        if (y > bottom) bottom = y;
      }
    }
    this.#left = Math.max(Math.floor(left), 0) | 0;
    this.#top = Math.max(Math.floor(top), 0) | 0;
    this.#right = Math.max(Math.min(Math.ceil(right) + 1, width), this.#left) | 0;
    this.#rowWords = ((this.#right - this.#left) >> 5) + 1;
    this.#bits = new Int32Array(this.#rowWords * Math.max(Math.min(Math.ceil(bottom), height) - this.#top, 0));
  }

  /** The change takes effect right of `x`. */
  flip(x: number, y: number): void {
    const column = (Math.min(Math.max(Math.floor(x) + 1, this.#left), this.#right) - this.#left) | 0;
    this.#bits[(y - this.#top) * this.#rowWords + (column >> 5)] ^= 1 << (column & 31);
  }

  /** An edge between two pixels of the image, without its last row. It goes in OpenCV's fixed point, from its upper end. */
  flipAlong(top: Point, bottom: Point): void {
    const bits = this.#bits,
      rowWords = this.#rowWords,
      rows = (bottom.y - top.y) | 0,
      start = (top.x + 1 - this.#left) | 0;
    const slope = rows === 1 || top.x === bottom.x ? 0 : slopeOf(top, bottom);
    for (let step = 0, row = ((top.y - this.#top) * rowWords) | 0; step < rows; step++, row += rowWords) {
      const column = (start + step * slope) | 0;
      bits[row + (column >> 5)] ^= 1 << (column & 31);
    }
  }

  paint(brush: Brush): void {
    const [bits, rowWords] = [this.#bits, this.#rowWords];
    for (let row = 0, y = this.#top; row < bits.length; row += rowWords, y++) {
      for (let at = 0, entry = -1; at < rowWords; at++) {
        for (let word = bits[row + at]; word !== 0; word &= word - 1) {
          const x = this.#left + 32 * at + 31 - Math.clz32(word & -word);
          if (entry >= 0) brush.span(y, entry, x - 1);
          entry = entry < 0 ? x : -1;
        }
      }
    }
  }
}

const isInside = ({ x, y }: Point, { width, height }: Brush): boolean => x >= 0 && y >= 0 && x < width && y < height;

const isWhole = ({ x, y }: Point): boolean => (x | 0) === x && (y | 0) === y;

/** Clipping shifts a thin outline off its edge. This paints what lies between the two, where OpenCV 4.6 leaves pinholes. */
function seal(brush: Brush, from: Point, to: Point, columnAt: (y: number) => number): void {
  const ends = clipped(from, to, brush, 0);
  if (!ends) return;
  const [a, b] = ends;
  for (let y = Math.min(a.y, b.y); y <= Math.max(a.y, b.y); y++) {
    const edge = columnAt(y);
    const outline = y === a.y ? a.x : a.x + ((y - a.y) * (b.x - a.x)) / (b.y - a.y);
    if (edge > -1 && edge < brush.width)
      brush.span(y, Math.ceil(Math.min(edge, outline)), Math.floor(Math.max(edge, outline)));
  }
}

const slopeOf = (top: Point, bottom: Point): number =>
  Math.trunc(((bottom.x - top.x) * SLOPE_STEPS) / (bottom.y - top.y)) / SLOPE_STEPS;

/** The column where an edge crosses each row. */
function courseOf(top: Point, bottom: Point, isExact: boolean): (y: number) => number {
  const [across, down] = [bottom.x - top.x, bottom.y - top.y];
  if (isExact || down > SLOPE_STEPS) return (y) => top.x + ((y - top.y) * across) / down;
  const slope = slopeOf(top, bottom);
  return (y) => top.x + (y - top.y) * slope;
}

function cross(brush: Brush, crossings: Crossings, from: Point, to: Point, isExact: boolean): void {
  const top = from.y < to.y ? from : to,
    bottom = from.y < to.y ? to : from;
  if (!isExact && isInside(top, brush) && isInside(bottom, brush) && bottom.y - top.y < SLOPE_STEPS / 2) {
    // The common case, in which the outline has every pixel that lies on the edge.
    crossings.flipAlong(top, bottom);
  } else crossAnywhere(brush, crossings, from, to, isExact);
}

function crossAnywhere(brush: Brush, crossings: Crossings, from: Point, to: Point, isExact: boolean): void {
  const [top, bottom] = from.y < to.y ? [from, to] : [to, from];
  const columnAt = courseOf(top, bottom, isExact);
  if (!isExact && !(isInside(from, brush) && isInside(to, brush))) seal(brush, from, to, columnAt);
  for (let y = Math.max(Math.ceil(top.y), 0); y < bottom.y && y < brush.height; y++) {
    const x = columnAt(y);
    crossings.flip(x, y);
    if (Number.isInteger(x)) brush.dot(x, y);
  }
}

/** Fills by the even-odd rule. As in OpenCV, the outline belongs to the shape. */
export function fill(brush: Brush, outlines: Outlines, pen: Pen): void {
  const paths = outlines.map((outline) => (pen.antialias || outline.every(isWhole) ? outline : outline.map(snapped)));
  const [crossings, edge] = [new Crossings(paths, brush), { ...pen, thickness: 1 }];
  const isExact = pen.antialias || pen.isTracing === true;
  for (const path of paths) {
    for (let at = 0; at < path.length; at++) {
      const from = path[(at || path.length) - 1];
      if (from.y !== path[at].y) cross(brush, crossings, from, path[at], isExact);
    }
    stroke(brush, path, true, edge);
  }
  crossings.paint(brush);
}
