// Yang, Wang and Ahuja's belief propagation: each finer level keeps half of a pixel's candidates.
import { times } from '../../../core/collections.js';
import { image, integer, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { NumberOperand } from '../../../graph/operands.js';
import type { Expr } from '../../../ir/expr.js';
import { byChannel, loop, type ImageRef } from '../../../ir/language.js';
import { Volume, type Cell } from '../../../ir/volume.js';
import { linkSampling } from '../../../stages/links.js';
import { sumOf } from '../../support/convolve.js';
import {
  beliefsOf,
  DIRECTIONS,
  emptyInbox,
  inboxOf,
  jumpOf,
  LARGEST_MESSAGE,
  LARGEST_SUM,
  matchingCost,
  matchingOptions,
  propagationOptions,
  send,
  sizeAt,
  storedInbox,
  type BeliefPropagationOptions,
  type Inbox,
} from './messages.js';
import { checkPair, disparityIn, keyed, type StereoMatcher } from './pair.js';

/** The options of {@link stereoConstantSpaceBP}. */
export interface ConstantSpaceOptions extends BeliefPropagationOptions {
  /** The disparities that a pixel of the finest level keeps. Default: 4. */
  readonly candidates?: NumberOperand;
}

const WORDS = { depth: 'i16', channels: 1 } as const;

/** For each cell of `kept`, which slice of `offered` has that rank by `scores`. */
function best(offered: Volume, scores: ImageRef, kept: Volume): ImageRef {
  const keys = offered.map({ depth: 'i32', channels: 1 }, ({ slice }) => keyed(scores.value, slice));
  const ranks = offered.map(WORDS, ({ x, y }) =>
    loop('add', offered.slices, (other) => offered.at(keys, x, y, other).lt(keys.value).select(1, 0)),
  );
  return kept.map(WORDS, ({ x, y, slice }) =>
    loop('max', offered.slices, (other) => offered.at(ranks, x, y, other).eq(slice).select(other, 0)),
  );
}

/**
 * As {@link stereoBeliefPropagation}, in memory that barely grows with `numDisparities`, and a little less accurate.
 *
 * @opencv `cuda::StereoConstantSpaceBP`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example stereoConstantSpaceBP(gray, nextGray, { numDisparities: 16, levels: 2 })
 */
export const stereoConstantSpaceBP: StereoMatcher<ConstantSpaceOptions> = defineOp({
  name: 'stereoConstantSpaceBP',
  links: [linkSampling],
  args: { left: image, right: image },
  options: { ...propagationOptions(4), ...matchingOptions(), candidates: withDefault(integer(1, 64), 4) },
  format: (args) => checkPair(args),
  define(args, stages, result) {
    const [jump, costAt] = [jumpOf(args), matchingCost(stages, new Volume(stages, result, 1), args)];
    let slices = args.numDisparities;
    let inherited = { disparity: ({ slice }: Cell): Expr => slice, inbox: emptyInbox };
    for (let level = args.levels - 1; ; level--) {
      const [size, side, parent] = [sizeAt(result, level), 2 ** level, inherited];
      const offered = new Volume(stages, size, slices);
      const volume = new Volume(stages, size, (slices = Math.min(args.candidates * side, slices)));
      const blockCosts = offered.map(WORDS, (cell) =>
        loop('add', side, (dy) =>
          loop('add', side, (dx) => costAt(cell.x.mul(side).add(dx), cell.y.mul(side).add(dy), parent.disparity(cell))),
        ).min(LARGEST_SUM),
      );
      const scores = offered.map(WORDS, (cell) => sumOf([blockCosts.value, ...parent.inbox(cell)]));
      const chosen = best(offered, scores, volume).value;
      const data = volume.map(WORDS, ({ x, y }) => offered.at(blockCosts, x, y, chosen));
      const disparities = volume.map(WORDS, (cell) => parent.disparity({ ...cell, slice: chosen }));
      const neighbours = volume.map({ ...WORDS, channels: 4 }, () =>
        byChannel(DIRECTIONS.map(([dx, dy]) => disparities.at(dx, dy, 'constant'))),
      );
      let inbox: Inbox = (cell) => parent.inbox({ ...cell, slice: chosen });
      for (let round = 0; round < args.iterations; round++) {
        const sent = send(volume, data, inbox, ({ x, y }, own) =>
          loop('min', volume.slices, (slice) =>
            volume
              .at(disparities, x, y, slice)
              .sub(neighbours.value)
              .abs()
              .min(Math.ceil(LARGEST_MESSAGE / jump))
              .mul(jump)
              .add(own(slice)),
          ),
        );
        inbox = inboxOf(sent);
      }
      if (level === 0) {
        const beliefs = beliefsOf(volume, data, inbox);
        return ({ x, y }) =>
          disparityIn(
            loop('min', volume.slices, (slice) =>
              keyed(volume.at(beliefs, x, y, slice), volume.at(disparities, x, y, slice)),
            ),
          );
      }
      const heard = storedInbox(volume, inbox);
      inherited = {
        disparity: ({ x, y, slice }) => volume.at(disparities, x.shr(1), y.shr(1), slice),
        inbox: ({ x, y, slice }) => times(4, (from) => volume.at(heard, x.shr(1), y.shr(1), slice, from)),
      };
    }
  },
});
