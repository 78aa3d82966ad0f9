// A few pairs, or those of a short move, often fit several motions, and noise decides which of them a sample happens to find first.
import { cappedSum } from '../../ops/support/consensus.js';
import { dot, type Vector } from '../camera.js';
import { agreementOf, someOf, type Geometry } from './agreement.js';
import { inFront, motionsOf } from './motion.js';
import { rowsOf, type Measure, type Pairs } from './pairs.js';

/** Only so many of the models are refined. */
const MOST_RIVALS = 5;

/** Models of length 1 that are within about ten degrees of each other count as one. */
const isAlike = (a: Vector, b: Vector): boolean => Math.abs(dot(a, b)) > 0.985;

interface Rival {
  readonly model: Vector;
  /** How many pairs are inliers, and in front of both cameras. */
  readonly support: number;
  /** The sum of their squared distances. */
  readonly squares: number;
  /** With the square of the threshold for each other pair. */
  readonly cost: number;
}

function rivalOf(pairs: Pairs, measure: Measure, model: Vector, threshold: number): Rival {
  const { members, errors } = agreementOf(pairs, measure, model, threshold);
  const possible = motionsOf(rowsOf(model))
    .map((motion) => inFront(pairs, members, motion))
    .reduce((a, b) => (b.length > a.length ? b : a), []);
  const squares = possible.reduce((sum, pair) => sum + errors[pair], 0);
  return { model, support: possible.length, squares, cost: squares + (pairs.count - possible.length) * threshold ** 2 };
}

/** The best few of some models that are unlike each other. */
function likeliest(pairs: Pairs, measure: Measure, models: readonly Vector[], limit: number): Vector[] {
  const errors = new Float64Array(pairs.count);
  const rated = models.map((model) => {
    measure(pairs, model, errors);
    return { model, cost: cappedSum(errors, limit * limit) };
  });
  const chosen: Vector[] = [];
  for (const { model } of rated.sort((a, b) => a.cost - b.cost))
    if (chosen.length < MOST_RIVALS && !chosen.some((other) => isAlike(other, model))) chosen.push(model);
  return chosen;
}

/** The best of an essential matrix and the minima near some guesses, or nothing if another fits as well to within the noise. */
export function clearWinner(
  pairs: Pairs,
  { sampleSize, measure, refit }: Geometry,
  found: Vector,
  guesses: readonly Vector[],
  threshold: number,
): Vector | undefined {
  const refined = likeliest(pairs, measure, guesses, 3 * threshold).map((guess) => {
    const { members } = agreementOf(pairs, measure, guess, 3 * threshold);
    return refit(guess, pairs, someOf(members, 100));
  });
  const [best, ...others] = [found, ...refined]
    .map((model) => rivalOf(pairs, measure, model, threshold))
    .sort((a, b) => a.cost - b.cost);
  const spare = Math.max(best.support - sampleSize, 1);
  // The fewer pairs there are to spare, the more the noise may be above what they show.
  const margin = Math.min((best.squares / spare) * (9 + 100 / spare ** 2), 0.9 * threshold ** 2);
  const isTied = others.some(({ model, cost }) => cost - best.cost <= margin && !isAlike(model, best.model));
  return isTied ? undefined : best.model;
}
