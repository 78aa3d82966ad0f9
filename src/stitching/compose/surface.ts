// The surfaces of `buildWarpPlaneMaps` and its kin, and the parts of them that photographs cover.
import { times } from '../../core/collections.js';
import type { Rect } from '../../core/desc.js';
import { FuseError } from '../../core/errors.js';
import { Mat } from '../../core/mat.js';
import type { ComposeSettings } from '../options.js';
import { turned, type Vector } from '../vectors.js';
import type { View } from './views.js';

export type Warp = ComposeSettings['warp'];

export const CIRCLE = 2 * Math.PI;

/** The ray of a point is `(a * s, b, a * c)`, where `s` and `c` follow from its column, and `a` and `b` from its row. */
interface Surface {
  readonly column: (u: number) => [s: number, c: number];
  readonly row: (v: number) => [a: number, b: number];
  readonly pointOf: (ray: Vector) => [u: number, v: number];
}

const around = (u: number): [number, number] => [Math.sin(u), Math.cos(u)];

const SURFACES: Readonly<Record<Warp, Surface>> = {
  plane: { column: (u) => [u, 1], row: (v) => [1, v], pointOf: ([x, y, z]) => (z > 0 ? [x / z, y / z] : [NaN, NaN]) },
  cylindrical: { column: around, row: (v) => [1, v], pointOf: ([x, y, z]) => [Math.atan2(x, z), y / Math.hypot(x, z)] },
  spherical: {
    column: around,
    row: (v) => [Math.sin(v), -Math.cos(v)],
    pointOf: ([x, y, z]) => [Math.atan2(x, z), Math.atan2(Math.hypot(x, z), -y)],
  },
};

/** A surface with pixels on it. */
export interface Raster {
  readonly warp: Warp;
  /** Pixels for each unit. */
  readonly scale: number;
  /** The columns of a full circle, or 0 if the panorama has ends. */
  readonly period: number;
}

/** In the surface's units. */
export interface Extents {
  readonly left: number;
  readonly right: number;
  readonly top: number;
  readonly bottom: number;
}

const POINTS_PER_SIDE = 256;

/** A plane or a cylinder stretches what lies further off its axis, in degrees, beyond any use. */
const STEEPEST = 80;

function outlineOf({ photo: { width, height }, toRay }: View): Vector[] {
  return times(4 * POINTS_PER_SIDE, (at) => {
    const along = (at % POINTS_PER_SIDE) / POINTS_PER_SIDE;
    const side = Math.floor(at / POINTS_PER_SIDE);
    const [x, y] = [[along, 1, 1 - along, 0][side], [0, along, 1, 1 - along][side]];
    return turned(toRay, [x * width - 0.5, y * height - 0.5, 1]);
  });
}

function sees({ photo: { width, height }, toPixel }: View, ray: Vector): boolean {
  const [x, y, z] = turned(toPixel, ray);
  return z > 0 && Math.abs(x / z + 0.5 - width / 2) <= width / 2 && Math.abs(y / z + 0.5 - height / 2) <= height / 2;
}

/** `isScan` lifts the limit on a plane, whose unit is then a pixel. */
export function extentsOf(name: string, view: View, warp: Warp, isScan: boolean): Extents {
  const points = outlineOf(view).map(SURFACES[warp].pointOf);
  const [us, vs] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [seesTop, seesBottom] = [-1, 1].map((y) => warp !== 'plane' && sees(view, [0, y, 0]));
  const steepness =
    seesTop || seesBottom ? Infinity : Math.max(...[...vs, ...(warp === 'plane' ? us : [])].map(Math.abs));
  if (warp !== 'spherical' && !isScan && !(steepness <= Math.tan((STEEPEST * CIRCLE) / 360))) {
    const reach = `reaches more than ${STEEPEST} degrees from the ${warp === 'plane' ? 'centre' : 'horizon'}`;
    throw new FuseError(
      'invalid_argument',
      `${name}: images[${view.index}] ${reach}, too far for the warp "${warp}"; use "spherical"`,
    );
  }
  // The outline goes on past the back of the circle.
  if (warp !== 'plane')
    for (let at = 1; at < us.length; at++) us[at] += CIRCLE * Math.round((us[at - 1] - us[at]) / CIRCLE);
  const [left, right] = seesTop || seesBottom ? [-Math.PI, Math.PI] : [Math.min(...us), Math.max(...us)];
  return { left, right, top: seesTop ? 0 : Math.min(...vs), bottom: seesBottom ? Math.PI : Math.max(...vs) };
}

const modulo = (value: number, period: number): number => value - period * Math.floor(value / period);

/** Moves extents by whole turns so that they start after the widest gap in the circle. Nothing if they leave no gap. */
export function opened(all: readonly Extents[]): Extents[] | undefined {
  const gapBefore = (start: number): number =>
    Math.min(...all.map(({ left, right }) => (modulo(start - left, CIRCLE) || CIRCLE) - (right - left)));
  const gaps = all.map(({ left }) => gapBefore(left));
  const widest = Math.max(...gaps);
  if (widest < 1e-9) return undefined;
  const first = all[gaps.indexOf(widest)].left;
  const start = first - CIRCLE * Math.round((first + (CIRCLE - widest) / 2) / CIRCLE);
  return all.map((each) => {
    const left = start + modulo(each.left - first, CIRCLE);
    return { ...each, left, right: left + each.right - each.left };
  });
}

/** An edge may lie on a pixel's centre, as those of a full circle do. The first counts, and the last does not. */
const ROUNDING = 1e-6;

/** The pixels whose centres lie within some extents, and at least one. */
export function pixelsOf({ left, right, top, bottom }: Extents, scale: number): Rect {
  const [x, y] = [left, top].map((start) => Math.ceil(start * scale - ROUNDING) + 0);
  const [width, height] = [Math.floor(right * scale - ROUNDING) - x, Math.floor(bottom * scale - ROUNDING) - y].map(
    (span) => Math.max(span + 1, 1),
  );
  return { x, y, width, height };
}

/** The inputs of `projected` for a part of the surface. The last channel of a column or a row is what `along` gives for it. */
export function projectionOf(
  { photo, toPixel }: View,
  { warp, scale }: Raster,
  { x, y, width, height }: Rect,
  along: (position: number, axis: 'x' | 'y') => number = () => 0,
): Record<'photo' | 'columns' | 'rows', Mat> & Record<'toX' | 'toY' | 'toZ', Vector> {
  const { column, row } = SURFACES[warp];
  // A plane is counted from the part's corner, since floats could not hold a position far from the origin.
  const [left, top] = warp === 'plane' ? [x / scale, y / scale] : [0, 0];
  const columns = new Mat({ width, height: 1, depth: 'f32', channels: 3 });
  const rows = new Mat({ width: 1, height, depth: 'f32', channels: 3 });
  for (let at = 0; at < width; at++) columns.data.set([...column((x + at) / scale - left), along(x + at, 'x')], 3 * at);
  for (let at = 0; at < height; at++) rows.data.set([...row((y + at) / scale - top), along(y + at, 'y')], 3 * at);
  const [toX, toY, toZ] = toPixel.map(([a, b, c]) => [a, b, a * left + b * top + c]);
  return { photo, columns, rows, toX, toY, toZ };
}
