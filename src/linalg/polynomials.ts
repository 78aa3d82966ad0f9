// Polynomials, as their coefficients from the highest power down.
import { invalid } from '../core/check.js';
import { times } from '../core/collections.js';
import { FuseError } from '../core/errors.js';
import { vectorOf, type VectorLike } from './operands.js';

export function valueAt(coefficients: readonly number[], x: number): number {
  let sum = 0;
  for (let at = 0; at < coefficients.length; at++) sum = sum * x + coefficients[at];
  return sum;
}

export function productOf(a: readonly number[], b: readonly number[]): number[] {
  const product = times(a.length + b.length - 1, () => 0);
  for (let i = 0; i < a.length; i++) for (let j = 0; j < b.length; j++) product[i + j] += a[i] * b[j];
  return product;
}

/** 0 where rounding could account for the value. */
function signAt(coefficients: readonly number[], x: number): number {
  let size = 0;
  for (let at = 0; at < coefficients.length; at++) size = size * Math.abs(x) + Math.abs(coefficients[at]);
  const value = valueAt(coefficients, x);
  return Math.abs(value) <= 4 * Number.EPSILON * size ? 0 : Math.sign(value);
}

/** The only root of an interval at whose end the polynomial has that sign. Newton's steps narrow it, and halving where they stall. */
function rootIn(coefficients: readonly number[], low: number, high: number, sign: number): number {
  for (let x = (low + high) / 2, last = Infinity; x > low && x < high;) {
    let value = 0,
      slope = 0;
    for (let at = 0; at < coefficients.length; at++) {
      slope = slope * x + value;
      value = value * x + coefficients[at];
    }
    if (value * sign >= 0) high = x;
    else low = x;
    // A little too far, so that the other end closes in too.
    const step = value / slope + (x === high ? 1 : -1) * Number.EPSILON * Math.abs(x);
    const isUseful = x - step > low && x - step < high && Math.abs(step) < 0.6 * last;
    last = isUseful ? Math.abs(step) : high - low;
    x = isUseful ? x - step : (low + high) / 2;
  }
  return high + 0;
}

/**
 * In rising order, and each once. Between two roots of the derivative there is at most one. Unlike the eigenvalues of a companion matrix,
 * this keeps a double root real.
 */
export function realRoots(given: readonly number[]): number[] {
  const coefficients = given[0] === 0 ? given.slice(Math.max(given.findIndex(Boolean), 0)) : given;
  const degree = coefficients.length - 1;
  if (degree < 1 || coefficients[0] === 0) return [];
  if (degree === 1) return [-coefficients[1] / coefficients[0] + 0];
  const bound = 2 + 2 * coefficients.reduce((most, each) => Math.max(most, Math.abs(each / coefficients[0])), 0);
  const turns = realRoots(times(degree, (at) => coefficients[at] * (degree - at)));
  const roots: number[] = [];
  for (let at = 0, low = -bound, before = signAt(coefficients, low); at <= turns.length; at++) {
    const high = at < turns.length ? turns[at] : bound;
    const sign = signAt(coefficients, high);
    if (sign === 0) roots.push(high);
    else if (before === -sign) roots.push(rootIn(coefficients, low, high, sign));
    low = high;
    before = sign;
  }
  return roots;
}

/** The real roots of `a x³ + b x² + c x + d`, in rising order and each once. With three coefficients, `a` is 1. */
export function solveCubic(coefficients: VectorLike): number[] {
  const given = vectorOf('solveCubic: coefficients', coefficients);
  if (given.length !== 3 && given.length !== 4)
    throw invalid('solveCubic: coefficients', 'three or four numbers', given);
  if (given.length === 4 && !given.some(Boolean))
    throw new FuseError('invalid_argument', 'solveCubic: all coefficients are 0, so every number is a root');
  return realRoots(given.length === 3 ? [1, ...given] : given);
}
