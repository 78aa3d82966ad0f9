// RANSAC for epipolar geometry, and the two ways in which it is sure of something false: by a plane, and by chance.
import { checkFlag, checkInteger } from '../../core/check.js';
import { checkConfidence, consensusOf, type Search } from '../../ops/support/consensus.js';
import { degenerate } from '../calibration/views.js';
import { composed, skewOf, type Vector } from '../camera.js';
import { checkDistance, RANSAC_OPTIONS, type RansacOptions } from '../fitting.js';
import { planeMapOf, spreadOf } from '../plane-map.js';
import {
  agreementOf,
  indicesWhere,
  isBeyondChance,
  maskOf,
  polished,
  type Agreement,
  type Geometry,
} from './agreement.js';
import { modelOf, spreadIndices, subsetOf, type Pairs } from './pairs.js';
import { hasParallax, modelBeside, planeOf, type Plane } from './planes.js';

export interface EpipolarSearch extends Search {
  readonly allowDegenerate: boolean;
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
    threshold: checkDistance(`${name}: threshold`, given.threshold ?? threshold),
    confidence: checkConfidence(`${name}: confidence`, given.confidence ?? confidence),
    maxIters: checkInteger(`${name}: maxIters`, given.maxIters ?? 1000, 1),
    seed: given.seed ?? 0,
    refineIters: 0,
  };
}

export const ON_ONE_PLANE = 'the points lie in one plane, or the camera has only turned';

/** `plane` is there if the model rests on that alone. */
export function robustFit(
  name: string,
  pairs: Pairs,
  geometry: Geometry,
  search: EpipolarSearch,
): Agreement & { plane?: Plane; threshold: number } {
  const { sampleSize, guess, measure } = geometry;
  // Exact points of a plane leave the equations of a sample dependent. Any epipole will do for them.
  function guessAny(sample: readonly number[]): Vector[] {
    const models = guess(sample);
    const homography = models.length === 0 && planeMapOf(pairs.first, pairs.second, sample);
    return homography ? [modelOf(composed(skewOf([1, 0, 0]), homography))] : models;
  }
  // Where a sample is half of the pairs, its median error is 0 whatever they are.
  const byMedian = search.byMedian && pairs.count > 3 * sampleSize;
  const first = consensusOf<Vector>(
    {
      count: pairs.count,
      sampleSize,
      guess: search.allowDegenerate ? guessAny : guess,
      refit: (model) => model,
      measure: (model, errors) => measure(pairs, model, errors),
    },
    { ...search, byMedian },
  );
  if (!first) throw degenerate(`${name}: no ${sampleSize} pairs fix a matrix; perhaps ${ON_ONE_PLANE}`);
  const rough = agreementOf(pairs, measure, first.model, search.threshold);
  const agreeing = byMedian ? indicesWhere(pairs.count, (pair) => first.inliers[pair]) : rough.members;
  const threshold = byMedian
    ? Math.sqrt(agreeing.reduce((most, pair) => Math.max(most, rough.errors[pair]), 1e-6))
    : search.threshold;
  let found = polished(pairs, geometry, { ...rough, members: agreeing }, threshold, true);
  const { members, errors } = found;
  const probes = subsetOf(pairs, spreadIndices(pairs.count, 64));
  const size = pairs.scale * Math.min(spreadOf(probes.first).radius, spreadOf(probes.second).radius);
  const chances = new Float64Array(members.length);
  for (let at = 0; at < members.length; at++) chances[at] = (3 * Math.sqrt(errors[members[at]])) / size;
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
    const rival = polished(pairs, geometry, agreementOf(pairs, measure, model, threshold), threshold, false);
    if (rival.members.length > members.length) found = rival;
  }
  return {
    ...found,
    threshold,
    plane: search.allowDegenerate || hasParallax(pairs, found, plane, noise) ? undefined : plane,
  };
}
