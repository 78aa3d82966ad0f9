// From an ellipse's arc to chords.
import type { Point, Size } from '../../../core/desc.js';
import { squaredGapToEdge } from '../shapes/plane.js';

/** Angles are degrees. */
export interface Arc {
  readonly center: Point;
  readonly size: Size;
  readonly angle: number;
  readonly startAngle: number;
  readonly endAngle: number;
}

const RADIANS = Math.PI / 180;
/** Fewer chords than this cost less to draw than to rule out. */
const FEW_CHORDS = 16;

/**
 * Chords that stay within a tenth of a pixel of an arc, wherever that shows in an image. It shows where the edge of the paint
 * passes, which is `reach` from the arc. Elsewhere the chords are long, so a vast ellipse takes few.
 */
export function chordsOf({ center, size, angle, startAngle, endAngle }: Arc, image: Size, reach: number): Point[] {
  const [a, b] = [size.width / 2, size.height / 2];
  const sweep = Math.max(Math.min(endAngle - startAngle, 360), -360) * RADIANS;
  const chords = Math.ceil(Math.abs(sweep) * Math.sqrt(Math.max(a, b, 2) / 0.8)) + 1;
  const [cosine, sine] = [Math.cos((angle % 360) * RADIANS), Math.sin((angle % 360) * RADIANS)];
  function pointAt(step: number): Point {
    const turn = (startAngle % 360) * RADIANS + (sweep * step) / chords;
    const [u, v] = [a * Math.cos(turn), b * Math.sin(turn)];
    return { x: center.x + u * cosine - v * sine, y: center.y + u * sine + v * cosine };
  }
  const middle = { x: image.width / 2, y: image.height / 2 };
  const visible = Math.hypot(middle.x, middle.y) + 2;
  const points = [pointAt(0)];
  function extend(first: number, last: number): void {
    if (last - first <= FEW_CHORDS) {
      for (let step = first + 1; step <= last; step++) points.push(pointAt(step));
      return;
    }
    const bulge = (Math.max(a, b) * ((sweep * (last - first)) / chords) ** 2) / 8;
    const gap = Math.sqrt(squaredGapToEdge(middle, pointAt(first), pointAt(last)));
    if (Math.abs(gap - reach) > visible + bulge) points.push(pointAt(last));
    else {
      extend(first, (first + last) >> 1);
      extend((first + last) >> 1, last);
    }
  }
  extend(0, chords);
  return points;
}
