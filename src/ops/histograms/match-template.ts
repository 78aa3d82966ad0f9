import { times } from '../../core/collections.js';
import type { Channels, Depth } from '../../core/depth.js';
import type { Size } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { image, oneOf } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { padded, transposed } from '../../ir/coordinates.js';
import { constant, type Expr } from '../../ir/expr.js';
import { atMost, minus, plus, quotientUp, type Extent } from '../../ir/extents.js';
import { byChannel, loop, positionIn, type ImageRef } from '../../ir/language.js';
import { pinnedSize, showShape, type Shape } from '../../ir/shapes.js';
import { derived, isValid, pinned } from '../../ir/sizes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { boxSum } from '../filters/box.js';
import { sumOf } from '../support/convolve.js';
import { Axis, complexProduct, fft, smoothLength, TRANSFORM_LENGTH } from '../support/fft.js';
import { checkImageDepth, elementwise } from '../support/formats.js';
import { Totals } from '../support/totals.js';
import type { Matching } from '../support/types.js';

const METHODS = ['sqdiff', 'sqdiff_normed', 'ccorr', 'ccorr_normed', 'ccoeff', 'ccoeff_normed'] as const;

/** A score for {@link matchTemplate}. */
export type MatchMethod = (typeof METHODS)[number];

/** For a template of more pixels than this, Fourier transforms cost less than the sum. */
const LARGEST_SUMMED = 300;

const channelsOf = ({ channels }: ImageRef): number[] => times(channels, (channel) => channel);

/** Like a kernel's size, a template's decides the stages. */
const windowOf = (template: Shape): Size => pinnedSize('the template', template);

/** The sum of `term(pixel, weight)` under each placement. */
function summed(
  src: ImageRef,
  weights: ImageRef,
  window: Size,
  result: Shape,
  term: (pixel: Expr, weight: Expr) => Expr,
): Expr {
  const { x, y } = positionIn(result);
  return loop('add', window.height, (dy) =>
    loop('add', window.width, (dx) =>
      sumOf(
        channelsOf(src).map((channel) =>
          term(src.sample(x.add(dx), y.add(dy), channel).to('f32'), weights.sample(dx, dy, channel)),
        ),
      ),
    ),
  );
}

/** The upper and the lower half of the placements ride as one complex signal, since the weights are real. */
function correlatedBySpectra(
  stages: StageBuilder,
  src: ImageRef,
  weights: ImageRef,
  window: Size,
  result: Shape,
): Expr {
  const half = quotientUp(result.height, 2);
  const lengthFor = (least: Extent): number => pinned(TRANSFORM_LENGTH, derived([least], smoothLength));
  const desc = {
    width: lengthFor(src.width),
    height: lengthFor(plus(half, window.height - 1)),
    depth: 'f32',
    channels: 2,
  } as const;
  const down = new Axis(stages, 'y');
  const zero = constant(0, 'f32');
  /** Spectra stay transposed. */
  const spectrumOf = (width: number, signal: (x: Expr, y: Expr) => Expr): ImageRef => {
    const columns = fft(
      down,
      stages.map({ ...desc, width }, ({ x, y }) => signal(x, y)),
      -1,
    );
    const turned = transposed(stages, columns);
    const whole =
      width === desc.width
        ? turned
        : padded(stages, turned, { x: 0, y: 0, width: desc.height, height: desc.width }, turned.border('constant'));
    return fft(down, whole, -1);
  };
  const products = channelsOf(src).map((channel) => {
    // What lies past the image reaches no placement. With its own clamps, `sample` need not specialise on an exact fit.
    const a = spectrumOf(desc.width, (x, y) =>
      byChannel(
        [y, y.add(half)].map((row) =>
          src.sample(x.min(minus(src.width, 1)), row.min(minus(src.height, 1)), channel).to('f32'),
        ),
      ),
    );
    const b = spectrumOf(window.width, (x, y) =>
      byChannel([y.lt(window.height).select(weights.sample(x, y, channel), 0), zero]),
    );
    return complexProduct((part) => (part === 'same' ? a.value : a.channel(part)), b.channel(0), b.channel(1).mul(-1));
  });
  const spectrum = stages.map({ ...desc, width: desc.height, height: desc.width }, sumOf(products));
  const scores = fft(down, transposed(stages, fft(down, spectrum, 1)), 1);
  const { x, y } = positionIn(result);
  return y
    .lt(half)
    .select(scores.sample(x, y, 0), scores.sample(x, y.sub(half), 1))
    .mul(1 / (desc.width * desc.height));
}

/**
 * Scores each placement of a template inside an image, summing over the channels. Both are `u8` or `f32`, and the result is
 * one `f32` channel, within 1e-4 of the largest score of OpenCV's.
 */
export const matchTemplate: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8' | 'f32', Channels>,
  template: ImageOperand<D, C>,
  method: MatchMethod,
) => GMat<'f32', 1> = defineOp({
  name: 'matchTemplate',
  args: { src: image, template: image, method: oneOf(METHODS) },
  format({ src, template }) {
    checkImageDepth('src', src, ['u8', 'f32']);
    elementwise({ src, template });
    return { depth: 'f32', channels: 1 };
  },
  size({ src, template }) {
    const { width, height } = windowOf(template);
    if (!isValid(atMost(width, src.width)) || !isValid(atMost(height, src.height)))
      throw mismatch('size_mismatch', 'template', `no larger than the ${showShape(src)} image`, showShape(template));
    return { width: minus(src.width, width - 1), height: minus(src.height, height - 1) };
  },
  define({ src, template, method }, stages, result) {
    const window = windowOf(template);
    const area = window.width * window.height;
    const totals = new Totals(stages, template, undefined);
    const isCentred = method.startsWith('ccoeff');
    const centre = isCentred ? totals.of(template.value).div(area).to('f32') : 0;
    const weights = stages.map(template.desc({ depth: 'f32' }), template.value.to('f32').sub(centre));
    const weightEnergy = totals
      .overChannels(isCentred ? totals.of(weights.value.mul(weights.value)) : totals.products(template), 'add')
      .to('f32');

    const { x, y } = positionIn(result);
    const windowSums = (power: 1 | 2): Expr[] => {
      const sum = boxSum(
        stages,
        { src, ksize: window, anchor: { x: 0, y: 0 }, border: 'replicate' },
        power,
        stages.accumulatorFor(src.depth),
      );
      const sums = stages.map(src.desc({ depth: sum.type as Depth }), sum);
      return channelsOf(src).map((channel) => sums.sample(x, y, channel).to('f64'));
    };
    const energy = (): Expr => sumOf(windowSums(2));

    const isDifference = method.startsWith('sqdiff');
    let score: Expr;
    if (area <= LARGEST_SUMMED) {
      score = summed(src, weights, window, result, (pixel, weight) =>
        isDifference ? pixel.sub(weight).mul(pixel.sub(weight)) : pixel.mul(weight),
      );
    } else {
      const correlation = correlatedBySpectra(stages, src, weights, window, result);
      score = isDifference ? energy().to('f32').sub(correlation.mul(2)).add(weightEnergy).max(0) : correlation;
    }
    if (!method.endsWith('normed')) return score;

    // As in OpenCV, a flat window has no norm, and a score just past its norm is a rounding error.
    const whole = energy();
    const spread = (isCentred ? whole.sub(sumOf(windowSums(1).map((sum) => sum.mul(sum))).mul(1 / area)) : whole).to(
      'f32',
    );
    const norm = spread
      .le(
        whole
          .to('f32')
          .mul(10 * 2 ** -23)
          .min(0.5),
      )
      .select(0, spread.sqrt().mul(weightEnergy.sqrt()));
    const normed = score
      .abs()
      .lt(norm.mul(1.125))
      .select(score.div(norm).clamp(-1, 1), isDifference ? 1 : 0);
    return isCentred ? weightEnergy.eq(0).select(1, normed) : normed;
  },
});
