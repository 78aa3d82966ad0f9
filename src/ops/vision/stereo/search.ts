// The search for the least cost, a few disparities at a time, with what the uniqueness test and the sub-pixel fit need.
import { INT_MAX } from '../../../core/depth.js';
import { constant, type Expr, type Term } from '../../../ir/expr.js';
import { loop, type ImageRef } from '../../../ir/language.js';
import type { Shape } from '../../../ir/shapes.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { costIn, disparityIn, keyed } from './pair.js';

/** The costs of `slices` disparities from `first` on, at the pixel being computed. It may overlap the batch before it. */
export interface Batch {
  readonly first: number;
  readonly slices: number;
  readonly costAt: (slice: Term) => Expr;
}

/** What is known after some batches. Stages that nothing reads are dropped, so each part costs only where it is used. */
export interface Search {
  readonly batch: Batch;
  /** The key of the least cost. */
  readonly best: ImageRef;
  /** The costs of one disparity less and of one more. The second means nothing until that disparity has been tried. */
  readonly lower: ImageRef;
  readonly higher: ImageRef;
  /** The least cost that is further away than those. */
  readonly rival: ImageRef;
}

export function searched(stages: StageBuilder, shape: Shape, batch: Batch, before?: Search): Search {
  const { first, slices, costAt } = batch;
  const stored = (value: Expr): ImageRef => stages.map({ ...shape, depth: 'i32', channels: 1 }, value);
  const least = loop('min', slices, (slice) => keyed(costAt(slice), slice.add(first)));
  const best = stored(before ? least.min(before.best.value) : least);
  const place = disparityIn(best.value).sub(first);
  const [lower, higher] = [-1, 1].map((side) => costAt(place.add(side).clamp(0, slices - 1)));
  const rival = loop('min', slices, (slice) => slice.sub(place).abs().gt(1).select(costAt(slice), INT_MAX));
  if (!before)
    return {
      batch,
      best,
      lower: stored(place.gt(0).select(lower, INT_MAX)),
      higher: stored(higher),
      rival: stored(rival),
    };

  const justBefore = before.batch.costAt(first - 1 - before.batch.first);
  // A beaten best becomes a rival. If it lies beside the new one, the cost below it does instead.
  const moved = disparityIn(best.value).sub(disparityIn(before.best.value));
  const beaten = moved.eq(1).select(before.lower.value, moved.eq(0).select(INT_MAX, costIn(before.best.value)));
  return {
    batch,
    best,
    lower: stored(place.gt(0).select(lower, place.eq(0).select(justBefore, before.lower.value))),
    higher: stored(place.ge(-1).select(higher, before.higher.value)),
    rival: stored(rival.min(before.rival.value).min(beaten)),
  };
}

/** Whether every rival costs over `percent` more than the best. */
export function isUnique({ best, rival }: Search, percent: number): Expr {
  const least = costIn(best.value);
  return rival.value
    .min(2 ** 24)
    .sub(least)
    .mul(100)
    .gt(least.mul(percent));
}

/** `floor(numerator / divisor)` where that is small, exactly on any GPU. */
function smallQuotient(numerator: Expr, divisor: Expr): Expr {
  const nearest = numerator.to('f32').div(divisor.to('f32')).to('i32');
  return nearest.sub(nearest.mul(divisor).gt(numerator).select(1, 0));
}

/** The tip of a symmetric V through the least cost and those beside it, in 16ths of a pixel that are rounded as OpenCV's are. */
export function subPixelDisparity({ best, lower, higher }: Search, count: number): Expr {
  const disparity = disparityIn(best.value);
  const tilt = disparity
    .gt(0)
    .and(disparity.lt(count - 1))
    .select(lower.value.sub(higher.value), constant(0, 'i32'));
  const slope = lower.value.max(higher.value).sub(costIn(best.value));
  const offset = smallQuotient(tilt.abs().mul(128), slope.max(1));
  return disparity
    .mul(256)
    .add(tilt.lt(0).select(offset.mul(-1), offset))
    .add(15)
    .shr(4)
    .to('f32')
    .mul(1 / 16);
}
