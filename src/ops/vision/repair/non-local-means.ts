// Non-local means, by Buades, Coll and Morel, with OpenCV's whole weights.
//
// One element of the main stage is a short column of pixels. Their patches overlap, so for each offset it sums each row once,
// and slides the patch down those sums. All of that stays in one loop over the offsets, and no image of distances is stored.
import { cached, times } from '../../../core/collections.js';
import { DEPTHS, INT_MAX, roundHalfEven, type Channels } from '../../../core/depth.js';
import { padded } from '../../../ir/coordinates.js';
import type { Expr, Term } from '../../../ir/expr.js';
import { alignUp, plus, quotientUp, type Extent } from '../../../ir/extents.js';
import { byChannel, loop, loopTogether, tableOf, type ImageRef, type Position } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { sumOf } from '../../support/convolve.js';
import { overRectangle } from '../../support/rectangle.js';
import { squaredLength } from '../segmentation/colors.js';
import { mapInBands } from './bands.js';

export interface Denoising {
  /** One for all channels, or one for each. */
  readonly h: readonly number[];
  readonly templateWindowSize: number;
  readonly searchWindowSize: number;
  readonly normType: 'l1' | 'l2';
}

/** A smaller share of the full weight counts as none. */
const LEAST_WEIGHT = 0.001;

/** A column is four words of pixels, and no taller than this, beyond which it saves little. */
const MOST_ROWS = 8;

/** The weight of a patch, from its distance. Those of bytes are so small that their sums fit an `i32`. */
function weigherFor(src: ImageRef, h: number, settings: Denoising): (distance: Expr) => Expr {
  const { templateWindowSize, searchWindowSize, normType } = settings;
  const [area, brightest] = [templateWindowSize ** 2, DEPTHS[src.depth].max];
  const shift = Math.ceil(Math.log2(area));
  const [step, spread] = [2 ** shift / area, Math.fround(Math.fround(Math.fround(h) ** 2) * src.channels)];
  const full = src.depth === 'u8' ? Math.floor(INT_MAX / (searchWindowSize ** 2 * brightest)) : INT_MAX;
  const farthest = src.channels * (normType === 'l2' ? brightest ** 2 : brightest);
  const weights = [full];
  for (let at = 1; weights[at - 1] > 0 && at * step <= farthest; at++) {
    const weight = roundHalfEven(full * Math.exp(-((at * step) ** (normType === 'l2' ? 1 : 2)) / spread));
    weights.push(weight < LEAST_WEIGHT * full ? 0 : weight);
  }
  const table = tableOf(weights, src.depth === 'u8' ? 'i32' : 'f32');
  return (distance) => table(distance.shr(shift));
}

/** An element of one image, at a column and row of a patch. */
type Patch = (image: ImageRef, column: Term, row: number, channel?: number) => Expr;

/** The distance of two patches is `finished` from the sums of their rows. */
interface Metric {
  readonly rowSum: (a: Patch, b: Patch, row: number) => Expr;
  readonly finished: (sum: Expr, a: Patch, b: Patch, row: number) => Expr;
}

function absoluteGaps(planes: readonly ImageRef[], side: number): Metric {
  return {
    rowSum: (a, b, row) =>
      loop('add', side, (column) =>
        sumOf(
          planes.map((plane) =>
            a(plane, column, row)
              .sub(b(plane, column, row))
              .abs(),
          ),
        ),
      ),
    finished: (sum) => sum,
  };
}

/** As the two patches' energies less twice their product. Factors are stored in pairs, which a CPU multiplies and adds at once. */
function squaredGaps(stages: StageBuilder, planes: readonly ImageRef[], side: number): Metric {
  const last = planes[planes.length - 1];
  const pairOf = (a: Expr, b: Expr): ImageRef => stages.map(last.desc({ channels: 2 }), byChannel([a, b]));
  const pairs = times(planes.length >> 1, (at) => pairOf(planes[2 * at].value, planes[2 * at + 1].value));
  // An odd channel pairs with itself in the next column.
  const neighbours = planes.length % 2 === 1 && pairOf(last.value, last.at(1, 0, 'replicate'));
  const squares = stages.map(last.desc({ depth: 'i32' }), squaredLength(planes.map(({ value }) => value)));
  const window = { width: side, height: side, anchor: { x: 0, y: 0 }, border: squares.border('replicate') };
  const energies = stages.map(squares, overRectangle(stages, squares, 'add', window));
  return {
    rowSum(a, b, row) {
      const productAt = (image: ImageRef, column: Term): Expr =>
        sumOf(times(image.channels, (channel) => a(image, column, row, channel).mul(b(image, column, row, channel))));
      const parts = neighbours ? [productAt(last, side - 1)] : [];
      if (neighbours && side > 1) parts.push(loop('add', side >> 1, (step) => productAt(neighbours, step.mul(2))));
      if (pairs.length > 0)
        parts.push(loop('add', side, (column) => sumOf(pairs.map((pair) => productAt(pair, column)))));
      return sumOf(parts);
    },
    finished: (sum, a, b, row) =>
      a(energies, 0, row)
        .add(b(energies, 0, row))
        .sub(sum.mul(2)),
  };
}

/** Rounded half up. The float quotient is only a guess. */
function meanOf(sum: Expr, weight: Expr): Expr {
  const guess = sum.to('f32').div(weight.to('f32')).to('i32');
  const rest = sum.sub(guess.mul(weight)).add(weight.shr(1));
  return guess.add(rest.lt(0).select(-1, rest.ge(weight).select(1, 0)));
}

/** Each channel alone, with a border of `margin` around so many rows. */
function planesOf(stages: StageBuilder, src: ImageRef, margin: number, rows: Extent): ImageRef[] {
  const rect = { x: -margin, y: -margin, width: plus(src.width, 2 * margin), height: plus(rows, 2 * margin) };
  const wide = padded(stages, src, rect, src.border('reflect_101'));
  return times(src.channels, (channel) => stages.map(wide.desc({ channels: 1 }), wide.channel(channel)));
}

/** The denoised elements of `rows` pixels in a column, pixel after pixel, for each column of a stage that is so many times lower. */
function columnsOf(
  stages: StageBuilder,
  src: ImageRef,
  rows: number,
  settings: Denoising,
): (position: Position) => Expr[] {
  const { templateWindowSize: side, searchWindowSize: search, normType } = settings;
  const [middle, reach, isExact] = [side >> 1, search >> 1, src.depth === 'u8'];
  const planes = planesOf(stages, src, reach + middle, alignUp(src.height, rows));
  const metric = normType === 'l2' ? squaredGaps(stages, planes, side) : absoluteGaps(planes, side);
  const weighers = new Map<number, (distance: Expr) => Expr>();
  const weigh = settings.h.map((h) => cached(weighers, h, () => weigherFor(src, h, settings)));

  return ({ x, y }) => {
    const patchAt =
      (dx: Term, dy: Term): Patch =>
      (image, column, row, channel = 0) =>
        image.sample(x.add(dx).add(column), y.mul(rows).add(dy).add(row), channel);
    const own = patchAt(reach, reach);
    const centres = (patch: Patch, row: number): Expr[] => planes.map((plane) => patch(plane, middle, row + middle));

    /** For each row, its weights and then its weighted channels. Floats lose less as differences from the pixel itself. */
    function termsOf(other: Patch): Expr[] {
      const sums = times(rows + side - 1, (row) => metric.rowSum(other, own, row));
      let sum = sumOf(sums.slice(0, side));
      return times(rows, (row) => {
        if (row > 0) sum = sum.add(sums[row + side - 1]).sub(sums[row - 1]);
        const weights = weigh.map((weightOf) => weightOf(metric.finished(sum, other, own, row)));
        const weighted = centres(other, row).map((value, channel) =>
          (isExact ? value : value.sub(centres(own, row)[channel]).to('f32')).mul(weights[channel % weights.length]),
        );
        return [...weights, ...weighted];
      }).flat();
    }

    const totals = loopTogether('add', search, (dy) => loopTogether('add', search, (dx) => termsOf(patchAt(dx, dy))));
    return times(rows, (row) =>
      centres(own, row).map((centre, channel) => {
        const first = row * (weigh.length + planes.length);
        const [weight, sum] = [totals[first + (channel % weigh.length)], totals[first + weigh.length + channel]];
        return (isExact ? meanOf(sum, weight) : sum.div(weight).to('i32').add(centre)).saturate(src.depth);
      }),
    ).flat();
  };
}

/** Of a `u8` or `u16` image. */
export function nonLocalMeans(stages: StageBuilder, src: ImageRef, settings: Denoising): ImageRef {
  const bits = 8 * DEPTHS[src.depth].bytes;
  const perWord = 32 / bits;
  const rows = Math.min(2 ** Math.floor(Math.log2((4 * perWord) / src.channels)), MOST_ROWS);
  const words = Math.ceil((rows * src.channels) / perWord) as Channels;
  const columnAt = columnsOf(stages, src, rows, settings);
  const desc = src.desc({ height: quotientUp(src.height, rows), depth: 'i32', channels: words });
  const { templateWindowSize: side, searchWindowSize: search } = settings;
  const reads = search ** 2 * (rows + side) * side * src.channels;
  const stacked = mapInBands(stages, desc, reads, (position) => {
    const shifted = columnAt(position).map((element, index) => element.shl(bits * (index % perWord)));
    return byChannel(times(words, (word) => sumOf(shifted.slice(word * perWord, (word + 1) * perWord))));
  });
  return stages.map(src, ({ x, y }) => {
    const elementAt = (index: number): Expr =>
      stacked
        .sample(x, y.shr(Math.log2(rows)), Math.floor(index / perWord))
        .shr(bits * (index % perWord))
        .and(2 ** bits - 1);
    return byChannel(
      times(src.channels, (channel) =>
        times(rows, (row) => elementAt(row * src.channels + channel)).reduce((other, element, row) =>
          y
            .and(rows - 1)
            .eq(row)
            .select(element, other),
        ),
      ),
    );
  });
}
