import { checkFinite, invalid } from '../../../../core/check.js';
import { unique } from '../../../../core/collections.js';
import type { Channels, Depth } from '../../../../core/depth.js';
import { showSize } from '../../../../core/desc.js';
import { mismatch } from '../../../../core/errors.js';
import type { Mat } from '../../../../core/mat.js';
import type { Task } from '../../../../core/task.js';
import {
  flag,
  image,
  integer,
  nonNegative,
  numeric,
  oneOf,
  optional,
  setting,
  withDefault,
} from '../../../../graph/args.js';
import { defineOp } from '../../../../graph/define-op.js';
import { refOf } from '../../../../graph/host-values.js';
import type { NumberOperand } from '../../../../graph/operands.js';
import { settingsOf } from '../../../../graph/settings.js';
import type { Signature } from '../../../../graph/signature.js';
import type { GArray } from '../../../../graph/values.js';
import type { HostContext, HostFunction } from '../../../../ir/stage.js';
import { checkMask } from '../../../support/formats.js';
import type { Matching } from '../../../support/types.js';
import {
  checkDescriptors,
  descriptors,
  normFor,
  NORMS,
  type Descriptor,
  type DescriptorNorm,
  type Descriptors,
} from './descriptors.js';
import { nearest, type DescriptorMatch, type Search } from './nearest.js';
import { tablesOf } from './tables.js';

/** The options of {@link knnMatch} and {@link radiusMatch}. */
export interface NeighbourOptions<D extends Depth = 'u8', C extends Channels = 1> {
  /** How descriptors are compared. Default: `'hamming'` for bytes, as {@link orb} gives, and otherwise `'l2'`. */
  readonly norm?: DescriptorNorm;
  /** A row for each of `query` and a column for each of `train`. Only pairs where it is not 0 are tried. Default: all are. */
  readonly mask?: Matching<D, C, 'u8', 1>;
}

/** The options of {@link matchDescriptors}. */
export interface DescriptorMatchOptions<D extends Depth = 'u8', C extends Channels = 1> extends NeighbourOptions<D, C> {
  /** Lowe's test: a match must be nearer than this share of the next best, if there is one. 0.8 is usual. Default: no test. */
  readonly ratio?: NumberOperand;
  /** Whether the query must also be the nearest to its match. Default: false. */
  readonly crossCheck?: boolean;
  /** No match is farther. Default: any distance. */
  readonly maxDistance?: NumberOperand;
}

interface Problem extends Partial<Search> {
  readonly query: readonly Descriptor[];
  readonly train: readonly Descriptor[];
  readonly ratio?: number;
  readonly crossCheck?: boolean;
}

function* neighboursOf(context: HostContext, problem: Problem): Task<DescriptorMatch[][]> {
  const { query, train, k = Infinity, maxDistance = Infinity, allows } = problem;
  if (query.length === 0 || train.length === 0) return query.map(() => []);
  const norm = normFor(query, train, problem.norm);
  const search = { norm, k, maxDistance, allows };
  return yield* nearest(context, ...tablesOf(query, train, norm), search);
}

function* bestMatches(context: HostContext, problem: Problem): Task<DescriptorMatch[]> {
  const { query, train, ratio, crossCheck, maxDistance = Infinity, norm, allows } = problem;
  const lists = yield* neighboursOf(context, { query, train, norm, allows, k: ratio === undefined ? 1 : 2 });
  const isClear = (list: readonly DescriptorMatch[]): boolean =>
    list.length === 1 || list[0].distance < (ratio as number) * list[1].distance;
  const matches = lists
    .filter((list) => list.length > 0 && list[0].distance <= maxDistance && isClear(list))
    .map(([best]) => best);
  if (!crossCheck) return matches;
  // Only those that were chosen need to choose in turn.
  const chosen = unique(matches.map(({ trainIdx }) => trainIdx));
  const answers = yield* neighboursOf(context, {
    query: chosen.map((index) => train[index]),
    train: query,
    norm: norm ?? (chosen.length > 0 ? normFor(query, train) : undefined),
    k: 1,
    allows: allows && ((index, queryIdx) => allows(queryIdx, chosen[index])),
  });
  const partners = new Map(chosen.map((trainIdx, index) => [trainIdx, answers[index][0].trainIdx]));
  return matches.filter(({ queryIdx, trainIdx }) => partners.get(trainIdx) === queryIdx);
}

function allowedBy(mask: Mat, width: number, height: number): Search['allows'] {
  if (width * height > 0 && (mask.width !== width || mask.height !== height))
    throw mismatch(
      'size_mismatch',
      'mask',
      `${showSize({ width, height })}, with a row for each query`,
      showSize(mask),
    );
  return (queryIdx, trainIdx) => mask.data[queryIdx * mask.stride + trainIdx] !== 0;
}

function defineMatcher(
  name: string,
  more: { readonly args?: Signature; readonly options?: Signature },
  solve: (context: HostContext, problem: Problem) => Task<unknown[]>,
): unknown {
  return defineOp({
    name,
    args: { query: descriptors, train: descriptors, ...more.args },
    options: { norm: optional(oneOf(NORMS)), mask: optional(image), ...more.options },
    returns: 'array',
    format({ mask }) {
      checkMask(mask);
      return {};
    },
    // Its images have sizes of their own, and its result has none.
    size: () => ({ width: 1, height: 1 }),
    define({ query, train, mask, ...settings }, stages) {
      const run: HostFunction = ([chosen, first, second, allowed], _, context) => {
        const lists = { query: checkDescriptors('query', first), train: checkDescriptors('train', second) };
        const allows = mask && allowedBy(allowed as Mat, lists.train.length, lists.query.length);
        return solve(context, { ...(chosen as object), ...lists, allows });
      };
      const inputs = [
        settingsOf(stages, settings),
        refOf(stages, query),
        refOf(stages, train),
        ...(mask ? [mask] : []),
      ];
      return stages.host({ kind: 'array' }, inputs, run, { isTask: true });
    },
  });
}

function checkRatio(subject: string, value: unknown): number {
  const ratio = checkFinite(subject, value);
  if (ratio <= 0 || ratio > 1) throw invalid(subject, 'above 0 and at most 1', value);
  return ratio;
}

/**
 * The nearest of `train` for each of `query`, in their order, but for those that fail a test. All pairs are tried, and a tie
 * goes to the earlier.
 *
 * @opencv `BFMatcher.match`, whose distances it has: to rounding between floats, and otherwise exactly.
 * @example matchDescriptors(sift(gray).descriptors, sift(nextGray).descriptors, { ratio: 0.8 })
 */
export const matchDescriptors = defineMatcher(
  'matchDescriptors',
  {
    options: {
      ratio: optional(setting(numeric(checkRatio))),
      crossCheck: withDefault(flag, false),
      maxDistance: optional(setting(nonNegative)),
    },
  },
  bestMatches,
) as <D extends Depth = 'u8', C extends Channels = 1>(
  query: Descriptors,
  train: Descriptors,
  options?: DescriptorMatchOptions<D, C>,
) => GArray<DescriptorMatch>;

/**
 * For each of `query`, its `k` nearest of `train`, nearest first. It has fewer if `train` has.
 *
 * @opencv `BFMatcher.knnMatch`
 * @example knnMatch(sift(gray).descriptors, sift(nextGray).descriptors, 2)
 */
export const knnMatch = defineMatcher('knnMatch', { args: { k: setting(integer(1)) } }, neighboursOf) as <
  D extends Depth = 'u8',
  C extends Channels = 1,
>(
  query: Descriptors,
  train: Descriptors,
  k: NumberOperand,
  options?: NeighbourOptions<D, C>,
) => GArray<DescriptorMatch[]>;

/**
 * For each of `query`, all of `train` that are no farther than `maxDistance`, nearest first.
 *
 * @opencv `BFMatcher.radiusMatch`
 * @example radiusMatch(sift(gray).descriptors, sift(nextGray).descriptors, 200)
 */
export const radiusMatch = defineMatcher(
  'radiusMatch',
  { args: { maxDistance: setting(nonNegative) } },
  neighboursOf,
) as <D extends Depth = 'u8', C extends Channels = 1>(
  query: Descriptors,
  train: Descriptors,
  maxDistance: NumberOperand,
  options?: NeighbourOptions<D, C>,
) => GArray<DescriptorMatch[]>;
