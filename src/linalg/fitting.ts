// Fits a model to pairs of points, some of which may be wrong.
import { checkFinite, checkInteger, invalid, plural } from '../core/check.js';
import { times } from '../core/collections.js';
import { mismatch } from '../core/errors.js';
import { Rng } from '../core/rng.js';
import { dot, type Vector } from './camera.js';
import { factorsOf, substituted } from './decompositions.js';
import { ml } from './operands.js';
import type { SeedOption } from './random.js';

/** How RANSAC searches. */
export interface RansacOptions extends SeedOption {
  /** The most pixels that an inlier may be off by. Default: 3, or 8 for a pose. */
  readonly threshold?: number;
  /** The most samples to try. Default: 2000. */
  readonly maxIters?: number;
  /** It stops once it is this sure to have tried a sample of inliers. Default: 0.995. */
  readonly confidence?: number;
}

export const RANSAC_OPTIONS = ['threshold', 'maxIters', 'confidence', 'seed'];

export interface Problem {
  readonly count: number;
  /** The models that fit some pairs exactly. */
  readonly guess: (sample: readonly number[]) => Vector[];
  /** Whether `guess` gives the least squares of any number of pairs, so that no descent is needed. */
  readonly isLinear?: boolean;
  /** How far a model is off for each pair, as a function that has done the common work. */
  readonly misses: (model: Vector) => (pair: number) => Vector;
}

export interface Fit {
  readonly model: Vector;
  readonly inliers: boolean[];
}

/** Homographies, poses and affine transforms of space are fixed by four pairs. */
const SAMPLE = 4;

export function checkPairs(name: string, first: readonly unknown[], second: readonly unknown[]): number {
  if (first.length === second.length) return first.length;
  throw mismatch(
    'size_mismatch',
    `${name}: the second list`,
    `${plural(first.length, 'point')} like the first`,
    plural(second.length, 'point'),
  );
}

/** Levenberg and Marquardt's descent, with slopes by differences. */
export function refined({ misses, guess, isLinear }: Problem, start: Vector, pairs: readonly number[]): Vector {
  if (isLinear) return guess(pairs).at(0) ?? start;
  const residualsOf = (model: Vector): number[] => pairs.flatMap(misses(model));
  let [model, residuals, damping] = [start, residualsOf(start), 1e-6];
  for (let round = 0; round < 50 && damping < 1e6; round++) {
    const [here, before] = [model, residuals];
    const slopes = here.map((value, which) => {
      const step = 1e-7 * (1 + Math.abs(value));
      return residualsOf(here.with(which, value + step)).map((each, at) => (each - before[at]) / step);
    });
    // Each parameter is scaled to a slope of length 1, so that its unit does not matter.
    const lengths = slopes.map((slope) => Math.sqrt(dot(slope, slope)) || 1);
    const scaled = new ml.Matrix(slopes).divColumnVector(lengths);
    if (!Number.isFinite(scaled.sum())) break;
    const normal = scaled.mmul(scaled.transpose()).add(ml.Matrix.eye(here.length, here.length, damping));
    const change = substituted(factorsOf(normal), scaled.mmul(ml.Matrix.columnVector(before))).to1DArray();
    const next = here.map((value, which) => value - change[which] / lengths[which]);
    const after = residualsOf(next);
    const gain = 1 - dot(after, after) / dot(before, before);
    if (gain > 0) [model, residuals] = [next, after];
    if (Math.abs(gain) < 1e-12) break;
    damping *= gain > 0 ? 0.1 : 100;
  }
  return model;
}

export const indicesOf = (flags: readonly boolean[]): number[] => flags.flatMap((flag, at) => (flag ? [at] : []));

/** `byMedian` takes the model with the least median error, and sets the threshold from that. */
export function robustFit(
  name: string,
  problem: Problem,
  options: Record<string, unknown>,
  byMedian = false,
): Fit | undefined {
  const { count, guess, misses } = problem;
  const [threshold, confidence] = [
    checkFinite(`${name}: threshold`, options.threshold),
    checkFinite(`${name}: confidence`, options.confidence ?? 0.995),
  ];
  if (threshold <= 0) throw invalid(`${name}: threshold`, 'positive', threshold);
  if (confidence <= 0 || confidence >= 1) throw invalid(`${name}: confidence`, 'between 0 and 1', confidence);
  const [most, rng] = [checkInteger(`${name}: maxIters`, options.maxIters ?? 2000, 1), Rng.seeded(options.seed ?? 0)];
  const errorsOf = (model: Vector): number[] =>
    times(count, misses(model)).map((miss) => (Number.isNaN(dot(miss, miss)) ? Infinity : dot(miss, miss)));
  const triesFor = (share: number): number =>
    Math.min(most, Math.log(1 - confidence) / Math.log(1 - Math.min(share ** SAMPLE, 0.5)));
  let best: { model: Vector; cost: number } | undefined;
  for (let tried = 0, needed = byMedian ? triesFor(0.5) : most; tried < needed && count >= SAMPLE; tried++) {
    const sample = new Set<number>();
    while (sample.size < SAMPLE) sample.add(rng.below(count));
    for (const model of guess([...sample])) {
      const errors = errorsOf(model);
      const cost = byMedian
        ? errors.toSorted((a, b) => a - b)[count >> 1]
        : errors.reduce((sum, error) => sum + Math.min(error, threshold ** 2), 0);
      if (best && cost >= best.cost) continue;
      best = { model, cost };
      if (!byMedian) needed = triesFor(Math.max(errors.filter((error) => error <= threshold ** 2).length, 1) / count);
    }
  }
  if (!best) return undefined;
  // Rousseeuw's estimate of the spread.
  const limit = byMedian
    ? Math.max(2.5 * 1.4826 * (1 + 5 / Math.max(count - SAMPLE, 1)) * Math.sqrt(best.cost), 1e-3)
    : threshold;
  const judged = (model: Vector): Fit => ({ model, inliers: errorsOf(model).map((error) => error <= limit ** 2) });
  let fit = judged(best.model);
  for (let round = 0; round < 3 && indicesOf(fit.inliers).length >= SAMPLE; round++)
    fit = judged(refined(problem, fit.model, indicesOf(fit.inliers)));
  return indicesOf(fit.inliers).length >= SAMPLE ? fit : undefined;
}
