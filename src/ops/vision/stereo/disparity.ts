// Ops on disparities, which are `f32` pixels and negative where unknown.
import { times } from '../../../core/collections.js';
import type { Channels, Depth } from '../../../core/depth.js';
import {
  checkPositive,
  flag,
  image,
  integer,
  nonNegative,
  positive,
  tabular,
  uniform,
  withDefault,
  type Arg,
} from '../../../graph/args.js';
import { defineOp, type ImageFormat } from '../../../graph/define-op.js';
import type { NumberOperand } from '../../../graph/operands.js';
import type { GMat } from '../../../graph/values.js';
import { constant, type Expr } from '../../../ir/expr.js';
import { byChannel, loopTogether, lookup, tableOf, type ImageRef } from '../../../ir/language.js';
import { checkImageChannels, checkImageDepth } from '../../support/formats.js';
import { checkShape, identity } from '../../support/matrices.js';
import type { Matching, MatrixOperand } from '../../support/types.js';
import type { Matrix } from '../../support/window.js';
import { numDisparities, type DisparityOptions } from './pair.js';

type Disparities<D extends Depth, C extends Channels> = Matching<D, C, 'f32', 1>;

function checkDisparities(disparity: ImageFormat): void {
  checkImageChannels('disparity', disparity, 1);
  checkImageDepth('disparity', disparity, ['f32']);
}

/** The options of {@link disparityBilateralFilter}. The thresholds are shares of `numDisparities`. */
export interface DisparityFilterOptions extends DisparityOptions {
  /** Of the window, up to 15. Default: 3. */
  readonly radius?: NumberOperand;
  /** How often the filter is applied. Default: 1. */
  readonly iterations?: NumberOperand;
  /** Only a pixel that differs from a neighbour by this much is changed. Default: 0.1. */
  readonly edgeThreshold?: NumberOperand;
  /** The largest difference that counts. Default: 0.2. */
  readonly maxDiscThreshold?: NumberOperand;
  /** The difference in colour at which a pixel's say falls to 0.61. Default: 10. */
  readonly sigmaRange?: NumberOperand;
}

/** Disparities are compared in sixteenths, and weights are 64ths, so that every backend makes the same choice. */
const [STEPS, FULL_WEIGHT] = [16, 64];

/**
 * Moves the edges in a disparity map to those of its `u8` image. A pixel at an edge takes whichever of its own and its four
 * neighbours' disparities suits the pixels of like colour around it best. Unknown pixels stay so, and have no say.
 *
 * @opencv `cuda::DisparityBilateralFilter`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example disparityBilateralFilter(stereoBM(gray, nextGray, { numDisparities: 16 }), gray, { numDisparities: 16 })
 */
export const disparityBilateralFilter: <D extends Depth, C extends Channels, GD extends Depth>(
  disparity: Disparities<D, C>,
  image: Matching<GD, Channels, 'u8', Channels>,
  options?: DisparityFilterOptions,
) => GMat<'f32', 1> = defineOp({
  name: 'disparityBilateralFilter',
  args: { disparity: image, image },
  options: {
    numDisparities,
    radius: withDefault(integer(1, 15), 3),
    iterations: withDefault(integer(1, 64), 1),
    edgeThreshold: withDefault(nonNegative, 0.1),
    maxDiscThreshold: withDefault(nonNegative, 0.2),
    sigmaRange: withDefault(positive, 10),
  },
  format({ disparity, image: guide }) {
    checkDisparities(disparity);
    checkImageDepth('image', guide, ['u8']);
    return disparity;
  },
  define({ disparity, image: guide, radius, sigmaRange, ...options }, stages) {
    const [edge, most] = [options.edgeThreshold, options.maxDiscThreshold].map(
      (share) => STEPS * Math.max(Math.round(Math.min(share, 1) * options.numDisparities), 1),
    );
    const side = 2 * radius + 1;
    const [columns, rows] = [(tap: number) => tap % side, (tap: number) => Math.floor(tap / side)].map((of) =>
      times(side * side, (tap) => of(tap) - radius),
    );
    const nearness = columns.map((dx, tap) => FULL_WEIGHT * Math.exp(-Math.hypot(dx, rows[tap]) / (radius + 1)));
    const likeness = tableOf(
      times(256, (gap) => FULL_WEIGHT * Math.exp(-0.5 * (gap / sigmaRange) ** 2)),
      'i32',
    );
    const places = [
      [0, 0],
      [0, -1],
      [-1, 0],
      [0, 1],
      [1, 0],
    ];

    function refined(values: ImageRef): ImageRef {
      const steps = stages.map(values.desc({ depth: 'i16' }), values.value.ge(0).select(values.value.mul(STEPS), -1));
      const candidates = places.map(([dx, dy]) => steps.at(dx, dy, 'replicate'));
      const costs = loopTogether('add', side * side, (tap) => {
        const [dx, dy] = [columns, rows].map((offsets) => lookup(offsets, 'i32', tap));
        const gap = times(guide.channels, (channel) =>
          guide.at(dx, dy, 'replicate', channel).sub(guide.channel(channel)).abs(),
        ).reduce((a, b) => a.max(b));
        const there = steps.at(dx, dy, steps.border('constant', [-1]));
        const weight = there.lt(0).select(
          0,
          likeness(gap)
            .mul(lookup(nearness, 'i32', tap))
            .shr(6),
        );
        return candidates.map((candidate) => there.sub(candidate).abs().min(most).mul(weight));
      });
      let [least, chosen, isEdge] = [costs[0], values.value, constant(0, 'bool')];
      for (const [place, candidate] of [...candidates.entries()].slice(1)) {
        const wins = candidate.ge(0).and(costs[place].lt(least));
        isEdge = isEdge.or(candidate.ge(0).and(candidate.sub(steps.value).abs().ge(edge)));
        chosen = wins.select(values.at(places[place][0], places[place][1], 'replicate'), chosen);
        least = wins.select(costs[place], least);
      }
      return stages.map(values, isEdge.and(steps.value.ge(0)).select(chosen, values.value));
    }
    return times(options.iterations, () => refined).reduce((values, refine) => refine(values), disparity);
  },
});

/**
 * Disparities as opaque RGBA hues, from blue at 0 to red at `numDisparities`. Unknown pixels are black.
 *
 * @opencv `cuda::drawColorDisp`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example drawColorDisp(stereoBM(gray, nextGray, { numDisparities: 16 }), 16)
 */
export const drawColorDisp: <D extends Depth, C extends Channels>(
  disparity: Disparities<D, C>,
  numDisparities: NumberOperand,
) => GMat<'u8', 4> = defineOp({
  name: 'drawColorDisp',
  args: { disparity: image, numDisparities: uniform(checkPositive) },
  format({ disparity }) {
    checkDisparities(disparity);
    return { depth: 'u8', channels: 4 };
  },
  define({ disparity: { value }, numDisparities: count }) {
    const sixths = value.mul(constant(-4, 'f64').div(count.value).to('f32')).add(4).clamp(0, 4);
    const colours = [sixths.mul(-1).add(2), sixths.min(sixths.mul(-1).add(4)), sixths.sub(2)];
    return byChannel([...colours.map((level) => value.ge(0).select(level.mul(255), 0)), constant(255, 'f32')]);
  },
});

/** The options of {@link reprojectImageTo3D}. */
export interface ReprojectionOptions {
  /** Whether unknown pixels get a depth of 10000. Default: false. */
  readonly handleMissingValues?: boolean;
}

const matrix4: Arg<Matrix> = tabular((subject, value) => checkShape(subject, value, 4, 4), identity(4));

/**
 * The point `Q · (x, y, disparity, 1)` for each pixel, by the 4x4 matrix of a stereo rectification.
 *
 * @opencv `reprojectImageTo3D`, with which it agrees to rounding.
 * @example reprojectImageTo3D(add(floats, 1), [[1, 0, 0, -48], [0, 1, 0, -32], [0, 0, 0, 100], [0, 0, 10, 0]])
 */
export const reprojectImageTo3D: <D extends Depth, C extends Channels>(
  disparity: Disparities<D, C>,
  q: MatrixOperand,
  options?: ReprojectionOptions,
) => GMat<'f32', 3> = defineOp({
  name: 'reprojectImageTo3D',
  args: { disparity: image, q: matrix4 },
  options: { handleMissingValues: withDefault(flag, false) },
  format({ disparity }) {
    checkDisparities(disparity);
    return { depth: 'f32', channels: 3 };
  },
  define:
    ({ disparity: { value }, q, handleMissingValues }) =>
    ({ x, y }) => {
      const row = ([a, b, c, d]: readonly number[]): Expr =>
        x.to('f32').mul(a).add(y.to('f32').mul(b).add(d)).add(value.mul(c));
      const [across, down, depth] = times(3, (axis) => row(q[axis]).div(row(q[3])));
      return byChannel([across, down, handleMissingValues ? value.lt(0).select(10000, depth) : depth]);
    },
});
