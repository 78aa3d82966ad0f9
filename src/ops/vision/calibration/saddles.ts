// The dense part of finding a chessboard: a pyramid, and on each level the places that look as if four squares met there.
import { quotientUp } from '../../../ir/extents.js';
import type { Expr } from '../../../ir/expr.js';
import type { ImageRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { descale, sumOf, weightedSum } from '../../support/convolve.js';

/** The last is a 16th of the image's size, which sees through some 50 pixels of blur. */
const LEVELS = 5;
const BINOMIAL = [1, 2, 1];

/** Half of a ring around a pixel. The other half is opposite. */
const RING = [
  [3, 0],
  [2, 2],
  [0, 3],
  [-2, 2],
];

/** A sharp corner responds with about twice its contrast. */
const LEAST_RESPONSE = 6;

function smoothed(stages: StageBuilder, src: ImageRef): ImageRef {
  const columns = stages.map(
    src.desc({ depth: 'i16' }),
    weightedSum(BINOMIAL, 'i32', (dy) => src.at(0, dy, 'replicate')),
  );
  const sum = weightedSum(BINOMIAL, 'i32', (dx) => columns.at(dx, 0, 'replicate'));
  return stages.map(src, descale(sum, 4));
}

/**
 * After Bennett and Lasenby's ChESS. Around a corner the ring goes from dark to light twice. An edge differs from its opposite, and a
 * thin line from the ring's mean.
 */
function responseOf(src: ImageRef): Expr {
  const pairs = RING.map(([dx, dy]) => [src.at(dx, dy, 'replicate'), src.at(-dx, -dy, 'replicate')]);
  const sums = pairs.map(([here, opposite]) => here.add(opposite));
  const alternation = sumOf([0, 1].map((at) => sums[at].sub(sums[at + 2]).abs()));
  const edge = sumOf(pairs.map(([here, opposite]) => here.sub(opposite).abs()));
  return alternation.sub(edge).sub(sumOf(sums).sub(src.value.mul(8)).abs().shr(2));
}

/** Half the response where it is greatest, and 0 elsewhere. Of equal neighbours the last counts. */
function peaksOf(stages: StageBuilder, src: ImageRef): ImageRef {
  const responses = stages.map(src.desc({ depth: 'i16' }), responseOf(src));
  const mostOn = (side: number): Expr =>
    [-1, 0, 1].reduce((most, dx) => most.max(responses.at(dx, side, 'replicate')), responses.at(side, 0, 'replicate'));
  const { value } = responses;
  const isPeak = value.ge(mostOn(-1).max(LEAST_RESPONSE)).and(value.gt(mostOn(1)));
  return stages.map(src, isPeak.select(value.shr(1), 0));
}

/** Of one channel of bytes. Pixel `x` of a level lies on pixel `2x` of the one before. */
export function saddlePyramid(stages: StageBuilder, gray: ImageRef): { images: ImageRef[]; peaks: ImageRef[] } {
  const images = [smoothed(stages, gray)];
  while (images.length < LEVELS) {
    const last = images[images.length - 1];
    const half = last.desc({ width: quotientUp(last.width, 2), height: quotientUp(last.height, 2) });
    const thinned = stages.map(half, ({ x, y }) => last.sample(x.mul(2), y.mul(2)));
    images.push(smoothed(stages, thinned));
  }
  return { images, peaks: images.map((image) => peaksOf(stages, image)) };
}
