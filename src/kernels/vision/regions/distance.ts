import type { Channels, Depth } from '../../../core/depth.js';
import type { Mat } from '../../../core/mat.js';
import { image, oneOf, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { GMat } from '../../../graph/values.js';
import { constant, type Expr } from '../../../ir/expr.js';
import type { ImageRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import type { SweepStep } from '../../../ir/stage.js';
import { checkImageChannels } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';

/** The options of {@link distanceTransform}. */
export interface DistanceOptions {
  /** For `'l2'`: the exact distance, which is the default, or OpenCV's quicker estimates from steps in a 3x3 or 5x5 mask. */
  readonly maskSize?: 3 | 5 | 'precise';
}

/** What a step costs that goes straight, diagonally, or as a knight does. The estimates of `l2` are Borgefors's. */
const STEP_COSTS = { l1: [1], c: [1, 1], 3: [0.955, 1.3693], 5: [1, 1.4, 2.1969] };

/** The cheapest way to each pixel from above or below. The result is upside down. */
function bothWays(stages: StageBuilder, costs: ImageRef, steps: readonly SweepStep[], far: number): ImageRef {
  const down = stages.sweep(costs, costs.value, steps, far);
  return stages.sweep(costs, ({ x, y }) => down.sample(x, reversed(y)), steps, far);
}

const reversed = (at: Expr): Expr => at.mul(-1).add(at.range.max);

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

function joinColumns(rises: Mat['data'], far: number, envelope: Envelope, squares: Mat['data']): void {
  const [{ apexes, lifts }, width] = [envelope, rises.length];
  for (let first = 0, end = 0; end < width; first = end) {
    // Nothing beyond a zero is nearer than that zero, so each run is joined on its own.
    if (rises[end++] === 0) {
      squares[first] = 0;
      continue;
    }
    while (end < width && rises[end] !== 0) end++;
    let top = envelopeOf(rises, far, Math.max(first - 1, 0), Math.min(end, width - 1), envelope);
    if (top < 0) squares.fill(Infinity, first, end);
    for (let x = end - 1; x >= first && top >= 0; x--) {
      let least = lifts[top] - 2 * x * apexes[top];
      for (let next; top > 0 && (next = lifts[top - 1] - 2 * x * apexes[top - 1]) <= least; top--) least = next;
      squares[x] = least + x * x;
    }
  }
}

/** `columns` is upside down. */
function exactDistances(stages: StageBuilder, columns: ImageRef, far: number): Expr {
  const { width, height } = columns;
  const rowOf = ({ data, stride }: Mat, y: number): Mat['data'] => data.subarray(y * stride, y * stride + width);
  const squares = stages.host({ kind: 'image', ...columns.desc({ depth: 'f32' }) }, [columns], ([input], output) => {
    const envelope = { apexes: new Int32Array(width), lifts: new Float64Array(width) };
    for (let y = 0; y < height; y++)
      joinColumns(rowOf(input as Mat, height - 1 - y), far, envelope, rowOf(output as Mat, y));
  });
  return (squares as ImageRef).value.sqrt();
}

/** The distance from each pixel to the nearest that is 0: `'l2'`, city-block `'l1'` or chessboard `'c'`. Without one, Infinity. */
export const distanceTransform: <D extends Depth, C extends Channels>(
  src: Matching<D, C, Depth, 1>,
  type: 'l1' | 'l2' | 'c',
  options?: DistanceOptions,
) => GMat<'f32', 1> = defineOp({
  name: 'distanceTransform',
  args: { src: image, type: oneOf(['l1', 'l2', 'c']) },
  options: { maskSize: withDefault(oneOf([3, 5, 'precise']), 'precise') },
  format({ src }) {
    checkImageChannels('src', src, 1);
    return { depth: 'f32', channels: 1 };
  },
  define({ src, type, maskSize }, stages) {
    const [metric, longest] = [type === 'l2' ? maskSize : type, src.width + src.height];
    const unit = typeof metric === 'number' ? 2 ** Math.min(16, 29 - Math.ceil(Math.log2(longest))) : 1;
    const far = unit * longest;
    const seeds = stages.map(src.desc({ depth: far < 2 ** 14 ? 'i16' : 'i32' }), src.value.eq(0).select(0, far));
    const steps = STEP_COSTS[metric === 'precise' ? 'l1' : metric].flatMap((cost, dx) =>
      (dx === 0 ? [0] : [dx, -dx]).map((each) => ({ dx: each, cost: Math.round(cost * unit) })),
    );
    const columns = bothWays(stages, seeds, steps, far);
    if (metric === 'precise') return exactDistances(stages, columns, far);
    const turned = stages.map(seeds.desc({ width: src.height, height: src.width }), ({ x, y }) => columns.sample(y, x));
    // Diagonal steps have all been taken.
    const rows = bothWays(
      stages,
      turned,
      steps.filter(({ dx }) => Math.abs(dx) !== 1),
      far,
    );
    return ({ x, y }) => {
      const distance = rows.sample(reversed(y), reversed(x));
      return distance.lt(far).select(distance.to('f32').mul(1 / unit), constant(Infinity, 'f32'));
    };
  },
});
