// Whether two photographs overlap, by Brown and Lowe's test: enough of the matches in the overlap must agree on one transform.
// The pixels then have a say both ways. They turn down a pair that shares only a logo, and let in a narrow overlap with few matches.
import type { Point } from '../../core/desc.js';
import { GArray } from '../../graph/values.js';
import type { Matrix } from '../../ops/support/window.js';
import type { Descriptor } from '../../ops/vision/keypoints/matching/descriptors.js';
import { matchDescriptors } from '../../ops/vision/keypoints/matching/match.js';
import type { DescriptorMatch } from '../../ops/vision/keypoints/matching/nearest.js';
import { estimateAffine2D, estimateAffinePartial2D } from '../../ops/vision/motion/estimate-affine.js';
import { GComputation } from '../../runtime/computation.js';
import type { AlignSettings } from '../options.js';
import { program } from '../program.js';
import type { ExecutionOptions } from '../types.js';
import { meanOf } from '../vectors.js';
import type { Features } from './features.js';
import { homographyOf } from './homography.js';
import { carried, slopesAt, someOf, type Match } from './matches.js';
import { guided, likenessOf, refined } from './patches.js';

export interface Pair {
  readonly a: Features;
  readonly b: Features;
  /** Some of those that agree, from `a` to `b`. */
  readonly matches: readonly Match[];
  /** How far it is trusted. */
  readonly strength: number;
}

/** It takes more matches than this to prove an overlap, and this many to suggest one. */
export const FEWEST_MATCHES = 8;
const FEWEST_CLUES = 6;

/** The keypoints at which the pixels are compared. */
const PROBES = 80;

/** The share of those that must look alike where there are enough matches, and where there are not. */
const [LEAST_LIKENESS, SURE_LIKENESS] = [0.25, 0.8];

/** More add little but time. */
const MOST_MATCHES = 200;

/** So many keypoints are matched first. If they give plenty of matches that agree, the rest are not. */
const [FIRST_KEYPOINTS, PLENTY] = [512, 50];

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

/** A corner is found at several scales, but is one piece of evidence. The first stays. */
function distinct<T>(items: readonly T[], placeOf: (item: T) => Point): T[] {
  const taken = new Set<number>();
  return items.filter((item) => {
    const { x, y } = placeOf(item);
    const cell = Math.round(y / THRESHOLD) * 2 ** 16 + Math.round(x / THRESHOLD);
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

function judged(
  a: Features,
  b: Features,
  found: readonly DescriptorMatch[],
  settings: AlignSettings,
): Pair | undefined {
  const finestFirst = found
    .map(({ queryIdx, trainIdx }) => ({ from: a.keypoints[queryIdx], to: b.keypoints[trainIdx], weight: 1 }))
    .sort((p, q) => p.from.size + p.to.size - q.from.size - q.to.size);
  const all = distinct(finestFirst, ({ from }) => from);
  const needed = (count: number): number => settings.panoConfidenceThresh * count;
  const fit = all.length >= needed(FEWEST_CLUES) ? transformOf(all, settings) : undefined;
  const matches = all.filter((_, at) => fit?.inliers[at]);
  if (!fit || matches.length < needed(FEWEST_CLUES) || !isPlausible(fit.model, matches)) return undefined;

  const isShared = (point: Point): boolean => {
    const { x, y } = carried(fit.model, point);
    return 2 * Math.abs(x) <= b.width && 2 * Math.abs(y) <= b.height;
  };
  // Keypoints are in such an order that the first are spread evenly.
  const probes = distinct(a.keypoints.filter(isShared), (point) => point).slice(0, PROBES);
  const likeness = likenessOf(a, b, probes, fit.model);
  const strength = likeness ** 4 * Math.log(matches.length);
  if (matches.length > needed(FEWEST_MATCHES + 0.3 * all.filter(({ from }) => isShared(from)).length)) {
    if (likeness < Math.min(needed(LEAST_LIKENESS), SURE_LIKENESS)) return undefined;
    return { a, b, strength, matches: refined(a, b, someOf(matches, MOST_MATCHES), fit.model) };
  }
  const followed = likeness >= SURE_LIKENESS ? guided(a, b, probes, fit.model) : [];
  return followed.length > needed(2 * FEWEST_MATCHES) ? { a, b, strength, matches: followed } : undefined;
}

/** Of those that lead to one keypoint, the nearest stays. */
function oneToOne(found: readonly DescriptorMatch[]): DescriptorMatch[] {
  const taken = new Set<number>();
  return found
    .toSorted((p, q) => p.distance - q.distance)
    .filter(({ trainIdx }) => !taken.has(trainIdx) && taken.add(trainIdx));
}

export async function pairOf(
  a: Features,
  b: Features,
  settings: AlignSettings,
  execution: ExecutionOptions,
): Promise<Pair | undefined> {
  const matched = async (start: number, end?: number): Promise<DescriptorMatch[]> => {
    const { found } = await matching({ query: a.descriptors.slice(start, end), train: b.descriptors }, execution);
    return found.map(({ queryIdx, trainIdx, distance }) => ({ queryIdx: start + queryIdx, trainIdx, distance }));
  };
  const first = await matched(0, FIRST_KEYPOINTS);
  if (a.descriptors.length <= FIRST_KEYPOINTS) return judged(a, b, first, settings);
  const early = first.length >= PLENTY ? judged(a, b, first, settings) : undefined;
  if (early && early.matches.length >= PLENTY) return early;
  return judged(a, b, oneToOne([...first, ...(await matched(FIRST_KEYPOINTS))]), settings);
}
