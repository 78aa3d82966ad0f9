// What can be drawn, and the check of it.
import {
  checkFinite,
  checkInteger,
  checkNumbers,
  checkOneOf,
  checkOptions,
  checkRecord,
  invalid,
} from '../../../core/check.js';
import {
  sameFormat,
  sameSize,
  showDesc,
  showFormat,
  showSize,
  type PixelFormat,
  type Point,
  type Rect,
  type Size,
} from '../../../core/desc.js';
import { mismatch } from '../../../core/errors.js';
import { checkMat, cloneMat, type MatLike } from '../../../core/mat.js';
import { checkCount } from '../../support/formats.js';
import { checkList, checkPoint } from '../lists.js';
import { MARKERS, type MarkerType } from './markers.js';
import { checkFont, checkText, extentsOf, type Font } from './text.js';

/** How a shape is painted. */
export interface Style {
  /** One number for every channel, or one for each. Alpha that is left out is opaque. Default: 255. */
  readonly color?: number | readonly number[];
  /** Of lines, in pixels. Default: 1. */
  readonly thickness?: number;
  /** Whether edges are smoothed. Default: false. */
  readonly antialias?: boolean;
}

interface Fillable extends Style {
  /** Default: false. */
  readonly filled?: boolean;
}

/** Something for {@link draw}. Whole coordinates are the centres of pixels, and angles are degrees, clockwise on the screen. */
export type Primitive =
  | (Style & { readonly type: 'line'; readonly from: Point; readonly to: Point })
  /** `tipLength` is a share of the length, 0.1 by default. */
  | (Style & { readonly type: 'arrow'; readonly from: Point; readonly to: Point; readonly tipLength?: number })
  | (Fillable & { readonly type: 'rectangle'; readonly rect: Rect })
  | (Fillable & { readonly type: 'circle'; readonly center: Point; readonly radius: number })
  /** `size` is its whole extent, as `fitEllipse` gives it. An arc that is filled is a sector. */
  | (Fillable & {
      readonly type: 'ellipse';
      readonly center: Point;
      readonly size: Size;
      readonly angle?: number;
      readonly startAngle?: number;
      readonly endAngle?: number;
    })
  | (Style & { readonly type: 'polyline'; readonly points: readonly Point[]; readonly closed?: boolean })
  /** It is filled. */
  | (Style & {
      readonly type: 'polygon';
      readonly points: readonly Point[];
      readonly holes?: readonly (readonly Point[])[];
    })
  /** `at` is its middle. The defaults are a `'cross'` of size 20. */
  | (Style & {
      readonly type: 'marker';
      readonly at: Point;
      readonly markerType?: MarkerType;
      readonly markerSize?: number;
    })
  /**
   * `at` is the left end of the first baseline, and `height` that of a capital, 12 by default. Without a `font`, what is beyond ASCII
   * is drawn as `?`. With one, `antialias` is true by default, and a `thickness` above 1 broadens the letters.
   */
  | (Style & {
      readonly type: 'text';
      readonly text: string;
      readonly at: Point;
      readonly height?: number;
      readonly font?: Font;
    })
  /** Each cell becomes its mean. */
  | { readonly type: 'mosaic'; readonly rect: Rect; readonly cellSize: number }
  /** `at` is its top left. `alpha` runs from 0 to 1, or is one channel of its size: `u8`, or floats from 0 to 1. */
  | { readonly type: 'image'; readonly image: MatLike; readonly at: Point; readonly alpha?: number | MatLike };

type Check = (subject: string, value: unknown) => unknown;

/** It spans all of OpenCV's 32-bit coordinates, and doubles still place a line to a small fraction of a pixel. */
export const FARTHEST = 2 ** 32;

/** A ring whose inner edge is near its centre shows all its chords, and their number grows with its thickness. */
export const THICKEST = 1e7;

export function within(least: number, most = FARTHEST): (subject: string, value: unknown) => number {
  return (subject, value) => {
    const number = checkFinite(subject, value);
    if (number < least || number > most) throw invalid(subject, `from ${least} to ${most}`, value);
    return number;
  };
}

export function checkPlace(subject: string, value: unknown): Point {
  const point = checkPoint(subject, value);
  within(-FARTHEST)(subject, Math.max(Math.abs(point.x), Math.abs(point.y)));
  return point;
}

function checksByType(): Record<Primitive['type'], Record<string, Check>> {
  const [place, length] = [within(-FARTHEST), within(0)];
  const members =
    (checks: Record<string, Check>): Check =>
    (subject, value) =>
      Object.fromEntries(
        Object.entries(checks).map(([key, check]) => [
          key,
          check(`${subject}.${key}`, checkRecord(subject, value)[key]),
        ]),
      );
  const or =
    (fallback: unknown, check: Check): Check =>
    (subject, value) =>
      check(subject, value ?? fallback);
  const listOf =
    (check: Check): Check =>
    (subject, value) =>
      checkList(subject, value).map((item, index) => check(`${subject}[${index}]`, item));
  const point = checkPlace;
  const rect = members({ x: place, y: place, width: length, height: length });
  const flag = or(false, (subject, value) => checkOneOf(subject, value, [true, false]));
  const mat: Check = (subject, value) => cloneMat(checkMat(subject, value));
  const style = { color: or(255, checkNumbers), thickness: or(1, within(0, THICKEST)), antialias: flag };
  return {
    line: { ...style, from: point, to: point },
    arrow: { ...style, from: point, to: point, tipLength: or(0.1, length) },
    rectangle: { ...style, filled: flag, rect },
    circle: { ...style, filled: flag, center: point, radius: length },
    ellipse: {
      ...style,
      filled: flag,
      center: point,
      size: members({ width: length, height: length }),
      angle: or(0, place),
      startAngle: or(0, place),
      endAngle: or(360, place),
    },
    polyline: { ...style, points: listOf(point), closed: flag },
    polygon: { ...style, points: listOf(point), holes: or([], listOf(listOf(point))) },
    marker: {
      ...style,
      at: point,
      markerType: or('cross', (subject, value) => checkOneOf(subject, value, Object.keys(MARKERS))),
      markerSize: or(20, length),
    },
    text: { ...style, text: checkText, at: point, height: or(12, length), font: checkFont },
    mosaic: { rect, cellSize: (subject, value) => checkInteger(subject, value, 1) },
    image: {
      image: mat,
      at: point,
      alpha: or(1, (subject, value) => (typeof value === 'number' ? length : mat)(subject, value)),
    },
  };
}

/** With every default, and with its colour as a list. */
export type Checked<T extends Primitive['type'] = Primitive['type']> = T extends unknown
  ? Required<Omit<Extract<Primitive, { type: T }>, 'font'>> & { readonly font?: Font }
  : never;

/** Copies. */
export function checkPrimitives(subject: string, value: unknown): Checked[] {
  const checks = checksByType();
  const types = Object.keys(checks) as Primitive['type'][];
  return checkList(subject, value).map((item, index) => {
    const name = `${subject}[${index}]`;
    const type = checkOneOf(`${name}.type`, checkRecord(name, item).type, types);
    const given = checkOptions(item, ['type', ...Object.keys(checks[type])]);
    const checked: Record<string, unknown> = { type };
    for (const key in checks[type]) checked[key] = checks[type][key](`${name}.${key}`, given[key]);
    if (checked.font) checked.antialias = given.antialias ?? true;
    return checked as Checked;
  });
}

/** Alpha may be left out. */
export function checkColor(subject: string, count: number, target: PixelFormat): void {
  if (count !== 3 || target.channels !== 4) checkCount(subject, count, target.channels);
}

/** Checks colours and overlays against the image that they go on. */
export function checkFit(primitives: readonly Checked[], target: PixelFormat): readonly Checked[] {
  for (const [index, each] of primitives.entries()) {
    const name = `primitives[${index}]`;
    if ('color' in each) checkColor(`${name}.color`, (each.color as number[]).length, target);
    // A damaged glyph shows when it is first read, which must be before anything is painted.
    if (each.type === 'text' && each.font) extentsOf(each.text, each.font);
    if (each.type !== 'image') continue;
    const { image, alpha } = each;
    if (!sameFormat(image, target))
      throw mismatch(
        'type_mismatch',
        `${name}.image`,
        `${showFormat(target)} like the image under it`,
        showFormat(image),
      );
    if (typeof alpha !== 'number' && !(sameSize(alpha, image) && alpha.channels === 1))
      throw mismatch('size_mismatch', `${name}.alpha`, `one channel of ${showSize(image)}`, showDesc(alpha));
  }
  return primitives;
}
