// The distances between all pairs of a tile of descriptors. Each lane has a query of its own, so no sum crosses lanes.
import { times } from '../../../../core/collections.js';
import type { Expr, Term } from '../../../../ir/expr.js';
import { quotientUp } from '../../../../ir/extents.js';
import { loop, type ImageRef } from '../../../../ir/language.js';
import type { StageBuilder } from '../../../../ir/stage-builder.js';
import { linkSampling } from '../../../../stages/links.js';
import { sumOf } from '../../../support/convolve.js';
import { innerGraph } from '../inner-graph.js';
import { GROUP, isBinary, type DescriptorNorm } from './descriptors.js';

/** The most descriptors of each side in a tile. */
export const TILE = { queries: 128, train: 2048 };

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

function measure(stages: StageBuilder, [queries, train]: readonly ImageRef[], { norm, length }: Measure): ImageRef[] {
  const columns = stages.map(queries.desc({ width: TILE.queries, height: length }), ({ x, y }) => queries.sample(y, x));
  const distances = stages.map(train.desc({ width: TILE.queries, depth: 'f32' }), ({ x, y }) => {
    function group(position: (offset: number) => Term): Expr {
      const pairs = times(GROUP, (at) => [columns.sample(x, position(at)), train.sample(position(at), y)]);
      if (isBinary(norm))
        return population(
          pairs.map(([a, b]) => a.xor(b)),
          norm === 'hamming2',
        );
      return sumOf(pairs.map(([a, b]) => (norm === 'l1' ? a.sub(b).abs() : a.sub(b).mul(a.sub(b)))));
    }
    const sum =
      length === GROUP
        ? group((at) => at)
        : loop('add', length / GROUP, (index) => group((at) => index.mul(GROUP).add(at)));
    return norm === 'l2' ? sum.sqrt() : sum;
  });
  const least = stages.map(distances.desc({ height: quotientUp(train.height, RUN) }), ({ x, y }) =>
    times(RUN, (at) => distances.sample(x, y.mul(RUN).add(at))).reduce((a, b) => a.min(b)),
  );
  return [distances, least];
}

/** Gives the distances, with a column for each query and a row for each of `train`, and the least of each run of rows. */
export const visitDistances = innerGraph({ name: 'matchDescriptors', links: [linkSampling], define: measure });
