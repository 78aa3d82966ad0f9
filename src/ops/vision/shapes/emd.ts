// The earth mover's distance of Rubner, Tomasi and Guibas.
import { invalid } from '../../../core/check.js';
import { times, total } from '../../../core/collections.js';
import { mismatch } from '../../../core/errors.js';
import { allocate } from '../../../core/limits.js';
import { nonNegative, oneOf, optional, tabular } from '../../../graph/args.js';
import type { NumberOperand } from '../../../graph/operands.js';
import type { GOpaque } from '../../../graph/values.js';
import type { MatrixOperand } from '../../support/types.js';
import { checkMatrix, type Matrix } from '../../support/window.js';
import { defineHostFunction } from '../lists.js';
import { unitFor } from './plane.js';
import { cheapestShipments } from './transport.js';

/** The cost of moving a unit of weight: the city-block, Euclidean or chessboard distance, or an element of `cost`. */
export type GroundDistance = 'l1' | 'l2' | 'c' | 'user';

/** The options of {@link emd}. */
export interface EmdOptions<Costs = MatrixOperand, Bound = NumberOperand> {
  /** For `'user'`: a row for each row of `a`, and a column for each row of `b`. It has no default. */
  readonly cost?: Costs;
  /**
   * If the centres of mass are this far apart or more, their distance is the result, with no flow. It counts where the
   * weights have equal sums. Default: none.
   */
  readonly lowerBound?: Bound;
}

/** Weight that goes from a row of one signature to a row of the other. */
export interface EmdFlow {
  readonly from: number;
  readonly to: number;
  readonly amount: number;
}

/** What {@link emd} gives. */
export interface EmdResult {
  /** The least work, divided by the larger sum of weights, as in OpenCV. It is Infinity if just one signature has no weight. */
  readonly distance: number;
  /** In the order of `from`, then of `to`. */
  readonly flow: EmdFlow[];
}

const signature = tabular((subject, value): Matrix => {
  const rows = Array.isArray(value) && value.length === 0 ? [] : checkMatrix(subject, value);
  const bad = rows.findIndex(([weight]) => weight < 0);
  if (bad >= 0) throw invalid(`${subject}[${bad}][0]`, 'a weight of at least 0', rows[bad][0]);
  return rows;
});

/** Between two rows, whose first numbers are weights. */
function gapBetween(a: readonly number[], b: readonly number[], metric: GroundDistance, perUnit: number): number {
  let sum = 0;
  for (let at = 1; at < a.length; at++) {
    const gap = Math.abs(a[at] * perUnit - b[at] * perUnit);
    sum = metric === 'l2' ? sum + gap * gap : metric === 'l1' ? sum + gap : Math.max(sum, gap);
  }
  return metric === 'l2' ? Math.sqrt(sum) : sum;
}

const largestIn = (rows: Matrix, first: number, end?: number): number =>
  rows.reduce((most, row) => row.slice(first, end).reduce((own, value) => Math.max(own, Math.abs(value)), most), 0);

function checkShapes(
  a: Matrix,
  b: Matrix,
  distType: GroundDistance,
  cost: Matrix | undefined,
  lowerBound?: number,
): void {
  if (cost && distType !== 'user') throw invalid('distType', '"user" if there is a cost', distType);
  if (distType === 'user' && !cost) throw invalid('cost', 'a matrix for the distType "user"', cost);
  if (cost && lowerBound !== undefined) throw invalid('lowerBound', 'left out if there is a cost', lowerBound);
  if (a.length === 0 || b.length === 0) return;
  if (cost && (cost.length !== a.length || cost[0].length !== b.length))
    throw mismatch('size_mismatch', 'cost', `${a.length} by ${b.length}`, `${cost.length} by ${cost[0].length}`);
  if (cost) return;
  if (a[0].length < 2) throw invalid('a[0]', 'a weight and at least one coordinate', a[0]);
  if (b[0].length !== a[0].length)
    throw mismatch('size_mismatch', 'the rows of b', `of ${a[0].length} numbers like those of a`, `of ${b[0].length}`);
}

/** The rows that have weight, and that weight in whole grains. */
interface Heaps {
  readonly rows: readonly number[];
  readonly amounts: readonly number[];
  readonly sum: number;
}

function heapsOf(rows: Matrix, unit: number, grains: number): Heaps {
  const all = rows.map(([weight]) => Math.round((weight / unit) * grains));
  return {
    rows: times(all.length, (at) => at).filter((at) => all[at] > 0),
    amounts: all.filter(Boolean),
    sum: total(all),
  };
}

const centreOf = (all: Matrix, { rows, amounts, sum }: Heaps): number[] =>
  all[0].map((_, column) => total(rows.map((row, at) => all[row][column] * (amounts[at] / sum))));

/** Amounts are in grains. What the heavier side has to spare goes to a last row or column, at no cost. */
function cheapestFlow(from: Heaps, to: Heaps, costOf: (from: number, to: number) => number): EmdFlow[] {
  const supplies = from.sum < to.sum ? [...from.amounts, to.sum - from.sum] : from.amounts;
  const demands = to.sum < from.sum ? [...to.amounts, from.sum - to.sum] : to.amounts;
  const count = supplies.length * demands.length;
  const costs = allocate(8 * count, () => new Float64Array(count));
  let [least, most] = [0, 0];
  for (let row = 0; row < from.rows.length; row++) {
    for (let column = 0; column < to.rows.length; column++) {
      const cost = (costs[row * demands.length + column] = costOf(from.rows[row], to.rows[column]));
      least = Math.min(least, cost);
      most = Math.max(most, cost);
    }
  }
  for (let at = 0; at < count && most > least; at++) costs[at] = (costs[at] - least) / (most - least);
  return cheapestShipments(supplies, demands, costs)
    .filter(({ source, sink }) => source < from.rows.length && sink < to.rows.length)
    .map(({ source, sink, amount }) => ({ from: from.rows[source], to: to.rows[sink], amount }))
    .sort((a, b) => a.from - b.from || a.to - b.to);
}

/**
 * The earth mover's distance between two signatures. Each row of one is a weight and then its coordinates, of which `'user'` needs
 * none. If the weights have different sums, the lighter signature is moved into a part of the other.
 *
 * @opencv `EMD`, with which it agrees to rounding.
 * @example emd([[3, 0], [1, 1]], [[1, 1], [3, 2]], 'l1').distance
 */
export const emd = defineHostFunction({
  name: 'emd',
  args: { a: signature, b: signature, distType: oneOf(['l1', 'l2', 'c', 'user']) },
  options: { cost: optional(tabular(checkMatrix)), lowerBound: optional(nonNegative) },
  returns: 'opaque',
  compute({ a, b, distType, cost, lowerBound }): EmdResult {
    checkShapes(a, b, distType, cost, lowerBound);
    const weightUnit = unitFor(largestIn([...a, ...b], 0, 1));
    const sums = [a, b].map((rows) => total(rows.map(([weight]) => weight / weightUnit)));
    // A power of two keeps whole weights whole, and the sums below 2^53.
    const grains = 2 ** (51 - Math.ceil(Math.log2(Math.max(...sums) || 1)));
    const [from, to] = [a, b].map((rows) => heapsOf(rows, weightUnit, grains));
    const heavier = Math.max(from.sum, to.sum);
    if (from.sum === 0 || to.sum === 0) return { distance: from.sum === to.sum ? 0 : Infinity, flow: [] };
    const unit = unitFor(cost ? largestIn(cost, 0) : largestIn([...a, ...b], 1));
    if (lowerBound !== undefined && Math.abs(from.sum - to.sum) <= 1e-5 * heavier) {
      const distance = gapBetween(centreOf(a, from), centreOf(b, to), distType, 1 / unit) * unit;
      if (distance >= lowerBound) return { distance, flow: [] };
    }
    const costOf = (row: number, column: number): number =>
      cost ? cost[row][column] / unit : gapBetween(a[row], b[column], distType, 1 / unit);
    const flow = cheapestFlow(from, to, costOf);
    return {
      distance: (total(flow.map((each) => each.amount * costOf(each.from, each.to))) / heavier) * unit,
      flow: flow.map((each) => ({ ...each, amount: (each.amount / grains) * weightUnit })),
    };
  },
}) as {
  (a: Matrix, b: Matrix, distType: GroundDistance, options?: EmdOptions<Matrix, number>): EmdResult;
  (a: MatrixOperand, b: MatrixOperand, distType: GroundDistance, options?: EmdOptions): GOpaque<EmdResult>;
};
