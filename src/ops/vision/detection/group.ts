// Detections that are alike become one.
import { checkFinite, checkList, invalid, isObject } from '../../../core/check.js';
import { cached, times } from '../../../core/collections.js';
import { roundHalfEven } from '../../../core/depth.js';
import type { Rect, Size } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import { integer, nonNegative, setting, withDefault } from '../../../graph/args.js';
import { defineMultiOp } from '../../../graph/define-op.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { settingsOf } from '../../../graph/settings.js';
import { parseCall } from '../../../graph/signature.js';
import type { GArray } from '../../../graph/values.js';
import type { ValueRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { isConstant, listArg, partOf, plainOr, type ListOperand } from '../lists.js';

/** The share of their sides by which the edges of detections of one object may differ. */
export const LIKENESS = 0.2;

/** A detector that accepts nearly everything would otherwise run out of memory on a large image. */
const MOST_WINDOWS = 2 ** 21;

export function addFound(windows: Rect[], window: Rect): void {
  if (windows.push(window) > MOST_WINDOWS)
    throw new FuseError('limit_exceeded', `the detector accepts over ${MOST_WINDOWS} windows, which is the limit`);
}

/** The mean of some rects that are alike. */
export interface Group {
  readonly rect: Rect;
  /** Their places in the list. */
  readonly members: readonly number[];
}

function areAlike(a: Rect, b: Rect, eps: number): boolean {
  const most = eps * (Math.min(a.width, b.width) + Math.min(a.height, b.height)) * 0.5;
  return (
    Math.abs(a.x - b.x) <= most &&
    Math.abs(a.y - b.y) <= most &&
    Math.abs(a.x + a.width - b.x - b.width) <= most &&
    Math.abs(a.y + a.height - b.y - b.height) <= most
  );
}

/** In a column that goes down, the place of the first rect that is at most `reach` above `y`. */
function firstNear(rects: readonly Rect[], column: readonly number[], y: number, reach: number): number {
  let low = 0;
  for (let high = column.length; low < high;) {
    const middle = (low + high) >> 1;
    if (y - rects[column[middle]].y > reach) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The classes that chains of like rects connect, in the order of their first members. */
function classesOf(rects: readonly Rect[], eps: number): number[][] {
  const parents = times(rects.length, (at) => at);
  const rootOf = (start: number): number => {
    let at = start;
    while (parents[at] !== at) at = parents[at] = parents[parents[at]];
    return at;
  };
  // Detections lie on grids, so most of those that are near in x can be passed over by a search in y.
  const byColumn = new Map<number, number[]>();
  for (const at of parents.toSorted((a, b) => rects[a].y - rects[b].y))
    cached(byColumn, rects[at].x, () => []).push(at);
  const columns = [...byColumn].sort(([a], [b]) => a - b);
  columns.forEach(([x, members], place) => {
    for (const own of members) {
      const rect = rects[own];
      const reach = eps * (rect.width + rect.height) * 0.5;
      for (let next = place; next < columns.length && columns[next][0] - x <= reach; next++) {
        const others = columns[next][1];
        for (
          let at = firstNear(rects, others, rect.y, reach);
          at < others.length && rects[others[at]].y - rect.y <= reach;
          at++
        )
          if (areAlike(rect, rects[others[at]], eps)) parents[rootOf(others[at])] = rootOf(own);
      }
    }
  });
  const classes = new Map<number, number[]>();
  for (let at = 0; at < rects.length; at++) cached(classes, rootOf(at), () => []).push(at);
  return [...classes.values()];
}

/**
 * The groups with more than `threshold` members, but for those inside a stronger one. With a threshold of 0 each rect is its
 * own. OpenCV takes the means of a cascade's groups in `f32`, and those of HOG's in `f64`, which decides how halves round.
 */
export function groupsOf(rects: readonly Rect[], threshold: number, eps: number, type: 'f32' | 'f64'): Group[] {
  if (threshold === 0) return rects.map((rect, at) => ({ rect, members: [at] }));
  const stored = type === 'f32' ? Math.fround : Number;
  const groups = classesOf(rects, eps)
    .filter(({ length }) => length > threshold)
    .map((members): Group => {
      const [x, y, width, height] = (['x', 'y', 'width', 'height'] as const).map((key) => {
        const sum = members.reduce((sofar, at) => sofar + rects[at][key], 0);
        return roundHalfEven(stored(stored(sum) * stored(1 / members.length))) + 0;
      });
      return { rect: { x, y, width, height }, members };
    });
  const covers = ({ rect: outer, members }: Group, { rect, members: { length } }: Group): boolean => {
    if (length >= 3 && members.length <= Math.max(3, length)) return false;
    const [dx, dy] = [roundHalfEven(outer.width * eps), roundHalfEven(outer.height * eps)];
    return (
      rect.x >= outer.x - dx &&
      rect.y >= outer.y - dy &&
      rect.x + rect.width <= outer.x + outer.width + dx &&
      rect.y + rect.height <= outer.y + outer.height + dy
    );
  };
  return groups.filter((group) => !groups.some((other) => other !== group && covers(other, group)));
}

/** The parts of groups that lie inside an image. */
export function clipped(groups: readonly Group[], size: Size): Group[] {
  return groups.flatMap(({ rect, members }) => {
    const [x, y] = [Math.max(rect.x, 0), Math.max(rect.y, 0)];
    const width = Math.min(rect.x + rect.width, size.width) - x;
    const height = Math.min(rect.y + rect.height, size.height) - y;
    return width > 0 && height > 0 ? [{ rect: { x, y, width, height }, members }] : [];
  });
}

/** From a host stage's groups: their rects, and how many members each has. */
export const listsOfGroups = (stages: StageBuilder, groups: ValueRef): Record<'rects' | 'counts', ValueRef> => ({
  rects: partOf(stages, groups, 'array', (all: Group[]) => all.map(({ rect }) => rect)),
  counts: partOf(stages, groups, 'array', (all: Group[]) => all.map(({ members }) => members.length)),
});

function checkRects(subject: string, value: unknown): Rect[] {
  return Array.from(checkList(subject, value), (rect, at) => {
    if (!isObject(rect)) throw invalid(`${subject}[${at}]`, 'a rect', rect);
    const [x, y, width, height] = ['x', 'y', 'width', 'height'].map((key) =>
      checkFinite(`${subject}[${at}].${key}`, rect[key]),
    );
    if (width < 0 || height < 0) throw invalid(`${subject}[${at}]`, 'a rect whose sides are not negative', rect);
    return { x, y, width, height };
  });
}

/** The options of {@link groupRectangles}. */
export interface GroupOptions {
  /** Rects are alike if no edge differs by more than this share of their smaller sides. Default: 0.2. */
  readonly eps?: NumberOperand;
}

const ARGS = { rects: listArg(checkRects), groupThreshold: setting(integer(0)) };
const OPTIONS = { eps: setting(withDefault(nonNegative, LIKENESS)) };

function grouped(values: unknown): Group[] {
  const { rects, groupThreshold, eps } = values as { rects: unknown; groupThreshold: number; eps: number };
  return groupsOf(checkRects('rects', rects), groupThreshold, eps, 'f32');
}

/**
 * Joins rects that are alike into their mean, which is rounded, and drops groups of `groupThreshold` or fewer and those inside a
 * stronger one. `counts` has the size of each group. A threshold of 0 keeps every rect. Plain arguments give the result at once.
 *
 * @opencv `groupRectangles`
 * @example groupRectangles([10, 12, 90].map((x) => ({ x, y: 10, width: 20, height: 20 })), 1)
 */
export const groupRectangles = plainOr(
  defineMultiOp({
    name: 'groupRectangles',
    args: ARGS,
    options: OPTIONS,
    returns: { rects: 'array', counts: 'array' },
    format: () => ({}),
    define: (args, stages) => listsOfGroups(stages, partOf(stages, settingsOf(stages, args), 'opaque', grouped)),
  }),
  (args) => args.every(isConstant),
  (args) => {
    const groups = grouped(parseCall(ARGS, OPTIONS, args).params);
    return { rects: groups.map(({ rect }) => rect), counts: groups.map(({ members }) => members.length) };
  },
) as {
  (
    rects: readonly Rect[],
    groupThreshold: number,
    options?: { readonly eps?: number },
  ): { rects: Rect[]; counts: number[] };
  (
    rects: ListOperand<Rect>,
    groupThreshold: NumberOperand,
    options?: GroupOptions,
  ): { rects: GArray<Rect>; counts: GArray<number> };
};
