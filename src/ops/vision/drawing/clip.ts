// Cuts a segment with whole ends down to a frame.
import type { Point, Size } from '../../../core/desc.js';

/** How far a coordinate lies before `first`, as a negative number, or after `last`. */
const overshoot = (value: number, first: number, last: number): number =>
  value - Math.min(Math.max(value, first), last);

const slide = (excess: number, rise: number, run: number): number =>
  excess === 0 ? 0 : Math.trunc((excess * rise) / run) + 0;

/**
 * The part within `margin` of an image, if there is any. The new ends are OpenCV's: each slides in turn to the nearest row of the
 * frame, then to the nearest column, and its other coordinate moves by whole pixels, rounded towards where it was.
 */
export function clipped(from: Point, to: Point, { width, height }: Size, margin: number): Point[] | undefined {
  const right = width - 1 + margin,
    bottom = height - 1 + margin;
  let { x: fromX, y: fromY } = from,
    { x: toX, y: toY } = to;
  const isBeside = (): boolean => overshoot(fromX, -margin, right) * overshoot(toX, -margin, right) > 0;
  const fromDown = overshoot(fromY, -margin, bottom),
    toDown = overshoot(toY, -margin, bottom);
  if (fromDown * toDown > 0 || isBeside()) return undefined;
  fromX -= slide(fromDown, toX - fromX, toY - fromY);
  fromY -= fromDown;
  toX -= slide(toDown, toX - fromX, toY - fromY);
  toY -= toDown;
  if (isBeside()) return undefined;
  const fromAcross = overshoot(fromX, -margin, right),
    toAcross = overshoot(toX, -margin, right);
  fromY -= slide(fromAcross, toY - fromY, toX - fromX);
  fromX -= fromAcross;
  toY -= slide(toAcross, toY - fromY, toX - fromX);
  return [
    { x: fromX, y: fromY },
    { x: toX - toAcross, y: toY },
  ];
}
