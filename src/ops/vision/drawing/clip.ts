// Cuts a segment with whole ends down to a frame.
import type { Point, Size } from '../../../core/desc.js';

const OTHER = { x: 'y', y: 'x' } as const;

/**
 * The part within `margin` of an image, if there is any. The new ends are OpenCV's: each slides in turn to the nearest row of the
 * frame, then to the nearest column, and its other coordinate moves by whole pixels, rounded towards where it was.
 */
export function clipped(from: Point, to: Point, { width, height }: Size, margin: number): Point[] | undefined {
  const ends = [from, to];
  const last = { x: width - 1 + margin, y: height - 1 + margin };
  const overshoot = (end: Point, axis: keyof Point): number =>
    end[axis] - Math.min(Math.max(end[axis], -margin), last[axis]);
  const isBeyond = (axis: keyof Point): boolean => overshoot(ends[0], axis) * overshoot(ends[1], axis) > 0;
  for (const axis of ['y', 'x'] as const) {
    if (isBeyond('x') || isBeyond('y')) return undefined;
    for (let which = 0; which < 2; which++) {
      const [end, excess, other] = [ends[which], overshoot(ends[which], axis), OTHER[axis]];
      if (excess === 0) continue;
      const slid = { ...end };
      slid[axis] -= excess;
      slid[other] -= Math.trunc((excess * (ends[1][other] - ends[0][other])) / (ends[1][axis] - ends[0][axis]));
      ends[which] = slid;
    }
  }
  return ends;
}
