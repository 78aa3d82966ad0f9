// Zivkovic's adaptive mixture of Gaussians (MOG2). Each pixel has a few modes, the heaviest first. On every frame one mode
// absorbs the pixel, or a new one starts from it, and that mode alone moves up the order.
import { checkFinite, invalid } from '../../core/check.js';
import { times } from '../../core/collections.js';
import type { Channels, Depth } from '../../core/depth.js';
import { checkPositive, flag, image, integer, scalar, uniform, withDefault } from '../../graph/args.js';
import { defineMultiOp } from '../../graph/define-op.js';
import type { NumberOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import { byChannel, ScalarRef, type ImageRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { addState, carryState } from '../../ir/states.js';
import { sumOf } from '../support/convolve.js';
import { checkCount, checkImageDepth } from '../support/formats.js';
import type { Matching } from '../support/types.js';

/** The options of {@link backgroundSubtractor}, with the defaults of OpenCV's `BackgroundSubtractorMOG2`. */
export interface BackgroundOptions {
  /** How many frames the model remembers. Default: 500. */
  readonly history?: NumberOperand;
  /** How many variances a pixel's squared distance from a mode may be, for it to be background. Default: 16. */
  readonly varThreshold?: NumberOperand;
  /** Whether shadows are 127 instead of 255. Default: true. */
  readonly detectShadows?: boolean;
  /** From 0, which freezes the model, to 1, which starts anew. Default: -1, which follows `history`. */
  readonly learningRate?: NumberOperand;
  /** The most modes for a pixel, up to 5, the default. Memory and time follow it. */
  readonly mixtures?: NumberOperand;
  /** The share of the weight that counts as background. Default: 0.9. */
  readonly backgroundRatio?: NumberOperand;
}

/** A mode absorbs a pixel whose squared distance is within this many variances. */
const FIT_THRESHOLD = 9;
const VARIANCE = { first: 15, least: 4, most: 75 };
/** The share of the learning rate that every weight loses, so that idle modes die. */
const DECAY = 0.05;
export const SHADOW = { darkest: 0.5, value: 127 };

export function checkShare(subject: string, value: unknown): number {
  if (checkFinite(subject, value) <= 0 || (value as number) > 1) throw invalid(subject, 'above 0 and at most 1', value);
  return value as number;
}

interface Mode {
  /** The weight and the variance. */
  readonly stats: ImageRef;
  readonly mean: ImageRef;
}

interface Model {
  readonly modes: readonly Mode[];
  /** How many of the modes are in use. */
  readonly count: Expr;
}

interface Settings {
  readonly pixel: readonly Expr[];
  readonly rate: Expr;
  readonly decay: Expr;
  readonly varThreshold: Expr;
  readonly backgroundRatio: Expr;
}

const int = (value: number): Expr => constant(value, 'i32');
const float = (value: number): Expr => constant(value, 'f32');
const NEVER = constant(0, 'bool');
const squareSum = (terms: readonly Expr[]): Expr => sumOf(terms.map((term) => term.mul(term)));
const faded = (weight: Expr, { rate, decay }: Settings): Expr => float(1).sub(rate).mul(weight).sub(decay);
const orDead = (weight: Expr, { decay }: Settings): Expr => weight.lt(decay).select(0, weight);

/** What happens at a pixel. The whole numbers share one channel of the stage that holds this. */
interface Update {
  /** The mode that absorbs the pixel or starts from it, and where it goes. Both are past the modes if there is none. */
  readonly from: Expr;
  readonly to: Expr;
  readonly count: Expr;
  readonly isNew: Expr;
  readonly isBackground: Expr;
  /** Of that mode, before `scale` makes the weights add up to 1. */
  readonly weight: Expr;
  readonly variance: Expr;
  readonly scale: Expr;
}

function decide({ modes, count: before }: Model, settings: Settings): Update {
  const { pixel, rate, decay, varThreshold, backgroundRatio } = settings;
  const none = int(modes.length);
  let [count, from, isBackground] = [before, none, NEVER];
  let [total, weight, variance, distance] = [float(0), float(1), float(1), float(0)];
  const weights = modes.map(({ stats, mean }, index) => {
    const isLive = count.gt(index);
    const isTried = isLive.and(from.eq(none));
    const own = squareSum(pixel.map((value, channel) => mean.channel(channel).sub(value)));
    const fits = isTried.and(own.lt(stats.channel(1).mul(FIT_THRESHOLD)));
    isBackground = isBackground.or(
      isTried.and(total.lt(backgroundRatio)).and(own.lt(stats.channel(1).mul(varThreshold))),
    );
    const next = faded(stats.channel(0), settings).add(fits.select(rate, 0));
    [from, weight, variance, distance] = [
      fits.select(index, from),
      fits.select(next, weight),
      fits.select(stats.channel(1), variance),
      fits.select(own, distance),
    ];
    count = count.sub(isLive.and(next.lt(decay)).select(1, 0));
    total = total.add(isLive.select(orDead(next, settings), 0));
    return orDead(next, settings);
  });
  const scale = total.gt(2 ** -23).select(float(1).div(total), 0);
  const isNew = from.eq(none).and(rate.gt(0));
  const last = count.min(modes.length - 1);
  const moved = isNew.select(last, from);
  const to = weights.reduceRight((place, other, index) => {
    const isLighter = isNew.select(rate, weight).lt(isNew.select(other.mul(scale).mul(float(1).sub(rate)), other));
    return place
      .eq(index + 1)
      .and(moved.lt(none))
      .and(isLighter.not())
      .select(index, place);
  }, moved);
  const widened = variance.add(rate.div(weight).mul(distance.sub(variance))).clamp(VARIANCE.least, VARIANCE.most);
  return {
    from: moved,
    to,
    count: isNew.select(last.add(1), count),
    isNew,
    isBackground,
    weight: isNew.select(last.eq(0).select(1, rate), weight),
    variance: isNew.select(VARIANCE.first, widened),
    scale,
  };
}

/** The same, read back from a stage, since every image of the model needs it. */
function stored(stages: StageBuilder, src: ImageRef, update: Update): Update {
  const fields = [update.from, update.to, update.count, update.isNew.select(1, 0), update.isBackground.select(1, 0)];
  const code = sumOf(fields.map((field, index) => field.shl(3 * index)));
  const plan = stages.map(
    src.desc({ depth: 'f32', channels: 4 }),
    byChannel([code.to('f32'), update.weight, update.variance, update.scale]),
  );
  const codes = stages.map(src.desc({ depth: 'u16', channels: 1 }), plan.channel(0));
  const [from, to, count, isNew, isBackground] = fields.map((_, index) => codes.value.shr(3 * index).and(7));
  return {
    from,
    to,
    count,
    isNew: isNew.eq(1),
    isBackground: isBackground.eq(1),
    weight: plan.channel(1),
    variance: plan.channel(2),
    scale: plan.channel(3),
  };
}

function updated(stages: StageBuilder, src: ImageRef, { modes }: Model, update: Update, settings: Settings): Mode[] {
  const { from, to, isNew, weight, scale } = update;
  const old = modes.reduce((chosen, { mean }, index) => from.eq(index).select(mean.value, chosen), modes[0].mean.value);
  const value = src.value.to('f32');
  const moved = stages.map(modes[0].mean, isNew.select(value, old.sub(settings.rate.div(weight).mul(old.sub(value)))));
  return modes.map((mode, index) => {
    const above = modes[Math.max(index - 1, 0)];
    const other = (read: (mode: Mode) => Expr): Expr =>
      to.lt(index).and(from.ge(index)).select(read(above), read(mode));
    const rest = orDead(
      faded(
        other(({ stats }) => stats.channel(0)),
        settings,
      ),
      settings,
    ).mul(scale);
    const stats = byChannel([
      to
        .eq(index)
        .select(isNew.select(weight, weight.mul(scale)), isNew.select(rest.mul(float(1).sub(settings.rate)), rest)),
      to.eq(index).select(
        update.variance,
        other(({ stats }) => stats.channel(1)),
      ),
    ]);
    return {
      stats: stages.map(mode.stats, stats),
      mean: stages.map(
        mode.mean,
        to.eq(index).select(
          moved.value,
          other(({ mean }) => mean.value),
        ),
      ),
    };
  });
}

/** For each mode, whether it is among the heaviest that make up the background. */
function inBackground({ modes, count }: Model, ratio: Expr): Expr[] {
  const weights = modes.map(({ stats }) => stats.channel(0));
  return modes.map((_, index) =>
    index === 0 ? count.gt(0) : count.gt(index).and(sumOf(weights.slice(0, index)).le(ratio)),
  );
}

/** A shadow is a background mode's colour, only darker. */
function isShadow(model: Model, { pixel, varThreshold, backgroundRatio }: Settings): Expr {
  const counts = inBackground(model, backgroundRatio);
  return model.modes.reduceRight((later, { stats, mean }, index) => {
    const means = pixel.map((_, channel) => mean.channel(channel));
    const [along, whole] = [sumOf(pixel.map((value, channel) => value.mul(means[channel]))), squareSum(means)];
    const light = along.div(whole);
    const distance = squareSum(pixel.map((value, channel) => light.mul(means[channel]).sub(value)));
    const isDarker = along.le(whole).and(along.ge(whole.mul(SHADOW.darkest)));
    return counts[index]
      .and(whole.ne(0))
      .and(isDarker.and(distance.lt(stats.channel(1).mul(varThreshold).mul(light).mul(light))).or(later));
  }, NEVER);
}

function backgroundOf(model: Model, ratio: Expr): Expr {
  const counts = inBackground(model, ratio);
  const weighted = (read: (mode: Mode) => Expr): Expr =>
    sumOf(model.modes.map((mode, index) => counts[index].select(read(mode), 0)));
  const total = weighted(({ stats }) => stats.channel(0));
  return weighted(({ stats, mean }) => mean.value.mul(stats.channel(0))).mul(
    total.gt(2 ** -23).select(float(1).div(total), 0),
  );
}

/**
 * Tells what moves from what stays, over the frames of a stream, as OpenCV's MOG2 does. `foreground` is 255 on moving things,
 * 127 on their shadows and 0 elsewhere; `background` is the scene without them. `src` is `u8`, or `f32` on the same scale.
 *
 * @opencv `BackgroundSubtractorMOG2`, whose foreground it has on the CPU.
 * @example backgroundSubtractor(rgb, { history: 200 }).foreground
 */
export const backgroundSubtractor: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8' | 'f32', Channels>,
  options?: BackgroundOptions,
) => { foreground: GMat<'u8', 1>; background: GMat<D, C> } = defineMultiOp({
  name: 'backgroundSubtractor',
  args: { src: image },
  options: {
    history: withDefault(integer(1), 500),
    varThreshold: withDefault(uniform(checkPositive), 16),
    detectShadows: withDefault(flag, true),
    learningRate: withDefault(scalar, -1),
    mixtures: withDefault(integer(1, 5), 5),
    backgroundRatio: withDefault(uniform(checkShare), 0.9),
  },
  returns: { foreground: 'image', background: 'image' },
  format({ src, learningRate }) {
    checkImageDepth('src', src, ['u8', 'f32']);
    checkCount('learningRate', learningRate.channels, 1);
    return { foreground: { depth: 'u8', channels: 1 }, background: src };
  },
  define({ src, history, learningRate, mixtures, detectShadows, ...levels }, stages) {
    const [varThreshold, backgroundRatio] = [levels.varThreshold, levels.backgroundRatio].map(({ value }) =>
      value.to('f32'),
    );
    const framesBefore = addState(stages, ScalarRef.constant([0]));
    const restarts = learningRate.value.ge(1);
    const frames = restarts.select(0, framesBefore.value).add(1);
    carryState(stages, framesBefore, stages.scalar(1, frames));
    const rate = learningRate.value
      .ge(0)
      .and(frames.gt(1))
      .select(learningRate.value, constant(1, 'f64').div(frames.mul(2).min(history)));
    const pixel = times(src.channels, (channel) => src.channel(channel).to('f32'));
    const settings = {
      pixel,
      rate: rate.to('f32'),
      decay: rate.mul(Math.fround(DECAY)).to('f32'),
      varThreshold,
      backgroundRatio,
    };

    const kept = (depth: Depth, channels: Channels): ImageRef =>
      addState(stages, stages.map(src.desc({ depth, channels }), int(0)));
    const count = kept('u8', 1);
    const before = {
      count: restarts.select(0, count.value),
      modes: times(mixtures, () => ({ stats: kept('f32', 2), mean: kept('f32', src.channels) })),
    };
    const update = stored(stages, src, decide(before, settings));
    const after = { count: update.count, modes: updated(stages, src, before, update, settings) };
    carryState(stages, count, stages.map(count, after.count));
    before.modes.forEach(({ stats, mean }, index) => {
      carryState(stages, stats, after.modes[index].stats);
      carryState(stages, mean, after.modes[index].mean);
    });
    const moving = detectShadows ? isShadow(after, settings).select(SHADOW.value, 255) : 255;
    return { foreground: update.isBackground.select(0, moving), background: backgroundOf(after, backgroundRatio) };
  },
});
