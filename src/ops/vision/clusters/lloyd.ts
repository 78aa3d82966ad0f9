// k-means, but for the search for each sample's nearest centre, which its caller does.
import { times, total } from '../../../core/collections.js';
import { Rng } from '../../../core/rng.js';

export interface Samples {
  /** Sample after sample. */
  readonly values: ArrayLike<number>;
  readonly count: number;
  readonly dims: number;
}

export interface Settings {
  readonly k: number;
  readonly attempts: number;
  readonly init: 'kmeans++' | 'random';
  readonly maxCount: number;
  readonly epsilon: number;
  readonly seed: number;
}

export type Labels = Uint8Array | Int32Array;

export interface Clustering {
  readonly labels: Labels;
  readonly centers: number[][];
  readonly compactness: number;
}

/** k-means++ looks at no more samples than this, and tries so many for each centre. */
const [MOST_SEEDED, TRIALS] = [8192, 3];

const sampleAt = ({ values, dims }: Samples, index: number): number[] =>
  times(dims, (axis) => values[index * dims + axis]);

export function gapOf({ values, dims }: Samples, index: number, center: readonly number[]): number {
  let sum = 0;
  for (let axis = 0; axis < dims; axis++) sum += (values[index * dims + axis] - center[axis]) ** 2;
  return sum;
}

/** Arthur and Vassilvitskii's seeding: samples are drawn by their squared distance from the centres so far. */
function spreadCenters(samples: Samples, k: number, rng: Rng): number[][] {
  const isWhole = samples.count <= MOST_SEEDED;
  const pool = times(Math.min(samples.count, MOST_SEEDED), (index) => (isWhole ? index : rng.below(samples.count)));
  const centers = [sampleAt(samples, pool[rng.below(pool.length)])];
  let gaps = pool.map((index) => gapOf(samples, index, centers[0]));
  while (centers.length < k) {
    const before = gaps;
    const trials = times(TRIALS, () => {
      let rest = rng.real() * total(before);
      const center = sampleAt(samples, pool.at(before.findIndex((gap) => (rest -= gap) < 0)) as number);
      const after = pool.map((index, at) => Math.min(before[at], gapOf(samples, index, center)));
      return { center, after, sum: total(after) };
    });
    const best = trials.reduce((a, b) => (b.sum < a.sum ? b : a));
    centers.push(best.center);
    gaps = best.after;
  }
  return centers;
}

function randomCenters({ values, count, dims }: Samples, k: number, rng: Rng): number[][] {
  const [lows, highs] = [Infinity, -Infinity].map((start) => new Float64Array(dims).fill(start));
  for (let index = 0, at = 0; index < count; index++) {
    for (let axis = 0; axis < dims; axis++, at++) {
      if (values[at] < lows[axis]) lows[axis] = values[at];
      if (values[at] > highs[axis]) highs[axis] = values[at];
    }
  }
  return times(k, () => times(dims, (axis) => lows[axis] + rng.real() * (highs[axis] - lows[axis])));
}

/** An empty cluster takes the outermost sample of the largest, which changes `labels`. */
function meansOf(samples: Samples, labels: Labels, k: number): number[][] {
  const { values, count, dims } = samples;
  const [sums, sizes] = [new Float64Array(k * dims), new Int32Array(k)];
  for (let index = 0, at = 0; index < count; index++) {
    sizes[labels[index]]++;
    for (let to = labels[index] * dims, end = to + dims; to < end; to++) sums[to] += values[at++];
  }
  const meanOf = (label: number): number[] => times(dims, (axis) => sums[label * dims + axis] / sizes[label]);
  for (let empty = sizes.indexOf(0); empty >= 0; empty = sizes.indexOf(0)) {
    const largest = sizes.indexOf(sizes.reduce((a, b) => Math.max(a, b)));
    const center = meanOf(largest);
    let [outermost, most] = [0, -1];
    for (let index = 0; index < count; index++) {
      const gap = labels[index] === largest ? gapOf(samples, index, center) : -1;
      if (gap > most) [outermost, most] = [index, gap];
    }
    labels[outermost] = empty;
    [sizes[largest], sizes[empty]] = [sizes[largest] - 1, 1];
    sampleAt(samples, outermost).forEach((value, axis) => {
      sums[largest * dims + axis] -= sums[empty * dims + axis] = value;
    });
  }
  return times(k, meanOf);
}

function compactnessOf(samples: Samples, labels: Labels, centers: readonly number[][]): number {
  let sum = 0;
  for (let index = 0; index < samples.count; index++) sum += gapOf(samples, index, centers[labels[index]]);
  return sum;
}

/** Yields centres, and is given labels that it may keep and change. `given` starts the first attempt. */
export function* lloyd(
  samples: Samples,
  settings: Settings,
  given?: Labels,
): Generator<number[][], Clustering, Labels> {
  const [k, rng] = [Math.min(settings.k, samples.count), Rng.seeded(settings.seed)];
  let best: Clustering = { labels: new Int32Array(), centers: [], compactness: 0 };
  for (let attempt = 0; attempt < settings.attempts && k > 0; attempt++) {
    const seeded = settings.init === 'random' ? randomCenters : spreadCenters;
    let centers = given && attempt === 0 ? meansOf(samples, given, k) : seeded(samples, k, rng);
    let labels: Labels;
    for (let round = 1; ; round++) {
      const before = { values: centers.flat(), count: k, dims: samples.dims };
      labels = yield centers;
      centers = meansOf(samples, labels, k);
      if (
        round === settings.maxCount ||
        centers.every((center, at) => gapOf(before, at, center) <= settings.epsilon ** 2)
      )
        break;
    }
    const compactness = compactnessOf(samples, labels, centers);
    if (attempt === 0 || compactness < best.compactness) best = { labels, centers, compactness };
  }
  return best;
}
