import type { Channels, Depth } from '../../../core/depth.js';
import type { Mat } from '../../../core/mat.js';
import { image, oneOf, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { Computed } from '../../../graph/operands.js';
import type { GMat } from '../../../graph/values.js';
import { constant, countOf, type Expr } from '../../../ir/expr.js';
import { atMost, minus, monotonic, plus, type Extent } from '../../../ir/extents.js';
import type { ImageRef } from '../../../ir/language.js';
import type { ImageDesc } from '../../../ir/shapes.js';
import { holds, pinned } from '../../../ir/sizes.js';
import type { SweepStep } from '../../../ir/stage.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { linkSampling } from '../../../stages/links.js';
import { addSweep } from '../../../stages/scan.js';
import { checkImageChannels } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';

/** The options of {@link distanceTransform}. */
export interface DistanceOptions {
  /** For `'l2'`: the exact distance, which is the default, or OpenCV's quicker estimates from steps in a 3x3 or 5x5 mask. */
  readonly maskSize?: Computed<3 | 5 | 'precise'>;
}

/** What a step costs that goes straight, diagonally, or as a knight does. The estimates of `l2` are Borgefors's. */
export const STEP_COSTS = { l1: [1], c: [1, 1], 3: [0.955, 1.3693], 5: [1, 1.4, 2.1969] };

export const reversed = (at: Expr): Expr => at.mul(-1).add(minus(countOf(at), 1));

/** Distances below `2 ** SHORT_BITS` leave room for a sweep's steps in an `i16`, and those up to `2 ** LONG_BITS` in an `i32`. */
const [SHORT_BITS, LONG_BITS] = [14, 29];

/** What a straight step of 1 counts as, for costs that have fractions. */
function unitFor(longest: Extent): number {
  const unit = (length: number): number => 2 ** Math.min(16, LONG_BITS - Math.ceil(Math.log2(length)));
  return pinned('the number of steps to a pixel', monotonic('distance unit', [longest], unit));
}

/** Stands for no distance. Any number above them all gives the same results, so open sizes take the most that the depth allows. */
function farBeyond(longest: Extent, unit: number): number {
  if (typeof longest === 'number') return unit * longest;
  const short = 2 ** SHORT_BITS - 1;
  return unit === 1 && holds('its distances fit 16 bits', atMost(longest, short)) ? short : 2 ** LONG_BITS;
}

/** Distances as whole numbers. */
export interface Scale {
  readonly desc: ImageDesc;
  readonly unit: number;
  readonly far: number;
  readonly costs: readonly number[];
}

export function scaleFor(src: ImageRef, stepCosts: readonly number[]): Scale {
  const longest = plus(src.width, src.height);
  const unit = stepCosts.every(Number.isInteger) ? 1 : unitFor(longest);
  const far = farBeyond(longest, unit);
  const costs = stepCosts.map((cost) => Math.round(cost * unit));
  return { desc: src.desc({ depth: far < 2 ** SHORT_BITS ? 'i16' : 'i32' }), unit, far, costs };
}

export const inPixels = (distance: Expr, { unit, far }: Scale): Expr =>
  distance.lt(far).select(distance.to('f32').mul(1 / unit), constant(Infinity, 'f32'));

/** The steps that come from the rows above. */
export function stepsDown([straight, diagonal, knight]: readonly (number | undefined)[]): SweepStep[] {
  const kinds = [
    [0, -1, straight],
    [1, -1, diagonal],
    [2, -1, knight],
    [1, -2, knight],
  ] as const;
  return kinds.flatMap(([across, dy, cost]) =>
    cost === undefined ? [] : (across === 0 ? [0] : [across, -across]).map((dx) => ({ dx, dy, cost })),
  );
}

/** The parabolas that are lowest somewhere, from left to right. */
interface Envelope {
  readonly apexes: Int32Array;
  /** The value of each at column 0. */
  readonly lifts: Float64Array;
}

/** Felzenszwalb and Huttenlocher's lower envelope of a parabola for each column up to `last`. Returns the index of its last. */
function envelopeOf(rises: Mat['data'], far: number, first: number, last: number, { apexes, lifts }: Envelope): number {
  // The last parabola, and how it differs from the one before, are kept at hand.
  let top = -1,
    apex = 0,
    lift = 0,
    run = 0,
    climb = -1;
  for (let x = first; x <= last; x++) {
    const rise = rises[x];
    if (rise >= far) continue;
    const own = rise * rise + x * x;
    while (top > 0 && (own - lift) * run <= climb * (x - apex)) {
      top--;
      apex = apexes[top];
      lift = lifts[top];
      if (top === 0) break;
      run = apex - apexes[top - 1];
      climb = lift - lifts[top - 1];
    }
    run = x - apex;
    climb = own - lift;
    apexes[++top] = apex = x;
    lifts[top] = lift = own;
  }
  return top;
}

/** Writes the envelope's height from column `first` up to `end`. */
function trace({ apexes, lifts }: Envelope, last: number, first: number, end: number, squares: Mat['data']): void {
  for (let top = last, x = end - 1; x >= first; top--) {
    const apex = apexes[top];
    const crossing = top === 0 ? first : (lifts[top] - lifts[top - 1]) / (2 * (apex - apexes[top - 1]));
    const start = Math.ceil(Math.min(Math.max(crossing, first), end)) | 0;
    for (const least = lifts[top] - apex * apex; x >= start; x--) squares[x] = (x - apex) * (x - apex) + least;
  }
}

function joinColumns(rises: Mat['data'], far: number, envelope: Envelope, squares: Mat['data']): void {
  const width = rises.length;
  for (let first = 0, end = 0; end < width; first = end) {
    // Nothing beyond a zero is nearer than that zero, so each run is joined on its own.
    if (rises[end++] === 0) {
      squares[first] = 0;
      continue;
    }
    while (end < width && rises[end] !== 0) end++;
    const last = envelopeOf(rises, far, Math.max(first - 1, 0), Math.min(end, width - 1), envelope);
    if (last < 0) squares.fill(Infinity, first, end);
    else trace(envelope, last, first, end, squares);
  }
}

/** A parabola above the mean of two beside it is lowest nowhere. Dropping those on the backend spares the host most of its backtracking. */
function withoutHidden(stages: StageBuilder, columns: ImageRef, far: number): ImageRef {
  const squareAt = (dx: number): Expr => {
    const rise = columns.at(dx, 0, 'replicate').to(columns.depth === 'i16' ? 'i32' : 'f64');
    return rise.mul(rise);
  };
  const lowestPair = [1, 4, 16]
    .map((reach) =>
      squareAt(-reach)
        .add(squareAt(reach))
        .add(2 * reach * reach),
    )
    .reduce((lowest, pair) => lowest.min(pair));
  return stages.map(columns, lowestPair.le(squareAt(0).mul(2)).select(far, columns.value));
}

function exactDistances(stages: StageBuilder, columns: ImageRef, far: number): Expr {
  const rowOf = ({ data, stride, width }: Mat, y: number): Mat['data'] => data.subarray(y * stride, y * stride + width);
  const squares = stages.host({ kind: 'image', ...columns.desc({ depth: 'f32' }) }, [columns], ([input], output) => {
    const { width, height } = input as Mat;
    const envelope = { apexes: new Int32Array(width), lifts: new Float64Array(width) };
    for (let y = 0; y < height; y++) joinColumns(rowOf(input as Mat, y), far, envelope, rowOf(output as Mat, y));
  });
  return (squares as ImageRef).value.sqrt();
}

/**
 * The distance from each pixel to the nearest that is 0: `'l2'`, city-block `'l1'` or chessboard `'c'`. Without one, Infinity.
 *
 * @opencv `distanceTransform`, with which it agrees to rounding.
 * @example distanceTransform(binary, 'l2')
 */
export const distanceTransform: <D extends Depth, C extends Channels>(
  src: Matching<D, C, Depth, 1>,
  type: 'l1' | 'l2' | 'c',
  options?: DistanceOptions,
) => GMat<'f32', 1> = defineOp({
  name: 'distanceTransform',
  links: [linkSampling],
  args: { src: image, type: oneOf(['l1', 'l2', 'c']) },
  options: { maskSize: withDefault(oneOf([3, 5, 'precise']), 'precise') },
  format({ src }) {
    checkImageChannels('src', src, 1);
    return { depth: 'f32', channels: 1 };
  },
  define({ src, type, maskSize }, stages) {
    const metric = type === 'l2' ? maskSize : type;
    const scale = scaleFor(src, STEP_COSTS[metric === 'precise' ? 'l1' : metric]);
    const { desc, far, costs } = scale;
    // Sweeps go down or right, so the other two ways go over a mirror image.
    const [down, right] = [stepsDown(costs), [{ dx: -1, dy: 0, cost: costs[0] }]];
    const fromBelow = addSweep(stages, desc, ({ x, y }) => src.sample(x, reversed(y)).eq(0).select(0, far), down, far);
    const columns = addSweep(stages, desc, ({ x, y }) => fromBelow.sample(x, reversed(y)), down, far);
    if (metric === 'precise') return exactDistances(stages, withoutHidden(stages, columns, far), far);
    const fromLeft = addSweep(stages, desc, columns.value, right, far);
    const mirrored = addSweep(stages, desc, ({ x, y }) => fromLeft.sample(reversed(x), y), right, far);
    return ({ x, y }) => inPixels(mirrored.sample(reversed(x), y), scale);
  },
});
