// Measures of polygons. Each is an op on a `GArray`, and a plain function on a list.
import type { Channels, Depth } from '../../../core/depth.js';
import type { Point, Rect } from '../../../core/desc.js';
import { flag, numeric, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { Computed } from '../../../graph/operands.js';
import type { GArray, GOpaque, GScalar } from '../../../graph/values.js';
import { plus } from '../../../ir/extents.js';
import { addReduce } from '../../../stages/reduce.js';
import { checkImageChannels } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { alsoPlain, checkPoint, checkPoints, definePointsOp, partOf } from '../lists.js';
import { imageOrPoints } from './moments.js';
import { inUnits, signedAreaOf, squaredGap, squaredGapToEdge, turnOf } from './plane.js';

/** A function of points, which gives `Plain` for a list and `InGraph` for a `GArray`. */
export interface PointsOp<Rest extends readonly unknown[], Plain, InGraph> {
  (points: readonly Point[], ...rest: Rest): Plain;
  (
    points: GArray<Point> | GOpaque<readonly Point[]> | readonly Point[],
    ...rest: { [At in keyof Rest]: Computed<Rest[At]> }
  ): InGraph;
}

function sumOverEdges(points: readonly Point[], isClosed: boolean, term: (from: Point, to: Point) => number): number {
  let sum = 0;
  for (let at = isClosed ? 0 : 1; at < points.length; at++) sum += term(points[(at || points.length) - 1], points[at]);
  return sum;
}

/**
 * The area inside a polygon. With `oriented`, it is negative if the points run counter-clockwise on the screen.
 *
 * @opencv `contourArea`, with which it agrees to rounding.
 * @example contourArea(points)
 */
export const contourArea = definePointsOp({
  name: 'contourArea',
  options: { oriented: withDefault(flag, false) },
  returns: 'scalar',
  compute(given, { oriented }) {
    const { points, unit } = inUnits(given);
    const area = signedAreaOf(points) * unit * unit;
    return oriented ? area : Math.abs(area);
  },
}) as PointsOp<
  [
    options?: {
      /** Whether the sign tells which way the points run. Default: false. */
      readonly oriented?: boolean;
    },
  ],
  number,
  GScalar
>;

/**
 * The length of a curve.
 *
 * @opencv `arcLength`, with which it agrees to rounding.
 * @example arcLength(points, true)
 */
export const arcLength = definePointsOp({
  name: 'arcLength',
  args: { closed: flag },
  returns: 'scalar',
  compute(given, { closed }) {
    const { points, unit } = inUnits(given);
    return sumOverEdges(points, closed, (from, to) => Math.sqrt(squaredGap(from, to))) * unit;
  },
}) as PointsOp<[closed: boolean], number, GScalar>;

/**
 * 1 if a point is inside a polygon, 0 on its edge and -1 outside, or with `measureDist` that times its distance from the edge.
 *
 * @opencv `pointPolygonTest`, with which it agrees to rounding.
 * @example pointPolygonTest(points, { x: 30, y: 30 }, { measureDist: true })
 */
export const pointPolygonTest = definePointsOp({
  name: 'pointPolygonTest',
  args: { point: numeric(checkPoint) },
  options: { measureDist: withDefault(flag, false) },
  returns: 'scalar',
  compute(given, { point: probe, measureDist }) {
    const { points: all, unit } = inUnits([...given, probe]);
    const [points, point] = [all.slice(0, -1), all[given.length]];
    let nearest = Infinity;
    const crossings = sumOverEdges(points, true, (from, to) => {
      nearest = Math.min(nearest, squaredGapToEdge(point, from, to));
      return +(from.y > point.y !== to.y > point.y && turnOf(from, to, point) > 0 === to.y > from.y);
    });
    return nearest === 0 ? 0 : (crossings % 2 === 1 ? 1 : -1) * (measureDist ? Math.sqrt(nearest) * unit : 1);
  },
}) as PointsOp<
  [
    point: Point,
    options?: {
      /** Whether to give the signed distance from the edge. Default: false. */
      readonly measureDist?: boolean;
    },
  ],
  number,
  GScalar
>;

function rectOf(left: number, top: number, right: number, bottom: number): Rect {
  return left > right
    ? { x: 0, y: 0, width: 0, height: 0 }
    : { x: left, y: top, width: right + 1 - left, height: bottom + 1 - top };
}

function boundsOf(list: unknown): Rect {
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const { x, y } of checkPoints('src', list)) {
    left = Math.min(left, x);
    right = Math.max(right, x);
    top = Math.min(top, y);
    bottom = Math.max(bottom, y);
  }
  return rectOf(Math.floor(left), Math.floor(top), Math.floor(right), Math.floor(bottom));
}

/**
 * The smallest upright rectangle of whole pixels around some points, or around the pixels that are not 0. All 0 for none.
 *
 * @opencv `boundingRect`, which it equals bit for bit.
 * @example boundingRect(binary)
 */
export const boundingRect = alsoPlain(
  defineOp({
    name: 'boundingRect',
    args: { src: imageOrPoints },
    returns: 'opaque',
    format({ src }) {
      if (src.kind === 'image') checkImageChannels('src', src, 1);
      return {};
    },
    define({ src }, stages) {
      if (src.kind !== 'image') return partOf(stages, src, 'opaque', boundsOf);
      const ends = (['min', 'max'] as const).flatMap((end) =>
        (['x', 'y'] as const).map((axis) =>
          addReduce(stages, end, src, (position) =>
            src.value.eq(0).select(end === 'min' ? plus(src.width, src.height) : -1, position[axis]),
          ),
        ),
      );
      return stages.host({ kind: 'opaque' }, ends, (values) => rectOf(...(values.flat() as Parameters<typeof rectOf>)));
    },
  }),
  { name: 'boundingRect' },
  boundsOf,
) as PointsOp<[], Rect, GOpaque<Rect>> &
  (<D extends Depth, C extends Channels>(src: Matching<D, C, Depth, 1>) => GOpaque<Rect>);
