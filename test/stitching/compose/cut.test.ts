import { expect, test } from 'vitest';
import { Rng } from '../../../src/core/rng.js';
import { cheapestCut, FORCED } from '../../../src/stitching/compose/cut.js';

function costOf({ width, costs, pulls }: any, taken: ArrayLike<number>) {
  let sum = 0;
  costs.forEach((cost: number, at: number) => {
    if (cost === 0) return;
    sum += Math.max(taken[at] ? pulls[at] : -pulls[at], 0);
    for (const other of [at % width > 0 ? at - 1 : -1, at - width])
      if (costs[other] > 0 && taken[other] !== taken[at]) sum += cost + costs[other];
  });
  return sum;
}

test('no way of sharing out a small grid is cheaper', () => {
  const rng = Rng.seeded(1);
  for (let round = 0; round < 20; round++) {
    const costs = new Int32Array(9).map(() => rng.below(6));
    const pulls = costs.map(() => [FORCED, -FORCED, 0, 0, 7, -7][rng.below(6)]);
    const problem = { width: 3, height: 3, costs, pulls };
    const all = Array.from({ length: 512 }, (_, bits) =>
      costOf(
        problem,
        costs.map((_, at) => (bits >> at) & 1),
      ),
    );
    expect(costOf(problem, cheapestCut(problem))).toBe(Math.min(...all));
  }
});

test('from coarse to fine, the seam follows a winding valley to the pixel', () => {
  const [width, height] = [170, 130];
  const floorAt = (y: number) => Math.round(85 + 30 * Math.sin(y / 35));
  const each = (of: (x: number, y: number) => number) =>
    new Int32Array(width * height).map((_, at) => of(at % width, Math.floor(at / width)));
  const costs = each((x, y) => 1 + 20 * Math.min(Math.floor(Math.abs(x - floorAt(y) + 0.5)), 12));
  const taken = cheapestCut({
    width,
    height,
    costs,
    pulls: each((x) => (x === 0 ? FORCED : x === width - 1 ? -FORCED : 0)),
  });
  expect(each((x, y) => +(x >= floorAt(y))).filter((side, at) => side !== taken[at]).length).toBe(0);
});
