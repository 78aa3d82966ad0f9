// RANSAC for epipolar geometry, and the two ways in which it is sure of something false.
//
// All points of one plane, and all that are far away, are related by a homography, and then any epipole fits them. So where a homography
// explains most inliers, the epipole is sought again among the other points alone (Chum, Werner and Matas), and must have their support.
// And among many wrong pairs, some always agree by chance (Moisan and Stival).
import { checkFlag, checkInteger } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { checkPositive } from '../../graph/args.js';
import { checkConfidence, consensusOf, type Search } from '../../ops/support/consensus.js';
import { multiply } from '../../ops/support/matrices.js';
import type { Matrix } from '../../ops/support/window.js';
import { degenerate } from '../calibration/views.js';
import { applied, skewOf, type Vector } from '../camera.js';
import { RANSAC_OPTIONS, type RansacOptions } from '../fitting.js';
import { planeMapOf, spreadOf } from '../plane-map.js';
import { crossed } from '../products.js';
import { subsetOf, type Measure, type Pairs } from './pairs.js';

export interface Geometry {
  readonly sampleSize: number;
  /** The models that fit a sample exactly. */
  readonly guess: (sample: readonly number[]) => Vector[];
  readonly measure: Measure;
  /** The model that fits some pairs best, given one that is near it. */
  readonly refit: (model: Vector, pairs: Pairs) => Vector;
}

export interface EpipolarSearch extends Search {
  readonly allowDegenerate: boolean;
}

export interface Plane {
  readonly homography: Matrix;
  readonly members: readonly number[];
  /** The most pixels that they are off by. */
  readonly limit: number;
}

export interface Agreement {
  readonly model: Vector;
  readonly members: readonly number[];
  /** The squared distance of each pair. */
  readonly errors: Float64Array;
}

/** How the fundamental and the essential matrix are sought. */
export interface EpipolarOptions extends RansacOptions {
  /** Gives one of the matrices where many fit, and no error. This is for using only the inliers. Default: false. */
  readonly allowDegenerate?: boolean;
}

export const epipolarOptions = (): string[] => ['method', 'allowDegenerate', ...RANSAC_OPTIONS];

export function searchOf(
  name: string,
  given: Record<string, unknown>,
  threshold: number,
  confidence: number,
): EpipolarSearch {
  return {
    allowDegenerate: checkFlag(`${name}: allowDegenerate`, given.allowDegenerate ?? false),
    byMedian: given.method === 'lmeds',
    threshold: checkPositive(`${name}: threshold`, given.threshold ?? threshold),
    confidence: checkConfidence(`${name}: confidence`, given.confidence ?? confidence),
    maxIters: checkInteger(`${name}: maxIters`, given.maxIters ?? 1000, 1),
    seed: given.seed ?? 0,
    refineIters: 3,
  };
}

export function indicesWhere(count: number, isChosen: (index: number) => boolean): number[] {
  const indices: number[] = [];
  for (let index = 0; index < count; index++) if (isChosen(index)) indices.push(index);
  return indices;
}

export function maskOf(count: number, members: readonly number[]): boolean[] {
  const mask = new Array<boolean>(count).fill(false);
  for (const member of members) mask[member] = true;
  return mask;
}

export function agreementOf(pairs: Pairs, measure: Measure, model: Vector, threshold: number): Agreement {
  const errors = new Float64Array(pairs.count);
  measure(pairs, model, errors);
  return { model, errors, members: indicesWhere(pairs.count, (pair) => errors[pair] <= threshold * threshold) };
}

export const transferErrors: Measure = ({ count, first, second, scale }, [a, b, c, d, e, f, g, h, i], errors) => {
  for (let pair = 0; pair < count; pair++) {
    const x = first[2 * pair],
      y = first[2 * pair + 1];
    const nearness = 1 / (g * x + h * y + i);
    const missX = (a * x + b * y + c) * nearness - second[2 * pair],
      missY = (d * x + e * y + f) * nearness - second[2 * pair + 1];
    errors[pair] = scale * scale * (missX * missX + missY * missY);
  }
};

/**
 * Whether a search among `count` wrong pairs would rarely find some that agree as well as the best of these. `chances` are how likely a
 * wrong pair is to be as near as each of them. Where all pairs agree there was no search, and less is asked.
 */
function isBeyondChance(count: number, chances: Float64Array, sampleSize: number, isAll: boolean): boolean {
  const allowed = Math.log((isAll ? 1 : 0.02) / (count - sampleSize));
  // The ways to choose `some` pairs, and a sample among them.
  let logWays = 0;
  return chances.sort().some((chance, at) => {
    const some = at + 1;
    logWays += Math.log((count - at) / (some > sampleSize ? some - sampleSize : some));
    return some > sampleSize && logWays + (some - sampleSize) * Math.log(chance) < allowed;
  });
}

/** The homography of at least half of some pairs, and of more than the four that any has. */
function planeOf(pairs: Pairs, members: readonly number[], limit: number, seed: unknown): Plane | undefined {
  const inliers = subsetOf(pairs, members);
  const fitted = (some: readonly number[]): Vector[] => {
    const { first, second } = subsetOf(inliers, some);
    const rows = planeMapOf(first, second);
    return rows ? [[...rows[0], ...rows[1], ...rows[2]]] : [];
  };
  const found = consensusOf<Vector>(
    {
      count: inliers.count,
      sampleSize: 4,
      guess: fitted,
      measure: (model, errors) => transferErrors(inliers, model, errors),
      refit: (model, some) => fitted(some).at(0) ?? model,
    },
    { byMedian: false, threshold: limit, confidence: 0.99, maxIters: 30, seed, refineIters: 4 },
  );
  if (!found || found.inliers.filter(Boolean).length < Math.max(members.length / 2, 5)) return undefined;
  const { model } = found;
  const homography = times(3, (row) => model.slice(3 * row, 3 * row + 3));
  return { homography, limit, members: agreementOf(pairs, transferErrors, model, limit).members };
}

/** The line from where the plane would put a point to where it is goes through the epipole. */
function modelBeside({ homography }: Plane, others: Pairs, measure: Measure, search: Search): Vector | undefined {
  const lineOf = (pair: number): Vector =>
    crossed(applied(homography, [others.first[2 * pair], others.first[2 * pair + 1], 1]), [
      others.second[2 * pair],
      others.second[2 * pair + 1],
      1,
    ]);
  return consensusOf<Vector>(
    {
      count: others.count,
      sampleSize: 2,
      guess(sample) {
        const epipole = crossed(lineOf(sample[0]), lineOf(sample[1]));
        const length = Math.hypot(...epipole);
        return length > 0 ? [multiply(skewOf(epipole.map((each) => each / length)), homography).flat()] : [];
      },
      measure: (model, errors) => measure(others, model, errors),
      refit: (model) => model,
    },
    { ...search, byMedian: false, maxIters: Math.min(search.maxIters, 200), refineIters: 0 },
  )?.model;
}

/** Whether more of the points beside a plane agree than would by chance, which is greater for those that are nearer to it. */
function hasParallax(pairs: Pairs, { members, errors }: Agreement, plane: Plane, noise: number): boolean {
  const gaps = new Float64Array(pairs.count);
  transferErrors(pairs, plane.homography.flat(), gaps);
  const least = plane.limit ** 2;
  const beside = members.filter((pair) => gaps[pair] > least);
  const usual = Float64Array.from(beside, (pair) => gaps[pair]).sort()[beside.length >> 1];
  // Wrong pairs mostly lie much farther off than right ones, so the nearer pairs are judged on their own too.
  return [Infinity, 9 * usual].some((most) => {
    const chances = Float64Array.from(
      beside.filter((pair) => gaps[pair] <= most),
      (pair) => Math.asin(Math.min(Math.sqrt((errors[pair] + noise * noise) / gaps[pair]), 1)) / (Math.PI / 2),
    );
    const count = indicesWhere(pairs.count, (pair) => gaps[pair] > least && gaps[pair] <= most).length;
    return isBeyondChance(count, chances, 2, members.length === pairs.count);
  });
}

/** Noise hardly ever makes an error this many times its median. */
const STRAY = 5;

export const ON_ONE_PLANE = 'the points lie in one plane, or the camera has only turned';

/** `plane` is there if the model rests on that alone. */
export function robustFit(
  name: string,
  pairs: Pairs,
  geometry: Geometry,
  search: EpipolarSearch,
): Agreement & { plane?: Plane; threshold: number } {
  const { sampleSize, guess, measure } = geometry;
  // Under a generous threshold, some wrong pairs are inliers, and would pull harder than many right ones.
  function refit(model: Vector, some: readonly number[]): Vector {
    const inliers = subsetOf(pairs, some);
    const fitted = geometry.refit(model, inliers);
    if (some.length < 4 * sampleSize) return fitted;
    const { errors } = agreementOf(inliers, measure, fitted, 0);
    const limit = STRAY ** 2 * errors.toSorted()[errors.length >> 1];
    const close = indicesWhere(errors.length, (pair) => errors[pair] <= limit);
    return close.length < some.length ? geometry.refit(fitted, subsetOf(inliers, close)) : fitted;
  }
  // Exact points of a plane leave the equations of a sample dependent. Any epipole will do for them.
  function guessAny(sample: readonly number[]): Vector[] {
    const [models, { first: from, second: to }] = [guess(sample), subsetOf(pairs, sample)];
    const homography = models.length === 0 && planeMapOf(from, to);
    return homography ? [multiply(skewOf([1, 0, 0]), homography).flat()] : models;
  }
  // Where a sample is half of the pairs, its median error is 0 whatever they are.
  const byMedian = search.byMedian && pairs.count > 3 * sampleSize;
  const first = consensusOf<Vector>(
    {
      count: pairs.count,
      sampleSize,
      guess: search.allowDegenerate ? guessAny : guess,
      refit,
      measure: (model, errors) => measure(pairs, model, errors),
    },
    { ...search, byMedian },
  );
  if (!first) throw degenerate(`${name}: no ${sampleSize} pairs fix a matrix; perhaps ${ON_ONE_PLANE}`);
  let found: Agreement = {
    ...agreementOf(pairs, measure, first.model, 0),
    members: indicesWhere(pairs.count, (pair) => first.inliers[pair]),
  };
  const { members, errors } = found;
  const threshold = byMedian
    ? Math.sqrt(members.reduce((most, pair) => Math.max(most, errors[pair]), 1e-6))
    : search.threshold;
  const size = pairs.scale * Math.min(spreadOf(pairs.first).radius, spreadOf(pairs.second).radius);
  const chances = new Float64Array(members.length).map((_, at) => (3 * Math.sqrt(errors[members[at]])) / size);
  if (!isBeyondChance(pairs.count, chances, sampleSize, members.length === pairs.count))
    throw degenerate(
      `${name}: ${members.length} of ${pairs.count} pairs agree, but no better than they might by chance`,
    );

  const spare = members.length - sampleSize;
  const noise = Math.sqrt(members.reduce((sum, pair) => sum + errors[pair], 0) / spare);
  // A few pairs tell little about the noise.
  const limit = Math.max(5 * noise * (1 + 2 / (spare + 1)), Math.min(2 * threshold, size / 75));
  const plane = planeOf(pairs, members, limit, search.seed);
  if (!plane) return { ...found, threshold };
  const isOnPlane = maskOf(pairs.count, plane.members);
  const others = subsetOf(
    pairs,
    indicesWhere(pairs.count, (pair) => !isOnPlane[pair]),
  );
  const model = modelBeside(plane, others, measure, { ...search, threshold });
  if (model) {
    let rival = agreementOf(pairs, measure, model, threshold);
    for (let round = 0; round < 2 && rival.members.length > sampleSize; round++)
      rival = agreementOf(pairs, measure, refit(rival.model, rival.members), threshold);
    if (rival.members.length > members.length) found = rival;
  }
  return {
    ...found,
    threshold,
    plane: search.allowDegenerate || hasParallax(pairs, found, plane, noise) ? undefined : plane,
  };
}
