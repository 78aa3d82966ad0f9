import { checkInteger, checkList, checkRecord, invalid, plural } from '../../../core/check.js';
import type { Point } from '../../../core/desc.js';
import { FuseError, mismatch } from '../../../core/errors.js';
import { flag, image, integer, numbers, numeric, optional, setting, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import type { Computed, NumberOperand } from '../../../graph/operands.js';
import { settingsOf, type Settings } from '../../../graph/settings.js';
import type { NumbersOperand, SameFormat } from '../../support/types.js';
import { listArg, type ListOperand } from '../lists.js';
import type { ContourLinks } from '../regions/contours.js';
import { painted } from './brush.js';
import { fill } from './fill.js';
import { checkColor, checkPlace, FARTHEST, THICKEST, within } from './primitives.js';
import { stroke } from './raster.js';

/** The options of {@link drawContours}. */
export interface DrawContoursOptions {
  /** In pixels. A negative one fills, as in OpenCV. Default: 1. */
  readonly thickness?: NumberOperand;
  /** The contours are filled together by the even-odd rule, so one inside another is a hole. Default: false. */
  readonly filled?: boolean;
  /** Whether edges are smoothed. Default: false. */
  readonly antialias?: boolean;
  /** From {@link findContours}. With it, what is nested in a contour is drawn too. Default: none. */
  readonly hierarchy?: ListOperand<ContourLinks>;
  /** How many levels of `hierarchy` are drawn below the chosen contour, or below the outermost ones. Default: all. */
  readonly maxLevel?: NumberOperand;
  /** Added to every point. Default: none. */
  readonly offset?: Computed<Point>;
}

/** The points are not copied. */
function checkContour(subject: string, index: number, value: unknown): Point[] {
  const points = (Array.isArray(value) ? value : checkList(`${subject}[${index}]`, value)) as (Point | undefined)[];
  for (let at = 0; at < points.length; at++) {
    const x = points[at]?.x,
      y = points[at]?.y;
    if (!(typeof x === 'number' && typeof y === 'number' && Math.abs(x) <= FARTHEST && Math.abs(y) <= FARTHEST))
      checkPlace(`${subject}[${index}][${at}]`, points[at]);
  }
  return points as Point[];
}

function checkLinks(subject: string, value: unknown, count: number): ContourLinks {
  const links = checkRecord(subject, value);
  const [next, previous, child, parent] = ['next', 'previous', 'child', 'parent'].map((key) =>
    checkInteger(`${subject}.${key}`, links[key], -1, count - 1),
  );
  return { next, previous, child, parent };
}

/** The indices of the contours to draw. Only the links that lead to them are read, as a loop may draw one contour at a time. */
function chosen(count: number, index: number, given: unknown, maxLevel: number): number[] {
  if (index >= count) throw invalid('contourIdx', `-1 or the index of one of the ${plural(count, 'contour')}`, index);
  const hierarchy = given === undefined ? undefined : checkList('hierarchy', given);
  if (hierarchy && hierarchy.length !== count)
    throw mismatch('size_mismatch', 'hierarchy', `a list of ${count}, like contours`, `one of ${hierarchy.length}`);
  const roots = index < 0 ? [...Array(count).keys()] : [index];
  if (!hierarchy || (index < 0 && maxLevel >= count)) return roots;
  const linksOf = (at: number): ContourLinks => checkLinks(`hierarchy[${at}]`, hierarchy[at], count);
  const found = new Set(index < 0 ? roots.filter((at) => linksOf(at).parent < 0) : roots);
  for (let level = 0, done = 0, all = [...found]; level < maxLevel && done < all.length; level++) {
    for (const end = all.length; done < end; done++) {
      for (let at = linksOf(all[done]).child; at >= 0; at = linksOf(at).next) {
        if (found.has(at)) throw new FuseError('invalid_argument', `hierarchy leads to contour ${at} twice`);
        found.add(at);
        all.push(at);
      }
    }
  }
  return [...found];
}

/**
 * A copy of an image with the contour at `contourIdx` drawn on it, or with all of them for -1. Without `antialias`, thin outlines and
 * filled contours have OpenCV's pixels; other lines lie within a pixel of its own.
 *
 * @opencv `drawContours`
 * @example drawContours(rgb, findContours(binary, 'external', 'simple').contours, -1, [0, 255, 0])
 */
export const drawContours: SameFormat<
  [
    contours: ListOperand<readonly Point[]>,
    contourIdx: NumberOperand,
    color: NumberOperand | NumbersOperand,
    options?: DrawContoursOptions,
  ]
> = defineOp({
  name: 'drawContours',
  args: {
    src: image,
    contours: listArg((subject, value) =>
      Array.from(checkList(subject, value), (each, at) =>
        checkContour(subject, at, each).map(({ x, y }) => ({ x, y })),
      ),
    ),
    contourIdx: setting(integer(-1)),
    color: setting(numbers),
  },
  options: {
    thickness: withDefault(setting(numeric(within(-THICKEST, THICKEST))), 1),
    filled: withDefault(flag, false),
    antialias: withDefault(flag, false),
    hierarchy: optional(
      listArg((subject, value) =>
        Array.from(checkList(subject, value), (each, at) => checkLinks(`${subject}[${at}]`, each, Infinity)),
      ),
    ),
    maxLevel: withDefault(setting(integer(0)), 2 ** 31 - 1),
    offset: withDefault(setting(numeric(checkPlace)), { x: 0, y: 0 }),
  },
  format({ src, color }) {
    if (Array.isArray(color)) checkColor('color', color.length, src);
    return src;
  },
  define({ src, contours, hierarchy, ...rest }, stages) {
    const inputs = [refOf(stages, contours), refOf(stages, hierarchy), settingsOf(stages, rest)];
    return painted(stages, src, inputs, ([list, links, settings]) => {
      const { contourIdx, color, thickness, filled, antialias, maxLevel, offset } = settings as Settings<typeof rest>;
      checkColor('color', color.length, src);
      const all = checkList('contours', list);
      const outlines = chosen(all.length, contourIdx, links, maxLevel).map((at) => {
        const points = 'kind' in contours ? checkContour('contours', at, all[at]) : contours[at];
        return offset.x === 0 && offset.y === 0
          ? points
          : points.map(({ x, y }) => ({ x: x + offset.x, y: y + offset.y }));
      });
      return (brush) => {
        const pen = { thickness, antialias };
        brush.dip(color);
        if (filled || thickness < 0) fill(brush, outlines, pen);
        else for (const points of outlines) stroke(brush, points, true, pen);
        brush.blend();
      };
    });
  },
});
