// The homography that most matches agree on. Most pairs of photographs have none and use up all samples, so a sample is solved in
// closed form, and only one that a camera could give is tried.
import type { Point } from '../../core/desc.js';
import { leastSquares } from '../../linalg/least-squares.js';
import { consensusOf } from '../../ops/support/consensus.js';
import { multiply, transpose } from '../../ops/support/matrices.js';
import type { Matrix } from '../../ops/support/window.js';
import { cross, dot, meanOf } from '../vectors.js';
import { fillMisses, type Match } from './matches.js';

const TRIANGLES = [
  [1, 2, 3],
  [2, 0, 3],
  [0, 1, 3],
  [0, 1, 2],
];

/** Twice the signed area of each triangle among four points. */
const areasOf = (points: readonly Point[]): number[] =>
  TRIANGLES.map(([i, j, k]) => {
    const [p, q, r] = [points[i], points[j], points[k]];
    return (q.x - p.x) * (r.y - p.y) - (q.y - p.y) * (r.x - p.x);
  });

/**
 * A point's barycentric coordinates among the first three change by one factor each, and the fourth point tells those. There is
 * none if a triangle is flat or turns over.
 */
function through(sample: readonly Match[]): Matrix[] {
  const [from, to] = [sample.map((match) => match.from), sample.map((match) => match.to)];
  const [before, after] = [areasOf(from), areasOf(to)];
  if (before.some((area, at) => !(area * after[at] > 1))) return [];
  const [sources, targets] = [from, to].map((points) => points.slice(0, 3).map(({ x, y }) => [x, y, 1]));
  const sides = sources.map((_, at) => cross(sources[(at + 1) % 3], sources[(at + 2) % 3]));
  const matrix = multiply(
    transpose(targets.map((target, at) => target.map((each) => (each * after[at]) / before[at]))),
    sides,
  );
  const depth = meanOf(sources.map((source) => dot(matrix[2], source)));
  return [matrix.map((row) => row.map((each) => each / depth))];
}

const rowsOf = (x: Float64Array): Matrix => [0, 3, 6].map((at) => [x[at], x[at + 1], x[at + 2]]);

function refitted(matrix: Matrix, matches: readonly Match[]): Matrix {
  const term = {
    parameters: [0, 1, 2, 3, 4, 5, 6, 7],
    count: 2 * matches.length,
    evaluate: (x: Float64Array, misses: Float64Array) => void fillMisses(rowsOf(x), matches, misses),
  };
  return rowsOf(leastSquares([term], matrix.flat(), { fixed: [8], maxIters: 4, epsilon: 1e-4 }).x);
}

export function homographyOf(
  matches: readonly Match[],
  search: { readonly threshold: number; readonly maxIters: number; readonly seed: number },
): { model: Matrix; inliers: boolean[] } | undefined {
  const misses = new Float64Array(2 * matches.length);
  return consensusOf<Matrix>(
    {
      count: matches.length,
      sampleSize: 4,
      guess: (sample) => through(sample.map((at) => matches[at])),
      measure(matrix, errors) {
        fillMisses(matrix, matches, misses);
        for (let at = 0; at < errors.length; at++) errors[at] = misses[2 * at] ** 2 + misses[2 * at + 1] ** 2;
      },
      refit: (matrix, inliers) =>
        refitted(
          matrix,
          inliers.map((at) => matches[at]),
        ),
    },
    { ...search, byMedian: false, confidence: 0.995, refineIters: 4 },
  );
}
