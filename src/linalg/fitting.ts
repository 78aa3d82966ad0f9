// Fits a model to pairs of points, some of which may be wrong.
import { checkFinite, checkInteger, invalid } from '../core/check.js';
import { times } from '../core/collections.js';
import { checkConfidence, checkPairs as countPairs, consensusOf } from '../ops/support/consensus.js';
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

export function checkDistance(subject: string, value: unknown): number {
  const distance = checkFinite(subject, value);
  if (distance > 0) return distance;
  throw invalid(subject, 'positive', distance);
}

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

export const checkPairs = (name: string, first: readonly unknown[], second: readonly unknown[]): number =>
  countPairs(`${name}: the second list`, first, second);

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

/** `byMedian` takes the model with the least median error, and sets the threshold from that. */
export function robustFit(
  name: string,
  problem: Problem,
  options: Record<string, unknown>,
  byMedian = false,
): Fit | undefined {
  const threshold = checkDistance(`${name}: threshold`, options.threshold);
  return consensusOf<Vector>(
    {
      count: problem.count,
      sampleSize: SAMPLE,
      guess: problem.guess,
      measure: (model, errors) =>
        errors.set(times(problem.count, problem.misses(model)).map((miss) => dot(miss, miss))),
      refit: (model, pairs) => refined(problem, model, pairs),
    },
    {
      byMedian,
      threshold,
      confidence: checkConfidence(`${name}: confidence`, options.confidence ?? 0.995),
      maxIters: checkInteger(`${name}: maxIters`, options.maxIters ?? 2000, 1),
      seed: options.seed ?? 0,
      refineIters: 3,
    },
  );
}
