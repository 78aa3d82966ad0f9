// Felzenszwalb and Huttenlocher's belief propagation, from coarse to fine.
import { times } from '../../../core/collections.js';
import type { Channels, Depth } from '../../../core/depth.js';
import { mismatch } from '../../../core/errors.js';
import { image } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { GMat } from '../../../graph/values.js';
import { lift } from '../../../ir/expr.js';
import { isMultiple, minus, quotient } from '../../../ir/extents.js';
import { loop, type ImageRef } from '../../../ir/language.js';
import type { Shape } from '../../../ir/shapes.js';
import { hintOf, isValid } from '../../../ir/sizes.js';
import type { Body, StageBuilder } from '../../../ir/stage-builder.js';
import { Volume } from '../../../ir/volume.js';
import { linkSampling } from '../../../stages/links.js';
import { sumOf } from '../../support/convolve.js';
import { checkImageChannels } from '../../support/formats.js';
import { combined } from '../../support/rectangle.js';
import type { Matching } from '../../support/types.js';
import {
  beliefsOf,
  emptyInbox,
  inboxOf,
  jumpOf,
  LARGEST_COST,
  LARGEST_MESSAGE,
  LARGEST_SUM,
  matchingCost,
  matchingOptions,
  propagationOptions,
  scaleOf,
  send,
  sizeAt,
  storedInbox,
  type BeliefPropagationOptions,
  type Propagation,
  type PropagationOptions,
} from './messages.js';
import { checkPair, disparityIn, keyed, type StereoMatcher } from './pair.js';

const COSTS = { depth: 'i16', channels: 1 } as const;

function propagate(stages: StageBuilder, finest: Volume, costs: ImageRef, options: Propagation): Body {
  const { slices } = finest;
  const levels = [{ volume: finest, data: costs }];
  for (let level = 1; level < options.levels; level++) {
    const [finer, volume] = [levels[level - 1], new Volume(stages, sizeAt(finest.size, level), slices)];
    const data = volume.map(COSTS, ({ x, y, slice }) =>
      sumOf(
        times(4, (child) =>
          finer.volume.at(
            finer.data,
            x.mul(2).add(child & 1),
            y
              .mul(2)
              .add(child >> 1)
              .min(minus(finer.volume.size.height, 1)),
            slice,
          ),
        ),
      ).min(LARGEST_SUM),
    );
    levels.push({ volume, data });
  }

  const jump = jumpOf(options);
  // Slices that are further away cost more than the largest message.
  const reach = Math.min(Math.ceil(LARGEST_MESSAGE / jump), slices) - 1;
  let inbox = emptyInbox;
  for (const { volume, data } of levels.reverse()) {
    for (let round = 0; round < options.iterations; round++) {
      const sent = send(volume, data, inbox, ({ slice }, own, here) =>
        reach === 0
          ? here
          : combined('min', reach, (index) => {
              const step = lift(index, 'i32').add(1);
              return own(slice.sub(step).max(0))
                .min(own(slice.add(step).min(slices - 1)))
                .add(step.mul(jump));
            }).min(here),
      );
      inbox = inboxOf(sent);
    }
    if (volume === finest) break;
    const heard = storedInbox(volume, inbox);
    inbox = ({ x, y, slice }) => times(4, (from) => volume.at(heard, x.shr(1), y.shr(1), slice, from));
  }
  const beliefs = beliefsOf(finest, costs, inbox);
  return ({ x, y }) => disparityIn(loop('min', slices, (slice) => keyed(finest.at(beliefs, x, y, slice), slice)));
}

/**
 * Dense disparities that balance matching against smoothness. It needs about 20 bytes for each pixel and disparity;
 * {@link stereoConstantSpaceBP} needs far less.
 *
 * @opencv `cuda::StereoBeliefPropagation`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example stereoBeliefPropagation(gray, nextGray, { numDisparities: 8, levels: 2 })
 */
export const stereoBeliefPropagation: StereoMatcher<BeliefPropagationOptions> = defineOp({
  name: 'stereoBeliefPropagation',
  links: [linkSampling],
  args: { left: image, right: image },
  options: { ...propagationOptions(5), ...matchingOptions() },
  format: (args) => checkPair(args),
  define(args, stages, result) {
    const volume = new Volume(stages, result, args.numDisparities);
    const cost = matchingCost(stages, volume, args);
    return propagate(
      stages,
      volume,
      volume.map(COSTS, ({ x, y, slice }) => cost(x, y, slice)),
      args,
    );
  },
});

/**
 * {@link stereoBeliefPropagation} on your own data cost: one channel, with a plane for each disparity from top to bottom.
 * Costs are in the units of `maxDiscTerm`, and count from 0 to 68 times that.
 *
 * @opencv `cuda::StereoBeliefPropagation`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example stereoBeliefPropagationFromCost(concatVert(floats, sub(1, floats)), { numDisparities: 2, levels: 2 })
 */
export const stereoBeliefPropagationFromCost: <D extends Depth, C extends Channels>(
  cost: Matching<D, C, Depth, 1>,
  options?: PropagationOptions,
) => GMat<'f32', 1> = defineOp({
  name: 'stereoBeliefPropagationFromCost',
  links: [linkSampling],
  args: { cost: image },
  options: propagationOptions(5),
  format({ cost }) {
    checkImageChannels('cost', cost, 1);
    return { depth: 'f32', channels: 1 };
  },
  size({ cost: { width, height }, numDisparities }): Shape {
    if (isValid(isMultiple(height, numDisparities))) return { width, height: quotient(height, numDisparities) };
    throw mismatch(
      'size_mismatch',
      "cost's height",
      `a multiple of numDisparities, ${numDisparities}`,
      String(hintOf(height)),
    );
  },
  define(args, stages, result) {
    const volume = new Volume(stages, result, args.numDisparities);
    const costs = volume.map(COSTS, ({ x, y, slice }) =>
      args.cost
        .sample(x, y.add(slice.mul(result.height)))
        .to('f32')
        .mul(scaleOf(args))
        .to('i32')
        .clamp(0, LARGEST_COST),
    );
    return propagate(stages, volume, costs, args);
  },
});
