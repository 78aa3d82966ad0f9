// Hirschmüller's semi-global matching.
import { times } from '../../../core/collections.js';
import { DEPTHS } from '../../../core/depth.js';
import type { Mat } from '../../../core/mat.js';
import { image, integer, oneOf, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { padded } from '../../../ir/coordinates.js';
import { constant, type Expr } from '../../../ir/expr.js';
import { minus, plus } from '../../../ir/extents.js';
import type { ImageRef, ScalarRef } from '../../../ir/language.js';
import type { PathStep } from '../../../ir/stage.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { linkSampling } from '../../../stages/links.js';
import { onCpu } from '../../../stages/on-cpu.js';
import { addPaths, addWinner } from '../../../stages/paths.js';
import { oddNumber } from '../../support/window.js';
import { matchingCosts, searchRangeOf, volumeOf, type SearchRange } from './matching-costs.js';
import { checkPair, numDisparities, type StereoMatcher } from './pair.js';
import { largestStep, withoutSpeckles } from './speckles.js';

const MODES = ['sgbm', 'hh', 'sgbm_3way', 'hh4'] as const;

/** The options of {@link stereoSGBM}. */
export interface SemiGlobalOptions {
  /** The smallest disparity, from -1024 to 1024. Default: 0. */
  readonly minDisparity?: NumberOperand;
  /** How many are tried from there on, up to 1024. Default: 16. */
  readonly numDisparities?: NumberOperand;
  /** The side of the blocks that are compared: odd, up to 51. Default: 3. */
  readonly blockSize?: NumberOperand;
  /** The penalty where neighbours differ by one disparity. `8 * channels * blockSize ** 2` suits most pairs. Default, and for 0: 2. */
  readonly p1?: NumberOperand;
  /** The penalty where they differ by more, which is raised above `p1`. Four times that suits most pairs. Default, and for 0: 5. */
  readonly p2?: NumberOperand;
  /**
   * A pixel is unknown if the disparity of its match in the right image differs from its own by more than this. Default, and
   * for 0 or less: 1. `numDisparities` makes no test.
   */
  readonly disp12MaxDiff?: NumberOperand;
  /** Slopes are cut off at this, up to 127. It is made odd, and at least 15. Default: 0. */
  readonly preFilterCap?: NumberOperand;
  /** A pixel is unknown unless its best disparity costs this many percent less than all that are not beside it, up to 99. Default: 0. */
  readonly uniquenessRatio?: NumberOperand;
  /** Patches of up to this many pixels become unknown, as in {@link filterSpeckles}. Default: 0. */
  readonly speckleWindowSize?: NumberOperand;
  /** The largest step inside such a patch, in pixels. Default: 0. */
  readonly speckleRange?: NumberOperand;
  /**
   * The paths: 5 in `'sgbm'`, the default, and 3 in `'sgbm_3way'`. `'hh'` has 8 and `'hh4'` has 4, which also come from below, so
   * they keep two bytes for every disparity of every pixel.
   */
  readonly mode?: (typeof MODES)[number];
}

/** The sums of the costs along all paths. Those from below go down through the costs upside down. */
function sumsOf(
  stages: StageBuilder,
  costs: (isFlipped: boolean) => ImageRef,
  { labels, height }: SearchRange,
  { mode, penalties }: { readonly mode: (typeof MODES)[number]; readonly penalties: readonly [number, number] },
): ImageRef {
  const above = (mode === 'sgbm' || mode === 'hh' ? [-1, 0, 1] : [0]).map((dx): PathStep => ({ dx, dy: -1 }));
  const along = (isFlipped: boolean, ...sides: number[]): ImageRef => {
    const steps = [...sides.map((dx): PathStep => ({ dx, dy: 0 })), ...above];
    return addPaths(stages, costs(isFlipped), { labels, steps, penalties });
  };
  if (!mode.startsWith('hh')) return along(false, -1, 1);
  const [up, down] = [along(true, 1), along(false, -1)];
  // A row that only the run knows keeps the two apart. Together they would wait in rings as deep as the image.
  const last = stages.host({ kind: 'scalar', channels: 1 }, [], (_, __, { sizes }) => [
    sizes.of(height) - 1,
  ]) as ScalarRef;
  return volumeOf(stages, down, ({ x, y }) => down.value.add(up.sample(x, last.value.to('i32').sub(y))));
}

/** For each pixel of the right image, the label of the cheapest pixel that matches it, or -1. `label + x` is its column. */
function fillRightLabels({ data, stride, width, height }: Mat, right: Mat): void {
  const [labels, costs] = [right.data as Int16Array, new Int16Array(right.width)];
  labels.fill(-1);
  for (let y = 0; y < height; y++) {
    costs.fill(DEPTHS.i16.max);
    for (let x = width - 1, at = y * stride + 4 * x, row = y * right.stride; x >= 0; x--, at -= 4) {
      const label = data[at];
      if (label < 0 || costs[x + label] <= data[at + 1]) continue;
      costs[x + label] = data[at + 1];
      labels[row + x + label] = label;
    }
  }
}

/** 16ths of a disparity above the smallest, or -16 where unknown. They are the tip of a parabola, rounded as OpenCV's is. */
function checkedSixteenths(stages: StageBuilder, winners: ImageRef, count: number, mostDifference: number): ImageRef {
  const [label, least, higher, lower] = times(4, (channel) => winners.channel(channel));
  const bend = lower.add(higher).sub(least.mul(2)).max(1);
  const tilt = lower.sub(higher).mul(16).add(bend);
  // Both are exact floats, and no quotient that is not whole comes near enough to one to round to it.
  const shift = tilt.abs().to('f32').div(bend.mul(2).to('f32')).floor().to('i32');
  const fine = label
    .mul(-16)
    .add(16 * (count - 1))
    .add(tilt.lt(0).select(shift.mul(-1), shift));
  const found = stages.map(winners.desc({ channels: 1 }), label.lt(0).select(-16, fine));
  if (mostDifference >= count) return found;
  const wide = found.desc({ width: plus(found.width, count) });
  const right = stages.host({ kind: 'image', ...wide }, [winners], ([own], output) => {
    fillRightLabels(own as Mat, output as Mat);
  }) as ImageRef;
  return stages.map(found, ({ x, y }) => {
    // A disparity between two whole ones stays if either of them agrees.
    const [down, up] = [0, 15].map((bias) => {
      const own = found.value
        .add(bias)
        .shr(4)
        .mul(-1)
        .add(count - 1);
      const other = right.sample(x.add(own), y);
      return other.ge(0).and(other.sub(own).abs().gt(mostDifference));
    });
    return down.and(up).select(-16, found.value);
  });
}

function medianOfNine(src: ImageRef): Expr {
  const middle = ([a, b, c]: readonly Expr[]): Expr => a.min(b).max(a.max(b).min(c));
  const rows = times(3, (y) => times(3, (x) => src.at(x - 1, y - 1, 'replicate')));
  const [least, most] = (['min', 'max'] as const).map(
    (end) => (all: readonly Expr[]) => all.reduce((a, b) => a[end](b)),
  );
  return middle([most(rows.map(least)), middle(rows.map(middle)), least(rows.map(most))]);
}

const penalty = withDefault(integer(0, DEPTHS.i16.max), 0);

/**
 * Semi-global block matching, to a 16th of a pixel. A pixel is -1 where it is unknown, or one below a negative `minDisparity`.
 * That includes the columns in which some matches lie outside the right image. It runs on the CPU.
 *
 * @opencv `StereoSGBM`, whose result it has, divided by 16, in the modes `'sgbm'` and `'hh'`. The other two differ at a few pixels.
 * @example stereoSGBM(gray, nextGray, { numDisparities: 16, blockSize: 5, p1: 200, p2: 800 })
 */
export const stereoSGBM: StereoMatcher<SemiGlobalOptions> = defineOp({
  name: 'stereoSGBM',
  links: [linkSampling],
  args: { left: image, right: image },
  options: {
    minDisparity: withDefault(integer(-1024, 1024), 0),
    numDisparities: withDefault(numDisparities, 16),
    blockSize: withDefault(oddNumber(1, 51), 3),
    p1: penalty,
    p2: penalty,
    disp12MaxDiff: withDefault(integer(-(2 ** 31)), 0),
    preFilterCap: withDefault(integer(0, 127), 0),
    uniquenessRatio: withDefault(integer(0, 99), 0),
    speckleWindowSize: withDefault(integer(0), 0),
    speckleRange: withDefault(largestStep, 0),
    mode: withDefault(oneOf(MODES), 'sgbm'),
  },
  format: (args) => checkPair(args),
  define(args, stages, result) {
    const { left, right, minDisparity, numDisparities: count, blockSize, mode, speckleWindowSize } = args;
    const range = searchRangeOf(result, minDisparity, count);
    const near = args.p1 || 2;
    const penalties = [near, Math.min(Math.max(args.p2 || 5, near + 1), DEPTHS.i16.max)] as const;
    const unknown = Math.min(minDisparity, 0) - 1;
    return onCpu(stages, 'each pixel of a path waits for the one before it', () => {
      const costs = matchingCosts(stages, [left, right], range, {
        blockSize,
        cap: Math.max(args.preFilterCap, 15) | 1,
      });
      const choice = { labels: range.labels, used: count, margin: args.uniquenessRatio };
      const winners = addWinner(stages, sumsOf(stages, costs, range, { mode, penalties }), range, choice);
      const found = checkedSixteenths(stages, winners, count, Math.max(args.disp12MaxDiff, 1));
      const searched = stages.map(found, ({ x }) =>
        x.lt(minus(result.width, range.firstColumn - Math.min(minDisparity, 0))).select(found.value, -16),
      );
      const whole = padded(
        stages,
        searched,
        { ...result, x: -range.firstColumn, y: 0 },
        found.border('constant', [-16]),
      );
      const median = medianOfNine(whole);
      const map = stages.map(
        result,
        median.lt(0).select(
          unknown,
          median
            .to('f32')
            .mul(1 / 16)
            .add(minDisparity),
        ),
      );
      if (speckleWindowSize === 0) return map;
      const marker = constant(unknown, 'f64');
      return stages.map(result, withoutSpeckles(stages, map, marker, speckleWindowSize, args.speckleRange.value));
    });
  },
});
