// From shapes to pixels. The work follows the part that is inside the image, however large a shape is.
import { times } from '../../../core/collections.js';
import type { Point } from '../../../core/desc.js';
import type { Brush } from './brush.js';

export interface Pen {
  readonly thickness: number;
  readonly antialias: boolean;
}

export const snapped = ({ x, y }: Point): Point => ({ x: Math.round(x) | 0, y: Math.round(y) | 0 });

/** Bresenham's pixels, from the left end. */
function thinLine(brush: Brush, a: Point, b: Point): void {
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

/** The pixels within half the thickness of a segment. */
function capsule(brush: Brush, from: Point, to: Point, { thickness, antialias }: Pen): void {
  // OpenCV outlines its strokes, which makes slanted ones a little wider.
  const reach = thickness / 2 + (antialias ? 0.5 : 0.25);
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.sqrt(dx * dx + dy * dy);
  const [cosine, sine] = length === 0 ? [1, 0] : [dx / length, dy / length];
  const bottom = Math.min(Math.max(from.y, to.y) + reach, brush.height - 1);
  for (let y = Math.max(Math.ceil(Math.min(from.y, to.y) - reach), 0); y <= bottom; y++) {
    // A row meets the outline on one of the two round ends, or one of the two sides.
    let [left, right] = [Infinity, -Infinity];
    for (let side = -1; side <= 1; side += 2) {
      const end = side < 0 ? from : to;
      const half = Math.sqrt(reach * reach - (y - end.y) * (y - end.y));
      const along = (y - from.y - side * reach * cosine) / sine;
      const crossing = along >= 0 && along <= length ? from.x + along * cosine - side * reach * sine : NaN;
      if (end.x - half < left) left = end.x - half;
      if (end.x + half > right) right = end.x + half;
      if (crossing < left) left = crossing;
      if (crossing > right) right = crossing;
    }
    if (!antialias) brush.span(y, Math.ceil(left), Math.floor(right));
    for (let x = Math.max(Math.ceil(left), 0); antialias && x <= right && x < brush.width; x++) {
      const along = (x - from.x) * cosine + (y - from.y) * sine;
      const aside = (y - from.y) * cosine - (x - from.x) * sine;
      const beyond = Math.max(-along, along - length, 0);
      brush.cover(x, y, Math.min(reach - Math.sqrt(aside * aside + beyond * beyond), thickness, 1));
    }
  }
}

/** With round ends and joints. */
export function stroke(brush: Brush, points: readonly Point[], isClosed: boolean, pen: Pen): void {
  const isThin = !pen.antialias && pen.thickness <= 1;
  const path = isThin ? points.map(snapped) : points;
  for (let at = isClosed || path.length === 1 ? 0 : 1; at < path.length; at++) {
    const [from, to] = [path[(at || path.length) - 1], path[at]];
    if (isThin) thinLine(brush, from, to);
    else capsule(brush, from, to, pen);
  }
}

/** Fills by the even-odd rule. As in OpenCV, the outline belongs to the shape. */
export function fill(brush: Brush, outlines: readonly (readonly Point[])[], antialias: boolean): void {
  const crossings = new Map<number, number[]>();
  for (const outline of outlines) {
    const path = antialias ? outline : outline.map(snapped);
    path.forEach((to, at) => {
      const from = path[(at || path.length) - 1];
      const end = Math.min(Math.max(from.y, to.y), brush.height);
      for (let y = Math.max(Math.ceil(Math.min(from.y, to.y)), 0); y < end; y++) {
        const x = from.x + ((y - from.y) * (to.x - from.x)) / (to.y - from.y);
        if (!crossings.get(y)?.push(x)) crossings.set(y, [x]);
      }
    });
    stroke(brush, path, true, { thickness: 1, antialias });
  }
  for (const [y, columns] of crossings) {
    columns.sort((a, b) => a - b);
    for (let at = 0; at < columns.length; at += 2) brush.span(y, Math.ceil(columns[at]), Math.floor(columns[at + 1]));
  }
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

const halfChord = (radius: number, offset: number): number => Math.floor(Math.sqrt(radius * radius - offset * offset));

const RADIANS = Math.PI / 180;
const MOST_CHORDS = 4096;

/** Chords that stay within a tenth of a pixel of an ellipse's arc. */
export function arcOf(center: Point, [a, b]: readonly number[], angle: number, start: number, end: number): Point[] {
  const sweep = Math.max(Math.min(end - start, 360), -360) * RADIANS;
  const chords = Math.min(Math.ceil(Math.abs(sweep) * Math.sqrt(Math.max(a, b, 2) / 0.8)) + 1, MOST_CHORDS);
  const [cosine, sine] = [Math.cos(angle * RADIANS), Math.sin(angle * RADIANS)];
  return times(chords + 1, (step) => {
    const turn = start * RADIANS + (sweep * step) / chords;
    const [u, v] = [a * Math.cos(turn), b * Math.sin(turn)];
    return { x: center.x + u * cosine - v * sine, y: center.y + u * sine + v * cosine };
  });
}
