// A lens bends the image of a plane by a few pixels. That looks like the parallax of a curved surface, and would fix a false epipole.
import { times } from '../../core/collections.js';
import { leastSquares, type Term } from '../least-squares.js';
import { planeMapOf, spreadOf } from '../plane-map.js';
import { someOf } from './agreement.js';
import { modelOf, subsetOf, type Pairs } from './pairs.js';
import { transferErrors } from './planes.js';

/** How far a usual lens and a strong one take the points of a plane from their homography, as a share of their radius. */
const [USUAL_BEND, MOST_BEND] = [0.0125, 0.04];
/** A homography has eight, and a lens three: its strength and its centre. */
const UNKNOWNS = 14;

/** The misses of a homography between two lenses, which are given by the cubic terms that no homography has. */
function fillMisses({ count, first, second, scale }: Pairs, m: Float64Array, misses: Float64Array): void {
  for (let at = 0; at < 2 * count; at += 2) {
    const here = first[at] ** 2 + first[at + 1] ** 2,
      there = second[at] ** 2 + second[at + 1] ** 2;
    const x = first[at] + here * (m[8] * first[at] + m[9]),
      y = first[at + 1] + here * (m[8] * first[at + 1] + m[10]);
    const depth = m[6] * x + m[7] * y + 1;
    for (let axis = 0; axis < 2; axis++) {
      const place = second[at + axis] + there * (m[11] * second[at + axis] + m[12 + axis]);
      misses[at + axis] = scale * ((m[3 * axis] * x + m[3 * axis + 1] * y + m[3 * axis + 2]) / depth - place);
    }
  }
}

/** `miss` is the standard deviation of a coordinate. */
function lensesFor(pairs: Pairs, start: ArrayLike<number>): { x: Float64Array; miss: number } {
  const term: Term = {
    parameters: times(UNKNOWNS, (at) => at),
    count: 2 * pairs.count,
    evaluate: (x, misses) => fillMisses(pairs, x, misses),
  };
  const { x, cost } = leastSquares([term], start, { maxIters: 3, epsilon: 0.05 });
  return { x, miss: Math.sqrt(cost / (term.count - UNKNOWNS)) };
}

/**
 * Whether a plane behind two lenses explains some pairs as well as a model, whose misses `noiseOf` gives. A true dome fits both alike, so
 * where the bend is more than is usual, it must explain them clearly better. The pairs are centred.
 */
export function isBentPlane(pairs: Pairs, members: readonly number[], noiseOf: (probes: Pairs) => number): boolean {
  if (members.length < 2 * UNKNOWNS) return false;
  const probes = subsetOf(pairs, someOf(members, 32));
  const homography = planeMapOf(probes.first, probes.second);
  if (!homography) return false;
  const start = modelOf(homography).map((each) => each / homography[2][2]);
  const errors = new Float64Array(probes.count);
  transferErrors(probes, start, errors);
  const bend =
    Math.sqrt(errors.reduce((sum, each) => sum + each) / probes.count) / (pairs.scale * spreadOf(probes.second).radius);
  if (!(bend < MOST_BEND)) return false;
  const share = bend < USUAL_BEND ? 1.5 : 0.9 - 1 / Math.sqrt(members.length);
  const rough = lensesFor(probes, [...start.slice(0, 8), 0, 0, 0, 0, 0, 0]);
  if (!(rough.miss < 1.5 * share * noiseOf(probes))) return false;
  const all = subsetOf(pairs, members);
  const [{ x, miss }, noise] = [lensesFor(all, rough.x), noiseOf(all)];
  // However many lie in the plane, a few points beside it fix the epipole.
  const misses = new Float64Array(2 * all.count);
  fillMisses(all, x, misses);
  return miss < share * noise && misses.filter((each) => Math.abs(each) > 10 * noise).length <= 2;
}
