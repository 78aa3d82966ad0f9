// Linear programming by the simplex method, on a dense table.
import { times } from '../core/collections.js';
import { FuseError } from '../core/errors.js';
import type { MatrixLike } from '../ops/support/types.js';
import { dot } from './camera.js';
import { columnOf, matrixOf, shaped, vectorOf, type Doubles, type VectorLike } from './operands.js';

/** What {@link solveLP} finds. `'multi'` says that `z` is one of many best points. */
export type LinearProgramResult =
  | { readonly status: 'single' | 'multi'; readonly z: Doubles; readonly value: number }
  | { readonly status: 'unbounded' | 'unfeasible'; readonly z: null; readonly value: null };

/** A difference this far below its terms is rounding noise, and becomes 0. So no test depends on the units of a row or a column. */
const NOISE = 1e-10;

/** Each row says `basic variable = last element - row · free variables`. A goal is such a row too, whose variable is to grow. */
class Tableau {
  /** The problem's own variables are numbered first, and then the slack of each constraint. */
  readonly basic: number[];
  readonly free: number[];
  readonly last: number;
  readonly #goals: Float64Array[] = [];
  #pivots = 0;

  constructor(readonly rows: readonly Float64Array[]) {
    this.last = rows[0].length - 1;
    this.free = times(this.last, (at) => at);
    this.basic = rows.map((_, at) => this.last + at);
  }

  /** `gains` are for the variables that are free now. */
  goalOf(gains: readonly number[]): Float64Array {
    return this.#goals[this.#goals.push(Float64Array.from([...gains.map((gain) => -gain), 0])) - 1];
  }

  /** The dual method, under made-up costs at which the start is best. False if no point meets the constraints. */
  becomeFeasible(): boolean {
    const { rows, last } = this;
    // Costs that are all unlike keep it from circling.
    const costs = this.goalOf(this.free.map((at) => -1 - ((at * Math.SQRT2) % 1)));
    for (;;) {
      const row = leastOf(rows.length, (at) => (rows[at][last] < 0 ? rows[at][last] : undefined));
      if (row < 0) return true;
      const column = leastOf(last, (at) => (rows[row][at] < 0 ? costs[at] / -rows[row][at] : undefined));
      if (column < 0) return false;
      this.#pivot(row, column);
    }
  }

  /** Moves to the best corner, with the variables in `fixed` kept at 0. False if there is no bound. */
  climb(goal: Float64Array, fixed: ReadonlySet<number> = new Set()): boolean {
    const { rows, basic, free, last } = this;
    // The steepest edge is quickest. While steps have no length, Bland's rule of the lowest number keeps it from circling.
    for (let stalls = 0; ;) {
      const isStuck = stalls > rows.length;
      const column = leastOf(last, (at) =>
        goal[at] < 0 && !fixed.has(free[at]) ? (isStuck ? free : goal)[at] : undefined,
      );
      if (column < 0) return true;
      const roomIn = (at: number): number | undefined =>
        rows[at][column] > 0 ? Math.max(rows[at][last], 0) / rows[at][column] : undefined;
      const tightest = leastOf(rows.length, roomIn);
      if (tightest < 0) return false;
      const room = roomIn(tightest);
      stalls = room === 0 ? stalls + 1 : 0;
      this.#pivot(
        leastOf(rows.length, (at) => (roomIn(at) !== room ? undefined : isStuck ? basic[at] : -rows[at][column])),
        column,
      );
    }
  }

  #pivot(row: number, column: number): void {
    const { rows, basic, free, last } = this;
    if (++this.#pivots > 1000 * (rows.length + last))
      throw new FuseError('limit_exceeded', `solveLP: there is no answer after ${this.#pivots - 1} steps`);
    const [source, pivot] = [rows[row], rows[row][column]];
    source[column] = 1;
    for (let at = 0; at <= last; at++) source[at] /= pivot;
    for (const target of [...rows, ...this.#goals]) {
      const factor = target[column];
      if (target === source || factor === 0) continue;
      target[column] = 0;
      for (let at = 0; at <= last; at++) {
        const rest = target[at] - factor * source[at];
        target[at] = Math.abs(rest) < NOISE * Math.abs(target[at]) ? 0 : rest;
      }
    }
    [basic[row], free[column]] = [free[column], basic[row]];
  }
}

/** The index with the least key among those that have one, or -1. */
function leastOf(count: number, keyOf: (index: number) => number | undefined): number {
  let [best, least] = [-1, Infinity];
  for (let index = 0; index < count; index++) {
    const key = keyOf(index);
    if (key !== undefined && (best < 0 || key < least)) [best, least] = [index, key];
  }
  return best;
}

/** The `z` with the greatest `func · z` for which `A · z ≤ b` and `z ≥ 0`. Each row of `constr` is one of `A`, followed by its `b`. */
export function solveLP(func: VectorLike, constr: MatrixLike): LinearProgramResult {
  const gains = vectorOf('solveLP: func', func);
  const constraints = shaped('solveLP: constr', matrixOf('solveLP: constr', constr), undefined, gains.length + 1);
  const tableau = new Tableau(constraints.to2DArray().map((row) => Float64Array.from(row)));
  const { rows, basic, free, last } = tableau;
  const goal = tableau.goalOf(gains);
  if (!tableau.becomeFeasible()) return { status: 'unfeasible', z: null, value: null };
  if (!tableau.climb(goal)) return { status: 'unbounded', z: null, value: null };
  const z = gains.map((_, variable) =>
    basic.includes(variable) ? Math.max(rows[basic.indexOf(variable)][last], 0) : 0,
  );
  // Another point is as good if a variable that costs nothing can leave 0.
  const costly = new Set(free.filter((_, at) => goal[at] > 0));
  const away = tableau.goalOf(free.map((variable) => +!costly.has(variable)));
  const isSingle = tableau.climb(away, costly) && away[last] <= 0;
  return { status: isSingle ? 'single' : 'multi', z: columnOf(z), value: dot(gains, z) };
}
