// From photographs to their places: keypoints, pairs that overlap, the largest group of those, and one fit for all of it.
import { total } from '../../core/collections.js';
import type { Mat } from '../../core/mat.js';
import { identity, inverse, multiply } from '../../ops/support/matrices.js';
import type { Matrix } from '../../ops/support/window.js';
import type { AlignSettings } from '../options.js';
import { pause } from '../program.js';
import type { Alignment, ExecutionOptions, PlacedScan, PlacedView, Unplaced } from '../types.js';
import { meanOf, medianOf } from '../vectors.js';
import { adjusted, missesOf, type Motion, type Pose } from './adjust.js';
import { featuresOf, type Features } from './features.js';
import { largestGroup, type Group } from './groups.js';
import { centred } from './level.js';
import { FEWEST_MATCHES, pairOf, type Pair } from './pairs.js';
import { sliding } from './sliding.js';
import { turning, type Camera } from './turning.js';

/** A pair does not fit the others if half its matches miss by more than this share of the diagonal. A hand's wobble stays below it. */
const MOST_MISS = 0.015;

interface Fit<P> {
  readonly poses: ReadonlyMap<Features, P>;
  readonly pairs: readonly Pair[];
}

/** Those that miss by too much, and by nearly the most. A wrong pair strains the right ones too. */
function worstOf(pairs: readonly Pair[], poses: ReadonlyMap<Features, Pose>): Pair[] {
  const misses = pairs
    .map((pair) => medianOf(missesOf(pair, poses)) / Math.hypot(pair.b.width, pair.b.height))
    .map((miss) => (Number.isNaN(miss) ? Infinity : miss));
  const limit = misses.reduce((most, miss) => Math.max(most, 0.7 * miss), MOST_MISS);
  return pairs.filter((_, at) => misses[at] >= limit);
}

/** Drops pairs until the rest fit. The tree has the most trusted, so if it fits by itself, the others are judged by it. */
async function consistentFit<P extends Pose>(
  all: readonly Pair[],
  motionOf: (group: Group) => Motion<P>,
  execution: ExecutionOptions,
): Promise<Fit<P>> {
  for (let kept = all; ;) {
    await pause(execution);
    const group = largestGroup(kept);
    if (!group) return { poses: new Map(), pairs: [] };
    const [byTree, poses] = adjusted(group, motionOf(group));
    if (worstOf(group.pairs, poses).length === 0) return { poses, pairs: group.pairs };
    const inTree = (pair: Pair): boolean =>
      group.tree.some(({ a, b }) => [a, b].includes(pair.a) && [a, b].includes(pair.b));
    const suspects = [
      worstOf(group.pairs.filter(inTree), byTree),
      worstOf(group.pairs, byTree),
      worstOf(group.pairs, poses),
    ];
    const wrong = new Set(suspects.find(({ length }) => length > 0));
    kept = kept.filter((pair) => !wrong.has(pair));
  }
}

const byIndex = (a: { readonly index: number }, b: { readonly index: number }): number => a.index - b.index;

/** From a photograph's points, at a depth of `focal`, to its own pixels. */
const pixelsOf = ({ step, centre }: Features, focal = 1): number[][] => [
  [focal * step, 0, centre.x],
  [0, focal * step, centre.y],
  [0, 0, 1],
];

const rowsOf = (matrix: Matrix): number[][] => matrix.map((row) => [...row]);

function viewsOf(poses: ReadonlyMap<Features, Camera>, isLevelled: boolean): PlacedView[] {
  const rotations =
    poses.size > 0
      ? centred(
          Array.from(poses.values(), ({ rotation }) => rotation),
          isLevelled,
        )
      : [];
  return Array.from(poses, ([features, { focal }], at) => ({
    index: features.index,
    cameraMatrix: pixelsOf(features, focal),
    rotation: rowsOf(rotations[at]),
  })).sort(byIndex);
}

/** The plane has the pixels of the first. */
function scansOf(poses: ReadonlyMap<Features, Pose>): PlacedScan[] {
  const scans = [...poses].sort(([a], [b]) => byIndex(a, b));
  return scans.map(([features, { toRay }], at) => {
    const [[first, { toPoint }]] = scans;
    const steps = [pixelsOf(first), toPoint, toRay, inverse('the change of size', pixelsOf(features))];
    return { index: features.index, matrix: rowsOf(at === 0 ? identity(3) : steps.reduce(multiply)).slice(0, 2) };
  });
}

function reasonFor(features: Features, pairs: readonly Pair[], { poses }: Fit<Pose>): Unplaced['reason'] {
  const partners = pairs.flatMap(({ a, b }) => (a === features ? [b] : b === features ? [a] : []));
  if (partners.length === 0) return features.keypoints.length > FEWEST_MATCHES ? 'no_overlap' : 'few_features';
  return poses.size === 0 || partners.some((partner) => poses.has(partner)) ? 'inconsistent' : 'other_group';
}

export async function aligned(
  photos: readonly Mat[],
  settings: AlignSettings,
  execution: ExecutionOptions,
): Promise<Alignment> {
  const all: Features[] = [];
  for (const [index, photo] of photos.entries()) all.push(await featuresOf(photo, index, settings, execution));
  // In an order of their own, so that the one in which they came has no say.
  const keys = new Map(all.map((each) => [each, total(each.keypoints.map(({ x, y }) => x * x + 2 * y * y + x))]));
  const ordered = all.toSorted((a, b) => (keys.get(b) as number) - (keys.get(a) as number));
  const pairs: Pair[] = [];
  for (const [at, a] of ordered.entries()) {
    for (const b of ordered.slice(at + 1)) {
      const pair = await pairOf(a, b, settings, execution);
      if (pair) pairs.push(pair);
      await pause(execution);
    }
  }

  function reported(fit: Fit<Pose>, placed: Alignment['placed']): Alignment {
    const squares = fit.pairs.flatMap((pair) => missesOf(pair, fit.poses).map((miss) => (miss * pair.b.step) ** 2));
    const unplaced = all
      .filter((each) => !fit.poses.has(each))
      .map((each) => ({ index: each.index, reason: reasonFor(each, pairs, fit) }));
    return { placed, unplaced, rms: squares.length > 0 ? Math.sqrt(meanOf(squares)) : 0 };
  }
  if (settings.mode === 'scans') {
    const fit = await consistentFit(pairs, (group) => sliding(group, settings.fullAffine), execution);
    return reported(fit, scansOf(fit.poses));
  }
  const fit = await consistentFit(pairs, turning, execution);
  return reported(fit, viewsOf(fit.poses, settings.waveCorrection));
}
