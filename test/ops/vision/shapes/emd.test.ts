import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { expectFailure, leading, matOf } from '../../../support/helpers.js';
import { near } from '../../../support/opencv.js';
import { sumOf } from '../../../support/plane.js';
import { forSeeds, listOf } from './figures.js';

const GAPS = {
  l1: (gaps: number[]) => sumOf(gaps),
  l2: (gaps: number[]) => Math.hypot(...gaps),
  c: (gaps: number[]) => Math.max(...gaps),
};

/** The cheapest way to give each of the fewer units a unit of the others, by trying all. */
function cheapestPairing(few: number[], many: number[], cost: (a: number, b: number) => number): number {
  if (few.length === 0) return 0;
  return Math.min(
    ...[...new Set(many)].map(
      (other) => cost(few[0], other) + cheapestPairing(few.slice(1), many.toSpliced(many.indexOf(other), 1), cost),
    ),
  );
}

test('is the least work of all pairings of units, over the larger weight', () =>
  forSeeds(2000, (rng, seed) => {
    const [a, b] = [0, 1].map(() =>
      listOf(1 + rng.below(4), (at) => [at ? rng.below(3) : 1, rng.below(4), rng.below(4)]),
    );
    const type = (['l1', 'l2', 'c', 'user'] as const)[seed % 4];
    const cost = a.map((p) =>
      b.map((q) => (type === 'user' ? rng.below(7) - 2 : GAPS[type]([1, 2].map((k) => Math.abs(p[k] - q[k]))))),
    );
    const [from, to] = [a, b].map((rows) => rows.flatMap(([weight], at) => listOf(weight, () => at)));
    const work =
      from.length < to.length
        ? cheapestPairing(from, to, (i, j) => cost[i][j])
        : cheapestPairing(to, from, (j, i) => cost[i][j]);
    const { distance, flow } = f.emd(a, b, type, type === 'user' ? { cost } : {});
    expect(distance).toEqual(near(work / Math.max(from.length, to.length), 1e-12));
    expect(sumOf(flow.map((each) => each.amount * cost[each.from][each.to]))).toEqual(near(work, 1e-12));
    expect(sumOf(flow.map(({ amount }) => amount))).toBe(Math.min(from.length, to.length));
    for (const [rows, end] of [
      [a, 'from'],
      [b, 'to'],
    ] as const)
      rows.forEach(([weight], at) =>
        expect(sumOf(flow.map((each) => (each[end] === at ? each.amount : 0)))).toBeLessThanOrEqual(weight),
      );
  }));

test.each(leading(1, [60, 800]))('of two histograms of %i bins is the area between their running sums', (bins) =>
  forSeeds(3, (rng) => {
    const [a, b] = [0, 1]
      .map(() => listOf(bins, () => rng.real() ** 4))
      .map((counts) => counts.map((count) => count / sumOf(counts)));
    const area = sumOf(a.map((_, at) => Math.abs(sumOf(a.slice(0, at)) - sumOf(b.slice(0, at)))));
    for (const scale of [1, 1e-200, 1e200]) {
      const [p, q] = [a, b].map((counts) => counts.map((count, at) => [count * scale, at * scale]));
      expect(f.emd(p, q, 'l2').distance / scale).toEqual(near(area, 1e-9));
    }
  }),
);

const [WIDE, NARROW] = [
  [
    [1, -3],
    [1, 5],
  ],
  [[2, 0]],
];

test('stops at the lower bound, and takes images and empty signatures', async () => {
  expect(f.emd(WIDE, NARROW, 'l1', { lowerBound: 1 })).toEqual({ distance: 1, flow: [] });
  expect(f.emd(WIDE, NARROW, 'l1', { lowerBound: 1.5 }).distance).toBe(4);
  expect(await f.evaluate(f.emd(matOf('f32', WIDE), NARROW, 'c'))).toEqual(f.emd(WIDE, NARROW, 'c'));
  expect([f.emd([], [[0, 1]], 'l1').distance, f.emd([], WIDE, 'l1').distance]).toEqual([0, Infinity]);
});

test('refuses signatures and costs that do not fit', async () => {
  await expectFailure(() => f.emd([[-1, 0]], WIDE, 'l1'), 'invalid_argument', /a\[0\]\[0\].*weight/);
  await expectFailure(() => f.emd([[1]], [[1]], 'l1'), 'invalid_argument', /coordinate/);
  await expectFailure(() => f.emd(WIDE, [[1, 2, 3]], 'l1'), 'size_mismatch', /rows of b.*2 numbers/);
  await expectFailure(() => f.emd(WIDE, NARROW, 'user'), 'invalid_argument', /cost/);
  await expectFailure(() => f.emd(WIDE, NARROW, 'l1', { cost: [[1], [1]] }), 'invalid_argument', /"user"/);
  await expectFailure(() => f.emd(WIDE, NARROW, 'user', { cost: [[1, 1]] }), 'size_mismatch', /2 by 1/);
  const long = listOf(30_000, (at) => [1, at]);
  await expectFailure(() => f.emd(long, long, 'l1'), 'limit_exceeded', /memory/);
});
