// Levenberg and Marquardt's descent, for sums of squares whose terms each depend on a few of the parameters.
//
// The normal equations are kept as a skyline: each row from the first parameter that shares a term with its own. Cholesky's factor has
// the same shape. So with the parameters of single views first and those that all views share last, a step is linear in the views.
import { allocate } from '../core/limits.js';

/** Some residuals, such as those of one view or of one pair of images. */
export interface Term {
  /** The indices of the parameters that they depend on, each once. */
  readonly parameters: readonly number[];
  /** How many residuals there are. */
  readonly count: number;
  /** Whether `evaluate` fills `slopes`. If not, it is never asked to, and they come from differences. */
  readonly hasSlopes?: boolean;
  /**
   * Fills the first `count` residuals at `x`, which holds all the parameters. The slope of residual `r` along the `k`th of `parameters`
   * goes to `slopes[k * count + r]`. A residual that is not finite rules that `x` out.
   */
  readonly evaluate: (x: Float64Array, residuals: Float64Array, slopes?: Float64Array) => void;
}

export interface DescentOptions {
  /** The parameters that keep their first values. */
  readonly fixed?: Iterable<number>;
  /** The most steps. Default: 100. */
  readonly maxIters?: number;
  /** It ends once a step promises less than this share of the cost. Default: 1e-12. */
  readonly epsilon?: number;
}

export interface Minimum {
  readonly x: Float64Array;
  /** The sum of the squared residuals. It is infinite if the start was ruled out. */
  readonly cost: number;
  readonly converged: boolean;
  /** How much each of some parameters varies, for residuals with a variance of 1. It is huge for one that they leave open. */
  readonly variances: (parameters: readonly number[]) => number[];
}

function dotOf(a: Float64Array, aAt: number, b: Float64Array, bAt: number, count: number): number {
  let [even, odd, at] = [0, 0, 0];
  for (; at + 1 < count; at += 2) {
    even += a[aAt + at] * b[bAt + at];
    odd += a[aAt + at + 1] * b[bAt + at + 1];
  }
  return even + odd + (at < count ? a[aAt + at] * b[bAt + at] : 0);
}

/** The lower half of a symmetric matrix, with element `row, column` at `bases[row] + column`, and its factor. */
class Skyline {
  readonly bases: Int32Array;
  readonly values: Float64Array;
  private readonly factor: Float64Array;

  constructor(private readonly firsts: Int32Array) {
    let length = 0;
    this.bases = firsts.map((first, row) => (length += row + 1 - first) - row - 1);
    [this.values, this.factor] = allocate(16 * length, () => [new Float64Array(length), new Float64Array(length)]);
  }

  /** With the diagonal raised by the share `damping`. False if that is not positive definite. */
  factorise(damping: number): boolean {
    const { firsts, bases, values, factor } = this;
    for (let row = 0; row < firsts.length; row++) {
      const [first, base] = [firsts[row], bases[row]];
      for (let column = first; column < row; column++) {
        const from = Math.max(first, firsts[column]);
        const known = dotOf(factor, base + from, factor, bases[column] + from, column - from);
        factor[base + column] = (values[base + column] - known) / factor[bases[column] + column];
      }
      // A parameter on which nothing depends stays where it is.
      const diagonal = values[base + row] === 0 ? 1e-200 : values[base + row] * (1 + damping);
      const pivot = diagonal - dotOf(factor, base + first, factor, base + first, row - first);
      if (!(pivot > 0 && pivot < Infinity)) return false;
      factor[base + row] = Math.sqrt(pivot);
    }
    return true;
  }

  forward(vector: Float64Array): Float64Array {
    const { firsts, bases, factor } = this;
    for (let row = 0; row < firsts.length; row++) {
      const known = dotOf(factor, bases[row] + firsts[row], vector, firsts[row], row - firsts[row]);
      vector[row] = (vector[row] - known) / factor[bases[row] + row];
    }
    return vector;
  }

  backward(vector: Float64Array): Float64Array {
    const { firsts, bases, factor } = this;
    for (let row = firsts.length - 1; row >= 0; row--) {
      const value = (vector[row] /= factor[bases[row] + row]);
      for (let column = firsts[row]; column < row; column++) vector[column] -= factor[bases[row] + column] * value;
    }
    return vector;
  }
}

class NormalEquations {
  readonly matrix: Skyline;
  readonly gradient: Float64Array;
  private readonly residuals: Float64Array;
  private readonly slopes: Float64Array;

  constructor(
    private readonly terms: readonly Term[],
    private readonly isFixed: Uint8Array,
  ) {
    const firsts = Int32Array.from(isFixed.keys());
    let [rows, cells] = [0, 0];
    for (const { parameters, count } of terms) {
      const free = parameters.filter((each) => !isFixed[each]);
      const first = free.reduce((least, each) => Math.min(least, each), Infinity);
      for (const each of free) firsts[each] = Math.min(firsts[each], first);
      [rows, cells] = [Math.max(rows, count), Math.max(cells, count * parameters.length)];
    }
    this.matrix = new Skyline(firsts);
    this.gradient = new Float64Array(firsts.length);
    this.residuals = new Float64Array(rows);
    this.slopes = allocate(8 * cells, () => new Float64Array(cells));
  }

  costAt(x: Float64Array): number {
    let cost = 0;
    for (const { evaluate, count } of this.terms) {
      evaluate(x, this.residuals);
      cost += dotOf(this.residuals, 0, this.residuals, 0, count);
    }
    return Number.isNaN(cost) ? Infinity : cost;
  }

  /** Central differences, since the error of one-sided ones would shift the minimum. */
  private differentiate({ parameters, count, evaluate }: Term, x: Float64Array): void {
    const { residuals, slopes } = this;
    parameters.forEach((parameter, which) => {
      if (this.isFixed[parameter]) return;
      const value = x[parameter];
      const step = 1e-6 * (1 + Math.abs(value));
      x[parameter] = value + step;
      evaluate(x, residuals);
      slopes.set(residuals.subarray(0, count), which * count);
      x[parameter] = value - step;
      evaluate(x, residuals);
      x[parameter] = value;
      for (let row = 0, at = which * count; row < count; row++, at++)
        slopes[at] = (slopes[at] - residuals[row]) / (2 * step);
    });
    evaluate(x, residuals);
  }

  fillAt(x: Float64Array): void {
    const { residuals, slopes, gradient, isFixed } = this;
    const { values, bases } = this.matrix;
    values.fill(0);
    gradient.fill(0);
    for (const term of this.terms) {
      const { parameters, count } = term;
      if (term.hasSlopes) term.evaluate(x, residuals, slopes);
      else this.differentiate(term, x);
      for (let i = 0; i < parameters.length; i++) {
        const a = parameters[i];
        if (isFixed[a]) continue;
        gradient[a] += dotOf(slopes, i * count, residuals, 0, count);
        for (let j = 0; j <= i; j++) {
          const b = parameters[j];
          if (!isFixed[b])
            values[bases[Math.max(a, b)] + Math.min(a, b)] += dotOf(slopes, i * count, slopes, j * count, count);
        }
      }
    }
  }
}

/** The damping that only keeps rounding from making a singular matrix indefinite. */
const LEAST_DAMPING = 1e-14;

/** The local minimum near `start`. Damping is in proportion to the diagonal, so the parameters' units do not matter. */
export function leastSquares(
  terms: readonly Term[],
  start: ArrayLike<number>,
  { fixed = [], maxIters = 100, epsilon = 1e-12 }: DescentOptions = {},
): Minimum {
  const isFixed = new Uint8Array(start.length);
  for (const parameter of fixed) isFixed[parameter] = 1;
  const equations = new NormalEquations(terms, isFixed);
  const { matrix, gradient } = equations;
  let x = Float64Array.from(start);
  let [cost, damping, converged] = [equations.costAt(x), 1e-5, false];

  for (let round = 0; round < maxIters && !converged && cost < Infinity; round++) {
    equations.fillAt(x);
    for (let growth = 4; ; damping *= growth, growth *= 2) {
      // No step, however short, helps.
      converged = damping > 1e12;
      if (converged) break;
      if (!matrix.factorise(damping)) continue;
      const step = matrix.backward(matrix.forward(gradient.slice()));
      const promised = dotOf(step, 0, gradient, 0, step.length);
      const next = x.map((value, at) => value - step[at]);
      const after = equations.costAt(next);
      const gain = (cost - after) / promised;
      converged = promised <= epsilon * cost;
      if (after < cost) {
        [x, cost] = [next, after];
        damping = Math.max(damping * (gain > 0.75 ? 0.03 : gain > 0.25 ? 0.5 : 2), LEAST_DAMPING);
      }
      if (x === next || converged) break;
    }
  }

  function variances(parameters: readonly number[]): number[] {
    equations.fillAt(x);
    const isDefinite = [1, 100].some((factor) => matrix.factorise(factor * LEAST_DAMPING));
    return parameters.map((parameter) => {
      if (isFixed[parameter]) return 0;
      if (!isDefinite) return Infinity;
      const column = matrix.forward(new Float64Array(x.length).fill(1, parameter, parameter + 1));
      return dotOf(column, 0, column, 0, x.length);
    });
  }
  return { x, cost, converged, variances };
}
