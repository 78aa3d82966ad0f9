// Fits a model to pairs of points, some of which may be wrong, by trying samples of them.
import { checkFinite, invalid, plural } from '../../core/check.js';
import { mismatch } from '../../core/errors.js';
import { Rng } from '../../core/rng.js';

export interface Consensus<Model> {
  readonly count: number;
  /** How many pairs fix a model. */
  readonly sampleSize: number;
  /** The models that fit some pairs exactly. */
  readonly guess: (sample: readonly number[]) => Model[];
  /** Fills `errors` with the square of how far a model is off for each pair. */
  readonly measure: (model: Model, errors: Float64Array) => void;
  /** The model that fits some pairs best, given one that is near it. */
  readonly refit: (model: Model, pairs: readonly number[]) => Model;
}

export interface Search {
  /** Whether to take the model with the least median error, and to set the threshold from that. */
  readonly byMedian: boolean;
  readonly threshold: number;
  readonly confidence: number;
  readonly maxIters: number;
  readonly seed: unknown;
  /** The most times that the model is fitted to its inliers, which are then chosen again. */
  readonly refineIters: number;
}

export function checkPairs(subject: string, first: readonly unknown[], second: readonly unknown[]): number {
  if (first.length === second.length) return first.length;
  const expected = `${plural(first.length, 'point')} like the first`;
  throw mismatch('size_mismatch', subject, expected, plural(second.length, 'point'));
}

export function checkConfidence(subject: string, value: unknown): number {
  const confidence = checkFinite(subject, value);
  if (confidence <= 0 || confidence >= 1) throw invalid(subject, 'between 0 and 1', confidence);
  return confidence;
}

/** An error that is NaN counts as the greatest. */
export function cappedSum(errors: Float64Array, cap: number): number {
  let sum = 0;
  for (let pair = 0; pair < errors.length; pair++) sum += errors[pair] < cap ? errors[pair] : cap;
  return sum;
}

/** Hoare's selection, which reorders the errors. */
export function medianOf(errors: Float64Array): number {
  for (let pair = 0; pair < errors.length; pair++) if (Number.isNaN(errors[pair])) errors[pair] = Infinity;
  const middle = errors.length >> 1;
  for (let low = 0, high = errors.length - 1; low < high;) {
    const pivot = errors[middle];
    let up = low;
    let down = high;
    while (up <= down) {
      while (errors[up] < pivot) up++;
      while (errors[down] > pivot) down--;
      if (up > down) break;
      const swapped = errors[up];
      errors[up++] = errors[down];
      errors[down--] = swapped;
    }
    if (down < middle) low = up;
    if (up > middle) high = down;
  }
  return errors[middle];
}

function countWithin(errors: Float64Array, limit: number): number {
  let count = 0;
  for (let pair = 0; pair < errors.length; pair++) count += +(errors[pair] <= limit);
  return count;
}

export function pairsWithin(errors: Float64Array, limit: number): number[] {
  const pairs: number[] = [];
  for (let pair = 0; pair < errors.length; pair++) if (errors[pair] <= limit) pairs.push(pair);
  return pairs;
}

/** Nothing unless a whole sample's worth of pairs agree on a model. */
export function consensusOf<Model>(
  { count, sampleSize, guess, measure, refit }: Consensus<Model>,
  { byMedian, threshold, confidence, maxIters, seed, refineIters }: Search,
): { model: Model; inliers: boolean[] } | undefined {
  const [rng, errors] = [Rng.seeded(seed), new Float64Array(count)];
  const triesFor = (share: number): number =>
    Math.min(maxIters, Math.log(1 - confidence) / Math.log1p(-Math.min(share ** sampleSize, 0.5)));
  let best: { model: Model; cost: number } | undefined;
  let needed = byMedian ? triesFor(0.5) : maxIters;
  // Samples that fix no model do not count, until there have been too many.
  for (let tried = 0, drawn = 0; tried < needed && drawn < maxIters && count >= sampleSize; drawn++) {
    const sample: number[] = [];
    while (sample.length < sampleSize) {
      const pair = rng.below(count);
      if (!sample.includes(pair)) sample.push(pair);
    }
    const models = guess(sample);
    if (best ?? models.length > 0) tried++;
    for (const model of models) {
      measure(model, errors);
      // Counting is several times faster than finding the median.
      if (byMedian && best && 2 * countWithin(errors, best.cost) <= count) continue;
      const cost = byMedian ? medianOf(errors) : cappedSum(errors, threshold ** 2);
      if (best && cost >= best.cost) continue;
      best = { model, cost };
      if (!byMedian) needed = triesFor(Math.max(countWithin(errors, threshold ** 2), 1) / count);
    }
  }
  if (!best) return undefined;
  // Rousseeuw's estimate of the spread.
  const limit = byMedian
    ? Math.max(2.5 * 1.4826 * (1 + 5 / Math.max(count - sampleSize, 1)) * Math.sqrt(best.cost), 1e-3)
    : threshold;
  const agreeing = (model: Model): number[] => {
    measure(model, errors);
    return pairsWithin(errors, limit ** 2);
  };
  let [model, pairs] = [best.model, agreeing(best.model)];
  for (let round = 0; round < refineIters && pairs.length >= sampleSize; round++) {
    const before = pairs;
    model = refit(model, before);
    pairs = agreeing(model);
    if (pairs.length === before.length && pairs.every((pair, at) => pair === before[at])) break;
  }
  if (pairs.length < sampleSize) return undefined;
  const inliers = new Array<boolean>(count).fill(false);
  for (const pair of pairs) inliers[pair] = true;
  return { model, inliers };
}
