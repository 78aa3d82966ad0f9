// The distances between all pairs of a tile of descriptors. Each lane has a query of its own, so no sum crosses lanes.
import { times } from '../../../../core/collections.js';
import type { Expr, Term } from '../../../../ir/expr.js';
import { alignUp, quotientUp } from '../../../../ir/extents.js';
import { loop, type ImageRef } from '../../../../ir/language.js';
import type { StageBuilder } from '../../../../ir/stage-builder.js';
import { linkSampling } from '../../../../stages/links.js';
import { sumOf } from '../../../support/convolve.js';
import { innerGraph } from '../inner-graph.js';
import { isBinary, type DescriptorNorm } from './descriptors.js';
import { GROUP, SQUARE_UNIT } from './tables.js';

/** The most descriptors of each side in a tile. */
export const TILE = { queries: 128, train: 2048 };

/** A tile's queries are filled up to a multiple of this many. */
const LANES = 16;

/** How many rows of distances have their least taken, which lets the search pass over most. */
export const RUN = 16;

/** Adds neighbouring fields of `bits` bits. `mask` has every other field. */
const inPairs = (fields: Expr, bits: number, mask: number): Expr => fields.and(mask).add(fields.shru(bits).and(mask));

/** How many bits of some words are set, or how many pairs of bits. The counts are added as soon as their fields have room. */
function population(words: readonly Expr[], countsPairs: boolean): Expr {
  const nibbles = words.map((word) => {
    const pairs = countsPairs ? word.or(word.shru(1)).and(0x55555555) : word.sub(word.shru(1).and(0x55555555));
    return inPairs(pairs, 2, 0x33333333);
  });
  const bytes = times(Math.ceil(words.length / 3), (at) =>
    inPairs(sumOf(nibbles.slice(3 * at, 3 * at + 3)), 4, 0x0f0f0f0f),
  );
  return inPairs(inPairs(sumOf(bytes), 8, 0x00ff00ff), 16, 0xffff);
}

interface Measure {
  readonly norm: DescriptorNorm;
  /** Of a row of either table. */
  readonly length: number;
}

/** An element of a descriptor, by its place in its row. */
type Reader = (position: Term, channel?: number) => Expr;

/** Adds what `group` makes of each few positions. */
function overGroups(length: number, group: (positions: readonly Term[]) => Expr): Expr {
  if (length === GROUP) return group(times(GROUP, (at) => at));
  return loop('add', length / GROUP, (index) => group(times(GROUP, (at) => index.mul(GROUP).add(at))));
}

/** Whole numbers lose nothing in `a·a + b·b - 2 a·b`, whose products are made and added two at a time. */
function squaredByProducts(a: Reader, b: Reader, length: number): Expr {
  const last = length - 1;
  const product = overGroups(last, (positions) =>
    sumOf(positions.flatMap((at) => [0, 1].map((channel) => a(at, channel).mul(b(at, channel))))),
  );
  const [first, second] = [a, b].map((read) => read(last, 0).mul(SQUARE_UNIT).add(read(last, 1)));
  return first.add(second).sub(product.mul(2)).to('f32');
}

function sumOfDifferences(a: Reader, b: Reader, { norm, length }: Measure): Expr {
  return overGroups(length, (positions) => {
    if (isBinary(norm))
      return population(
        positions.map((at) => a(at).xor(b(at))),
        norm === 'hamming2',
      );
    const differences = positions.map((at) => a(at).sub(b(at)));
    return sumOf(differences.map((each) => (norm === 'l1' ? each.abs() : each.mul(each))));
  });
}

function measure(stages: StageBuilder, [queries, train]: readonly ImageRef[], chosen: Measure): ImageRef[] {
  const { norm, length } = chosen;
  const width = alignUp(queries.height, LANES);
  const columns = stages.map(queries.desc({ width, height: length }), ({ x, y }) => queries.sample(y, x));
  const distances = stages.map(train.desc({ width, depth: 'f32', channels: 1 }), ({ x, y }) => {
    const a: Reader = (at, channel) => columns.sample(x, at, channel);
    const b: Reader = (at, channel) => train.sample(at, y, channel);
    const sum = train.depth === 'i16' ? squaredByProducts(a, b, length) : sumOfDifferences(a, b, chosen);
    return norm === 'l2' ? sum.sqrt() : sum;
  });
  const least = stages.map(distances.desc({ height: quotientUp(train.height, RUN) }), ({ x, y }) =>
    times(RUN, (at) => distances.sample(x, y.mul(RUN).add(at))).reduce((a, b) => a.min(b)),
  );
  return [distances, least];
}

/** Gives the distances, with a column for each query and a row for each of `train`, and the least of each run of rows. */
export const visitDistances = innerGraph({ name: 'matchDescriptors', links: [linkSampling], define: measure });
