import { describe, expect, test } from 'vitest';
import { leastSquares, type Term } from '../../src/linalg/least-squares.js';

const termOf = (parameters: number[], residualsOf: (...values: number[]) => number[]): Term => ({
  parameters,
  count: residualsOf(...parameters).length,
  evaluate: (x, residuals) => residuals.set(residualsOf(...parameters.map((each) => x[each]))),
});
const closeTo = (values: number[], digits = 6) => values.map((value) => expect.closeTo(value, digits));

describe('leastSquares', () => {
  test("it follows Rosenbrock's valley", () => {
    const { x, converged } = leastSquares([termOf([1, 0], (y, x) => [10 * (y - x * x), 1 - x])], [-1.2, 1]);
    expect([[...x], converged]).toEqual([closeTo([1, 1]), true]);
  });

  test('lines that share a slope get the slope and the variances of regression', () => {
    const places = [-1, 0, 1];
    const heights = [
      [1, 2, 4],
      [0, 3, 5],
    ];
    const terms = heights.map((row, line): Term => ({
      parameters: [line, 2],
      count: 3,
      hasSlopes: true,
      evaluate(x, residuals, slopes) {
        residuals.set(places.map((place, at) => x[line] + x[2] * place - row[at]));
        slopes?.set([1, 1, 1, ...places]);
      },
    }));
    const { x, cost, variances } = leastSquares(terms, [0, 0, 0]);
    expect([...x, cost]).toEqual(closeTo([7 / 3, 8 / 3, 2, 4 / 3]));
    expect(variances([0, 1, 2])).toEqual(closeTo([1 / 3, 1 / 3, 1 / 4]));
  });

  test('fixed and unused parameters stay, and one that is left open has a huge variance', () => {
    const terms = [termOf([0, 1], (a, b) => [a + b - 5])];
    expect([...leastSquares(terms, [1, 1, 7], { fixed: [0] }).x]).toEqual([1, expect.closeTo(4), 7]);
    expect(Math.min(...leastSquares(terms, [1, 1, 7]).variances([0, 1, 2]))).toBeGreaterThan(1e10);
  });

  test('it steps around places that are ruled out, and gives up at once if it starts on one', () => {
    const terms = [termOf([0], (x) => [Math.log(x) + 3])];
    expect(leastSquares(terms, [5]).x[0]).toBeCloseTo(Math.exp(-3), 8);
    expect(leastSquares(terms, [-5])).toMatchObject({ cost: Infinity, converged: false });
  });
});
