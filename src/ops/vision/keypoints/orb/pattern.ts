// The points that a descriptor compares. Tests drawn at random repeat one another, and many only tell which side of the patch is
// brighter, which its angle has settled already. So each is the best of several draws, judged on a model of smoothed photographs.
//
// Stored descriptors depend on every number here. The arithmetic is of kinds that IEEE 754 fixes, so all engines agree.
import { times } from '../../../../core/collections.js';
import { Rng } from '../../../../core/rng.js';

export const DESCRIPTOR_BYTES = 32;

/** The pattern is made for a patch of this size, and scaled for others. */
export const PATTERN_SIZE = 31;

const SEED = 1;
const DRAWS = 16;

/** How far a point lies from the centre along each axis, and in all. */
const REACH = 15;
export const PATTERN_RADIUS = 17;

/** Nearer points overlap after smoothing, and noise decides between them. */
const LEAST_DISTANCE = 4;

/** Points are numbered row by row, in rows so long that a difference of numbers tells the offset. */
const ROW = 4 * REACH + 1;
const numberOf = (x: number, y: number): number => y * ROW + x;
const ORIGIN = numberOf(2 * REACH, 2 * REACH);

/** By offset, the mean square of a difference of levels. It grows with the square of the distance within the blur, and then slower. */
const variogram = (): Float64Array =>
  Float64Array.from({ length: ROW * ROW }, (_, at) => {
    const [x, y] = [(at % ROW) - 2 * REACH, Math.floor(at / ROW) - 2 * REACH];
    const square = x * x + y * y;
    return Math.sqrt(Math.sqrt(square + 16)) - 2;
  });

interface Test {
  readonly from: number;
  readonly to: number;
  /** The deviation of its difference. */
  readonly spread: number;
}

/** `x, y` for each point of `count` groups of `size`, in which each point is compared with the others. */
export function patternOf(count: number, size: number): Int8Array {
  const [rng, squares] = [Rng.seeded(SEED), variogram()];
  const between = (a: number, b: number): number => squares[ORIGIN + a - b];
  const testOf = (from: number, to: number): Test => ({ from, to, spread: Math.sqrt(2 * between(from, to)) });
  const correlation = (a: Test, b: Test): number =>
    (between(a.from, b.to) + between(a.to, b.from) - between(a.from, b.from) - between(a.to, b.to)) /
    (a.spread * b.spread);
  const slopes = [-6, 0, 6].map((y) => testOf(numberOf(-9, y), numberOf(9, y)));

  function drawGroup(): number[][] {
    const points: number[][] = [];
    while (points.length < size) {
      const [x, y] = times(2, () => rng.below(2 * REACH + 1) - REACH);
      const isApart = points.every(
        ([u, v]) => (u - x) * (u - x) + (v - y) * (v - y) >= LEAST_DISTANCE * LEAST_DISTANCE,
      );
      if (isApart && x * x + y * y <= PATTERN_RADIUS * PATTERN_RADIUS) points.push([x, y]);
    }
    return points;
  }

  const chosen: Test[] = [];
  function costOf(test: Test): number {
    const slope = slopes.reduce((sum, each) => sum + correlation(test, each), 0) / slopes.length;
    let cost = slope * slope;
    for (let at = 0; at < chosen.length; at++) {
      const likeness = correlation(test, chosen[at]);
      // One near twin is worse than many faint likenesses.
      const cube = likeness * likeness * likeness;
      cost += cube * cube;
    }
    return cost;
  }

  const groups = times(count, () => {
    const draws = times(DRAWS, () => {
      const points = drawGroup();
      const numbers = points.map(([x, y]) => numberOf(x, y));
      const tests = numbers.flatMap((from, at) => numbers.slice(0, at).map((to) => testOf(from, to)));
      return { points, tests, cost: tests.reduce((sum, test) => sum + costOf(test), 0) };
    });
    const best = draws.reduce((a, b) => (b.cost < a.cost ? b : a));
    chosen.push(...best.tests);
    return best.points;
  });
  return Int8Array.from(groups.flat(2));
}
