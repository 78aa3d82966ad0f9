// The points of lines and ellipses, for users who paint or sample them themselves.
import { checkFlag, checkInteger, checkOneOf, checkOptions, checkRecord, isObject } from '../../../core/check.js';
import { INT_MAX, INT_MIN, roundHalfEven } from '../../../core/depth.js';
import type { Point, Rect, Size } from '../../../core/desc.js';
import { helper, type Helper } from '../../helpers.js';
import { checkPointCount } from '../../reductions/search.js';
import type { Segment } from '../features/segments.js';
import { clipped } from './clip.js';
import { checkPlace, FARTHEST, within } from './primitives.js';

/** Members may be getters, as a Mat's or a DOMRect's are. */
const membersOf = (subject: string, value: unknown): Record<string, unknown> =>
  isObject(value) ? value : checkRecord(subject, value);

function checkPixel(subject: string, value: unknown): Point {
  const { x, y } = membersOf(subject, value);
  // The names for a message cost more than the clipping.
  if (typeof x === 'number' && typeof y === 'number' && (x | 0) === x && (y | 0) === y) return { x, y };
  return { x: checkInteger(`${subject}.x`, x, INT_MIN, INT_MAX), y: checkInteger(`${subject}.y`, y, INT_MIN, INT_MAX) };
}

function partWithin(bounds: unknown, from: Point, to: Point): Segment | null {
  const given = membersOf('bounds', bounds);
  const { x, y } = checkPixel('bounds', { x: given.x ?? 0, y: given.y ?? 0 });
  const width = checkInteger('bounds.width', given.width, 0, INT_MAX);
  const height = checkInteger('bounds.height', given.height, 0, INT_MAX);
  if (width === 0 || height === 0) return null;
  const ends = clipped({ x: from.x - x, y: from.y - y }, { x: to.x - x, y: to.y - y }, { width, height }, 0);
  return ends ? { from: { x: ends[0].x + x, y: ends[0].y + y }, to: { x: ends[1].x + x, y: ends[1].y + y } } : null;
}

/**
 * The part of a line between two pixels that lies in an image's size or in a rectangle, with OpenCV's ends. Null if there is none.
 *
 * @opencv `clipLine`, which it equals bit for bit.
 * @example clipLine({ x: 0, y: 0, width: 50, height: 50 }, { x: -10, y: 20 }, { x: 80, y: 30 })
 */
export const clipLine: Helper<[bounds: Size | Rect, from: Point, to: Point], Segment | null> = helper(
  'clipLine',
  (bounds, from, to) => partWithin(bounds, checkPixel('from', from), checkPixel('to', to)),
);

/** The options of {@link lineIterator}. */
export interface LineIteratorOptions {
  /** An image's size or a rectangle, to which the line is clipped first, as by {@link clipLine}. Default: none. */
  readonly bounds?: Size | Rect;
  /** With 4, no step is diagonal. Default: 8. */
  readonly connectivity?: 4 | 8;
  /** Whether to start at the left end, as {@link draw} does. Default: false, to start at `from`. */
  readonly leftToRight?: boolean;
}

/**
 * The pixels of a line in order, both ends included, as OpenCV's `LineIterator` visits them.
 *
 * @opencv `LineIterator`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example lineIterator({ x: 0, y: 0 }, { x: 9, y: 4 })
 */
export const lineIterator: Helper<[from: Point, to: Point, options?: LineIteratorOptions], Point[]> = helper(
  'lineIterator',
  (from, to, options) => {
    const {
      bounds,
      connectivity = 8,
      leftToRight = false,
    } = checkOptions(options, ['bounds', 'connectivity', 'leftToRight']);
    const hasDiagonals = checkOneOf('connectivity', connectivity, [4, 8]) === 8;
    const startsLeft = checkFlag('leftToRight', leftToRight);
    const whole = { from: checkPixel('from', from), to: checkPixel('to', to) };
    const part = bounds === undefined ? whole : partWithin(bounds, whole.from, whole.to);
    if (!part) return [];
    const [start, end] = startsLeft && part.to.x < part.from.x ? [part.to, part.from] : [part.from, part.to];
    const [across, down] = [Math.abs(end.x - start.x), Math.abs(end.y - start.y)];
    const [long, short] = [Math.max(across, down), Math.min(across, down)];
    const count = 1 + long + (hasDiagonals ? 0 : short);
    checkPointCount(count);
    const [signX, signY] = [Math.sign(end.x - start.x), Math.sign(end.y - start.y)];
    const points: Point[] = [];
    for (let step = 0; step < count; step++) {
      // A diagonal is taken once the line is over half a pixel away, and a step aside as soon as it is away at all.
      const aside = hasDiagonals
        ? Math.ceil((2 * short * step - long) / (2 * long || 1))
        : Math.ceil(((step - 1) * short) / (long + short || 1));
      const ahead = hasDiagonals ? step : step - aside;
      points.push({
        x: (start.x + signX * (down > across ? aside : ahead)) | 0,
        y: (start.y + signY * (down > across ? ahead : aside)) | 0,
      });
    }
    return points;
  },
);

/** OpenCV's table has seven decimals in floats, which decides where a point halfway between pixels goes. */
const sineOf = (degrees: number): number => Math.fround(Math.round(Math.sin((degrees * Math.PI) / 180) * 1e7) / 1e7);

/**
 * Pixels along the arc of an ellipse, `delta` degrees apart, for a `polyline` or a `polygon`. They are OpenCV's. `axes` are half of the
 * ellipse's size, and angles are degrees, clockwise on the screen.
 *
 * @opencv `ellipse2Poly`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example ellipse2Poly({ x: 40, y: 30 }, { width: 20, height: 10 }, 0, 0, 360, 10)
 */
export const ellipse2Poly: Helper<
  [center: Point, axes: Size, angle: number, arcStart: number, arcEnd: number, delta: number],
  Point[]
> = helper('ellipse2Poly', (center, axes, angle, arcStart, arcEnd, delta) => {
  const [middle, length, degrees] = [checkPlace('center', center), within(0), within(-FARTHEST)];
  const [a, b] = [length('axes.width', membersOf('axes', axes).width), length('axes.height', axes.height)];
  const [sine, cosine] = [sineOf(degrees('angle', angle) % 360), sineOf((angle % 360) + 90)];
  const sweep = Math.abs(degrees('arcEnd', arcEnd) - degrees('arcStart', arcStart));
  const [start, extent] = sweep > 360 ? [0, 360] : [Math.min(arcStart, arcEnd) % 360, sweep];
  const steps = Math.ceil(extent / within(0.001, 180)('delta', delta));
  const pixelAt = (x: number, y: number): Point => ({ x: roundHalfEven(x) + 0, y: roundHalfEven(y) + 0 });
  const points: Point[] = [];
  for (let step = 0; step <= steps; step++) {
    const turn = start + Math.min(step * delta, extent);
    const u = a * sineOf(turn + 90),
      v = b * sineOf(turn);
    const point = pixelAt(middle.x + u * cosine - v * sine, middle.y + u * sine + v * cosine);
    const last = points.at(-1);
    if (last?.x !== point.x || last.y !== point.y) points.push(point);
  }
  // As in OpenCV, an arc of one pixel is the centre twice.
  return points.length > 1 ? points : [pixelAt(middle.x, middle.y), pixelAt(middle.x, middle.y)];
});
