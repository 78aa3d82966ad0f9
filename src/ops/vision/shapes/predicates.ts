// Signs that are right for any doubles. A triangulation that is given one wrong sign may never finish. Most are settled in floats,
// with bounds on the error as Shewchuk's; the rest in big integers.
import type { Point } from '../../../core/desc.js';

const ERROR = 8 * Number.EPSILON;
/** Below this, products may have vanished. */
const TINY = 1e-250;

/** The offsets of the other points from the first, as x, y, x, …, all times one power of two that makes them whole. */
function wholeOffsets(...points: readonly Point[]): bigint[] {
  const parts = points
    .flatMap(({ x, y }) => [x, y])
    .map((value) => {
      let shift = 0;
      for (; !Number.isInteger(value); shift += 32) value *= 2 ** 32;
      return { value, shift };
    });
  const most = Math.max(...parts.map(({ shift }) => shift));
  const whole = parts.map(({ value, shift }) => BigInt(value) << BigInt(most - shift));
  return whole.slice(2).map((value, at) => value - whole[at % 2]);
}

const isWhole = ({ x, y }: Point): boolean => (x | 0) === x && (y | 0) === y;

/** 1 if three points run clockwise on the screen, -1 if counter-clockwise, and 0 if they are in line. */
export function senseOf(a: Point, b: Point, c: Point): number {
  const left = (b.x - a.x) * (c.y - a.y);
  const right = (b.y - a.y) * (c.x - a.x);
  const size = Math.abs(left) + Math.abs(right);
  const isSure = Math.abs(left - right) > ERROR * size + TINY;
  if (isSure || (size < 2 ** 53 && isWhole(a) && isWhole(b) && isWhole(c))) return Math.sign(left - right);
  const [bx, by, cx, cy] = wholeOffsets(a, b, c);
  return Math.sign(Number(bx * cy - by * cx));
}

/** Whether `point` is inside the circle through three that run clockwise on the screen. */
export function isInCircle(point: Point, a: Point, b: Point, c: Point): boolean {
  const ax = a.x - point.x,
    ay = a.y - point.y,
    bx = b.x - point.x,
    by = b.y - point.y,
    cx = c.x - point.x,
    cy = c.y - point.y;
  const toA = ax * ax + ay * ay,
    toB = bx * bx + by * by,
    toC = cx * cx + cy * cy;
  const sum = toA * (bx * cy - by * cx) + toB * (cx * ay - cy * ax) + toC * (ax * by - ay * bx);
  const size =
    toA * (Math.abs(bx * cy) + Math.abs(by * cx)) +
    toB * (Math.abs(cx * ay) + Math.abs(cy * ax)) +
    toC * (Math.abs(ax * by) + Math.abs(ay * bx));
  if (
    Math.abs(sum) > ERROR * size + TINY ||
    (size < 2 ** 53 && isWhole(point) && isWhole(a) && isWhole(b) && isWhole(c))
  )
    return sum > 0;
  const [p, q, r, s, t, u] = wholeOffsets(point, a, b, c);
  return (p * p + q * q) * (r * u - s * t) + (r * r + s * s) * (t * q - u * p) + (t * t + u * u) * (p * s - q * r) > 0n;
}
