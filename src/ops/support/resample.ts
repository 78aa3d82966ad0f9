// Weighted sums whose taps differ from pixel to pixel along one axis.
import { times, total } from '../../core/collections.js';
import type { Expr, Term } from '../../ir/expr.js';
import { loop, tableOf, type ImageRef, type Position } from '../../ir/language.js';
import { sumOf, type NumericType } from './convolve.js';
import { mapped } from '../../ir/coordinates.js';

/** For each position of the result: the first source position, and the weights from there on. The source is clamped. */
export type Resampling = readonly { readonly first: number; readonly weights: readonly number[] }[];

/** Keys's kernel with a = -0.75, at a distance of up to 2. */
function cubic(distance: number): number {
  return distance <= 1 ? (1.25 * distance - 2.25) * distance ** 2 + 1 : -0.75 * (distance - 1) * (distance - 2) ** 2;
}

const sinc = (x: number): number => (x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x));

/** The weights of the pixels around a position that lies `fraction` past the last of their first half. */
export const WEIGHTS = {
  linear: (fraction: number): number[] => [Math.fround(1 - fraction), fraction],
  cubic: (fraction: number): number[] => times(4, (tap) => cubic(Math.abs(tap - 1 - fraction))),
  lanczos4(fraction: number): number[] {
    const lobes = times(8, (tap) => sinc(tap - 3 - fraction) * sinc((tap - 3 - fraction) / 4));
    return lobes.map((lobe) => lobe / total(lobes));
  },
};

const MOST_UNROLLED = 8;

interface Arithmetic {
  readonly type: NumericType;
  /** Multiplies the weights, before they are rounded for integers. */
  readonly scale?: number;
  readonly finishTerm?: (term: Expr) => Expr;
}

export function resampleAlong(
  axis: 'x' | 'y',
  src: ImageRef,
  position: Position,
  resampling: Resampling,
  arithmetic: Arithmetic,
): Expr {
  const { type, scale = 1 } = arithmetic;
  const finishTerm = arithmetic.finishTerm ?? ((term: Expr): Expr => term);
  const index = position[axis];
  const count = resampling.length;
  const taps = resampling.reduce((most, { weights }) => Math.max(most, weights.length), 0);
  const first = mapped(index, (at) => resampling[at].first);
  // One table for all taps, since a GPU has few samplers.
  const weightAt = tableOf(
    times(taps * count, (at) => scale * (resampling[at % count].weights.at(Math.floor(at / count)) ?? 0)),
    type,
  );
  const term = (tap: Term): Expr => {
    const pixel = axis === 'x' ? src.sample(first.add(tap), position.y) : src.sample(position.x, first.add(tap));
    return finishTerm(pixel.to(type).mul(weightAt(index.add(typeof tap === 'number' ? tap * count : tap.mul(count)))));
  };
  return taps > MOST_UNROLLED ? loop('add', taps, term) : sumOf(times(taps, term));
}
