// Which pairs agree with a model, the model that fits those best, and whether they might agree by chance.
import { cappedSum, medianOf, pairsWithin } from '../../ops/support/consensus.js';
import type { Vector } from '../camera.js';
import { spreadIndices, subsetOf, type Measure, type Pairs } from './pairs.js';

export interface Geometry {
  readonly sampleSize: number;
  /** The models that fit a sample exactly. */
  readonly guess: (sample: readonly number[]) => Vector[];
  readonly measure: Measure;
  /** The model that fits some pairs best, given one that is near it. */
  readonly refit: (model: Vector, pairs: Pairs, members: readonly number[]) => Vector;
}

export interface Agreement {
  readonly model: Vector;
  readonly members: readonly number[];
  /** The squared distance of each pair. */
  readonly errors: Float64Array;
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

export function agreementOf(
  pairs: Pairs,
  measure: Measure,
  model: Vector,
  threshold: number,
  errors: Float64Array = new Float64Array(pairs.count),
): Agreement {
  measure(pairs, model, errors);
  return { model, errors, members: pairsWithin(errors, threshold * threshold) };
}

/** At most so many of some pairs. */
export const someOf = (members: readonly number[], most: number, skip = 0): number[] =>
  spreadIndices(members.length, most, skip).map((at) => members[at]);

/** So many pairs tell the noise, and a better model from a worse one. */
const PROBES = 96;
const room = new Float64Array(PROBES);

/** Noise hardly ever makes an error this many times its median. */
const STRAY = 5;

/** The squared distance up to which an inlier's is noise. */
function noiseLimitOf({ members, errors }: Agreement, threshold: number): number {
  const probes = someOf(members, PROBES);
  for (let at = 0; at < probes.length; at++) room[at] = errors[probes[at]];
  const limit = STRAY ** 2 * medianOf(room.subarray(0, probes.length));
  return Math.min(Math.max(limit, (threshold / 20) ** 2), threshold ** 2);
}

/**
 * A wrong pair that is far along its line pulls harder than many right ones, and a few can hold a model that is well off. A fit to some of
 * the inliers is likely to be free of them (Chum, Matas and Kittler).
 */
function bestOfParts(pairs: Pairs, { sampleSize, measure, refit }: Geometry, found: Agreement, cap: number): Vector {
  const probes = subsetOf(pairs, someOf(found.members, PROBES));
  const size = Math.min(4 * sampleSize, found.members.length >> 1);
  let [best, least] = [found.model, Infinity];
  for (let part = 0; part <= 4; part++) {
    const model = part === 0 ? best : refit(found.model, pairs, someOf(found.members, size, part));
    measure(probes, model, room);
    const cost = cappedSum(room.subarray(0, probes.count), cap);
    if (cost < least) [best, least] = [model, cost];
  }
  return best;
}

/** Fits a model to its inliers until they stay. `inParts` first frees it from the wrong pairs among them. */
export function polished(
  pairs: Pairs,
  geometry: Geometry,
  start: Agreement,
  threshold: number,
  inParts: boolean,
): Agreement {
  const { sampleSize, measure, refit } = geometry;
  const isMany = start.members.length >= 4 * sampleSize;
  let found = start;
  const take = (model: Vector): Agreement => agreementOf(pairs, measure, model, threshold, start.errors);
  if (isMany && inParts) found = take(bestOfParts(pairs, geometry, found, noiseLimitOf(found, threshold)));
  for (let round = 0, before = 0; round < 5 && found.members.length >= sampleSize; round++) {
    const close = isMany ? pairsWithin(found.errors, noiseLimitOf(found, threshold)) : found.members;
    if (Math.abs(close.length - before) <= before / 100) break;
    before = close.length;
    found = take(refit(found.model, pairs, close));
  }
  return found;
}

/**
 * Whether a search among `count` wrong pairs would rarely find some that agree as well as the best of these (Moisan and Stival).
 * `chances` are how likely a wrong pair is to be as near as each of them.
 * Where all pairs agree there was no search, and less is asked.
 */
export function isBeyondChance(count: number, chances: Float64Array, sampleSize: number, isAll: boolean): boolean {
  const allowed = Math.log((isAll ? 1 : 0.02) / (count - sampleSize));
  // Many pairs pass even if each were as far off as the worst, and no ways were more than all subsets.
  let worst = 0;
  for (let at = 0; at < chances.length; at++) if (chances[at] > worst) worst = chances[at];
  const mostWays = count * Math.LN2 + sampleSize * Math.log(count);
  if (chances.length > sampleSize && mostWays + (chances.length - sampleSize) * Math.log(worst) < allowed) return true;
  // The ways to choose `some` pairs, and a sample among them.
  let logWays = 0;
  return chances.sort().some((chance, at) => {
    const some = at + 1;
    logWays += Math.log((count - at) / (some > sampleSize ? some - sampleSize : some));
    return some > sampleSize && logWays + (some - sampleSize) * Math.log(chance) < allowed;
  });
}
