// Flow fields, which are two `f32` channels: how far each pixel moves across and down.
import type { Channels, Depth } from '../../../core/depth.js';
import { image, integer, scalar, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { ImageOperand, NumberOperand } from '../../../graph/operands.js';
import type { GMat } from '../../../graph/values.js';
import { constant, type Expr } from '../../../ir/expr.js';
import { minus } from '../../../ir/extents.js';
import { byChannel, type ImageRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { linkSampling } from '../../../stages/links.js';
import { checkCount, checkImageChannels, checkImageDepth, elementwise, floatFor } from '../../support/formats.js';
import { overRectangle } from '../../support/rectangle.js';
import type { Matching, ScalarOperand } from '../../support/types.js';
import { oddNumber } from '../../support/window.js';
import { checkBytes } from '../marks.js';
import { between } from './between.js';
import { pyramidFor } from './flow-pyramid.js';

/** The options of {@link calcDenseOpticalFlowPyrLK}. */
export interface DenseFlowOptions {
  /** Odd. Default: 13. */
  readonly winSize?: NumberOperand;
  /** How often the images are halved, while they stay larger than the window. Default: 3. */
  readonly maxLevel?: NumberOperand;
  /** The steps on each level. Default: 3. */
  readonly iterations?: NumberOperand;
}

/** The squared slope, in grey levels a pixel, below which a window mostly keeps the flow that it had. */
const DAMPING = 0.25;

/**
 * Each pixel's mismatch is taken back to zero flow along its own gradient, as in Le Besnerais and Champagnat's method. So
 * windows can share the sums, although their flows differ.
 */
function refined(
  stages: StageBuilder,
  [first, second]: readonly ImageRef[],
  start: ImageRef,
  side: number,
  steps: number,
): ImageRef {
  const summed = (terms: ImageRef): Expr =>
    overRectangle(stages, terms, 'add', {
      width: side,
      height: side,
      anchor: { x: side >> 1, y: side >> 1 },
      border: terms.border('constant'),
    });
  const plane = (value: Expr): ImageRef => stages.map(first.desc({ depth: value.type as Depth }), value);
  // Twice the slopes, which keeps them whole.
  const [dx, dy] = [1, 0].map(
    (x) => plane(first.at(x, 1 - x, 'replicate').sub(first.at(-x, x - 1, 'replicate'))).value,
  );
  const damping = 4 * DAMPING * side * side;
  const [xx, xy, yy] = [dx.mul(dx), dx.mul(dy), dy.mul(dy)].map((term) => plane(summed(plane(term))).value.to('f32'));
  const [a, c] = [xx.add(damping), yy.add(damping)];
  const determinant = a
    .mul(c)
    .sub(xy.mul(xy))
    .max(damping * damping);
  let flow = start;
  for (let step = 0; step < steps; step++) {
    const [u, v] = [flow.channel(0), flow.channel(1)];
    const mismatch = stages.map(first.desc({ depth: 'f32' }), ({ x, y }) => {
      const [column, row] = [x.to('f32').add(u), y.to('f32').add(v)];
      const isInside = column
        .clamp(0, minus(first.width, 1))
        .eq(column)
        .and(row.clamp(0, minus(first.height, 1)).eq(row));
      const change = first.value.to('f32').sub(between(second, [column, row], 'f32'));
      return isInside.select(change.mul(2), 0).add(dx.to('f32').mul(u)).add(dy.to('f32').mul(v));
    });
    const [p, q] = [dx, dy].map((slope, axis) =>
      summed(plane(slope.to('f32').mul(mismatch.value))).add([u, v][axis].mul(damping)),
    );
    flow = stages.map(
      flow,
      byChannel([c.mul(p).sub(xy.mul(q)).div(determinant), a.mul(q).sub(xy.mul(p)).div(determinant)]),
    );
  }
  return flow;
}

/**
 * The flow from one grey `u8` image to the next at every pixel, by pyramidal Lucas-Kanade.
 *
 * @opencv `cuda::DensePyrLKOpticalFlow`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example calcDenseOpticalFlowPyrLK(gray, nextGray, { maxLevel: 2 })
 */
export const calcDenseOpticalFlowPyrLK: <D extends Depth, C extends Channels>(
  previous: Matching<D, C, 'u8', 1>,
  next: ImageOperand<D, C>,
  options?: DenseFlowOptions,
) => GMat<'f32', 2> = defineOp({
  name: 'calcDenseOpticalFlowPyrLK',
  links: [linkSampling],
  args: { previous: image, next: image },
  options: {
    winSize: withDefault(oddNumber(3, 101), 13),
    maxLevel: withDefault(integer(0, 16), 3),
    iterations: withDefault(integer(1, 64), 3),
  },
  format({ previous, next }) {
    checkBytes('previous', previous);
    checkBytes('next', next);
    return { depth: 'f32', channels: 2 };
  },
  define({ previous, next, winSize, maxLevel, iterations }, stages) {
    const [before, after] = [previous, next].map((src) =>
      pyramidFor(stages, src, { width: winSize, height: winSize }, maxLevel),
    );
    let flow: ImageRef | undefined;
    for (let level = before.length - 1; level >= 0; level--) {
      const coarse = flow;
      const start = stages.map(before[level].desc({ depth: 'f32', channels: 2 }), ({ x, y }) =>
        coarse ? coarse.sample(x.shr(1), y.shr(1)).mul(2) : constant(0, 'f32'),
      );
      flow = refined(stages, [before[level], after[level]], start, winSize, iterations);
    }
    return flow as ImageRef;
  },
});

/**
 * The frame at `position`, from 0 at `first` to 1 at `second`, given the flow from each to the other.
 *
 * @opencv `cuda::interpolateFrames`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example interpolateFrames(gray, nextGray, calcDenseOpticalFlowPyrLK(gray, nextGray), calcDenseOpticalFlowPyrLK(nextGray, gray), 0.5)
 */
export const interpolateFrames: <D extends Depth, C extends Channels, FD extends Depth, FC extends Channels>(
  first: ImageOperand<D, C>,
  second: ImageOperand<D, C>,
  forward: Matching<FD, FC, 'f32', 2>,
  backward: ImageOperand<FD, FC>,
  position: ScalarOperand,
) => GMat<D, C> = defineOp({
  name: 'interpolateFrames',
  links: [linkSampling],
  args: { first: image, second: image, forward: image, backward: image, position: scalar },
  format({ first, second, forward, backward, position }) {
    for (const [name, flow] of Object.entries({ forward, backward })) {
      checkImageChannels(name, flow, 2);
      checkImageDepth(name, flow, ['f32']);
    }
    checkCount('position', position.channels, 1);
    return elementwise({ first, second });
  },
  define:
    ({ first, second, forward, backward, position }) =>
    ({ x, y }) => {
      const type = floatFor(first);
      const past = position.value.clamp(0, 1);
      const left = past.mul(-1).add(1);
      // The motion through this pixel is taken from whichever frame is nearer in time.
      const motion = [0, 1].map((axis) =>
        forward
          .channel(axis)
          .mul(left.to('f32'))
          .sub(backward.channel(axis).mul(past.to('f32'))),
      );
      const seen = (src: ImageRef, time: Expr): Expr =>
        between(
          src,
          [x, y].map((at, axis) => at.to('f32').add(motion[axis].mul(time.to('f32')))),
          type,
        );
      return seen(first, past.mul(-1))
        .mul(left.to(type))
        .add(seen(second, left).mul(past.to(type)));
    },
});
