// Template matching under a mask. OpenCV weighs the template and the window alike, so each product has the weight twice.
import type { Size } from '../../core/desc.js';
import { constant, type Expr } from '../../ir/expr.js';
import { loopTogether, positionIn, type ImageRef } from '../../ir/language.js';
import { areaOf, type Shape } from '../../ir/shapes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { atChannel } from '../../ir/walk.js';
import { sumOf } from '../support/convolve.js';
import { Totals } from '../support/totals.js';
import { channelsOf, LARGEST_SUMMED, overWindow, Spectra } from './correlation.js';

/** Rounding moves a sum by less than this share of its terms. */
const NOISE = { f32: 2 ** -19, f64: 2 ** -44 };

interface Match {
  readonly stages: StageBuilder;
  readonly src: ImageRef;
  readonly window: Size;
  readonly placements: Shape;
  readonly isDifference: boolean;
  readonly isCentred: boolean;
  readonly isNormed: boolean;
  /** Whether every weight is 0 or 1, and so its own square. */
  readonly isBinary: boolean;
  readonly weights: ImageRef;
  /** One over the sum of the weights of each channel, or 0. */
  readonly perWeight: Expr;
  /** The template, less its weighted mean if it is centred, times the weights. */
  readonly pattern: ImageRef;
  readonly patternEnergy: Expr;
}

interface Sums {
  readonly score: Expr;
  /**
   * The sum of the squares of the weighted window, which is centred as the template is, and the level up to which that is
   * rounding alone. Only normed scores need it.
   */
  readonly norm?: { readonly energy: Expr; readonly noise: Expr };
}

const square = (value: Expr): Expr => value.mul(value);

const weightAt = (weights: ImageRef, x: Expr, y: Expr, channel: number): Expr =>
  weights.sample(x, y, Math.min(channel, weights.channels - 1));

/** The window's mean comes first, in a pass of its own, so that no large sums cancel. */
function bySums(match: Match): Sums {
  const { stages, src, window, placements, weights, perWeight, pattern } = match;
  const { x, y } = positionIn(placements);
  const floats = stages.map(src.desc({ depth: 'f32' }), src.value);
  const pixel = (dx: Expr, dy: Expr, channel: number): Expr => floats.sample(x.add(dx), y.add(dy), channel);
  const means = (match.isCentred ? channelsOf(src) : []).map((channel) => {
    // Measured from the first pixel, a flat window's mean is exact.
    const first = floats.sample(x, y, channel);
    const sum = overWindow(window, (dx, dy) =>
      pixel(dx, dy, channel)
        .sub(first)
        .mul(weightAt(weights, dx, dy, channel)),
    );
    const mean = sum.mul(atChannel(perWeight, channel).to('f32')).add(first);
    return stages.map({ ...placements, depth: 'f32', channels: 1 }, mean).value;
  });
  const [score, energy] = loopTogether('add', window.height, (dy) =>
    loopTogether('add', window.width, (dx) => {
      const seen = channelsOf(src).map((channel) => {
        const value = pixel(dx, dy, channel);
        return (match.isCentred ? value.sub(means[channel]) : value).mul(weightAt(weights, dx, dy, channel));
      });
      const terms = seen.map((value, channel) => {
        const wanted = pattern.sample(dx, dy, channel);
        return match.isDifference ? square(value.sub(wanted)) : value.mul(wanted);
      });
      return [sumOf(terms), sumOf(seen.map(square))];
    }),
  );
  if (!match.isNormed) return { score };
  const squaredWeights = new Totals(stages, weights, undefined).of(square(weights.value)).to('f32');
  const noise = means.reduce(
    (sum, mean, channel) => sum.add(square(mean.mul(NOISE.f32)).mul(atChannel(squaredWeights, channel))),
    constant(0, 'f32'),
  );
  return { score, norm: { energy, noise } };
}

function bySpectra(match: Match): Sums {
  const { stages, src, window, placements, weights, perWeight, pattern, isCentred, isBinary } = match;
  // A norm divides by the energy of a window, which may be a tiny share of the image's.
  const type = match.isNormed ? stages.accumulatorFor(src.depth) : 'f32';
  const spectra = new Spectra(stages, src, window, placements, type);
  const channels = channelsOf(src);
  const [overImage, overWeights] = [src, weights].map((image) => new Totals(stages, image, undefined));
  // A centred score ignores an offset, and is more exact without it.
  const offset = isCentred ? overImage.of(src.value).div(areaOf(src)).to('f32').to(type) : constant(0, type);
  const pixel = (x: Expr, y: Expr, channel: number): Expr =>
    src.sample(x, y, channel).to(type).sub(atChannel(offset, channel));
  // Floats serve a score, unless a mean needs the same spectra.
  const forScore = isCentred ? spectra : new Spectra(stages, src, window, placements, 'f32');
  const pixels = channels.map((channel) => forScore.ofImage((x, y) => pixel(x, y, channel)));
  const weightsTo = (power: 1 | 2): ImageRef[] =>
    channelsOf(weights).map((channel) =>
      spectra.ofWindow((x, y) => {
        const weight = weights.sample(x, y, channel).to(type);
        return power === 1 ? weight : square(weight);
      }),
    );
  const weighted = (masks: readonly ImageRef[]): Expr[] =>
    pixels.map((image, channel) => spectra.correlation([[image, masks.at(channel) ?? masks[0]]]));

  // Taking the window's mean off is linear, so the template can do it.
  const twiceWeighted = pattern.value.to(type).mul(weights.value.to(type));
  const excess = isCentred ? new Totals(stages, pattern, undefined).of(twiceWeighted).mul(perWeight).to(type) : 0;
  const kernel = stages.map(pattern.desc({ depth: type }), twiceWeighted.sub(weights.value.to(type).mul(excess)));
  const correlation = forScore
    .correlation(pixels.map((image, channel) => [image, forScore.ofWindow((x, y) => kernel.sample(x, y, channel))]))
    .to(type);
  if (!match.isNormed && !match.isDifference) return { score: correlation };

  const squares = weightsTo(2);
  const squaredWeights = overWeights.of(square(weights.value.to(type))).to(type);
  const groups = squares.length === 1 ? [channels] : channels.map((channel) => [channel]);
  let energy = spectra.correlation(
    groups.map((group, at) => [
      spectra.ofImage((x, y) => sumOf(group.map((channel) => square(pixel(x, y, channel))))),
      squares[at],
    ]),
  );
  if (isCentred) {
    const twice = weighted(squares);
    (isBinary ? twice : weighted(weightsTo(1))).forEach((sum, channel) => {
      const mean = sum.mul(atChannel(perWeight, channel).to(type));
      energy = energy.add(mean.mul(mean.mul(atChannel(squaredWeights, channel)).sub(twice[channel].mul(2))));
    });
  }
  const typical = overImage
    .of(square(src.value.to(type).sub(offset)))
    .div(areaOf(src))
    .mul(squaredWeights.to('f64'));
  return {
    score: match.isDifference ? energy.sub(correlation.mul(2)).add(match.patternEnergy.to(type)).max(0) : correlation,
    norm: { energy, noise: overImage.overChannels(typical, 'add').mul(NOISE[type]).to(type) },
  };
}

export function maskedScore(
  stages: StageBuilder,
  { src, template, mask, method }: { src: ImageRef; template: ImageRef; mask: ImageRef; method: string },
  window: Size,
  placements: Shape,
): Expr {
  const isBinary = mask.depth === 'u8';
  const [isDifference, isCentred, isNormed] = ['sqdiff', 'ccoeff', 'normed'].map((part) => method.includes(part));
  const weights = isBinary ? stages.map(mask.desc({ depth: 'f32' }), mask.value.min(1)) : mask;
  const totals = new Totals(stages, template, undefined);
  const weight = totals.widened(weights.value);
  /** What the mask hides may be anything, even NaN. */
  const weigh = (value: Expr): Expr => weight.eq(0).select(0, value.mul(weight));
  const total = totals.of(weight);
  const perWeight = total.eq(0).select(0, constant(1, 'f64').div(total));
  const level = totals.widened(template.value);
  const centre = totals.widened(isCentred ? totals.of(weigh(level)).mul(perWeight) : constant(0, 'f64'));
  const pattern = stages.map(template.desc({ depth: 'f32' }), weigh(level.sub(centre)));
  const energyOf = (value: Expr): Expr => totals.overChannels(totals.of(square(totals.widened(value))), 'add');
  const patternEnergy = energyOf(pattern.value);

  const { score, norm } = (window.width * window.height <= LARGEST_SUMMED ? bySums : bySpectra)({
    stages,
    src,
    window,
    placements,
    weights,
    perWeight,
    pattern,
    patternEnergy,
    isDifference,
    isCentred,
    isNormed,
    isBinary,
  });
  if (!isNormed || !norm) return score;
  const isFlatTemplate = patternEnergy.le(isCentred ? energyOf(weigh(level)).mul(2 ** -44) : 0);
  const ratio = score.to('f32').div(norm.energy.to('f32').sqrt().mul(patternEnergy.sqrt().to('f32')));
  const normed = norm.energy.le(norm.noise).select(+isDifference, isDifference ? ratio : ratio.clamp(-1, 1));
  return isFlatTemplate.select(+(isDifference || isCentred), normed);
}
