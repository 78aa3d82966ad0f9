// Zivkovic and van der Heijden's nearest neighbours. Each pixel keeps three queues of its past colours, for the short, middle and
// long term. Now and then, at a moment of its own, a queue takes the oldest sample of the one before it.
import { times } from '../../core/collections.js';
import type { Channels, Depth } from '../../core/depth.js';
import { Rng } from '../../core/rng.js';
import { checkPositive, flag, image, integer, setting, uniform, withDefault } from '../../graph/args.js';
import { defineMultiOp } from '../../graph/define-op.js';
import type { NumberOperand } from '../../graph/operands.js';
import { settingsOf } from '../../graph/settings.js';
import type { GMat } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import { ImageRef, type Position, type ScalarRef } from '../../ir/language.js';
import type { ImageDesc } from '../../ir/shapes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { addState, carriedOver, carryState } from '../../ir/states.js';
import { linkShortcuts } from '../../stages/links.js';
import { sumOf } from '../support/convolve.js';
import { checkImageDepth } from '../support/formats.js';
import type { Matching } from '../support/types.js';
import { partOf } from '../vision/lists.js';
import { checkShare, SHADOW } from './background.js';

/** The options of {@link backgroundSubtractorKNN}, with the defaults of OpenCV's `BackgroundSubtractorKNN`. */
export interface KnnBackgroundOptions {
  /** How many frames the model remembers. Default: 500. */
  readonly history?: NumberOperand;
  /** A sample is near a pixel if their squared distance is below this. Default: 400. */
  readonly dist2Threshold?: NumberOperand;
  /** Whether shadows are 127 instead of 255. Default: true. */
  readonly detectShadows?: boolean;
  /** From 0, which freezes the model, to 1, which starts anew. Default: -1, which follows `history`. */
  readonly learningRate?: NumberOperand;
  /** The length of each of a pixel's three queues of samples, up to 12. Memory and time follow it. Default: 7. */
  readonly nSamples?: NumberOperand;
  /** How many samples of the background must be near a pixel, for it to be background too. Default: 2. */
  readonly kNNSamples?: NumberOperand;
  /** The darkest shadow, as a share of the background's brightness. Default: 0.5. */
  readonly shadowThreshold?: NumberOperand;
  /** The same seed gives the same result. Default: 0. */
  readonly seed?: NumberOperand;
}

/** Each term reaches back to where a forgetful average would have this much of its weight left. */
const WEIGHTS_LEFT = [0.7, 0.4, 0.1];

/** A pixel's moment is so many random bits, scaled to the period. */
const MOMENT_BITS = 16;
const MOMENTS = 2 ** MOMENT_BITS;

/** In each period, every pixel renews a queue once. */
interface Clock {
  readonly frame: number;
  readonly period: number;
  /** Gives the pixels other moments in each period. */
  readonly salt: number;
}

interface Schedule {
  readonly frames: number;
  readonly clocks: readonly Clock[];
  /** For each queue, the moments from the first number up to the second fall on this frame, under the salt that is the third. */
  readonly turns: readonly (readonly number[])[];
}

const START: Schedule = { frames: 0, clocks: times(3, () => ({ frame: 0, period: 1, salt: 0 })), turns: [] };

interface Pace {
  readonly history: number;
  readonly nSamples: number;
  readonly seed: number;
}

function advanced(last: Schedule, learningRate: number, { history, nSamples, seed }: Pace): Schedule {
  const { frames: before, clocks } = learningRate >= 1 ? START : last;
  const frames = before + 1;
  const rate = learningRate >= 0 && frames > 1 ? learningRate : 1 / Math.min(2 * frames, history);
  if (rate === 0) return { frames, clocks, turns: clocks.map(() => [0, 0, 0]) };
  const ages = WEIGHTS_LEFT.map((left) => Math.min(Math.floor(Math.log(left) / Math.log1p(-rate)) + 1, 2 ** 52));
  const rng = Rng.seeded((Rng.seeded(seed).next() + frames) % 2 ** 32);
  return {
    frames,
    turns: clocks.map(({ frame, period, salt }) => [
      ...[frame, frame + 1].map((at) => Math.ceil(Math.min(at / period, 1) * MOMENTS)),
      salt,
    ]),
    clocks: clocks.map((clock, term) => {
      const period = Math.floor((ages[term] - (term > 0 ? ages[term - 1] : 0)) / nSamples) + 1;
      const isOver = clock.frame + 1 >= period;
      return isOver ? { frame: 0, period, salt: rng.next() | 0 } : { ...clock, frame: clock.frame + 1 };
    }),
  };
}

/** Multiplying by large odd numbers carries every bit of the position into the top ones. */
function momentOf({ x, y }: Position, salt: Expr): Expr {
  const mixed = y.mul(0x2c1b3c6d).add(salt).add(x.mul(0x61c88647));
  return mixed
    .xor(mixed.shru(15))
    .mul(0x297a2d39)
    .shru(32 - MOMENT_BITS);
}

/** An image of the model, which reads as 0 on a frame that starts anew. */
interface Kept {
  readonly state: ImageRef;
  readonly read: (channel?: number) => Expr;
}

/**
 * A state chooses between its start and its last value in a stage of its own, and that would copy the whole model on every frame.
 * So each reader makes the choice itself.
 */
function kept(stages: StageBuilder, desc: ImageDesc, isFresh: Expr): Kept {
  const state = addState(stages, stages.map(desc, constant(0, 'i32')));
  const last = carriedOver(stages, state);
  return { state, read: (channel) => isFresh.select(0, channel === undefined ? last.value : last.channel(channel)) };
}

interface Queue {
  /** The newest first. */
  readonly samples: readonly Kept[];
  /** Bit `n` tells whether sample `n` looked like background when it was taken. */
  readonly trust: Kept;
}

interface Limits {
  readonly distance: Expr;
  readonly darkest: Expr;
}

/** Whether the pixel is near a sample, and whether it is near that sample made darker. */
type Likeness = (sample: Kept) => readonly [isNear: Expr, isShadow: Expr];

const roundedUp = (value: Expr): Expr => value.mul(-1).floor().mul(-1).to('i32');

/** Any grey is another made darker, so both tests are bounds on the sample, and stay in bytes. */
function greyLikeness(stages: StageBuilder, src: ImageRef, { distance, darkest }: Limits): Likeness {
  const level = src.value;
  const ratio = level.to('f32').div(darkest.to('f32')).min(256).to('i32');
  const overshoots = ratio.to('f32').mul(darkest.to('f32')).gt(level.to('f32'));
  const brightest = stages.map(src, ratio.sub(overshoots.select(1, 0))).value;
  const reach = roundedUp(distance.sqrt()).sub(1).clamp(0, 255);
  return ({ read }) => [read().sub(level).abs().le(reach), read().ge(level.max(1)).and(read().le(brightest))];
}

/** Both tests follow from three dot products. The distance to the sample's line is multiplied out, which spares a division. */
function colourLikeness(src: ImageRef, { distance, darkest }: Limits): Likeness {
  const dot = (a: readonly Expr[], b: readonly Expr[]): Expr => sumOf(a.map((value, at) => value.mul(b[at])));
  const pixel = times(src.channels, (channel) => src.channel(channel));
  const own = dot(pixel, pixel);
  return ({ read }) => {
    const colour = times(src.channels, read);
    const sums = [dot(pixel, colour), dot(colour, colour)];
    const [along, whole] = sums.map((sum) => sum.to('f32'));
    const isDarker = along.le(whole).and(along.ge(whole.mul(darkest.to('f32'))));
    const isInLine = own
      .to('f32')
      .mul(whole)
      .mul(whole)
      .lt(along.mul(along).mul(whole.add(distance.to('f32'))));
    return [sums[1].sub(sums[0]).sub(sums[0]).lt(roundedUp(distance).sub(own)), isDarker.and(isInLine)];
  };
}

const hasBit = (bits: Expr, index: number): Expr => bits.and(1 << index).ne(0);

/** How many samples of a queue are near the pixel, how many of those are trusted, and how many trusted ones it is a shadow of. */
function votesIn(stages: StageBuilder, src: ImageRef, queue: Queue, likeness: Likeness, hasShadows: boolean): Expr[] {
  // The three counts share a word, so that one stage does the work that the tests have in common.
  const votes = queue.samples.map((sample, index) => {
    const [isNear, isShadow] = likeness(sample);
    const near = isNear.select(0x11, 0);
    const both = hasShadows ? near.or(isShadow.select(0x100, 0)) : near;
    return both.and(hasBit(queue.trust.read(), index).select(hasShadows ? 0x111 : 0x11, 1));
  });
  const counts = stages.map(src.desc({ depth: hasShadows ? 'u16' : 'u8', channels: 1 }), sumOf(votes)).value;
  return times(3, (kind) => counts.shr(4 * kind).and(15));
}

/**
 * Tells what moves from what stays, over the frames of a stream, as OpenCV's KNN subtractor does. `foreground` is 255 on moving
 * things, 127 on their shadows and 0 elsewhere; `background` is a recent sample of the scene without them. Pixels renew their
 * samples at random moments, which are not OpenCV's, so the two agree in the mean.
 *
 * @opencv `BackgroundSubtractorKNN`
 * @example backgroundSubtractorKNN(gray, { detectShadows: false }).foreground
 */
export const backgroundSubtractorKNN: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', Channels>,
  options?: KnnBackgroundOptions,
) => { foreground: GMat<'u8', 1>; background: GMat<'u8', C> } = defineMultiOp({
  name: 'backgroundSubtractorKNN',
  links: [linkShortcuts],
  args: { src: image },
  options: {
    history: withDefault(setting(integer(1)), 500),
    dist2Threshold: withDefault(uniform(checkPositive), 400),
    detectShadows: withDefault(flag, true),
    learningRate: withDefault(uniform(), -1),
    nSamples: withDefault(integer(1, 12), 7),
    kNNSamples: withDefault(integer(1, 36), 2),
    shadowThreshold: withDefault(uniform(checkShare), SHADOW.darkest),
    seed: withDefault(setting(integer(0, 2 ** 32 - 1)), 0),
  },
  returns: { foreground: 'image', background: 'image' },
  format({ src }) {
    checkImageDepth('src', src, ['u8']);
    return { foreground: { depth: 'u8', channels: 1 }, background: src };
  },
  define({ src, history, learningRate, nSamples, kNNSamples, seed, detectShadows, ...levels }, stages) {
    const last = addState(
      stages,
      stages.host({ kind: 'opaque' }, [], () => START),
    );
    const schedule = stages.host(
      { kind: 'opaque' },
      [last, learningRate, settingsOf(stages, { history, nSamples, seed })],
      ([kept, rate, pace]) => advanced(kept as Schedule, (rate as number[])[0], pace as Pace),
    );
    carryState(stages, last, schedule);

    const frames = partOf(stages, schedule, 'scalar', (own: Schedule) => own.frames) as ScalarRef;
    const isFresh = frames.value.eq(1);
    const queues = times(3, () => ({
      trust: kept(stages, src.desc({ depth: nSamples > 8 ? 'u16' : 'u8', channels: 1 }), isFresh),
      samples: times(nSamples, () => kept(stages, src, isFresh)),
    }));

    const limits = { distance: levels.dist2Threshold.value, darkest: levels.shadowThreshold.value };
    const likeness = src.channels === 1 ? greyLikeness(stages, src, limits) : colourLikeness(src, limits);
    const votes = queues.map((queue) => votesIn(stages, src, queue, likeness, detectShadows));
    const [isCommon, isBackground, isShadow] = times(3, (kind) => sumOf(votes.map((own) => own[kind])).ge(kNNSamples));

    const renewed = queues.map(({ samples, trust }, term) => {
      const turn = stages.host({ kind: 'scalar', channels: 3 }, [schedule], ([own]) => (own as Schedule).turns[term]);
      const [from, to, salt] = (turn as ScalarRef).parts.map((part) => part.to('i32'));
      const due = stages.map(src.desc({ channels: 1 }), (position) => {
        const moment = momentOf(position, salt);
        return moment.ge(from).and(moment.lt(to)).select(255, 0);
      });
      const carried = ({ state, read }: Kept, mask: ImageRef, next: Expr): Expr => {
        const image = stages.map(state, mask.value.ne(0).select(next, read()));
        carryState(stages, state, image);
        return image.value;
      };
      const dueInEach = stages.map(src, due.value);
      const shorter = term > 0 ? queues[term - 1] : undefined;
      const sources = [shorter?.samples[nSamples - 1].read() ?? src.value, ...samples.map(({ read }) => read())];
      const newest = (shorter ? hasBit(shorter.trust.read(), nSamples - 1) : isCommon).select(1, 0);
      return {
        trust: carried(
          trust,
          due,
          trust
            .read()
            .shl(1)
            .or(newest)
            .and(2 ** nSamples - 1),
        ),
        samples: samples.map((sample, index) => carried(sample, dueInEach, sources[index])),
      };
    });

    const background = renewed.reduceRight(
      (older, { trust, samples }) =>
        stages.map(
          src,
          samples.reduceRight((rest, sample, index) => hasBit(trust, index).select(sample, rest), older),
        ).value,
      constant(0, 'i32'),
    );
    const moving = detectShadows ? isShadow.select(SHADOW.value, 255) : 255;
    return { foreground: isBackground.select(0, moving), background };
  },
});
