// From shapes to pixels. The work follows the part that is inside the image, however large a shape is.
import type { Point } from '../../../core/desc.js';
import { squaredGap, squaredGapToEdge } from '../shapes/plane.js';
import type { Brush } from './brush.js';
import { clipped } from './clip.js';

export interface Pen {
  readonly thickness: number;
  readonly antialias: boolean;
  /** Whether the points only trace a curve or a letter, which has no pixels of OpenCV's to match. */
  readonly isTracing?: boolean;
}

export const snapped = ({ x, y }: Point): Point => ({ x: Math.round(x) + 0, y: Math.round(y) + 0 });

/** Within this many pixels of the image, a line's error terms fit 32 bits. */
const WIDEST_MARGIN = 2 ** 24;

/** OpenCV draws between the ends that clipping leaves, which can shift a line by a pixel. That would dent a curve. */
function clippedLine(brush: Brush, a: Point, b: Point, { isTracing }: Pen): void {
  const ends = clipped(a, b, brush, isTracing ? WIDEST_MARGIN : 0);
  if (ends) bresenham(brush, ends[0], ends[1]);
}

/** Those of Bresenham's pixels that lie inside the image, from the left end. */
function bresenham(brush: Brush, a: Point, b: Point): void {
  const [from, to] = a.x <= b.x ? [a, b] : [b, a];
  const [across, down, sign] = [to.x - from.x, Math.abs(to.y - from.y), to.y < from.y ? -1 : 1];
  const isSteep = down > across;
  const [long, short] = isSteep ? [down, across] : [across, down];
  const [sideways, upright] = [
    { x: 1, y: 0 },
    { x: 0, y: sign },
  ];
  const [ahead, side] = isSteep ? [upright, sideways] : [sideways, upright];
  // How far the line must go along each axis to enter the image, and to leave it.
  const columns = [-from.x, brush.width - from.x];
  const rows = sign > 0 ? [-from.y, brush.height - from.y] : [from.y - brush.height + 1, from.y + 1];
  const [steps, asides] = isSteep ? [rows, columns] : [columns, rows];
  const [rise, run, bias] = [2 * short, Math.max(2 * long, 1), Math.max(long - 1, 0)];
  const stepFor = (aside: number): number => (aside <= 0 ? 0 : Math.ceil((aside * run - bias) / rise));
  const first = Math.max(steps[0], stepFor(asides[0]));
  const count = Math.min(long + 1, steps[1], stepFor(asides[1])) - first;
  if (!(count > 0)) return;
  const [aside, error] = [Math.floor((rise * first + bias) / run), (rise * first + bias) % run];
  brush.walk(from.x + ahead.x * first + side.x * aside, from.y + ahead.y * first + side.y * aside, count, {
    ahead,
    side,
    error,
    rise,
    run,
  });
}

/** The stretch of one row that lies within `reach` of a segment. Its ends are infinite where there is none. */
class CapsuleRow {
  left = Infinity;
  right = -Infinity;
  readonly #length: number;
  readonly #cosine: number;
  readonly #sine: number;

  constructor(
    readonly from: Point,
    readonly to: Point,
    readonly reach: number,
  ) {
    const length = (this.#length = Math.sqrt(squaredGap(from, to)));
    this.#cosine = length === 0 ? 1 : (to.x - from.x) / length;
    this.#sine = length === 0 ? 0 : (to.y - from.y) / length;
  }

  moveTo(y: number): void {
    const { from, to, reach } = this;
    // A row meets the outline on one of the two round ends, or one of the two sides.
    let left = Infinity,
      right = -Infinity;
    for (let side = -1; side <= 1; side += 2) {
      const end = side < 0 ? from : to;
      const half = Math.sqrt(reach * reach - (y - end.y) * (y - end.y));
      const along = (y - from.y - side * reach * this.#cosine) / this.#sine;
      const crossing =
        along >= 0 && along <= this.#length ? from.x + along * this.#cosine - side * reach * this.#sine : NaN;
      if (end.x - half < left) left = end.x - half;
      if (end.x + half > right) right = end.x + half;
      if (crossing < left) left = crossing;
      if (crossing > right) right = crossing;
    }
    this.left = left;
    this.right = right;
  }
}

/** OpenCV outlines its strokes, which makes slanted ones a little wider. */
const OUTLINE = 0.25;

/** From this thickness on, it pays to paint the inside of a smooth stroke as spans. */
const BROAD = 8;

/** The pixels within half the thickness of a segment. */
function capsule(brush: Brush, from: Point, to: Point, { thickness, antialias }: Pen): void {
  const reach = thickness / 2 + (antialias ? 0.5 : OUTLINE);
  if (Math.max(from.x, to.x) + reach < 0 || Math.min(from.x, to.x) - reach >= brush.width) return;
  const outer = new CapsuleRow(from, to, reach);
  const inner = antialias && thickness >= BROAD ? new CapsuleRow(from, to, reach - 1) : undefined;
  function shade(y: number, first: number, last: number): void {
    for (let x = Math.max(first, 0); x <= last && x < brush.width; x++)
      brush.cover(x, y, Math.min(reach - Math.sqrt(squaredGapToEdge({ x, y }, from, to)), thickness, 1));
  }
  const bottom = Math.min(Math.max(from.y, to.y) + reach, brush.height - 1);
  for (let y = Math.max(Math.ceil(Math.min(from.y, to.y) - reach), 0); y <= bottom; y++) {
    outer.moveTo(y);
    inner?.moveTo(y);
    const { left, right } = outer;
    if (!antialias) brush.spanOnce(y, Math.ceil(left), Math.floor(right));
    else if (!inner || inner.left > inner.right) shade(y, Math.ceil(left), right);
    else {
      shade(y, Math.ceil(left), inner.left);
      brush.spanOnce(y, Math.ceil(inner.left), Math.floor(inner.right));
      shade(y, Math.ceil(inner.right), right);
    }
  }
}

/** A contour has few kinds of edge, nearly all within this many pixels. Their spans are kept, for pens up to this thickness too. */
const STAMPED = 15;

/** For the last thickness and by the way to a segment's end: its top row, and then the ends of each row, all from its start. */
const stamps = { thickness: 0, spans: [] as (Int32Array | undefined)[] };

function stampFor(across: number, down: number, thickness: number): Int32Array {
  if (stamps.thickness !== thickness) Object.assign(stamps, { thickness, spans: Array((2 * STAMPED + 1) ** 2) });
  const key = (down + STAMPED) * (2 * STAMPED + 1) + across + STAMPED;
  return (stamps.spans[key] ??= spansOf({ x: across, y: down }, thickness / 2 + OUTLINE));
}

function spansOf(to: Point, reach: number): Int32Array {
  const row = new CapsuleRow({ x: 0, y: 0 }, to, reach);
  const spans = [Math.ceil(Math.min(to.y, 0) - reach)];
  for (let y = spans[0]; y <= Math.max(to.y, 0) + reach; y++) {
    row.moveTo(y);
    spans.push(Math.ceil(row.left), Math.floor(row.right));
  }
  return Int32Array.from(spans);
}

function broadStroke(brush: Brush, points: readonly Point[], first: number, pen: Pen): void {
  const { thickness } = pen;
  const hasStamps = !pen.antialias && Number.isInteger(thickness) && thickness <= STAMPED;
  for (let at = first; at < points.length; at++) {
    const from = points[(at || points.length) - 1],
      to = points[at];
    const x = from.x | 0,
      y = from.y | 0,
      across = (to.x - x) | 0,
      down = (to.y - y) | 0;
    const isWhole = x === from.x && y === from.y && x + across === to.x && y + down === to.y;
    if (hasStamps && isWhole && Math.abs(across) <= STAMPED && Math.abs(down) <= STAMPED)
      brush.stamp(x, y, stampFor(across, down, thickness));
    else capsule(brush, from, to, pen);
  }
}

/** Most points are whole already, and rounding is slow. */
const nearest = (value: number): number => ((value | 0) === value ? value : Math.round(value));

function thinStroke(brush: Brush, points: readonly Point[], first: number, pen: Pen): void {
  const { width, height } = brush;
  const start = points[(first || points.length) - 1];
  let fromX = Math.round(start.x),
    fromY = Math.round(start.y);
  let wasInside = fromX >= 0 && fromY >= 0 && fromX < width && fromY < height;
  for (let at = first; at < points.length; at++) {
    const x = nearest(points[at].x),
      y = nearest(points[at].y);
    const isWithin = x >= 0 && y >= 0 && x < width && y < height;
    if (wasInside && isWithin) brush.line(fromX | 0, fromY | 0, x | 0, y | 0);
    else clippedLine(brush, { x: fromX, y: fromY }, { x, y }, pen);
    fromX = x;
    fromY = y;
    wasInside = isWithin;
  }
}

/** With round ends and joints. */
export function stroke(brush: Brush, points: readonly Point[], isClosed: boolean, pen: Pen): void {
  if (points.length === 0) return;
  const first = isClosed || points.length === 1 ? 0 : 1;
  (!pen.antialias && pen.thickness <= 1 ? thinStroke : broadStroke)(brush, points, first, pen);
}

/** The midpoint algorithm's pixels, for a whole centre and radius. */
export function plainCircle(brush: Brush, { x, y }: Point, radius: number, isFilled: boolean): void {
  for (let row = Math.max(y - radius, 0); row <= y + radius && row < brush.height; row++) {
    const half = halfChord(radius, row - y);
    if (isFilled) brush.span(row, x - half, x + half);
    else if (half >= Math.abs(row - y)) for (const side of [-half, half]) brush.dot(x + side, row);
  }
  for (let column = Math.max(x - radius, 0); !isFilled && column <= x + radius && column < brush.width; column++) {
    const half = halfChord(radius, column - x);
    if (half >= Math.abs(column - x)) for (const side of [-half, half]) brush.dot(column, y + side);
  }
}

function halfChord(radius: number, offset: number): number {
  const half = Math.floor(Math.sqrt((radius - offset) * (radius + offset)));
  if (radius < 2 ** 26) return half;
  // The squares have outgrown a double, so the root may be one off.
  const square = BigInt(radius) ** 2n - BigInt(offset) ** 2n;
  return half + +(BigInt(half + 1) ** 2n <= square) - +(BigInt(half) ** 2n > square);
}
