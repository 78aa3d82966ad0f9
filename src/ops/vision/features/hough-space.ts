// The space that edge pixels vote in for lines: a row for each angle, and a column for each distance from the origin.
import { INT_MAX } from '../../../core/depth.js';
import type { Expr } from '../../../ir/expr.js';
import { extentOf, maxOf, minus, plus, product, quotient, type Extent } from '../../../ir/extents.js';
import { lookup } from '../../../ir/language.js';
import { checkExtentLimit, type Shape } from '../../../ir/shapes.js';

/** Adding and subtracting this rounds a double to a whole number, and a tie to the even one. */
const ROUNDER = 1.5 * 2 ** 52;

/** How many angles a span has room for. Half a turn on is the same line again. */
export function anglesIn(span: number, theta: number): number {
  const steps = Math.floor(span / theta);
  return steps > 0 && Math.abs(Math.PI - steps * theta) < theta / 2 ? steps : steps + 1;
}

export class HoughSpace {
  readonly angles: number;
  readonly distances: Extent;
  /** The column of the distance 0. */
  readonly origin: Extent;
  /** Over the step of the distance. */
  readonly cosines: Float32Array;
  readonly sines: Float32Array;

  /** `angleAt` is asked for each row in turn. */
  constructor({ width, height }: Shape, rho: number, theta: number, span: number, angleAt: (row: number) => number) {
    this.angles = anglesIn(span, theta);
    const sides = plus(width, height);
    const most = Math.min(Math.ceil((2 * maxOf(sides) + 1) / rho), INT_MAX);
    this.distances = extentOf([sides], (sum) => Math.max(rounded((2 * sum + 1) / rho), 1), [1, most]);
    const bytes = product(plus(this.distances, 2), 4 * (this.angles + 2));
    checkExtentLimit('the memory of the accumulator, in bytes,', bytes, 'memory');
    const [angles, perStep] = [Array.from({ length: this.angles }, (_, row) => angleAt(row)), Math.fround(1 / rho)];
    this.cosines = Float32Array.from(angles, (angle) => Math.cos(angle) * perStep);
    this.sines = Float32Array.from(angles, (angle) => Math.sin(angle) * perStep);
    this.origin = quotient(minus(this.distances, 1), 2);
  }

  /** The column that a point votes for, which has x and y as its channels. In floats, as in OpenCV, so that the cells are the same. */
  columnOf(point: (channel: number) => Expr, angle: Expr): Expr {
    const [cosine, sine] = [this.cosines, this.sines].map((values) => lookup([...values], 'f32', angle));
    return point(0).mul(cosine).add(point(1).mul(sine)).to('i32').add(this.origin).clamp(0, minus(this.distances, 1));
  }
}

export const rounded = (value: number): number => (value + ROUNDER - ROUNDER) | 0;

/** Whether a cell beats its four neighbours. The first of equal neighbours wins. */
export function isPeak(votes: Int32Array, stride: number, at: number): boolean {
  const count = votes[at];
  return count > votes[at - 1] && count >= votes[at + 1] && count > votes[at - stride] && count >= votes[at + stride];
}

/** The peaks above `threshold`, most votes first. */
export function peaksIn(votes: Int32Array, stride: number, threshold: number): number[] {
  const peaks: number[] = [];
  for (let at = stride + 1; at < votes.length - stride - 1; at++)
    if (votes[at] > threshold && isPeak(votes, stride, at)) peaks.push(at);
  return peaks.sort((a, b) => votes[b] - votes[a] || a - b);
}
