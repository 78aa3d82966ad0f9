// The normalised blocks of HOG. A pixel's weight in a cell is a Gaussian times a tent, which is separable, so the histograms
// are two strided filters of each bin's votes. The bins lie side by side in one image, and each cell of a block has its own.
import { times } from '../../../core/collections.js';
import { mapped, padded } from '../../../ir/coordinates.js';
import { constant, type Expr, type Term } from '../../../ir/expr.js';
import { alignUp, minus, plus, product, quotientUp, type Extent } from '../../../ir/extents.js';
import { below } from '../../../ir/forms.js';
import { loop, lookup, positionIn, tableOf, type ImageRef, type Position } from '../../../ir/language.js';
import type { Shape } from '../../../ir/shapes.js';
import { derived } from '../../../ir/sizes.js';
import type { Body, StageBuilder } from '../../../ir/stage-builder.js';
import { MOST_UNROLLED_TAPS, sumOf } from '../../support/convolve.js';
import { angleOf } from '../../support/elementary.js';
import { axesOf, greatestDivisor, type Hog, type HogAxes, type HogAxis } from './hog-layout.js';

/** Bins start at multiples of 16 columns, so that no vector holds parts of two. */
const BLOCK_BITS = 4;
const BLOCK = 2 ** BLOCK_BITS;

const floats = (stages: StageBuilder, { width, height }: Shape, body: Body): ImageRef =>
  stages.map({ width, height, depth: 'f32', channels: 1 }, body);

/** For a column of bins that lie `pitch` apart, its bin and its column in that. Columns past the last bin repeat it. */
function placeOf(x: Expr, pitch: Extent, bins: number): { bin: Expr; column: Expr } {
  const binOf = derived([pitch], (own) => (block: number) => Math.min(Math.floor((block * BLOCK) / own), bins - 1));
  const startOf = derived([pitch], (own) => (block: number) => (block * BLOCK) % own);
  return {
    bin: mapped(x.shr(BLOCK_BITS), binOf, below(bins)),
    column: mapped(x.shr(BLOCK_BITS), startOf, { min: 0, max: minus(pitch, BLOCK) }).add(x.and(BLOCK - 1)),
  };
}

/** The length of each gradient, and its direction in bins from the middle of the first. In colour, it is the steepest channel's. */
function gradientsOf(stages: StageBuilder, src: ImageRef, area: Shape, [across, down]: HogAxes, hog: Hog): ImageRef[] {
  const rect = {
    x: -across.padding - 1,
    y: -down.padding - 1,
    width: plus(area.width, 2),
    height: plus(area.height, 2),
  };
  const slopes = times(src.channels < 3 ? 1 : 3, (channel) => {
    const plane = padded(
      stages,
      stages.map(src.desc({ channels: 1 }), src.channel(channel)),
      rect,
      src.border('reflect_101'),
    );
    const levels = floats(stages, plane, hog.gammaCorrection ? plane.value.to('f32').sqrt() : plane.value);
    const { x, y } = positionIn(area);
    const at = (dx: number, dy: number): Expr => levels.sample(x.add(dx), y.add(dy));
    const [dx, dy] = [at(2, 1).sub(at(0, 1)), at(1, 2).sub(at(1, 0))];
    return [dx, dy, dx.mul(dx).add(dy.mul(dy))];
  });
  const steepest = slopes.reduce((best, own) => own.map((part, at) => own[2].lt(best[2]).select(best[at], part)));
  const [dx, dy] = steepest.slice(0, 2).map((part) => floats(stages, area, part).value);
  const angle = angleOf(dx, dy, hog.signedGradient ? hog.nbins : 2 * hog.nbins);
  const direction = angle.lt(hog.nbins).select(angle, angle.sub(hog.nbins)).sub(0.5);
  return [dx.mul(dx).add(dy.mul(dy)).sqrt(), direction].map((part) => floats(stages, area, part));
}

/** For each cell along an axis, the weighted sum of the block's pixels that have a share in it. */
function cellFilters({ block, cell }: HogAxis, sigma: number): ((pixel: (at: Term) => Expr) => Expr)[] {
  return times(block / cell, (index) => {
    const shareOf = (at: number): number => 1 - Math.abs((at + 0.5) / cell - 0.5 - index);
    const taps = times(block, (at) => at).filter((at) => shareOf(at) > 0);
    const weights = taps.map((at) => shareOf(at) * Math.exp(-0.5 * ((at - block / 2) / sigma) ** 2));
    return (pixel) =>
      taps.length <= MOST_UNROLLED_TAPS
        ? sumOf(taps.map((at, tap) => pixel(at).mul(weights[tap])))
        : loop('add', taps.length, (tap) => pixel(tap.add(taps[0])).mul(lookup(weights, 'f32', tap)));
  });
}

/** For each cell of a block, down and then across: that cell at every place of the grid, with its bins `pitch` apart. */
export interface Blocks {
  readonly cells: readonly ImageRef[];
  readonly pitch: Extent;
}

export function blocksOf(stages: StageBuilder, src: ImageRef, axes: HogAxes, hog: Hog): Blocks {
  const [[across, down], { nbins }] = [axes, hog];
  const pixelsFor = (places: Extent, { step, block }: HogAxis): Extent => plus(product(places, step), block - step);
  // The bins of the pixels and of the places both have whole pitches.
  const unit = BLOCK / greatestDivisor(BLOCK, across.step);
  const placePitch = product(quotientUp(pixelsFor(across.places, across), unit * across.step), unit);
  const area = { width: product(placePitch, across.step), height: pixelsFor(down.places, down) };
  const grid = { width: alignUp(across.places, BLOCK), height: down.places };
  const histogram = { ...grid, width: plus(product(placePitch, nbins - 1), grid.width) };

  const [length, direction] = gradientsOf(stages, src, area, axes, hog);
  const votes = floats(stages, { ...area, width: pixelsFor(histogram.width, across) }, ({ x, y }) => {
    const { bin, column } = placeOf(x, area.width, nbins);
    // The bins form a circle, so a direction is as near to one as it is far from the opposite point.
    const fromOpposite = direction
      .sample(column, y)
      .sub(bin.to('f32'))
      .abs()
      .sub(nbins / 2)
      .abs();
    return fromOpposite
      .sub(nbins / 2 - 1)
      .max(0)
      .mul(length.sample(column, y));
  });
  const sigma = hog.winSigma > 0 ? hog.winSigma : (across.block + down.block) / 8;
  const columns = cellFilters(down, sigma).map((filter) =>
    floats(stages, { ...grid, width: votes.width }, ({ x, y }) =>
      filter((at) => votes.sample(x, y.mul(down.step).add(at))),
    ),
  );
  const raw = cellFilters(across, sigma).flatMap((filter) =>
    columns.map((own) =>
      floats(stages, histogram, ({ x, y }) => filter((at) => own.sample(x.mul(across.step).add(at), y))),
    ),
  );

  const scaleFor = (slack: number, prepared: (value: Expr, at: Position) => Expr): ImageRef =>
    floats(stages, grid, (at) => {
      const squares = loop('add', nbins, (bin) =>
        sumOf(
          raw
            .map((cell) => prepared(cell.sample(at.x.add(bin.mul(placePitch)), at.y), at))
            .map((value) => value.mul(value)),
        ),
      );
      return constant(1, 'f32').div(squares.sqrt().add(slack));
    });
  const first = scaleFor(0.1 * raw.length * nbins, (value) => value);
  const clipped = (value: Expr, { x, y }: Position): Expr => value.mul(first.sample(x, y)).min(hog.l2HysThreshold);
  const second = scaleFor(1e-3, clipped);
  const cells = raw.map((cell) =>
    floats(stages, { ...grid, width: product(grid.width, nbins) }, ({ x, y }) => {
      const { bin, column } = placeOf(x, grid.width, nbins);
      return clipped(cell.sample(column.add(bin.mul(placePitch)), y), { x: column, y }).mul(second.sample(column, y));
    }),
  );
  return { cells, pitch: grid.width };
}

/** For each window, the product of its descriptor with `weights`, plus the weight after those if there is one. */
export function scoresOf(stages: StageBuilder, src: ImageRef, hog: Hog, weights: readonly number[]): ImageRef {
  const axes = axesOf(src, hog);
  const [[across, down], { nbins }] = [axes, hog];
  const { cells, pitch } = blocksOf(stages, src, axes, hog);
  const [weightAt, inBlock] = [tableOf(weights, 'f32'), cells.length * nbins];
  return floats(stages, { width: across.windows, height: down.windows }, ({ x, y }) =>
    loop('add', down.blocksInWindow, (row) =>
      loop('add', nbins, (bin) =>
        loop('add', across.blocksInWindow, (column) => {
          const left = x.mul(across.windowStride).add(bin.mul(pitch)).add(column.mul(across.blockStride));
          const top = y.mul(down.windowStride).add(row.mul(down.blockStride));
          const first = column.mul(down.blocksInWindow * inBlock).add(row.mul(inBlock).add(bin));
          return sumOf(cells.map((cell, index) => cell.sample(left, top).mul(weightAt(first.add(index * nbins)))));
        }),
      ),
    ).add(weights[across.blocksInWindow * down.blocksInWindow * inBlock] ?? 0),
  );
}
