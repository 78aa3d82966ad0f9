import { checkFinite, invalid } from '../../core/check.js';
import { cached, times } from '../../core/collections.js';
import type { Rect } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { integer, nonNegative, number, numeric, withDefault } from '../../graph/args.js';
import type { Computed, NumberOperand } from '../../graph/operands.js';
import type { GArray, GOpaque } from '../../graph/values.js';
import { defineHostFunction, listArg, type CheckedArg, type ListOperand } from '../../ops/vision/lists.js';
import { isList, numbersOf } from '../tensor.js';
import { boxList } from './boxes.js';

/** The options of {@link nmsBoxes}. */
export interface NmsOptions {
  /** After each box that is kept, an `nmsThreshold` above 0.5 is multiplied by this. Default: 1. */
  readonly eta?: number;
  /** If above 0, only this many of the best boxes are looked at. Default: 0. */
  readonly topK?: number;
}

/** Their intersection over their union, rounded as in OpenCV, for which two empty boxes are one. */
function overlapOf(a: Rect, b: Rect): number {
  const areas = a.width * a.height + b.width * b.height;
  if (areas <= 0) return 1;
  const across = Math.min(a.x + a.width, b.x + b.width) - Math.max(a.x, b.x);
  if (across <= 0) return 0;
  const down = Math.min(a.y + a.height, b.y + b.height) - Math.max(a.y, b.y);
  return down <= 0 ? 0 : Math.fround(1 - Math.fround(1 - (across * down) / (areas - across * down)));
}

/** The best first, and of equal ones the earlier. */
export const byScore = (indices: number[], scores: ArrayLike<number>): number[] =>
  indices.sort((a, b) => scores[b] - scores[a] || a - b);

/** Those of the boxes in `order` that overlap no earlier one of their class by more than the threshold. */
export function suppress(
  boxes: readonly Rect[],
  order: readonly number[],
  threshold: number,
  { classIds, eta = 1 }: { readonly classIds?: ArrayLike<number>; readonly eta?: number },
): number[] {
  const keptByClass = new Map<number, Rect[]>();
  let most = Math.fround(threshold);
  return order.filter((index) => {
    const [box, kept] = [boxes[index], cached(keptByClass, classIds?.[index] ?? 0, () => [])];
    for (let at = 0; at < kept.length && most < 1; at++) if (overlapOf(box, kept[at]) > most) return false;
    kept.push(box);
    if (most > 0.5) most = Math.fround(most * Math.fround(eta));
    return true;
  });
}

function checkNumberList(subject: string, value: unknown): readonly number[] {
  if (!isList(value)) throw invalid(subject, 'a list of numbers', value);
  return numbersOf(subject, value) as readonly number[];
}

const numberList: CheckedArg<readonly number[]> = /* @__PURE__ */ (() => ({
  ...listArg((subject, value) => Array.from(checkNumberList(subject, value))),
  check: checkNumberList,
}))();

const THRESHOLDS = { scoreThreshold: number, nmsThreshold: nonNegative };

const OPTIONS = /* @__PURE__ */ (() => ({
  eta: withDefault(
    numeric((subject, value) => {
      if (checkFinite(subject, value) > 0 && (value as number) <= 1) return value as number;
      throw invalid(subject, 'above 0 and at most 1', value);
    }),
    1,
  ),
  topK: withDefault(integer(0), 0),
}))();

interface Arguments extends Required<NmsOptions> {
  readonly boxes: readonly Rect[];
  readonly scores: readonly number[];
  readonly classIds?: readonly number[];
  readonly scoreThreshold: number;
  readonly nmsThreshold: number;
}

function keptIndices({ boxes, scores, classIds, scoreThreshold, nmsThreshold, eta, topK }: Arguments): number[] {
  for (const [name, list] of Object.entries({ scores, classIds }))
    if (list && list.length !== boxes.length)
      throw mismatch('size_mismatch', name, `a list of ${boxes.length} like boxes`, `one of ${list.length}`);
  const [floats, least] = [Float32Array.from(scores), Math.fround(scoreThreshold)];
  const candidates = times(boxes.length, (index) => index).filter((index) => floats[index] > least);
  return suppress(boxes, byScore(candidates, floats).slice(0, topK || undefined), nmsThreshold, { classIds, eta });
}

type Numbers = ListOperand<number> | ArrayLike<number> | GOpaque<ArrayLike<number>>;

/**
 * Non-maximum suppression. It gives the indices, the best first, of the boxes that score above `scoreThreshold` and whose
 * intersection over union with each better one that is kept is at most `nmsThreshold`. It equals OpenCV's `NMSBoxes`.
 */
export const nmsBoxes = /* @__PURE__ */ (() =>
  defineHostFunction({
    name: 'nmsBoxes',
    args: { boxes: boxList, scores: numberList, ...THRESHOLDS },
    options: OPTIONS,
    returns: 'array',
    compute: keptIndices,
  }))() as {
  (
    boxes: readonly Rect[],
    scores: ArrayLike<number>,
    scoreThreshold: number,
    nmsThreshold: number,
    options?: NmsOptions,
  ): number[];
  (
    boxes: ListOperand<Rect>,
    scores: Numbers,
    scoreThreshold: NumberOperand,
    nmsThreshold: NumberOperand,
    options?: Computed<NmsOptions>,
  ): GArray<number>;
};

/** As {@link nmsBoxes}, where a box suppresses only those of its own class. */
export const nmsBoxesBatched = /* @__PURE__ */ (() =>
  defineHostFunction({
    name: 'nmsBoxesBatched',
    args: { boxes: boxList, scores: numberList, classIds: numberList, ...THRESHOLDS },
    options: OPTIONS,
    returns: 'array',
    compute: keptIndices,
  }))() as {
  (
    boxes: readonly Rect[],
    scores: ArrayLike<number>,
    classIds: ArrayLike<number>,
    scoreThreshold: number,
    nmsThreshold: number,
    options?: NmsOptions,
  ): number[];
  (
    boxes: ListOperand<Rect>,
    scores: Numbers,
    classIds: Numbers,
    scoreThreshold: NumberOperand,
    nmsThreshold: NumberOperand,
    options?: Computed<NmsOptions>,
  ): GArray<number>;
};
