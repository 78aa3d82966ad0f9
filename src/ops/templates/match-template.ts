import type { Channels, Depth } from '../../core/depth.js';
import type { Size } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { image, oneOf, optional } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import { atMost, minus } from '../../ir/extents.js';
import { positionIn } from '../../ir/language.js';
import { pinnedSize, shapesMatch, showShape, type Shape } from '../../ir/shapes.js';
import { isValid } from '../../ir/sizes.js';
import { linkSampling } from '../../stages/links.js';
import { boxSum } from '../filters/box.js';
import { sumOf } from '../support/convolve.js';
import { checkImageChannels, checkImageDepth, elementwise } from '../support/formats.js';
import { Totals } from '../support/totals.js';
import type { Matching } from '../support/types.js';
import { channelsOf, LARGEST_SUMMED, overWindow, Spectra } from './correlation.js';
import { maskedScore } from './masked-match.js';

const METHODS = ['sqdiff', 'sqdiff_normed', 'ccorr', 'ccorr_normed', 'ccoeff', 'ccoeff_normed'] as const;

/** A score for {@link matchTemplate}. */
export type MatchMethod = (typeof METHODS)[number];

/** The options of {@link matchTemplate}. */
export interface MatchTemplateOptions {
  /**
   * Of the template's size, with one channel or as many as it has. A `u8` mask picks the pixels where it is not 0, and
   * an `f32` one weighs them. A normed score is then 1 for `sqdiff` and otherwise 0 in a window without a norm, where
   * OpenCV's is NaN or infinite. Default: all pixels count.
   */
  readonly mask?: ImageOperand;
}

/** Like a kernel's size, a template's decides the stages. */
const windowOf = (template: Shape): Size => pinnedSize('the template', template);

/**
 * Scores each placement of a template inside an image, summing over the channels. Both are `u8` or `f32`, and the result is
 * one `f32` channel, within 1e-4 of the largest score of OpenCV's.
 *
 * @opencv `matchTemplate`
 * @example minMaxLoc(matchTemplate(gray, crop(gray, { x: 8, y: 8, width: 9, height: 9 }), 'ccoeff_normed')).maxLoc
 */
export const matchTemplate: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8' | 'f32', Channels>,
  template: ImageOperand<D, C>,
  method: MatchMethod,
  options?: MatchTemplateOptions,
) => GMat<'f32', 1> = defineOp({
  name: 'matchTemplate',
  links: [linkSampling],
  args: { src: image, template: image, method: oneOf(METHODS) },
  options: { mask: optional(image) },
  format({ src, template, mask }) {
    checkImageDepth('src', src, ['u8', 'f32']);
    elementwise({ src, template });
    if (mask) checkImageDepth('mask', mask, ['u8', 'f32']);
    if (mask && mask.channels > 1) checkImageChannels('mask', mask, template.channels, ' like template, or of one');
    return { depth: 'f32', channels: 1 };
  },
  size({ src, template, mask }) {
    const { width, height } = windowOf(template);
    if (mask && !shapesMatch(mask, template))
      throw mismatch('size_mismatch', 'mask', `${showShape(template)} like template`, showShape(mask));
    if (!isValid(atMost(width, src.width)) || !isValid(atMost(height, src.height)))
      throw mismatch('size_mismatch', 'template', `no larger than the ${showShape(src)} image`, showShape(template));
    return { width: minus(src.width, width - 1), height: minus(src.height, height - 1) };
  },
  define({ src, template, method, mask }, stages, result) {
    const window = windowOf(template);
    if (mask) return maskedScore(stages, { src, template, mask, method }, window, result);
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
      const term = (pixel: Expr, weight: Expr): Expr =>
        isDifference ? pixel.sub(weight).mul(pixel.sub(weight)) : pixel.mul(weight);
      score = overWindow(window, (dx, dy) =>
        sumOf(
          channelsOf(src).map((channel) =>
            term(src.sample(x.add(dx), y.add(dy), channel).to('f32'), weights.sample(dx, dy, channel)),
          ),
        ),
      );
    } else {
      const spectra = new Spectra(stages, src, window, result, 'f32');
      const correlation = spectra.correlation(
        channelsOf(src).map((channel) => [
          spectra.ofImage((column, row) => src.sample(column, row, channel)),
          spectra.ofWindow((column, row) => weights.sample(column, row, channel)),
        ]),
      );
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
