// The costs of semi-global matching: Birchfield and Tomasi's difference of slopes and of levels, summed over a block. In the
// volume, each pixel's labels are neighbouring columns. They go from the largest disparity down, so the right image is read forwards.
import { roundUp, times } from '../../../core/collections.js';
import { DEPTHS } from '../../../core/depth.js';
import { mapped, padded } from '../../../ir/coordinates.js';
import type { Expr } from '../../../ir/expr.js';
import { greater, minus, plus, product, type Extent } from '../../../ir/extents.js';
import { positionIn, type ImageRef, type Position } from '../../../ir/language.js';
import type { Shape } from '../../../ir/shapes.js';
import { derived } from '../../../ir/sizes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { sumOf } from '../../support/convolve.js';
import { BYTES } from '../marks.js';
import { slopeAcross } from './pair.js';

/** A pixel has a multiple of 16 labels, so that no vector holds parts of two. */
const BLOCK_BITS = 4;

/** The pixels whose matches all lie inside the right image, and their disparities. There is always one, even if it lies outside. */
export interface SearchRange extends Shape {
  readonly firstColumn: number;
  /** That of label 0. */
  readonly largest: number;
  readonly count: number;
  readonly labels: number;
}

export function searchRangeOf({ width, height }: Shape, least: number, count: number): SearchRange {
  const firstColumn = Math.max(least + count, 0);
  return {
    width: greater(minus(width, firstColumn - Math.min(least, 0)), 1),
    height,
    firstColumn,
    largest: least + count - 1,
    count,
    labels: roundUp(count, 2 ** BLOCK_BITS),
  };
}

/** A volume passes through rings of a few rows, so it may have more elements than an image may. */
export function volumeOf(stages: StageBuilder, shape: Shape, body: (position: Position) => Expr): ImageRef {
  const domain = { width: shape.width, height: shape.height, channels: 1 } as const;
  return stages.image(
    { ...domain, depth: 'i16' },
    { kind: 'map', domain, body: stages.checked(body, domain).saturate('i16') },
  );
}

/** Each pixel, and the least and the greatest level within half a pixel of it. */
type Spans = readonly [own: ImageRef, low: ImageRef, high: ImageRef];

/** The slopes of each colour and then its levels, which count a quarter. As in OpenCV, the first and last columns are flat. */
function spansOf(stages: StageBuilder, src: ImageRef, width: Extent, cap: number): Spans[] {
  const wide = padded(stages, src, { x: 0, y: 0, width, height: src.height }, src.border('replicate'));
  const { x } = positionIn(wide);
  const isInner = x.gt(0).and(x.lt(minus(src.width, 1)));
  const colours = times(src.channels < 3 ? 1 : 3, (channel) => stages.map(wide.desc(BYTES), wide.channel(channel)));
  const slopes = colours.map((colour) => slopeAcross(stages, colour).clamp(-cap, cap).add(cap));
  return [...slopes, ...colours.map(({ value }) => value)].map((value) => {
    const own = stages.map(wide.desc(BYTES), isInner.select(value, cap));
    const halves = [-1, 1].map((side) => own.value.add(own.at(side, 0, 'replicate')).shr(1));
    const [low, high] = (['min', 'max'] as const).map((end) =>
      stages.map(own, own.value[end](halves[0])[end](halves[1])),
    );
    return [own, low, high];
  });
}

/** Up to this many taps are read one by one. More are first added up in runs. */
const MOST_DIRECT_TAPS = 9;

/** The sums of `count` elements that lie `gap` apart, in a volume that is shorter by their span. */
function summedAlong(stages: StageBuilder, src: ImageRef, axis: 'x' | 'y', count: number, gap: number): ImageRef {
  const side = axis === 'x' ? 'width' : 'height';
  const sum = (taps: number, terms: readonly (readonly [ImageRef, number])[]): ImageRef =>
    volumeOf(stages, src.desc({ [side]: minus(src[side], (taps - 1) * gap) }), ({ x, y }) =>
      sumOf(terms.map(([of, tap]) => (axis === 'x' ? of.sample(x.add(tap * gap), y) : of.sample(x, y.add(tap * gap))))),
    );
  const singles = (from: number, to: number): [ImageRef, number][] => times(to - from, (tap) => [src, from + tap]);
  if (count <= MOST_DIRECT_TAPS) return count === 1 ? src : sum(count, singles(0, count));
  const length = Math.floor(Math.sqrt(count));
  const [runs, whole] = [sum(length, singles(0, length)), Math.floor(count / length)];
  return sum(count, [...times(whole, (run) => [runs, run * length] as const), ...singles(whole * length, count)]);
}

/** Gives the volume of costs, or the same upside down. */
export function matchingCosts(
  stages: StageBuilder,
  pair: readonly ImageRef[],
  { width, height, firstColumn, largest, count, labels }: SearchRange,
  { blockSize, cap }: { readonly blockSize: number; readonly cap: number },
): (isFlipped: boolean) => ImageRef {
  const [reach, blocksOfPixel, most] = [blockSize >> 1, labels >> BLOCK_BITS, DEPTHS.i16.max];
  // Unused labels read past the last column, and a span needs two columns beyond its own.
  const columns = plus(width, firstColumn + Math.max(labels - 1 - largest, 0) + 2);
  const [left, right] = pair.map((src) => spansOf(stages, src, columns, cap));
  const firstLabelOf = (block: number): number => (block % blocksOfPixel) << BLOCK_BITS;
  const labelAt = (x: Expr): Expr =>
    mapped(x.shr(BLOCK_BITS), firstLabelOf, { min: 0, max: labels - 16 }).add(x.and(15));

  /** The blocks at the rim repeat the costs of the last pixels that are searched. */
  function differences({ x, y }: Position, isFlipped: boolean): Expr {
    const column = derived(
      [width],
      (pixels) => (block: number) =>
        firstColumn + Math.min(Math.max(Math.floor(block / blocksOfPixel) - reach, 0), pixels - 1),
    );
    const match = derived([column], (own) => (block: number) => own(block) - largest + firstLabelOf(block));
    const [block, last] = [x.shr(BLOCK_BITS), plus(width, firstColumn - 1)];
    const here = mapped(block, column, { min: firstColumn, max: last });
    const there = mapped(block, match, { min: 0, max: plus(last, labels - 16 - largest) }).add(x.and(15));
    const row = (isFlipped ? y.mul(-1).add(plus(height, reach - 1)) : y.sub(reach)).clamp(0, minus(height, 1));
    const beyond = (value: Expr, [, low, high]: readonly Expr[]): Expr =>
      value.sub(high).max(0).max(low.sub(value).max(0));
    return sumOf(
      left.map((spans, plane) => {
        const [own, other] = [spans.map((of) => of.sample(here, row)), right[plane].map((of) => of.sample(there, row))];
        const difference = beyond(own[0], other).min(beyond(other[0], own));
        return 2 * plane < left.length ? difference : difference.shr(2);
      }),
    );
  }

  return (isFlipped) => {
    const shape = { width: product(plus(width, 2 * reach), labels), height: plus(height, 2 * reach) };
    const single = volumeOf(stages, shape, (position) => differences(position, isFlipped));
    const costs = summedAlong(stages, summedAlong(stages, single, 'y', blockSize, 1), 'x', blockSize, labels);
    return count === labels
      ? costs
      : volumeOf(stages, costs, ({ x }) => labelAt(x).lt(count).select(costs.value, most));
  };
}
