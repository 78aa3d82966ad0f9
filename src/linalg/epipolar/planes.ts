// All points of one plane, and all that are far away, are related by a homography, and then any epipole fits them. So where a homography
// explains most inliers, the epipole is sought again among the other points alone (Chum, Werner and Matas), and must have their support.
import { consensusOf, type Search } from '../../ops/support/consensus.js';
import type { Matrix } from '../../ops/support/window.js';
import { applied, composed, skewOf, type Vector } from '../camera.js';
import { planeMapOf } from '../plane-map.js';
import { crossed } from '../products.js';
import { agreementOf, indicesWhere, isBeyondChance, someOf, type Agreement } from './agreement.js';
import { modelOf, rowsOf, subsetOf, type Measure, type Pairs } from './pairs.js';

export interface Plane {
  readonly homography: Matrix;
  readonly members: readonly number[];
  /** The most pixels that they are off by. */
  readonly limit: number;
}

export const transferErrors: Measure = ({ count, first, second, scale }, m, errors) => {
  // prettier-ignore
  const a = m[0], b = m[1], c = m[2], d = m[3], e = m[4], f = m[5], g = m[6], h = m[7], i = m[8];
  for (let pair = 0; pair < count; pair++) {
    const x = first[2 * pair],
      y = first[2 * pair + 1];
    const nearness = 1 / (g * x + h * y + i);
    const missX = (a * x + b * y + c) * nearness - second[2 * pair],
      missY = (d * x + e * y + f) * nearness - second[2 * pair + 1];
    errors[pair] = scale * scale * (missX * missX + missY * missY);
  }
};

/** The homography of at least half of some pairs, and of more than the four that any has. */
export function planeOf(pairs: Pairs, members: readonly number[], limit: number, seed: unknown): Plane | undefined {
  const fitted = ({ first, second }: Pairs, some: readonly number[]): Vector[] => {
    const rows = planeMapOf(first, second, some);
    return rows ? [modelOf(rows)] : [];
  };
  const probes = subsetOf(pairs, someOf(members, 48));
  const found = consensusOf<Vector>(
    {
      count: probes.count,
      sampleSize: 4,
      guess: (sample) => fitted(probes, sample),
      measure: (model, errors) => transferErrors(probes, model, errors),
      refit: (model, some) => fitted(probes, some).at(0) ?? model,
    },
    { byMedian: false, threshold: limit, confidence: 0.99, maxIters: 30, seed, refineIters: 2 },
  );
  if (!found || found.inliers.filter(Boolean).length < Math.max(0.4 * probes.count, 5)) return undefined;
  let plane = agreementOf(pairs, transferErrors, found.model, limit);
  for (let round = 0; round < 2; round++)
    plane = agreementOf(pairs, transferErrors, fitted(pairs, plane.members).at(0) ?? plane.model, limit, plane.errors);
  if (plane.members.length < Math.max(members.length / 2, 5)) return undefined;
  return { homography: rowsOf(plane.model), limit, members: plane.members };
}

/** The line from where the plane would put a point to where it is goes through the epipole. */
export function modelBeside(
  { homography }: Plane,
  others: Pairs,
  measure: Measure,
  search: Search,
): Vector | undefined {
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
        return length > 0 ? [modelOf(composed(skewOf(epipole.map((each) => each / length)), homography))] : [];
      },
      measure: (model, errors) => measure(others, model, errors),
      refit: (model) => model,
    },
    { ...search, byMedian: false, maxIters: Math.min(search.maxIters, 200), refineIters: 0 },
  )?.model;
}

/** Whether more of the points beside a plane agree than would by chance, which is greater for those that are nearer to it. */
export function hasParallax(pairs: Pairs, { members, errors }: Agreement, plane: Plane, noise: number): boolean {
  const gaps = new Float64Array(pairs.count);
  transferErrors(pairs, modelOf(plane.homography), gaps);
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
