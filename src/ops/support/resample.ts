// Weighted sums whose taps differ from pixel to pixel along one axis.
import { times, total } from '../../core/collections.js';
import { roundHalfEven } from '../../core/depth.js';
import { mapped } from '../../ir/coordinates.js';
import { countOf, type Expr } from '../../ir/expr.js';
import { atMost, product, type Extent, type Interval } from '../../ir/extents.js';
import type { Bounds } from '../../ir/forms.js';
import { loop, tableOf, type ImageRef, type Position } from '../../ir/language.js';
import { derived, holds, pinned, type BySize } from '../../ir/sizes.js';
import { sumOf, type NumericType } from './convolve.js';

/** The taps of each position of a result, along one axis. The source is clamped. */
export interface Taps {
  /** For each position, where in the source they start. */
  readonly first: readonly number[];
  /** The first tap's for every position, then the second's. One table serves all, since a GPU has few samplers. */
  readonly weights: readonly number[];
}

export interface Resampling {
  /** How many taps each position has. */
  readonly count: Extent;
  readonly taps: BySize<Taps>;
  /** What holds for `first` at every size. */
  readonly bounds: Bounds;
  /** The least and the greatest that a weight can be. */
  readonly range: Interval;
}

/** Keys's kernel with a = -0.75, at a distance of up to 2. */
function cubic(distance: number): number {
  return distance <= 1 ? (1.25 * distance - 2.25) * distance ** 2 + 1 : -0.75 * (distance - 1) * (distance - 2) ** 2;
}

const sinc = (x: number): number => (x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x));

/** The weights of the pixels around a position that lies `fraction` past the last of their first half. */
export const WEIGHTS = {
  linear: (fraction: number): number[] => [Math.fround(1 - fraction), fraction],
  cubic: (fraction: number): number[] => times(4, (tap) => cubic(Math.abs(tap - 1 - fraction))),
  lanczos4: (fraction: number): number[] => {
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

function scaled(weights: readonly number[], scale: number, type: NumericType): number[] {
  const all = weights.slice();
  if (type === 'f32') for (let at = 0; at < all.length; at++) all[at] = Math.fround(scale * all[at]);
  else
    for (let at = 0; at < all.length; at++) all[at] = type === 'i32' ? roundHalfEven(scale * all[at]) : scale * all[at];
  return all;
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
  const [{ count, taps, bounds, range }, length] = [resampling, countOf(index)];
  const first = mapped(
    index,
    derived([taps], (own) => (at: number) => own.first[at]),
    bounds,
  );
  const weightAt = tableOf(
    derived([taps], ({ weights }) => scaled(weights, scale, type)),
    type,
    { length: product(count, length), bounds: { min: Math.floor(scale * range[0]), max: Math.ceil(scale * range[1]) } },
  );
  const term = (tap: Expr | number): Expr => {
    const pixel = axis === 'x' ? src.sample(first.add(tap), position.y) : src.sample(position.x, first.add(tap));
    const start = typeof tap === 'number' ? product(length, tap) : tap.mul(length);
    return finishTerm(pixel.to(type).mul(weightAt(index.add(start))));
  };
  return holds(`it takes at most ${MOST_UNROLLED} taps along ${axis}`, atMost(count, MOST_UNROLLED))
    ? sumOf(times(pinned(`the number of taps along ${axis}`, count), term))
    : loop('add', count, term);
}
