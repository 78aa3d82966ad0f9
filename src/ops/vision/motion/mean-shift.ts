// Trackers that climb a map of probability. They read only around their window, so they are host stages.
import { checkFinite, checkInteger, invalid, isObject } from '../../../core/check.js';
import { roundHalfEven, type Channels, type Depth } from '../../../core/depth.js';
import type { Point, Rect, Size } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import { image, integer, nonNegative, numeric, setting, withDefault } from '../../../graph/args.js';
import { defineMultiOp, type ImageFormat } from '../../../graph/define-op.js';
import type { RectOperand } from '../../../graph/geometry-args.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { settingsOf } from '../../../graph/settings.js';
import type { GOpaque, GScalar } from '../../../graph/values.js';
import type { ImageRef, ValueRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { checkImageChannels } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { partOf } from '../lists.js';
import { ANY_ROWS } from '../marks.js';
import type { RotatedRect } from '../shapes/hull.js';

/** The options of {@link meanShift} and {@link camShift}. */
export interface MeanShiftOptions {
  /** The most steps. Default: 100. */
  readonly maxCount?: NumberOperand;
  /** A step of fewer pixels than this is the last. Default: 1. */
  readonly epsilon?: NumberOperand;
}

interface Search {
  readonly window: Rect;
  readonly maxCount: number;
  readonly epsilon: number;
}

/** It may lie partly or wholly outside the image. */
function checkSearchWindow(subject: string, value: unknown): Rect {
  if (!isObject(value)) throw invalid(subject, 'an object with x, y, width and height', value);
  const whole = (key: string, least: number): number =>
    checkInteger(`${subject}.${key}`, roundHalfEven(checkFinite(`${subject}.${key}`, value[key])) + 0, least, 2 ** 30);
  return { x: whole('x', -(2 ** 30)), y: whole('y', -(2 ** 30)), width: whole('width', 1), height: whole('height', 1) };
}

const SIGNATURE = {
  args: { probability: image, window: setting(numeric(checkSearchWindow)) },
  options: { maxCount: withDefault(setting(integer(1, 10000)), 100), epsilon: withDefault(setting(nonNegative), 1) },
};

const LOW_BYTES = 0x00ff00ff;

/**
 * As `firstMoments`, four bytes at a time. A product's upper half weighs two bytes at once. The width is a multiple of
 * four.
 */
function firstMomentsOfBytes({ data, stride }: Mat, { x: left, y: top, width, height }: Rect): number[] {
  const view = new DataView(data.buffer, data.byteOffset, data.byteLength);
  let [mass, across, down] = [0, 0, 0];
  for (let y = 0; y < height; y++) {
    const start = (top + y) * stride + left;
    let sum = 0;
    let words = 0;
    let within = 0;
    for (let at = start + width - 4; at >= start; at -= 4) {
      const word = view.getInt32(at, true);
      const even = word & LOW_BYTES;
      const odd = (word >>> 8) & LOW_BYTES;
      words += sum;
      sum += Math.imul(even + odd, 0x10001) >>> 16;
      within += ((even << 1) + Math.imul(odd, 0x10003)) >>> 16;
    }
    mass += sum;
    across += 4 * words + within;
    down += y * sum;
  }
  return [mass, across, down];
}

/** The sums of the weights in a window, and of the weights times x and times y, counted from its corner. */
function firstMoments({ data, stride }: Mat, { x: left, y: top, width, height }: Rect): number[] {
  let [mass, across, down] = [0, 0, 0];
  for (let y = 0; y < height; y++) {
    const start = (top + y) * stride + left;
    // Adding up the running sums from the right weighs each pixel by its column.
    let sum = 0;
    let moment = 0;
    for (let at = start + width - 1; at >= start; at--) {
      moment += sum;
      sum += data[at];
    }
    mass += sum;
    across += moment;
    down += y * sum;
  }
  return [mass, across, down];
}

/** The sums of the weights times x², xy and y², counted from `centre` within the window. */
function secondMoments({ data, stride }: Mat, { x: left, y: top, width, height }: Rect, centre: Point): number[] {
  let [xx, xy, yy] = [0, 0, 0];
  for (let y = 0; y < height; y++) {
    const start = (top + y) * stride + left;
    let sum = 0;
    let moment = 0;
    let pairs = 0;
    // A third running sum weighs each pixel by x(x - 1) / 2.
    for (let at = start + width - 1; at >= start; at--) {
      pairs += moment;
      moment += sum;
      sum += data[at];
    }
    xx += 2 * pairs + moment - centre.x * (2 * moment - centre.x * sum);
    xy += (moment - centre.x * sum) * (y - centre.y);
    yy += sum * (y - centre.y) ** 2;
  }
  return [xx, xy, yy];
}

/** Nothing where there is no weight, or one that is not finite. */
function centroidIn(src: Mat, window: Rect): (Point & { mass: number }) | undefined {
  const packed = src.depth === 'u8' ? window.width & ~3 : 0;
  const rest = firstMoments(src, { ...window, x: window.x + packed, width: window.width - packed });
  rest[1] += packed * rest[0];
  const [mass, across, down] = firstMomentsOfBytes(src, { ...window, width: packed }).map((sum, at) => sum + rest[at]);
  const isWeighty = Math.abs(mass) >= Number.EPSILON && Number.isFinite(mass + across + down);
  return isWeighty ? { x: across / mass, y: down / mass, mass } : undefined;
}

const clamped = (value: number, most: number): number => Math.max(Math.min(value, most), 0);

/** As in OpenCV, a window that misses the image becomes the pixel in its middle. */
function insideOf({ width, height }: Size, window: Rect): Rect {
  const [x, y] = [Math.max(window.x, 0), Math.max(window.y, 0)];
  const [right, bottom] = [Math.min(window.x + window.width, width), Math.min(window.y + window.height, height)];
  if (right > x && bottom > y) return { x, y, width: right - x, height: bottom - y };
  return { x: width >> 1, y: height >> 1, width: 1, height: 1 };
}

function climbed(src: Mat, search: Search): { window: Rect; iterations: number } {
  const leastSquare = roundHalfEven(search.epsilon ** 2);
  let window = insideOf(src, search.window);
  for (let iterations = 0; iterations < search.maxCount; iterations++) {
    const centre = centroidIn(src, window);
    if (!centre) return { window, iterations };
    const x = clamped(window.x + roundHalfEven(centre.x - window.width / 2), src.width - window.width);
    const y = clamped(window.y + roundHalfEven(centre.y - window.height / 2), src.height - window.height);
    const square = (x - window.x) ** 2 + (y - window.y) ** 2;
    window = { ...window, x, y };
    if (square < leastSquare) return { window, iterations };
    // The steps that are left would not move it either.
    if (square === 0) break;
  }
  return { window, iterations: search.maxCount };
}

/** How far around its window CamShift looks, so that the window can grow. */
const MARGIN = 10;

function adapted(src: Mat, search: Search): { box: RotatedRect; window: Rect } {
  const found = climbed(src, search).window;
  const around = insideOf(src, {
    x: Math.max(found.x - MARGIN, 0),
    y: Math.max(found.y - MARGIN, 0),
    width: found.width + 2 * MARGIN,
    height: found.height + 2 * MARGIN,
  });
  const centre = centroidIn(src, around);
  if (!centre) return { box: { center: { x: 0, y: 0 }, size: { width: 0, height: 0 }, angle: 0 }, window: around };
  const [xx, xy, yy] = secondMoments(src, around, centre).map((sum) => sum / centre.mass);
  // The axes of the covariance, each four deviations long.
  const gap = Math.hypot(xx - yy, 2 * xy);
  const [length, breadth] = [gap, -gap].map((part) => 4 * Math.sqrt(Math.max((xx + yy + part) / 2, 0)));
  const heading = Math.atan2(2 * xy, xx - yy) / 2;
  const [cosine, sine] = [Math.abs(Math.cos(heading)), Math.abs(Math.sin(heading))];
  const span = (middle: number, along: number, across: number, side: number): number[] => {
    const at = clamped(roundHalfEven(middle), side - 1);
    const extent = Math.min(roundHalfEven(Math.max(length * along, breadth * across)) + 2, 2 * (side - at));
    const start = Math.max(at - (extent >> 1), 0);
    return [start, Math.min(extent, side - start)];
  };
  const [x, width] = span(around.x + centre.x, cosine, sine, src.width);
  const [y, height] = span(around.y + centre.y, sine, cosine, src.height);
  return {
    box: {
      center: { x: x + width / 2, y: y + height / 2 },
      size: { width: breadth, height: length },
      angle: (90 + (heading * 180) / Math.PI) % 180,
    },
    window: { x, y, width, height },
  };
}

function checkProbability({ probability }: { readonly probability: ImageFormat }): Record<string, { channels: 1 }> {
  checkImageChannels('probability', probability, 1);
  return { iterations: { channels: 1 } };
}

function searched<T>(
  stages: StageBuilder,
  { probability, ...settings }: { readonly probability: ImageRef },
  search: (src: Mat, settings: Search) => T,
): (kind: 'scalar' | 'opaque', key: keyof T) => ValueRef {
  const found = stages.host(
    { kind: 'opaque' },
    [probability, settingsOf(stages, settings)],
    ([src, chosen]) => search(src as Mat, chosen as Search),
    ANY_ROWS,
  );
  return (kind, key) => partOf(stages, found, kind, (whole: T) => whole[key]);
}

/**
 * Moves a window to the centroid of what it covers in `probability`, such as a back projection, until it rests.
 * `iterations` counts the steps before the last. The window is first cut to the image. Both results equal OpenCV's.
 *
 * @opencv `meanShift`
 * @example meanShift(binary, { x: 10, y: 10, width: 40, height: 40 }).window
 */
export const meanShift: <D extends Depth, C extends Channels>(
  probability: Matching<D, C, Depth, 1>,
  window: RectOperand,
  options?: MeanShiftOptions,
) => { window: GOpaque<Rect>; iterations: GScalar } = defineMultiOp({
  name: 'meanShift',
  ...SIGNATURE,
  returns: { window: 'opaque', iterations: 'scalar' },
  format: checkProbability,
  define(args, stages) {
    const part = searched(stages, args, climbed);
    return { window: part('opaque', 'window'), iterations: part('scalar', 'iterations') };
  },
});

/**
 * {@link meanShift}, and then the size and the angle of what it found. `window` is where to start on the next frame. Where
 * there is nothing, `box` has no size and `window` grows.
 *
 * @opencv `CamShift`, whose window it has, and whose box it has to rounding.
 * @example camShift(binary, { x: 10, y: 10, width: 40, height: 40 }).box
 */
export const camShift: <D extends Depth, C extends Channels>(
  probability: Matching<D, C, Depth, 1>,
  window: RectOperand,
  options?: MeanShiftOptions,
) => { box: GOpaque<RotatedRect>; window: GOpaque<Rect> } = defineMultiOp({
  name: 'camShift',
  ...SIGNATURE,
  returns: { box: 'opaque', window: 'opaque' },
  format: checkProbability,
  define(args, stages) {
    const part = searched(stages, args, adapted);
    return { box: part('opaque', 'box'), window: part('opaque', 'window') };
  },
});
