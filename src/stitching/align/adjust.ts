// Bundle adjustment: moves all photographs at once, so that matched points land on each other.
import { times } from '../../core/collections.js';
import { leastSquares, type Term } from '../../linalg/least-squares.js';
import { multiply } from '../../ops/support/matrices.js';
import type { Matrix } from '../../ops/support/window.js';
import type { Features } from './features.js';
import type { Group } from './groups.js';
import { distancesOf, fillMisses, reversed } from './matches.js';
import type { Pair } from './pairs.js';

/** From a photograph's points to the space of all, and back. */
export interface Pose {
  readonly toRay: Matrix;
  readonly toPoint: Matrix;
}

/** How the members of a group may move from a first guess. Each has `size` parameters, which are 0 there. */
export interface Motion<P extends Pose = Pose> {
  readonly size: number;
  readonly poseOf: (member: number, parameters: ArrayLike<number>) => P;
  /** The parameters of the root that would move all alike. */
  readonly fixed: readonly number[];
  /** For each parameter, the pixels of miss that a change of 1 counts as. It holds one that the matches leave open. */
  readonly stiffness: readonly number[];
}

/** A miss of more pixels than this counts in proportion, not squared, so that a wrong pair cannot drag the rest along. */
const USUAL_MISS = 0.5;

export const transformBetween = (a: Pose, b: Pose): Matrix => multiply(b.toPoint, a.toRay);

function termOf(pair: Pair, { members }: Group, { size, poseOf }: Motion): Term {
  const ends = [pair.a, pair.b].map((each) => members.indexOf(each));
  // Half are measured in each photograph, so that neither gains by shrinking.
  const some = pair.matches;
  const [there, back] = [some.filter((_, at) => at % 2 === 0), some.filter((_, at) => at % 2 === 1).map(reversed)];
  const weights = [...there, ...back].map(({ weight }) => weight);
  return {
    parameters: ends.flatMap((member) => times(size, (at) => member * size + at)),
    count: 2 * some.length,
    evaluate(x, misses) {
      const [a, b] = ends.map((member) => poseOf(member, x.subarray(member * size)));
      fillMisses(transformBetween(a, b), there, misses);
      fillMisses(transformBetween(b, a), back, misses, 2 * there.length);
      for (let at = 0; at < weights.length; at++) {
        const squared = (misses[2 * at] ** 2 + misses[2 * at + 1] ** 2) * (weights[at] / USUAL_MISS) ** 2;
        const factor = weights[at] * Math.sqrt(2 / (1 + Math.sqrt(1 + squared)));
        misses[2 * at] *= factor;
        misses[2 * at + 1] *= factor;
      }
    },
  };
}

/**
 * The poses that fit the tree, and then those that fit all pairs. Until the tree has found the focal length, the pair that closes
 * a circle is too far off to help.
 */
export function adjusted<P extends Pose>(group: Group, motion: Motion<P>): Map<Features, P>[] {
  const { members, tree, pairs } = group;
  const { size, poseOf, fixed, stiffness } = motion;
  const restraints = members.map((_, member): Term => ({
    parameters: times(size, (at) => member * size + at),
    count: size,
    evaluate: (x, misses) => misses.set(stiffness.map((each, at) => each * x[member * size + at])),
  }));
  let x: Float64Array = new Float64Array(size * members.length);
  return [tree, pairs].map((some) => {
    const terms = [...some.map((pair) => termOf(pair, group, motion)), ...restraints];
    x = leastSquares(terms, x, { fixed, maxIters: 60, epsilon: 1e-5 }).x;
    return new Map(members.map((each, member) => [each, poseOf(member, x.subarray(member * size))]));
  });
}

/** By how much each match misses, in the pixels of `b`. */
export const missesOf = ({ a, b, matches }: Pair, poses: ReadonlyMap<Features, Pose>): number[] =>
  distancesOf(transformBetween(poses.get(a) as Pose, poses.get(b) as Pose), matches);
