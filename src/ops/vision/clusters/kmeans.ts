import { checkFinite, checkInteger, invalid, isObject, plural } from '../../../core/check.js';
import { times } from '../../../core/collections.js';
import { isFloatDepth } from '../../../core/depth.js';
import type { Point } from '../../../core/desc.js';
import { FuseError, mismatch } from '../../../core/errors.js';
import { cloneMat, copyPixels, Mat } from '../../../core/mat.js';
import { image, integer, nonNegative, oneOf, optional, setting, withDefault } from '../../../graph/args.js';
import { aliasOp, defineMultiOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import type { ImageOperand, NumberOperand } from '../../../graph/operands.js';
import { settingsOf } from '../../../graph/settings.js';
import { GMat, type GArray, type GScalar } from '../../../graph/values.js';
import type { Expr } from '../../../ir/expr.js';
import { lesser, maxOf, minus, type Extent } from '../../../ir/extents.js';
import { loop, type ImageRef, type ValueRef } from '../../../ir/language.js';
import { areaOf, boundDesc } from '../../../ir/shapes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { iterate } from '../../../stages/iterate.js';
import { linkSampling } from '../../../stages/links.js';
import { sumOf } from '../../support/convolve.js';
import { checkImageChannels, floatFor } from '../../support/formats.js';
import { alsoPlain, checkList, isImage, checkPoint, listArg, partOf, type ListOperand } from '../lists.js';
import { gapOf, lloyd, type Clustering, type Labels, type Samples, type Settings } from './lloyd.js';

/** The options of {@link kmeans}. */
export interface KMeansOptions<Given> {
  /** The most compact of so many tries is the result. Default: 1. */
  readonly attempts?: NumberOperand;
  /** How the first centres are chosen. Default: `'kmeans++'`. */
  readonly init?: Settings['init'];
  /** A cluster for each sample, which the first attempt starts from instead. Default: none. */
  readonly labels?: Given;
  /** The most rounds of an attempt. Default: 100. */
  readonly maxCount?: NumberOperand;
  /** It ends when no centre moves by more than this. Default: 0. */
  readonly epsilon?: NumberOperand;
  /** The same seed gives the same result. Default: 0. */
  readonly seed?: NumberOperand;
}

type Vector = Point | readonly number[];

const OPTIONS = {
  attempts: withDefault(setting(integer(1, 1000)), 1),
  init: withDefault(oneOf(['kmeans++', 'random']), 'kmeans++'),
  maxCount: withDefault(setting(integer(1, 10000)), 100),
  epsilon: withDefault(setting(nonNegative), 0),
  seed: withDefault(setting(integer(0, 2 ** 32 - 1)), 0),
};
const clusterCount = integer(1, 65536);

function checkLabels(given: ArrayLike<unknown>, count: number, k: number): Labels {
  if (given.length !== count)
    throw mismatch('size_mismatch', 'labels', plural(count, 'number'), plural(given.length, 'number'));
  return Int32Array.from(given, (label) => checkInteger('each of labels', label, 0, Math.min(k, count) - 1));
}

function summaries(stages: StageBuilder, found: ValueRef): Record<string, ValueRef> {
  return {
    centers: partOf(stages, found, 'array', ({ centers }: Clustering) => centers),
    compactness: partOf(stages, found, 'scalar', ({ compactness }: Clustering) => compactness),
  };
}

/** Holds the labels of so many centres at every size. */
const labelDepth = (count: Extent): 'u8' | 'i32' => (maxOf(count) > 256 ? 'i32' : 'u8');

function nearestCenters(stages: StageBuilder, src: ImageRef, centers: ImageRef): ImageRef {
  const count = centers.width;
  const gap = (label: Expr): Expr =>
    sumOf(
      times(src.channels, (channel) => {
        const offset = src
          .channel(channel)
          .to(floatFor(src))
          .sub(centers.sample(label, 0, channel));
        return offset.mul(offset);
      }),
    );
  const least = loop('min', count, gap);
  const desc = src.desc({ depth: labelDepth(count), channels: 1 });
  return stages.map(
    desc,
    loop('min', count, (label) => gap(label).eq(least).select(label, minus(count, 1))),
  );
}

const ofPixels: (...args: unknown[]) => unknown = defineMultiOp({
  name: 'kmeans',
  links: [linkSampling],
  args: { data: image, k: clusterCount },
  options: { ...OPTIONS, labels: optional(image) },
  returns: { labels: 'image', centers: 'array', compactness: 'scalar' },
  format({ labels }) {
    if (labels) checkImageChannels('labels', labels, 1);
    return { labels: { depth: 'i32', channels: 1 }, compactness: { channels: 1 } };
  },
  define({ data, labels, ...settings }, stages) {
    const area = areaOf(data);
    const desc = data.desc({ width: lesser(settings.k, area), height: 1, depth: floatFor(data) });
    const found = iterate(
      stages,
      desc,
      [settingsOf(stages, settings), data, ...(labels ? [labels] : [])],
      (centers) => nearestCenters(stages, data, centers),
      function* ([chosen, ...inputs], sizes) {
        const count = sizes.of(area);
        const [values, given] = inputs.map((mat) => cloneMat(mat as Mat).data);
        if (isFloatDepth(data.depth) && !(values as Float64Array).every(Number.isFinite))
          throw new FuseError('invalid_data', 'data holds a value that is not finite');
        const rounds = lloyd(
          { values, count, dims: data.channels },
          chosen as Settings,
          labels && checkLabels(given, count, settings.k),
        );
        for (let round = rounds.next(); ;) {
          if (round.done) return round.value;
          const centers = new Mat(boundDesc(desc, sizes));
          centers.data.set(round.value.flat());
          round = rounds.next(cloneMat(yield centers).data as Labels);
        }
      },
    );
    const labelDesc = data.desc({ depth: labelDepth(desc.width), channels: 1 });
    const painted = stages.host({ kind: 'image', ...labelDesc }, [found], ([best], output, { sizes }) =>
      copyPixels(new Mat(boundDesc(labelDesc, sizes), (best as Clustering).labels), output as Mat),
    );
    return { labels: (painted as ImageRef).value, ...summaries(stages, found) };
  },
});

function samplesOf(list: unknown): Samples {
  const rows = checkList('data', list).map((item, index) => {
    const subject = `data[${index}]`;
    if (Array.isArray(item)) return item.map((value) => checkFinite(`each number of ${subject}`, value));
    if (!isObject(item)) throw invalid(subject, 'a point or a list of numbers', item);
    const { x, y } = checkPoint(subject, item);
    return item.z === undefined ? [x, y] : [x, y, checkFinite(`${subject}.z`, item.z)];
  });
  const dims = rows.at(0)?.length ?? 0;
  const odd = rows.findIndex(({ length }) => length !== dims);
  if (odd >= 0)
    throw mismatch(
      'size_mismatch',
      `data[${odd}]`,
      `${plural(dims, 'number')} like the first`,
      plural(rows[odd].length, 'number'),
    );
  return { values: Float64Array.from(rows.flat()), count: rows.length, dims };
}

function clusterList(
  list: unknown,
  settings: Settings,
  given: unknown,
): { labels: number[]; centers: number[][]; compactness: number } {
  const samples = samplesOf(list);
  const rounds = lloyd(
    samples,
    settings,
    given === undefined ? given : checkLabels(checkList('labels', given), samples.count, settings.k),
  );
  for (let round = rounds.next(); ;) {
    if (round.done) return { ...round.value, labels: [...round.value.labels] };
    const [centers, labels] = [round.value, new Int32Array(samples.count)];
    for (let index = 0; index < labels.length; index++) {
      for (let label = 0, least = Infinity; label < centers.length; label++) {
        const gap = gapOf(samples, index, centers[label]);
        if (gap >= least) continue;
        least = gap;
        labels[index] = label;
      }
    }
    round = rounds.next(labels);
  }
}

const anyList = listArg((subject, value) => [...checkList(subject, value)]);
const LISTS = {
  name: 'kmeans',
  args: { k: clusterCount },
  options: { ...OPTIONS, labels: optional(anyList) },
};

const ofList = alsoPlain(
  defineMultiOp({
    ...LISTS,
    args: { data: anyList, k: clusterCount },
    returns: { labels: 'array', centers: 'array', compactness: 'scalar' },
    format: () => ({ compactness: { channels: 1 } }),
    define({ data, labels, ...settings }, stages) {
      const lists = (labels ? [data, labels] : [data]).map((list) => refOf(stages, list));
      const found = stages.host({ kind: 'opaque' }, [settingsOf(stages, settings), ...lists], ([chosen, list, given]) =>
        clusterList(list, chosen as Settings, given),
      );
      return { labels: partOf(stages, found, 'array', (best: Clustering) => best.labels), ...summaries(stages, found) };
    },
  }),
  LISTS,
  (list, settings: Settings & { labels: unknown }) => clusterList(list, settings, settings.labels),
) as (...args: unknown[]) => unknown;

/**
 * Sorts the pixels of an image, or a list of points or of vectors, into `k` clusters, or one for each sample if there are fewer.
 * `compactness` is the sum of the squared distances to the centres. A plain list gives its result at once.
 *
 * @opencv `kmeans`, whose random starts are others.
 * @example kmeans(rgb, 4, { maxCount: 10 }).centers
 */
export const kmeans = aliasOp(ofPixels, (data, ...rest) => (isImage(data) ? ofPixels : ofList)(data, ...rest)) as {
  (
    data: ImageOperand,
    k: NumberOperand,
    options?: KMeansOptions<GMat>,
  ): { labels: GMat<'i32', 1>; centers: GArray<number[]>; compactness: GScalar };
  (
    data: GArray<Vector>,
    k: NumberOperand,
    options?: KMeansOptions<ListOperand<number>>,
  ): { labels: GArray<number>; centers: GArray<number[]>; compactness: GScalar };
  (
    data: readonly Vector[],
    k: number,
    options?: KMeansOptions<readonly number[]>,
  ): { labels: number[]; centers: number[][]; compactness: number };
};
