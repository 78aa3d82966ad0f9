// Points of a plane in one array, and the homography between two sets of them that other fits start from.
import type { Matrix } from '../ops/support/window.js';

export interface Spread {
  readonly x: number;
  readonly y: number;
  /** The root of the mean squared distance from there. */
  readonly radius: number;
}

export function spreadOf(points: Float64Array): Spread {
  let x = 0,
    y = 0,
    squares = 0;
  for (let at = 0; at < points.length; at += 2) {
    x += points[at];
    y += points[at + 1];
  }
  x /= points.length / 2;
  y /= points.length / 2;
  for (let at = 0; at < points.length; at += 2) squares += (points[at] - x) ** 2 + (points[at + 1] - y) ** 2;
  return { x, y, radius: Math.sqrt((2 * squares) / points.length) };
}

/** The points with some indices. */
export function picked(points: Float64Array, indices: readonly number[]): Float64Array {
  const some = new Float64Array(2 * indices.length);
  for (let at = 0; at < indices.length; at++) {
    some[2 * at] = points[2 * indices[at]];
    some[2 * at + 1] = points[2 * indices[at] + 1];
  }
  return some;
}

/** A determinant this far below its natural size is taken as none. */
const NEGLIGIBLE = 1e-11;

/**
 * The linear least squares, with the centre of `from` kept at a finite place. There is none for points in a line. The first two rows are
 * regressions once the last is known, which leaves two equations for that. `indices` choose among the points.
 */
export function planeMapOf(from: Float64Array, to: Float64Array, indices?: readonly number[]): Matrix | undefined {
  const count = indices ? indices.length : from.length / 2;
  // prettier-ignore
  let meanX = 0, meanY = 0, meanU = 0, meanV = 0;
  for (let each = 0; each < count; each++) {
    const at = 2 * (indices ? indices[each] : each);
    meanX += from[at];
    meanY += from[at + 1];
    meanU += to[at];
    meanV += to[at + 1];
  }
  meanX /= count;
  meanY /= count;
  meanU /= count;
  meanV /= count;

  // Sums of products about the means, where `r` is `u² + v²`.
  // prettier-ignore
  let xx = 0, xy = 0, yy = 0, ux = 0, uy = 0, uxx = 0, uxy = 0, uyy = 0, vx = 0, vy = 0, vxx = 0, vxy = 0, vyy = 0,
    rx = 0, ry = 0, rxx = 0, rxy = 0, ryy = 0;
  for (let each = 0; each < count; each++) {
    const at = 2 * (indices ? indices[each] : each);
    const x = from[at] - meanX,
      y = from[at + 1] - meanY,
      u = to[at] - meanU,
      v = to[at + 1] - meanV,
      r = u * u + v * v;
    xx += x * x;
    xy += x * y;
    yy += y * y;
    ux += u * x;
    uy += u * y;
    uxx += u * x * x;
    uxy += u * x * y;
    uyy += u * y * y;
    vx += v * x;
    vy += v * y;
    vxx += v * x * x;
    vxy += v * x * y;
    vyy += v * y * y;
    rx += r * x;
    ry += r * y;
    rxx += r * x * x;
    rxy += r * x * y;
    ryy += r * y * y;
  }
  const area = xx * yy - xy * xy;
  if (!(area > NEGLIGIBLE * (xx + yy) ** 2)) return undefined;
  /** Of two quantities whose sums with `x` and `y` are given, the part of their product that those explain. */
  const shared = (ax: number, ay: number, bx: number, by: number): number =>
    (ax * (yy * bx - xy * by) + ay * (xx * by - xy * bx)) / area;
  const gg = rxx - shared(uxx, uxy, uxx, uxy) - shared(vxx, vxy, vxx, vxy) - (ux * ux + vx * vx) / count,
    gh = rxy - shared(uxx, uxy, uxy, uyy) - shared(vxx, vxy, vxy, vyy) - (ux * uy + vx * vy) / count,
    hh = ryy - shared(uxy, uyy, uxy, uyy) - shared(vxy, vyy, vxy, vyy) - (uy * uy + vy * vy) / count,
    towardsG = shared(uxx, uxy, ux, uy) + shared(vxx, vxy, vx, vy) - rx,
    towardsH = shared(uxy, uyy, ux, uy) + shared(vxy, vyy, vx, vy) - ry;
  const determinant = gg * hh - gh * gh;
  if (!(determinant > NEGLIGIBLE * (rxx + ryy) ** 2)) return undefined;
  const g = (hh * towardsG - gh * towardsH) / determinant,
    h = (gg * towardsH - gh * towardsG) / determinant;
  const rowOf = (withX: number, withY: number, sum: number, mean: number): number[] => {
    const a = shared(1, 0, withX, withY) + mean * g,
      b = shared(0, 1, withX, withY) + mean * h;
    return [a, b, sum / count + mean - a * meanX - b * meanY];
  };
  return [
    rowOf(ux + g * uxx + h * uxy, uy + g * uxy + h * uyy, g * ux + h * uy, meanU),
    rowOf(vx + g * vxx + h * vxy, vy + g * vxy + h * vyy, g * vx + h * vy, meanV),
    [g, h, 1 - g * meanX - h * meanY],
  ];
}
