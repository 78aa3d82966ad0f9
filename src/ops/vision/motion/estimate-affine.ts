// Affine maps between lists of points, some of whose pairs may be wrong.
import type { Point } from '../../../core/desc.js';
import { integer, numeric, oneOf, positive, setting, withDefault } from '../../../graph/args.js';
import { defineMultiOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import type { Computed } from '../../../graph/operands.js';
import { settingsOf } from '../../../graph/settings.js';
import type { GArray, GOpaque } from '../../../graph/values.js';
import { checkConfidence, checkPairs, consensusOf, type Search } from '../../support/consensus.js';
import { alsoPlain, checkPoints, partOf, pointList, type ListOperand } from '../lists.js';

/** The options of {@link estimateAffine2D} and {@link estimateAffinePartial2D}. */
export interface EstimateAffineOptions {
  /** `'lmeds'` needs no threshold, but half of the pairs to be right. Default: `'ransac'`. */
  readonly method?: 'ransac' | 'lmeds';
  /** The most pixels that an inlier may be off by. Default: 3. */
  readonly threshold?: number;
  /** The most samples to try. Default: 2000. */
  readonly maxIters?: number;
  /** It stops once it is this sure to have tried a sample of inliers. Default: 0.99. */
  readonly confidence?: number;
  /** The most times that the matrix is fitted to its inliers, which are then chosen again. Default: 10. */
  readonly refineIters?: number;
  /** The same seed gives the same result. Default: 0. */
  readonly seed?: number;
}

/** The signature of {@link estimateAffine2D} and {@link estimateAffinePartial2D}. Plain lists give their result at once. */
export interface EstimateAffineOp {
  (
    from: readonly Point[],
    to: readonly Point[],
    options?: EstimateAffineOptions,
  ): { matrix: number[][] | null; inliers: boolean[] };
  (
    from: ListOperand<Point>,
    to: ListOperand<Point>,
    options?: { readonly [Name in keyof EstimateAffineOptions]: Computed<EstimateAffineOptions[Name]> },
  ): { matrix: GOpaque<number[][] | null>; inliers: GArray<boolean> };
}

/** The two rows, one after the other. */
type Affine = readonly number[];

/** Sums of products about the means, where `(x, y)` goes to `(u, v)`. */
type Spread = Readonly<Record<'xx' | 'xy' | 'yy' | 'xu' | 'yu' | 'xv' | 'yv', number>>;

interface Family {
  readonly sampleSize: number;
  /** The 2 by 2 part that fits best, row by row, if the points fix one. */
  readonly linear: (spread: Spread) => number[] | undefined;
}

/** Points are in a line if their spread across it is less than this share of that along it, squared. */
const THINNEST = 1e-12;

const GENERAL: Family = {
  sampleSize: 3,
  linear({ xx, xy, yy, xu, yu, xv, yv }) {
    const determinant = xx * yy - xy * xy;
    if (!(determinant > THINNEST * (xx + yy) ** 2)) return undefined;
    return [xu * yy - yu * xy, yu * xx - xu * xy, xv * yy - yv * xy, yv * xx - xv * xy].map((sum) => sum / determinant);
  },
};

const SIMILAR: Family = {
  sampleSize: 2,
  linear({ xx, yy, xu, yu, xv, yv }) {
    const [cosine, sine] = [(xu + yv) / (xx + yy), (xv - yu) / (xx + yy)];
    return [cosine, 0 - sine, sine, cosine];
  },
};

/** Least squares. `points` has `x`, `y`, `u` and `v` for each pair. There is no map that folds the plane into a line. */
function fitted({ linear }: Family, points: Float64Array, pairs: readonly number[]): Affine | undefined {
  const means = [0, 1, 2, 3].map((part) => {
    // Counted from the first, so that the mean of equal numbers is that number.
    const first = points[4 * pairs[0] + part];
    let sum = 0;
    for (const pair of pairs) sum += points[4 * pair + part] - first;
    return first + sum / pairs.length;
  });
  const spread = { xx: 0, xy: 0, yy: 0, xu: 0, yu: 0, xv: 0, yv: 0 };
  for (const pair of pairs) {
    const x = points[4 * pair] - means[0];
    const y = points[4 * pair + 1] - means[1];
    const u = points[4 * pair + 2] - means[2];
    const v = points[4 * pair + 3] - means[3];
    spread.xx += x * x;
    spread.xy += x * y;
    spread.yy += y * y;
    spread.xu += x * u;
    spread.yu += y * u;
    spread.xv += x * v;
    spread.yv += y * v;
  }
  const [a, b, c, d] = linear(spread) ?? [0, 0, 0, 0];
  if (!((a * d - b * c) ** 2 > THINNEST * (a * a + b * b + c * c + d * d) ** 2)) return undefined;
  return [a, b, means[2] - a * means[0] - b * means[1], c, d, means[3] - c * means[0] - d * means[1]];
}

function measure(points: Float64Array, [a, b, c, d, e, f]: Affine, errors: Float64Array): void {
  for (let pair = 0; pair < errors.length; pair++) {
    const x = points[4 * pair];
    const y = points[4 * pair + 1];
    const across = a * x + b * y + c - points[4 * pair + 2];
    const down = d * x + e * y + f - points[4 * pair + 3];
    errors[pair] = across * across + down * down;
  }
}

type Settings = Omit<Search, 'byMedian'> & { readonly method: string };

interface Estimate {
  readonly matrix: number[][] | null;
  readonly inliers: boolean[];
}

function estimated(family: Family, first: unknown, second: unknown, settings: Settings): Estimate {
  const [from, to] = [checkPoints('from', first), checkPoints('to', second)];
  const count = checkPairs('to', from, to);
  const points = new Float64Array(4 * count);
  for (let pair = 0; pair < count; pair++) {
    points[4 * pair] = from[pair].x;
    points[4 * pair + 1] = from[pair].y;
    points[4 * pair + 2] = to[pair].x;
    points[4 * pair + 3] = to[pair].y;
  }
  const fit = consensusOf<Affine>(
    {
      count,
      sampleSize: family.sampleSize,
      guess(sample) {
        const model = fitted(family, points, sample);
        return model ? [model] : [];
      },
      measure: (model, errors) => measure(points, model, errors),
      refit: (model, pairs) => fitted(family, points, pairs) ?? model,
    },
    { ...settings, byMedian: settings.method === 'lmeds' },
  );
  if (!fit) return { matrix: null, inliers: from.map(() => false) };
  return { matrix: [fit.model.slice(0, 3), fit.model.slice(3)], inliers: fit.inliers };
}

const OPTIONS = {
  method: withDefault(oneOf(['ransac', 'lmeds']), 'ransac'),
  threshold: withDefault(setting(positive), 3),
  maxIters: withDefault(setting(integer(1, 1_000_000)), 2000),
  confidence: withDefault(setting(numeric(checkConfidence)), 0.99),
  refineIters: withDefault(setting(integer(0, 1000)), 10),
  seed: withDefault(setting(integer(0, 2 ** 32 - 1)), 0),
};

function estimator(name: string, family: Family): EstimateAffineOp {
  const op: (...args: unknown[]) => unknown = defineMultiOp({
    name,
    args: { from: pointList, to: pointList },
    options: OPTIONS,
    returns: { matrix: 'opaque', inliers: 'array' },
    format: () => ({}),
    define({ from, to, ...settings }, stages) {
      const inputs = [refOf(stages, from), refOf(stages, to), settingsOf(stages, settings)];
      const found = stages.host({ kind: 'opaque' }, inputs, ([first, second, chosen]) =>
        estimated(family, first, second, chosen as Settings),
      );
      return {
        matrix: partOf(stages, found, 'opaque', ({ matrix }: Estimate) => matrix),
        inliers: partOf(stages, found, 'array', ({ inliers }: Estimate) => inliers),
      };
    },
  });
  return alsoPlain(op, { name, args: { to: pointList }, options: OPTIONS }, (from, rest: Settings & { to: unknown }) =>
    estimated(family, from, rest.to, rest),
  ) as EstimateAffineOp;
}

/**
 * The 2 by 3 matrix that takes `from` nearest to `to`, and which pairs it fits. It is the least-squares fit to those, and
 * null without three pairs that are not in a line.
 *
 * @opencv `estimateAffine2D`, whose inliers are those of its best sample, so a pair near the threshold may fall on the other
 * side.
 * @example estimateAffine2D(points, movedPoints).matrix
 */
export const estimateAffine2D: EstimateAffineOp = estimator('estimateAffine2D', GENERAL);

/**
 * As {@link estimateAffine2D}, for a matrix that only turns, scales evenly and shifts. Two distinct pairs fix one.
 *
 * @opencv `estimateAffinePartial2D`, whose inliers are those of its best sample, so a pair near the threshold may fall on the
 * other side.
 * @example estimateAffinePartial2D(points, movedPoints).matrix
 */
export const estimateAffinePartial2D: EstimateAffineOp = estimator('estimateAffinePartial2D', SIMILAR);
