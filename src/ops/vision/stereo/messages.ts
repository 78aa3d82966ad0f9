// Min-sum belief propagation on a grid, in integers. A message is a byte, and the four that a cell sends are its channels.
import { times } from '../../../core/collections.js';
import { integer, positive, withDefault, type Arg } from '../../../graph/args.js';
import type { NumberOperand } from '../../../graph/operands.js';
import { constant, type Expr, type Term } from '../../../ir/expr.js';
import { quotientUp } from '../../../ir/extents.js';
import { byChannel, loop, type ImageRef } from '../../../ir/language.js';
import type { Shape } from '../../../ir/shapes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import type { Cell, Volume } from '../../../ir/volume.js';
import { sumOf } from '../../support/convolve.js';
import { greyOf, numDisparities, slopeAcross, type DisparityOptions } from './pair.js';

/** The smoothness that belief propagation assumes, and how long it works. */
export interface PropagationOptions extends DisparityOptions {
  /** Rounds of messages on each level. Default: 5. */
  readonly iterations?: NumberOperand;
  /** Each has half the size of the one before. Default: 5, or 4 in constant space. */
  readonly levels?: NumberOperand;
  /** What neighbours pay for each pixel that their disparities differ by. Default: 1. */
  readonly discSingleJump?: NumberOperand;
  /** The most that they pay. Default: 1.7. */
  readonly maxDiscTerm?: NumberOperand;
}

/** The options of {@link stereoBeliefPropagation}. A mismatch is the difference in grey level, plus that in Sobel slope. */
export interface BeliefPropagationOptions extends PropagationOptions {
  /** The largest mismatch that counts, for each of the two. Default: 10. */
  readonly maxDataTerm?: NumberOperand;
  /** What a pixel pays for each unit of mismatch. Default: 0.07. */
  readonly dataWeight?: NumberOperand;
}

export type Propagation = Record<keyof PropagationOptions, number>;
type Matching = Record<Exclude<keyof BeliefPropagationOptions, keyof PropagationOptions>, number>;
type Args<T> = { [Name in keyof T]: Arg<T[Name]> };

export const propagationOptions = (levels: number): Args<Propagation> => ({
  numDisparities,
  iterations: withDefault(integer(1, 64), 5),
  levels: withDefault(integer(1, 8), levels),
  discSingleJump: withDefault(positive, 1),
  maxDiscTerm: withDefault(positive, 1.7),
});

export const matchingOptions = (): Args<Matching> => ({
  maxDataTerm: withDefault(positive, 10),
  dataWeight: withDefault(positive, 0.07),
});

/** `maxDiscTerm` in the units of messages. Four of them fit in a byte. */
export const LARGEST_MESSAGE = 60;
/** A pixel's cost is cut off here, and a block's at the other. Both are far above anything that neighbours could outweigh. */
export const [LARGEST_COST, LARGEST_SUM] = [4095, 30000];

export const scaleOf = ({ maxDiscTerm }: Propagation): number => LARGEST_MESSAGE / maxDiscTerm;
export const jumpOf = (options: Propagation): number =>
  Math.min(Math.max(Math.round(options.discSingleJump * scaleOf(options)), 1), LARGEST_MESSAGE);
export const sizeAt = ({ width, height }: Shape, level: number): Shape => ({
  width: quotientUp(width, 2 ** level),
  height: quotientUp(height, 2 ** level),
});

/** The cost of a disparity at a pixel of `volume`'s plane. */
export function matchingCost(
  stages: StageBuilder,
  volume: Volume,
  options: Propagation & Matching & { left: ImageRef; right: ImageRef },
): (x: Expr, y: Expr, disparity: Expr) => Expr {
  const last = options.numDisparities - 1;
  const [own, other] = [options.left, options.right].map((src, side) => {
    const grey = greyOf(stages, src);
    const slope = stages.map(grey, slopeAcross(stages, grey).clamp(-127, 127).add(127));
    return [grey, slope].map((plane) => volume.source(plane, side * last));
  });
  const most = Math.min(Math.ceil(options.maxDataTerm), 255);
  const sixteenths = Math.min(Math.round(16 * options.dataWeight * scaleOf(options)), 16 * LARGEST_COST);
  return (x, y, disparity) => {
    const column = x.add(disparity.mul(-1).add(last));
    const terms = own.map((plane, kind) => plane.sample(x, y).sub(other[kind].sample(column, y)).abs().min(most));
    return sumOf(terms).mul(sixteenths).shr(4).min(LARGEST_COST);
  };
}

/** Where each channel's message goes. Opposites differ in their lowest bit. */
export const DIRECTIONS = [
  [-1, 0],
  [1, 0],
  [0, -1],
  [0, 1],
] as const;

/** The messages that reach a cell from each direction. */
export type Inbox = (cell: Cell) => readonly Expr[];

export const emptyInbox: Inbox = () => times(4, () => constant(0, 'i32'));

/** Margins send nothing, so a slice's edge hears nothing from the next slice. */
export const inboxOf =
  (sent: ImageRef): Inbox =>
  () =>
    DIRECTIONS.map(([dx, dy], from) => sent.at(dx, dy, 'constant', from ^ 1));

/**
 * One round. `cheapest` gives the least that a pixel pays if its neighbour takes the cell's slice, from `own`, which is what it
 * pays for any slice of its own without that neighbour.
 */
export function send(
  volume: Volume,
  data: ImageRef,
  inbox: Inbox,
  cheapest: (cell: Cell, own: (slice: Term) => Expr, here: Expr) => Expr,
): ImageRef {
  const format = { depth: 'i16', channels: 4 } as const;
  const costs = volume.map(format, (cell) => {
    const heard = inbox(cell);
    return byChannel(times(4, (to) => sumOf([data.value, ...heard.filter((_, from) => from !== to)])));
  });
  const least = volume.mapPlane(format, ({ x, y }) =>
    volume.isInside(x, y).select(
      loop('min', volume.slices, (slice) => volume.at(costs, x, y, slice)),
      LARGEST_SUM + 2000,
    ),
  );
  return volume.map({ depth: 'u8', channels: 4 }, (cell) =>
    cheapest(cell, (slice) => volume.at(costs, cell.x, cell.y, slice), costs.value)
      .sub(least.sample(cell.x, cell.y))
      .clamp(0, LARGEST_MESSAGE),
  );
}

/** What each cell costs with all that it has heard. */
export const beliefsOf = (volume: Volume, data: ImageRef, inbox: Inbox): ImageRef =>
  volume.map({ depth: 'i16', channels: 1 }, (cell) => sumOf([data.value, ...inbox(cell)]));

export const storedInbox = (volume: Volume, inbox: Inbox): ImageRef =>
  volume.map({ depth: 'u8', channels: 4 }, (cell) => byChannel(inbox(cell)));
