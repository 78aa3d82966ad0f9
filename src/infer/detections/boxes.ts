// Boxes as arguments.
import { checkFinite, checkList, invalid, isObject } from '../../core/check.js';
import type { Rect } from '../../core/desc.js';
import { listArg, type CheckedArg } from '../../ops/vision/lists.js';

const MEMBERS = ['x', 'y', 'width', 'height'] as const;

/** They may have fractions. The boxes themselves are not copied. */
export function checkBoxes(subject: string, value: unknown): Rect[] {
  const boxes = checkList(subject, value);
  for (let at = 0; at < boxes.length; at++) {
    const box = boxes[at];
    if (!isObject(box)) throw invalid(`${subject}[${at}]`, 'a rect', box);
    for (const key of MEMBERS) if (!Number.isFinite(box[key])) checkFinite(`${subject}[${at}].${key}`, box[key]);
  }
  return boxes as Rect[];
}

export const boxList: CheckedArg<readonly Rect[]> = /* @__PURE__ */ (() => ({
  ...listArg((subject, value) =>
    checkBoxes(subject, value).map(({ x, y, width, height }) => ({ x, y, width, height })),
  ),
  check: checkBoxes,
}))();
