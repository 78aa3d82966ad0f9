// Nelder and Mead's search, with Gao and Han's factors, which keep it moving in many dimensions.
import { checkFinite, checkInteger, checkOptions, invalid } from '../core/check.js';
import { total } from '../core/collections.js';
import { FuseError, messageOf } from '../core/errors.js';
import { checkLimit } from '../core/limits.js';
import { vectorOf, type VectorLike } from './operands.js';

/** The options of {@link downhillSimplex}. */
export interface DownhillOptions {
  /** The sides of the first simplex: one for all coordinates, or one each. Default: a tenth of each coordinate, and at least 0.1. */
  readonly initStep?: number | VectorLike;
  /** It gives up once the function has been called this often. Default: 5000. */
  readonly maxCount?: number;
  /** It ends when the corners are this near to the best one, in each coordinate and in value. Default: 1e-6. */
  readonly epsilon?: number;
}

/** What {@link downhillSimplex} finds. */
export interface DownhillResult {
  /** The best point. */
  readonly x: number[];
  /** The function's value there. */
  readonly value: number;
  /** How often the function was called. */
  readonly count: number;
  /** False if `maxCount` ended the search. */
  readonly converged: boolean;
}

type Corner = Pick<DownhillResult, 'x' | 'value'>;

const NAME = 'downhillSimplex';

function stepsOf(initStep: unknown, start: readonly number[]): number[] {
  if (initStep === undefined) return start.map((each) => Math.max(Math.abs(each), 1) / 10);
  const given = typeof initStep === 'number' ? start.map(() => initStep) : initStep;
  const steps = vectorOf(`${NAME}: initStep`, given, start.length);
  if (steps.includes(0)) throw invalid(`${NAME}: initStep`, 'other than 0', initStep);
  return steps;
}

function valueOf(func: (x: number[]) => unknown, x: readonly number[]): number {
  let value: unknown;
  try {
    value = func([...x]);
  } catch (cause) {
    throw new FuseError('op_failed', `${NAME}: func failed: ${messageOf(cause)}`, { cause });
  }
  if (typeof value !== 'number') throw invalid(`${NAME}: the result of func`, 'a number', value);
  return Number.isNaN(value) ? Infinity : value;
}

/** One move. `corners` run from the best to the worst. */
function moved(corners: readonly Corner[], cornerAt: (x: number[]) => Corner): Corner[] {
  const [others, best, worst] = [corners.slice(0, -1), corners[0], corners[corners.length - 1]];
  const dims = Math.max(others.length, 2);
  const middle = best.x.map((_, axis) => total(others.map(({ x }) => x[axis])) / others.length);
  const between = (from: readonly number[], to: readonly number[], share: number): Corner =>
    cornerAt(from.map((each, axis) => each + (to[axis] - each) * share));
  const mirrored = between(middle, worst.x, -1);
  if (mirrored.value < best.value) {
    const farther = between(middle, mirrored.x, 1 + 2 / dims);
    return [...others, farther.value < mirrored.value ? farther : mirrored];
  }
  if (mirrored.value < others[others.length - 1].value) return [...others, mirrored];
  const better = mirrored.value < worst.value ? mirrored : worst;
  const nearer = between(middle, better.x, 0.75 - 0.5 / dims);
  if (nearer.value < better.value) return [...others, nearer];
  return [best, ...corners.slice(1).map(({ x }) => between(best.x, x, 1 - 1 / dims))];
}

/**
 * A local minimum of a function near `start`, found without derivatives, as by OpenCV's `DownhillSolver`. The function may give NaN or
 * Infinity for a point that is not allowed.
 */
export function downhillSimplex(
  func: (x: number[]) => number,
  start: VectorLike,
  options?: DownhillOptions,
): DownhillResult {
  const given = checkOptions(options, ['initStep', 'maxCount', 'epsilon']);
  if (typeof func !== 'function') throw invalid(`${NAME}: func`, 'a function', func);
  const origin = vectorOf(`${NAME}: start`, start);
  checkLimit(`${NAME}: the length of start`, origin.length, 'kernelSize');
  const steps = stepsOf(given.initStep, origin);
  const maxCount = checkInteger(`${NAME}: maxCount`, given.maxCount ?? 5000, 1);
  const epsilon = checkFinite(`${NAME}: epsilon`, given.epsilon ?? 1e-6);
  if (epsilon < 0) throw invalid(`${NAME}: epsilon`, 'at least 0', epsilon);
  let count = 0;
  function cornerAt(x: number[]): Corner {
    count++;
    return { x, value: valueOf(func, x) };
  }
  const isNear = (a: number, b: number): boolean => Math.abs(a - b) <= epsilon + 4 * Number.EPSILON * Math.abs(b);
  let corners = [origin, ...steps.map((step, axis) => origin.with(axis, origin[axis] + step))].map(cornerAt);
  for (;;) {
    const [best] = corners.sort((a, b) => a.value - b.value || 0);
    if (best.value === Infinity)
      throw new FuseError('invalid_argument', `${NAME}: func is not finite at start or next to it`);
    const converged =
      Number.isFinite(best.value) &&
      corners.every(({ x, value }) => isNear(value, best.value) && x.every((each, axis) => isNear(each, best.x[axis])));
    if (converged || count >= maxCount || best.value === -Infinity) return { ...best, count, converged };
    corners = moved(corners, cornerAt);
  }
}
