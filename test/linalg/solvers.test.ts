import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as l from '../../src/linalg.js';
import { expectFailure, runs } from '../support/helpers.js';
import { call, chunksOf, matrixMat, near, OUT } from '../support/opencv.js';

const dot = (a: number[], b: number[]) => a.reduce((sum, each, at) => sum + each * b[at], 0);
const small = fc.integer({ min: -3, max: 4 });

describe('solvePoly', () => {
  const pairsOf = (roots: l.Complex[]) => roots.map(({ re, im }) => [re, im]);

  test("it finds OpenCV's roots", () => {
    const coefficients = [3, -1, 4, 1, -5, 9, 2];
    const wanted = chunksOf(call('solvePoly', matrixMat([coefficients]), OUT).data, 2);
    const found = pairsOf(l.solvePoly(coefficients));
    expect(found).toHaveLength(6);
    for (const root of wanted) expect(found).toContainEqual(near(root, 1e-9));
  });

  test('the roots multiply back to the polynomial, and real ones are real', () =>
    fc.assert(
      fc.property(fc.uniqueArray(fc.tuple(small, fc.nat(2)), { maxLength: 6, selector: String }), (factors) => {
        const coefficients = factors
          .map(([re, im]) => (im === 0 ? [-re, 1] : [re * re + im * im, -2 * re, 1]))
          .reduce(
            (a, b) =>
              Array.from({ length: a.length + b.length - 1 }, (_, n) =>
                dot(
                  a,
                  a.map((_, k) => b[n - k] ?? 0),
                ),
              ),
            [7],
          );
        const found = pairsOf(l.solvePoly(coefficients));
        expect(found).toHaveLength(coefficients.length - 1);
        for (const [re, im] of factors)
          for (const sign of [1, -1]) expect(found).toContainEqual(near([re, sign * im], 1e-7));
        expect(found.filter(([, im]) => im === 0)).toHaveLength(factors.filter(([, im]) => im === 0).length);
      }),
      runs(400),
    ));

  test('roots may repeat, be 0, differ vastly in size, or be many', () => {
    expect(pairsOf(l.solvePoly([0, 0, -1, 3, -3, 1, 0]))).toEqual(
      near(
        [0, 0, 1, 1, 1].map((re) => [re, 0]),
        1e-4,
      ),
    );
    expect(l.solvePoly([1e-200, 1, 1e-200]).map(({ re }) => re)).toEqual(near([-1e200, -1e-200], 0, 1e-14));
    expect(l.solvePoly([5])).toEqual([]);
    const turns = l.solvePoly([-1, ...Array(199).fill(0), 1]).map(({ re, im }) => (Math.atan2(im, re) * 100) / Math.PI);
    expect(turns.sort((a, b) => a - b)).toEqual(
      near(
        Array.from({ length: 200 }, (_, at) => at - 99),
        1e-11,
      ),
    );
  });
});

describe('solveLP', () => {
  const determinant = ([a, b, c]: number[][]) =>
    dot(a.slice(0, 3), [b[1] * c[2] - b[2] * c[1], b[2] * c[0] - b[0] * c[2], b[0] * c[1] - b[1] * c[0]]);

  /** Tries every corner, in a box that is larger than any bounded answer. */
  function bestCorners(func: number[], constr: number[][], box: number) {
    const planes = [...constr, [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, -1, 0], [1, 1, 1, box]];
    const triples = planes.flatMap((a, i) =>
      planes.slice(0, i).flatMap((b, j) => planes.slice(0, j).map((c) => [a, b, c])),
    );
    const corners = triples
      .filter(determinant)
      .map((rows) =>
        [0, 1, 2].map((axis) => determinant(rows.map((row) => row.with(axis, row[3]))) / determinant(rows)),
      )
      .filter((z) => planes.every((plane) => dot(z, plane) <= plane[3] + 1e-8));
    const value = Math.max(...corners.map((z) => dot(z, func)));
    return { value, count: new Set(corners.filter((z) => dot(z, func) > value - 1e-8).map(String)).size };
  }

  test('it agrees with a search of all corners, in any units', () => {
    const list = (length: number) => fc.array(small, { minLength: length, maxLength: length });
    fc.assert(
      fc.property(list(3), fc.array(list(4), { minLength: 1, maxLength: 6 }), list(9), (func, constr, powers) => {
        const [{ value, count }, wider] = [1e4, 2e4].map((box) => bestCorners(func, constr, box));
        const status =
          count === 0 ? 'unfeasible' : wider.value > value + 1e-6 ? 'unbounded' : count > 1 ? 'multi' : 'single';
        const units = [...powers.slice(0, 3).map((power) => 30 ** power), 1];
        const found = l.solveLP(
          func.map((each, at) => each * units[at]),
          constr.map((row, y) => row.map((each, at) => each * units[at] * 70 ** powers[3 + y])),
        );
        expect(found.status).toBe(status);
        if (!found.z) return;
        const z = [...found.z.data].map((each, at) => each * units[at]);
        expect([found.value, dot(z, func)]).toEqual(near([value, value], 1e-8));
        expect(constr.filter((row) => dot(z, row) > row[3] + 1e-8)).toEqual([]);
      }),
      runs(2000),
    );
  });

  test("it ends on Beale's program, where the steepest edge circles", () => {
    const constr = [
      [0.25, -8, -1, 9, 0],
      [0.5, -12, -0.5, 3, 0],
      [0, 0, 1, 0, 1],
    ];
    expect(l.solveLP([0.75, -20, 0.5, -6], constr).value).toBeCloseTo(1.25, 12);
  });
});

describe('downhillSimplex', () => {
  test("it follows Rosenbrock's valley, in one dimension or many", () => {
    const valley = (x: number[]) =>
      x.reduce((sum, each, at) => sum + (1 - each) ** 2 + 100 * ((x[at + 1] ?? each ** 2) - each ** 2) ** 2, 0);
    for (const start of [[-30], [-1.2, 1], [0, 0, 0, 0, 0, 0]]) {
      const { x, value, converged } = l.downhillSimplex(valley, start);
      expect([x, value]).toEqual(near([start.map(() => 1), 0], 1e-5));
      expect(converged).toBe(true);
    }
  });

  test('it keeps out of where the function is NaN, and gives up on a slope without end', () => {
    const { x } = l.downhillSimplex(([a, b]) => a - Math.log(a) + Math.abs(b - 3), [9, 0], { initStep: [-20, 1] });
    expect(x).toEqual(near([1, 3], 1e-3));
    const endless = l.downhillSimplex(([a]) => a, [0], { maxCount: 50 });
    expect([endless.converged, endless.count < 54, endless.value < -1000]).toEqual([false, true, true]);
    expect(l.downhillSimplex(([a]) => a, [0]).converged).toBe(false);
    expect(l.downhillSimplex(() => 4, [1, 2])).toMatchObject({ x: [1, 2], value: 4, converged: true });
  });
});

test.each<[() => unknown, any, RegExp]>([
  [() => l.solvePoly([0, 0]), 'invalid_argument', /every number is a root/],
  [() => l.solvePoly([3, 1, 4, 1, 5], { maxIters: 1 }), 'limit_exceeded', /maxIters/],
  [() => l.solveLP([1, 2], [[1, 2]]), 'size_mismatch', /constr must be 1 by 3/],
  [() => l.solveLP([1], []), 'invalid_argument', /constr must be a matrix/],
  [() => l.downhillSimplex(() => NaN, [1]), 'invalid_argument', /not finite at start/],
  [() => l.downhillSimplex((() => {}) as any, [1]), 'invalid_argument', /result of func must be a number/],
  [() => l.downhillSimplex(() => JSON.parse('{'), [1]), 'op_failed', /func failed/],
  [() => l.downhillSimplex(() => 1, [1, 2], { initStep: [1, 0] }), 'invalid_argument', /other than 0/],
])('a mistake is named (%#)', expectFailure);
