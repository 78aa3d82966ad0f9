// Davis and Bradski's motion templates. A history holds, for each pixel, the time when it last moved.
import type { Channels, Depth } from '../../../core/depth.js';
import type { Rect } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import { checkPositive, image, nonNegative, oneOf, optional, uniform, withDefault } from '../../../graph/args.js';
import { defineMultiOp, defineOp, type ImageFormat } from '../../../graph/define-op.js';
import type { ImageOperand, NumberOperand } from '../../../graph/operands.js';
import type { GArray, GMat, GScalar } from '../../../graph/values.js';
import { constant, type Expr } from '../../../ir/expr.js';
import type { ImageRef } from '../../../ir/language.js';
import { addState, carryState } from '../../../ir/states.js';
import { addHistogram } from '../../../stages/histogram.js';
import { addReduce } from '../../../stages/reduce.js';
import { sobelSum } from '../../filters/derivatives.js';
import { angleOf } from '../../support/elementary.js';
import { checkImageChannels, checkImageDepth, checkMask } from '../../support/formats.js';
import { overRectangle } from '../../support/rectangle.js';
import type { Matching } from '../../support/types.js';
import { BYTES, checkBytes, doubled, marksIn, rowsOfMarks, type Marks } from '../marks.js';
import { WAYS } from '../regions/flood.js';

const FLOATS = { depth: 'f32', channels: 1 } as const;

function checkPlane(name: string, plane: ImageFormat): void {
  checkImageChannels(name, plane, 1);
  checkImageDepth(name, plane, ['f32']);
}

/**
 * The motion history over the frames of a stream: `timestamp` where `silhouette` is not 0, and 0 where the last motion is
 * more than `duration` ago. With the option `mhi` it updates that history instead of keeping its own. Times are `f32` in
 * any one unit, so seconds or frame numbers suit them, and microseconds do not.
 *
 * @opencv `motempl::updateMotionHistory`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example updateMotionHistory(binary, 1, 10)
 */
export const updateMotionHistory: <
  D extends Depth,
  C extends Channels,
  HD extends Depth = 'f32',
  HC extends Channels = 1,
>(
  silhouette: Matching<D, C, 'u8', 1>,
  timestamp: NumberOperand,
  duration: NumberOperand,
  options?: {
    /** The history to update. Default: the one that the op keeps from frame to frame. */
    readonly mhi?: Matching<HD, HC, 'f32', 1>;
  },
) => GMat<'f32', 1> = defineOp({
  name: 'updateMotionHistory',
  args: { silhouette: image, timestamp: uniform(), duration: uniform(checkPositive) },
  options: { mhi: optional(image) },
  format({ silhouette, mhi }) {
    checkBytes('silhouette', silhouette);
    if (mhi) checkPlane('mhi', mhi);
    return FLOATS;
  },
  define({ silhouette, timestamp, duration, mhi }, stages, result) {
    const before = mhi ?? addState(stages, stages.map(result, constant(0, 'f32')));
    const kept = before.value.lt(timestamp.value.sub(duration.value).to('f32')).select(0, before.value);
    const after = stages.map(result, silhouette.value.ne(0).select(timestamp.value.to('f32'), kept));
    if (!mhi) carryState(stages, before, after);
    return after;
  },
});

/** A slope below this, for each pixel of the aperture, has no direction. */
const LEAST_SLOPE = 1e-4;

/**
 * The direction of motion at each pixel of a history, in degrees clockwise on the screen from the right. `mask` is 1 where
 * it holds: where the times in the aperture differ by an amount between `delta1` and `delta2`. Elsewhere both are 0.
 * Angles are within 0.02 degrees of OpenCV's around the circle.
 *
 * @opencv `motempl::calcMotionGradient`
 * @example calcMotionGradient(floats, 0.05, 0.5).orientation
 */
export const calcMotionGradient: <D extends Depth, C extends Channels>(
  mhi: Matching<D, C, 'f32', 1>,
  delta1: NumberOperand,
  delta2: NumberOperand,
  options?: {
    /** The size of the Sobel kernel: 3, 5 or 7. Default: 3. */
    readonly apertureSize?: NumberOperand;
  },
) => { mask: GMat<'u8', 1>; orientation: GMat<'f32', 1> } = defineMultiOp({
  name: 'calcMotionGradient',
  args: { mhi: image, delta1: uniform(checkPositive), delta2: uniform(checkPositive) },
  options: { apertureSize: withDefault(oneOf([3, 5, 7]), 3) },
  returns: { mask: 'image', orientation: 'image' },
  format({ mhi }) {
    checkPlane('mhi', mhi);
    return { mask: BYTES, orientation: FLOATS };
  },
  define({ mhi, delta1, delta2, apertureSize: side }, stages) {
    const border = mhi.border('replicate');
    const [dx, dy] = [1, 0].map(
      (order) => stages.map(mhi, sobelSum(stages, mhi, { dx: order, dy: 1 - order, ksize: side, border }, 'f32')).value,
    );
    const aperture = { width: side, height: side, anchor: { x: side >> 1, y: side >> 1 }, border };
    const spread = overRectangle(stages, mhi, 'max', aperture).sub(overRectangle(stages, mhi, 'min', aperture));
    const isValid = dx
      .abs()
      .max(dy.abs())
      .ge(LEAST_SLOPE * side * side)
      .and(spread.ge(delta1.value.min(delta2.value).to('f32')))
      .and(spread.le(delta1.value.max(delta2.value).to('f32')));
    const mask = stages.map(mhi.desc(BYTES), isValid.select(1, 0));
    return { mask, orientation: mask.value.ne(0).select(angleOf(dx, dy, 360), 0) };
  },
});

const SECTORS = 12;
const SECTOR = 360 / SECTORS;
/** Directions within so many degrees of the commonest sector's start are averaged. */
const AGREEMENT = 45;
/** The weight of a motion that is `duration` old, where the latest has 1. */
const OLDEST_WEIGHT = 1 / 255;

/**
 * The direction of the motion under `mask`, from 0 to 360 degrees: the mean of the directions near the commonest, in which
 * recent motion weighs more. It is 0 if the mask is empty. As in OpenCV, age counts from the latest time under the mask,
 * whatever `timestamp` is.
 *
 * @opencv `motempl::calcGlobalOrientation`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example calcGlobalOrientation(mul(floats, 360), binary, floats, 1, 0.5)
 */
export const calcGlobalOrientation: <D extends Depth, C extends Channels, MD extends Depth, MC extends Channels>(
  orientation: Matching<D, C, 'f32', 1>,
  mask: Matching<MD, MC, 'u8', 1>,
  mhi: ImageOperand<D, C>,
  timestamp: NumberOperand,
  duration: NumberOperand,
) => GScalar = defineOp({
  name: 'calcGlobalOrientation',
  args: { orientation: image, mask: image, mhi: image, timestamp: uniform(), duration: uniform(checkPositive) },
  returns: 'scalar',
  format({ orientation, mask, mhi }) {
    checkPlane('orientation', orientation);
    checkMask(mask);
    checkPlane('mhi', mhi);
    return { channels: 1 };
  },
  define({ orientation, mask, mhi, duration }, stages) {
    const angle = orientation.value;
    const counts = mask.value.ne(0).and(angle.ge(0)).and(angle.le(360));
    // Right angles are common and start a sector, so no rounded quotient may decide.
    const nearest = angle.mul(1 / SECTOR).to('i32');
    const sector = nearest.sub(angle.lt(nearest.to('f32').mul(SECTOR)).select(1, 0));
    const sectors = stages.map(mhi.desc(BYTES), counts.select(sector, SECTORS));
    const votes = addHistogram(stages, sectors, SECTORS);
    const most = addReduce(stages, 'max', votes, votes.value).value.to('i32');
    const base = addReduce(stages, 'min', votes, ({ x }) => votes.value.eq(most).select(x, SECTORS)).value.mul(SECTOR);
    const latest = addReduce(stages, 'max', mhi, mask.value.ne(0).select(mhi.value, -Infinity)).value;

    const offset = angle.sub(base.to('f32'));
    const turn = offset.lt(-180).select(offset.add(360), offset.gt(180).select(offset.sub(360), offset));
    const isRecent = mhi.value.gt(latest.sub(duration.value).to('f32'));
    const isAveraged = counts.and(isRecent).and(turn.abs().lt(AGREEMENT));
    const fading = constant(1 - OLDEST_WEIGHT, 'f64').div(duration.value);
    const weight = mhi.value.sub(latest.to('f32')).mul(fading.to('f32')).add(1);
    const sum = (term: Expr): Expr => addReduce(stages, 'add', mhi, isAveraged.select(term, 0)).value;
    const [weights, turns] = [sum(weight), sum(weight.mul(turn))];
    const mean = base.add(weights.gt(0).select(turns.div(weights), 0));
    return mean.lt(0).select(mean.add(360), mean);
  },
});

/**
 * Numbers the region of each seed, in the order of the rows, and gives their bounds. Bit `n` of a way is for the `n`th of
 * `WAYS`.
 */
function labelled({ data: ways, stride: pitch }: Mat, seeds: Marks, { data: labels, width, stride }: Mat): Rect[] {
  const rects: Rect[] = [];
  const rows = rowsOfMarks(seeds);
  let pending = new Int32Array(4 * width + 4);
  labels.fill(0);
  seeds.columns.forEach((column, seed) => {
    if (labels[rows[seed] * stride + column] !== 0) return;
    const label = rects.length + 1;
    let [left, right, top, bottom] = [column, column, rows[seed], rows[seed]];
    [pending[0], pending[1]] = [left, top];
    for (let count = 2; count > 0;) {
      const y = pending[--count];
      let x = pending[--count];
      const row = y * pitch;
      const own = y * stride;
      if (labels[own + x] !== 0) continue;
      if (count + 4 * width > pending.length) pending = doubled(pending);
      while (ways[row + x] & 1) x--;
      left = Math.min(left, x);
      for (let way = 2; way & 2; x++) {
        way = ways[row + x];
        labels[own + x] = label;
        for (let dy = -1, bit = 4; dy <= 1; dy += 2, bit = 8) {
          if (!(way & bit) || labels[own + dy * stride + x] !== 0) continue;
          // One pixel stands for all of a span that its left neighbour has led to already.
          if (way & 1 && ways[row + x - 1] & bit && ways[row + dy * pitch + x] & 1) continue;
          pending[count++] = x;
          pending[count++] = y + dy;
        }
      }
      right = Math.max(right, x - 1);
      top = Math.min(top, y);
      bottom = Math.max(bottom, y);
    }
    rects.push({ x: left, y: top, width: right + 1 - left, height: bottom + 1 - top });
  });
  return rects;
}

/**
 * Splits a history into separate motions. Each starts at pixels that moved at `timestamp`, and takes in neighbours whose
 * times differ by at most `segThresh`. `labels` numbers them from 1, as OpenCV's `segmask` does, and `rects` bounds each.
 *
 * @opencv `motempl::segmentMotion`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example segmentMotion(updateMotionHistory(binary, 1, 10), 1, 0.5).rects
 */
export const segmentMotion: <D extends Depth, C extends Channels>(
  mhi: Matching<D, C, 'f32', 1>,
  timestamp: NumberOperand,
  segThresh: NumberOperand,
) => { labels: GMat<'i32', 1>; rects: GArray<Rect> } = defineMultiOp({
  name: 'segmentMotion',
  args: {
    mhi: image,
    timestamp: uniform(),
    segThresh: uniform((subject, value) => nonNegative.parse(subject, value) as number),
  },
  returns: { labels: 'image', rects: 'array' },
  format({ mhi }) {
    checkPlane('mhi', mhi);
    return { labels: { depth: 'i32', channels: 1 } };
  },
  define({ mhi, timestamp, segThresh }, stages) {
    const hasMoved = mhi.value.ne(0);
    const bits = WAYS.slice(0, 4).map(([dx, dy], way) => {
      const other = mhi.at(dx, dy, 'constant');
      const isJoined = other.ne(0).and(other.sub(mhi.value).abs().le(segThresh.value.to('f32')));
      return isJoined.select(1 << way, 0);
    });
    const [ways, seeds] = [
      bits.reduce((all, bit) => all.or(bit)),
      mhi.value.eq(timestamp.value.to('f32')).select(1, 0),
    ].map((value) => stages.map(mhi.desc(BYTES), hasMoved.select(value, 0)));
    // The stage that paints the labels also finds their bounds, and leaves them here.
    const found = stages.host({ kind: 'opaque' }, [seeds], ([mat]): Found => ({
      seeds: marksIn(mat as Mat),
      rects: [],
    }));
    const labels = stages.host(
      { kind: 'image', ...mhi.desc({ depth: 'i32' }) },
      [ways, found],
      ([mat, own], output) => {
        (own as Found).rects = labelled(mat as Mat, (own as Found).seeds, output as Mat);
      },
    ) as ImageRef;
    return { labels, rects: stages.host({ kind: 'array' }, [found, labels], ([own]) => (own as Found).rects) };
  },
});

interface Found {
  readonly seeds: Marks;
  rects: Rect[];
}
