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

/**
 * In rising order, and each once. Between two roots of the derivative there is at most one, which bisection finds. Unlike the
 * eigenvalues of a companion matrix, this keeps a double root real.
 */
export function realRoots(given: readonly number[]): number[] {
  const coefficients = given.slice(Math.max(given.findIndex(Boolean), 0));
  const degree = coefficients.length - 1;
  if (degree < 1 || coefficients[0] === 0) return [];
  if (degree === 1) return [-coefficients[1] / coefficients[0] + 0];
  const bound = 2 + 2 * Math.max(...coefficients.map((each) => Math.abs(each / coefficients[0])));
  const turns = [-bound, ...realRoots(coefficients.slice(0, -1).map((each, at) => each * (degree - at))), bound];
  const signAt = (x: number): number => {
    const value = valueAt(coefficients, x);
    return Math.abs(value) <= 4 * Number.EPSILON * valueAt(coefficients.map(Math.abs), Math.abs(x))
      ? 0
      : Math.sign(value);
  };
  return turns.slice(1).flatMap((end, at) => {
    let [low, high] = [turns[at], end];
    const sign = signAt(high);
    if (sign === 0) return [high];
    if (signAt(low) !== -sign) return [];
    for (let middle = (low + high) / 2; middle > low && middle < high; middle = (low + high) / 2) {
      if (valueAt(coefficients, middle) * sign >= 0) high = middle;
      else low = middle;
    }
    return [high + 0];
  });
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
