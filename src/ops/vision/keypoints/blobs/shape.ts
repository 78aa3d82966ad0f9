// Measures an outline as a polygon through the centres of its pixels, and judges whether it is a blob.
import { times } from '../../../../core/collections.js';
import { roundHalfEven } from '../../../../core/depth.js';
import type { Point } from '../../../../core/desc.js';
import type { Outline } from './outlines.js';

/** Each filter passes what is from its `min` up to, but not including, its `max`. One that is off has no entry. */
export type Limits = Partial<
  Record<'Area' | 'Circularity' | 'InertiaRatio' | 'Convexity', readonly [min: number, max: number]>
>;

/** A blob at one threshold. */
export interface Spot extends Point {
  readonly radius: number;
  readonly weight: number;
}

function areaOf({ xs, ys, length }: Outline): number {
  let twice = 0;
  for (let at = 0, before = length - 1; at < length; before = at++) twice += xs[before] * ys[at] - xs[at] * ys[before];
  return twice / 2;
}

function perimeterOf({ xs, ys, length }: Outline): number {
  let diagonals = 0;
  for (let at = 0, before = length - 1; at < length; before = at++)
    diagonals += (xs[at] - xs[before]) & (ys[at] - ys[before]) & 1;
  return length + diagonals * (Math.SQRT2 - 1);
}

/** The centroid, and the least moment of inertia as a share of the greatest. `area` has the sign of the outline's direction. */
function inertiaOf({ xs, ys, length }: Outline, area: number): Point & { ratio: number } {
  let [sx, sy, sxx, sxy, syy] = [0, 0, 0, 0, 0];
  for (let at = 0, before = length - 1; at < length; before = at++) {
    const ax = xs[before] - xs[0];
    const ay = ys[before] - ys[0];
    const bx = xs[at] - xs[0];
    const by = ys[at] - ys[0];
    const cross = ax * by - bx * ay;
    sx += cross * (ax + bx);
    sy += cross * (ay + by);
    sxx += cross * (ax * ax + ax * bx + bx * bx);
    syy += cross * (ay * ay + ay * by + by * by);
    sxy += cross * (2 * ax * ay + ax * by + bx * ay + 2 * bx * by);
  }
  const [x, y] = [sx / (6 * area), sy / (6 * area)];
  const [xx, yy, xy] = [sxx / (12 * area) - x * x, syy / (12 * area) - y * y, sxy / (24 * area) - x * y];
  const spread = Math.sqrt((xx - yy) ** 2 + 4 * xy * xy);
  // Rounded as moments about the origin are, since the last bit decides between spots of one shape.
  const place = (sum: number, origin: number): number => ((sum + 6 * area * origin) * (1 / 6)) / area;
  return { x: place(sx, xs[0]), y: place(sy, ys[0]), ratio: (xx + yy - spread) / (xx + yy + spread) };
}

/** The area between the column 0 and the convex side around the greatest `x` of each row, which this overwrites. */
function areaUpTo(ends: Int32Array, rows: Int32Array): number {
  let corners = 0;
  for (let y = 0; y < rows.length; y++) {
    const x = ends[y];
    for (; corners > 1; corners--) {
      const last = corners - 1;
      if ((ends[last] - ends[last - 1]) * (y - rows[last]) > (x - ends[last]) * (rows[last] - rows[last - 1])) break;
    }
    ends[corners] = x;
    rows[corners++] = y;
  }
  let twice = 0;
  for (let at = 1; at < corners; at++) twice += (ends[at - 1] + ends[at]) * (rows[at] - rows[at - 1]);
  return twice / 2;
}

/** An outline leaves out no row, so the ends of its rows are all that the hull needs, and are in order already. */
function hullAreaOf({ xs, ys, length }: Outline): number {
  let [top, bottom] = [ys[0], ys[0]];
  for (let at = 1; at < length; at++) {
    top = Math.min(top, ys[at]);
    bottom = Math.max(bottom, ys[at]);
  }
  const height = bottom - top + 1;
  const room = new Int32Array(3 * height).fill(-(2 ** 31));
  const [rights, mirroredLefts, rows] = times(3, (part) => room.subarray(part * height, (part + 1) * height));
  for (let at = 0; at < length; at++) {
    const row = ys[at] - top;
    rights[row] = Math.max(rights[row], xs[at]);
    mirroredLefts[row] = Math.max(mirroredLefts[row], -xs[at] | 0);
  }
  return areaUpTo(rights, rows) + areaUpTo(mirroredLefts, rows);
}

function medianDistance({ xs, ys, length }: Outline, { x, y }: Point): number {
  const squares = new Float64Array(length);
  for (let at = 0; at < length; at++) squares[at] = (xs[at] - x) ** 2 + (ys[at] - y) ** 2;
  squares.sort();
  return (Math.sqrt(squares[(length - 1) >> 1]) + Math.sqrt(squares[length >> 1])) / 2;
}

const fails = (value: number, [min, max]: readonly [number, number]): boolean => value < min || value >= max;

/** The cheapest tests come first. `hasColor` is asked about the pixel at the centroid. */
export function spotOf(
  outline: Outline,
  limits: Limits,
  hasColor: (x: number, y: number) => boolean,
): Spot | undefined {
  const { Area, Circularity, InertiaRatio, Convexity } = limits;
  const signed = areaOf(outline);
  const area = Math.abs(signed);
  if (area === 0 || (Area && fails(area, Area))) return undefined;
  if (Circularity && fails((4 * Math.PI * area) / perimeterOf(outline) ** 2, Circularity)) return undefined;
  const { x, y, ratio } = inertiaOf(outline, signed);
  if ((InertiaRatio && fails(ratio, InertiaRatio)) || !hasColor(roundHalfEven(x), roundHalfEven(y))) return undefined;
  if (Convexity && fails(area / hullAreaOf(outline), Convexity)) return undefined;
  return { x, y, radius: medianDistance(outline, { x, y }), weight: InertiaRatio ? ratio * ratio : 1 };
}
