// Whether two photographs overlap, by Brown and Lowe's test: enough of the matches in the overlap must agree on one transform.
import type { Point } from '../../core/desc.js';
import { GArray } from '../../graph/values.js';
import type { Matrix } from '../../ops/support/window.js';
import type { Descriptor } from '../../ops/vision/keypoints/matching/descriptors.js';
import { matchDescriptors } from '../../ops/vision/keypoints/matching/match.js';
import { estimateAffine2D, estimateAffinePartial2D } from '../../ops/vision/motion/estimate-affine.js';
import { GComputation } from '../../runtime/computation.js';
import type { AlignSettings } from '../options.js';
import { program } from '../program.js';
import type { ExecutionOptions } from '../types.js';
import { meanOf } from '../vectors.js';
import type { Features } from './features.js';
import { homographyOf } from './homography.js';
import { carried, slopesAt, someOf, type Match } from './matches.js';
import { refined } from './refine.js';

export interface Pair {
  readonly a: Features;
  readonly b: Features;
  /** Some of those that agree, from `a` to `b`. */
  readonly matches: readonly Match[];
  /** The number that agree, times their share of the overlap's keypoints. That share is small where only one thing is in both. */
  readonly strength: number;
}

/** No two photographs overlap with only this many matches, unless the threshold is lowered. */
export const FEWEST_MATCHES = 8;

/** More add little but time. */
const MOST_MATCHES = 200;

/** The pixels by which a match may be off. */
const THRESHOLD = 3;

/** A transform is not believed if it scales by more, or by this much more one way than the other. */
const [MOST_ZOOM, MOST_STRETCH] = [8, 3];

const matching = program(() => {
  const [query, train] = [new GArray<Descriptor>(), new GArray<Descriptor>()];
  return new GComputation(
    { query, train },
    { found: matchDescriptors(query, train, { ratio: 0.8, crossCheck: true }) },
  );
});

/** A corner is found at several scales, but is one piece of evidence. The finest stays. */
function distinct(matches: readonly Match[]): Match[] {
  const taken = new Set<number>();
  return matches
    .toSorted((p, q) => q.weight - p.weight)
    .filter(({ from }) => {
      const cell = Math.round(from.y / THRESHOLD) * 2 ** 20 + Math.round(from.x / THRESHOLD);
      return !taken.has(cell) && taken.add(cell);
    });
}

function transformOf(
  matches: readonly Match[],
  { mode, fullAffine, seed }: AlignSettings,
): { model: Matrix; inliers: boolean[] } | undefined {
  const search = { threshold: THRESHOLD, maxIters: mode === 'scans' ? 500 : 1000, seed };
  if (mode === 'panorama') return homographyOf(matches, search);
  const [from, to] = [matches.map((match) => match.from), matches.map((match) => match.to)];
  const { matrix, inliers } = (fullAffine ? estimateAffine2D : estimateAffinePartial2D)(from, to, search);
  return matrix ? { model: [...matrix, [0, 0, 1]], inliers } : undefined;
}

/** Judged by what it does to a pixel in the middle of the matches. */
function isPlausible(transform: Matrix, matches: readonly Match[]): boolean {
  const [x, y] = [meanOf(matches.map(({ from }) => from.x)), meanOf(matches.map(({ from }) => from.y))];
  const [{ x: a, y: c }, { x: b, y: d }] = slopesAt(transform, { x, y });
  const area = a * d - b * c;
  return (
    Math.abs(Math.log(area)) <= 2 * Math.log(MOST_ZOOM) &&
    (a * a + b * b + c * c + d * d) / area <= MOST_STRETCH + 1 / MOST_STRETCH
  );
}

export async function pairOf(
  a: Features,
  b: Features,
  settings: AlignSettings,
  execution: ExecutionOptions,
): Promise<Pair | undefined> {
  const { found } = await matching({ query: a.descriptors, train: b.descriptors }, execution);

  const all = distinct(
    found.map(({ queryIdx, trainIdx }) => {
      const [from, to] = [a.keypoints[queryIdx], b.keypoints[trainIdx]];
      return { from, to, weight: 1 / Math.max(from.size + to.size, 1) };
    }),
  );
  const neededAmong = (count: number): number => settings.panoConfidenceThresh * (FEWEST_MATCHES + 0.3 * count);
  const fit = all.length > neededAmong(all.length) ? transformOf(all, settings) : undefined;
  if (!fit) return undefined;
  const isShared = (point: Point): boolean => {
    const { x, y } = carried(fit.model, point);
    return 2 * Math.abs(x) <= b.width && 2 * Math.abs(y) <= b.height;
  };
  const matches = all.filter((_, at) => fit.inliers[at]);
  if (
    matches.length <= neededAmong(all.filter(({ from }) => isShared(from)).length) ||
    !isPlausible(fit.model, matches)
  )
    return undefined;
  const strength = matches.length ** 2 / Math.max(a.keypoints.filter(isShared).length, matches.length);
  return { a, b, strength, matches: refined(a, b, someOf(matches, MOST_MATCHES), fit.model) };
}
