// Arithmetic on points that holds for slivers, and at any scale.
import type { Point } from '../../../core/desc.js';

/** The upper half of a double's bits, so that the product of two such halves is exact. */
function upperHalf(value: number): number {
  const spread = value * (2 ** 27 + 1);
  return spread - (spread - value);
}

/** What rounding takes from `a * b`, by Dekker's method. */
function productError(a: number, b: number): number {
  const [p, q] = [upperHalf(a), upperHalf(b)];
  return p * q - a * b + p * (b - q) + (a - p) * q + (a - p) * (b - q);
}

/** Twice the signed area of a triangle. For whole coordinates, its sign is exact. */
export function turnOf(a: Point, b: Point, c: Point): number {
  const left = (b.x - a.x) * (c.y - a.y);
  const right = (b.y - a.y) * (c.x - a.x);
  if (Math.abs(left) < Number.MAX_SAFE_INTEGER) return left - right;
  return left - right + (productError(b.x - a.x, c.y - a.y) - productError(b.y - a.y, c.x - a.x));
}

/** It is positive if the corners run clockwise on the screen. */
export function signedAreaOf(corners: readonly Point[]): number {
  let sum = 0;
  for (let at = 2; at < corners.length; at++) sum += turnOf(corners[0], corners[at - 1], corners[at]);
  return sum / 2;
}

/** 1 if a polygon turns clockwise on the screen at every corner and goes round once, -1 if counter-clockwise, and else 0. */
export function windingOf(corners: readonly Point[]): number {
  if (corners.length < 3) return 0;
  let before = corners[corners.length - 2];
  let corner = corners[corners.length - 1];
  const sense = Math.sign(turnOf(corner, corners[0], before));
  let reversals = 0;
  for (const after of corners) {
    if (turnOf(corner, after, before) * sense <= 0) return 0;
    if ((corner.y - before.y || corner.x - before.x) > 0 !== (after.y - corner.y || after.x - corner.x) > 0)
      reversals++;
    before = corner;
    corner = after;
  }
  return reversals === 2 ? sense : 0;
}

export const squaredGap = (a: Point, b: Point): number => (a.x - b.x) ** 2 + (a.y - b.y) ** 2;

export function squaredGapToEdge(point: Point, from: Point, to: Point): number {
  const dx = to.x - from.x;
  const dy = to.y - from.y;
  if ((point.x - from.x) * dx + (point.y - from.y) * dy <= 0) return squaredGap(point, from);
  if ((point.x - to.x) * dx + (point.y - to.y) * dy >= 0) return squaredGap(point, to);
  return turnOf(from, to, point) ** 2 / (dx * dx + dy * dy);
}

/** How far rounding may have moved any of some points. If they are all whole, they are taken at their word. */
export function slackOf(points: readonly Point[]): number {
  if (points.every(({ x, y }) => Number.isSafeInteger(x) && Number.isSafeInteger(y))) return 0;
  return Number.EPSILON * points.reduce((most, { x, y }) => Math.max(most, Math.abs(x) + Math.abs(y)), 0);
}

/** The largest magnitude of a coordinate. */
export function reachOf(points: readonly Point[]): number {
  let most = 0;
  for (const { x, y } of points) most = Math.max(most, Math.abs(x), Math.abs(y));
  return most;
}

export const scaled = ({ x, y }: Point, factor: number): Point => ({ x: x * factor, y: y * factor });

/** Within this factor of 1, the sixth power of a coordinate neither overflows nor vanishes. */
const ORDINARY = 2 ** 100;

/** What to measure lengths up to `most` in. That is 1 unless they are vast or minute, and else a power of two, which loses nothing. */
export function unitFor(most: number): number {
  if (most === 0 || (most < ORDINARY && most > 1 / ORDINARY)) return 1;
  return 2 ** Math.min(Math.max(Math.floor(Math.log2(most)), -1022), 1022);
}

/** The same points as multiples of `unit`. */
export function inUnits(
  given: readonly Point[],
  unit = unitFor(reachOf(given)),
): { points: readonly Point[]; unit: number } {
  return { points: unit === 1 ? given : given.map((point) => scaled(point, 1 / unit)), unit };
}
