// From the curves of glyphs to the share of each pixel that they cover.
import type { PathCommand } from 'fontkit';
import type { Point } from '../core/desc.js';
import type { Brush } from '../ops/vision/drawing/brush.js';

/** In pixels, how far a chord may stray from its curve. */
const TOLERANCE = 0.02;
const MOST_CHORDS = 256;

/** Adds the chords of a quadratic or cubic Bézier curve. */
function addCurve(polygon: Point[], controls: readonly Point[]): void {
  const [a, b, c, d = c] = controls;
  const bend = (p: Point, q: Point, r: Point): number => Math.hypot(p.x - 2 * q.x + r.x, p.y - 2 * q.y + r.y);
  const isCubic = controls.length === 4;
  const stray = isCubic ? 0.75 * Math.max(bend(a, b, c), bend(b, c, d)) : 0.25 * bend(a, b, c);
  const count = Math.min(Math.ceil(Math.sqrt(stray / TOLERANCE)), MOST_CHORDS);
  for (let step = 1; step < count; step++) {
    const t = step / count,
      s = 1 - t;
    const [p, q, r, u] = isCubic ? [s * s * s, 3 * s * s * t, 3 * s * t * t, t * t * t] : [s * s, 2 * s * t, t * t, 0];
    polygon.push({ x: p * a.x + q * b.x + r * c.x + u * d.x, y: p * a.y + q * b.y + r * c.y + u * d.y });
  }
  polygon.push(d);
}

/** A font's y axis points up. */
export function polygonsOf(commands: readonly PathCommand[], origin: Point, scale: number): Point[][] {
  const polygons: Point[][] = [];
  for (const { command, args } of commands) {
    const [points, polygon]: [Point[], Point[]?] = [[], polygons.at(-1)];
    for (let at = 0; at < args.length; at += 2)
      points.push({ x: origin.x + args[at] * scale, y: origin.y - args[at + 1] * scale });
    if (command === 'closePath') continue;
    if (command === 'moveTo' || !polygon) polygons.push(points);
    else if (command === 'lineTo') polygon.push(points[0]);
    else addCurve(polygon, [polygon[polygon.length - 1], ...points]);
  }
  return polygons;
}

/** Adds to one row's cells what an edge changes from each pixel to the next. It falls by `drop` between two columns. */
function addPiece(row: Float32Array, start: number, columns: number, left: number, right: number, drop: number): void {
  if (right <= 0) row[start] += drop;
  if (right <= 0 || left >= columns) return;
  if (left < 0) row[start] += (drop * -left) / (right - left);
  for (let cell = Math.max(Math.floor(left), 0); cell <= right && cell < columns; cell++) {
    const from = Math.max(left, cell),
      to = Math.min(right, cell + 1);
    const part = right === left ? drop : (drop * (to - from)) / (right - left);
    const middle = (from + to) / 2 - cell;
    row[start + cell] += part * (1 - middle);
    row[start + cell + 1] += part * middle;
  }
}

/** Fills by the non-zero rule, with exact areas where no two polygons overlap. Letters that touch add up, so they show no seam. */
export function fillOutlines(brush: Brush, polygons: readonly (readonly Point[])[], antialias: boolean): void {
  let [left, top, right, bottom] = [brush.width, brush.height, -1, -1];
  for (const polygon of polygons) {
    for (const { x, y } of polygon) {
      left = Math.min(left, Math.max(Math.round(x), 0));
      top = Math.min(top, Math.max(Math.round(y), 0));
      right = Math.max(right, Math.min(Math.round(x), brush.width - 1));
      bottom = Math.max(bottom, Math.min(Math.round(y), brush.height - 1));
    }
  }
  const [columns, rows] = [right + 1 - left, bottom + 1 - top];
  if (!(columns > 0 && rows > 0)) return;
  const changes = new Float32Array((columns + 1) * rows);
  for (const polygon of polygons) {
    polygon.forEach((to, at) => {
      const from = polygon[(at || polygon.length) - 1];
      const x = from.x + 0.5 - left,
        y = from.y + 0.5 - top,
        down = to.y - from.y;
      const slope = (to.x - from.x) / down;
      const end = Math.min(Math.max(y, y + down), rows);
      for (let upper = Math.max(Math.min(y, y + down), 0); upper < end; upper = Math.floor(upper) + 1) {
        const lower = Math.min(Math.floor(upper) + 1, end);
        const a = x + (upper - y) * slope,
          b = x + (lower - y) * slope;
        const drop = Math.sign(down) * (lower - upper);
        addPiece(changes, Math.floor(upper) * (columns + 1), columns, Math.min(a, b), Math.max(a, b), drop);
      }
    });
  }
  for (let y = 0; y < rows; y++) {
    for (let x = 0, area = 0; x < columns; x++) {
      area += changes[y * (columns + 1) + x];
      brush.shade(left + x, top + y, Math.min(Math.abs(area), 1), antialias);
    }
  }
}
