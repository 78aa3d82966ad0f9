import { checkNumbers, invalid } from '../../../core/check.js';
import { times } from '../../../core/collections.js';
import type { Channels, Depth } from '../../../core/depth.js';
import { showFormat } from '../../../core/desc.js';
import { mismatch } from '../../../core/errors.js';
import { image, nonNegative, oneOf, tabular, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import type { NumberOperand } from '../../../graph/operands.js';
import type { GMat } from '../../../graph/values.js';
import { byChannel } from '../../../ir/language.js';
import { linkSampling } from '../../../stages/links.js';
import { labOfBytes } from '../../color/cie.js';
import { checkCount, checkImageDepth } from '../../support/formats.js';
import type { Matching, NumbersOperand } from '../../support/types.js';
import { oddNumber } from '../../support/window.js';
import { rgbOfLab } from './lab.js';
import { nonLocalMeans } from './non-local-means.js';

/** The windows of non-local means. */
export interface DenoisingWindows {
  /** The side of the patches that are compared: odd, up to 35. Default: 7. */
  readonly templateWindowSize?: NumberOperand;
  /** The side of the square in which like patches are sought: odd, up to 101. The time follows its area. Default: 21. */
  readonly searchWindowSize?: NumberOperand;
}

/** The options of {@link fastNlMeansDenoising}. */
export interface DenoisingOptions extends DenoisingWindows {
  /** The strength, for all channels or for each. About the noise's standard deviation is a good start. Default: 3. */
  readonly h?: NumberOperand | NumbersOperand;
  /** Whether patches differ by their squared or their absolute differences. `u16` needs `'l1'`. Default: `'l2'`. */
  readonly normType?: 'l1' | 'l2';
}

/** The options of {@link fastNlMeansDenoisingColored}. */
export interface ColoredDenoisingOptions extends DenoisingWindows {
  /** The strength for lightness. Default: 3. */
  readonly h?: NumberOperand;
  /** The strength for colour. Default: 3. */
  readonly hColor?: NumberOperand;
}

const WINDOWS = {
  templateWindowSize: withDefault(oddNumber(1, 35), 7),
  searchWindowSize: withDefault(oddNumber(1, 101), 21),
};

const strengths = tabular((subject, value) => {
  const all = checkNumbers(subject, value);
  if (!all.every((h) => h >= 0 && h < Infinity)) throw invalid(subject, 'finite and at least 0', value);
  return all;
}, 1);

/**
 * Removes noise by non-local means: each pixel becomes a mean of the pixels around it whose patches look like its own. All
 * channels are compared and averaged. `u8` equals OpenCV bit for bit, and `u16` is within 1.
 *
 * @opencv `fastNlMeansDenoising`
 * @example fastNlMeansDenoising(gray, { h: 10, searchWindowSize: 11 })
 */
export const fastNlMeansDenoising: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8' | 'u16', Channels>,
  options?: DenoisingOptions,
) => GMat<D, C> = defineOp({
  name: 'fastNlMeansDenoising',
  links: [linkSampling],
  args: { src: image },
  options: { h: withDefault(strengths, 3), ...WINDOWS, normType: withDefault(oneOf(['l2', 'l1']), 'l2') },
  format({ src, h, normType }) {
    if (normType === 'l1') checkImageDepth('src', src, ['u8', 'u16']);
    else checkImageDepth('src', src, ['u8'], " (or u16 with normType 'l1')");
    checkCount('h', h.length, src.channels);
    return src;
  },
  define: ({ src, ...settings }, stages) => nonLocalMeans(stages, src, settings),
});

/**
 * {@link fastNlMeansDenoising} of an RGB or RGBA `u8` image in Lab, with one strength for lightness and one for colour. Alpha is
 * kept. It equals OpenCV bit for bit.
 *
 * @opencv `fastNlMeansDenoisingColored`
 * @example fastNlMeansDenoisingColored(rgb, { h: 8, hColor: 8, searchWindowSize: 11 })
 */
export const fastNlMeansDenoisingColored: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', 3 | 4>,
  options?: ColoredDenoisingOptions,
) => GMat<'u8', C> = defineOp({
  name: 'fastNlMeansDenoisingColored',
  links: [linkSampling],
  args: { src: image },
  options: { h: withDefault(nonNegative, 3), hColor: withDefault(nonNegative, 3), ...WINDOWS },
  format({ src }) {
    checkImageDepth('src', src, ['u8']);
    if (src.channels >= 3) return src;
    throw mismatch('type_mismatch', 'src', 'an image of 3 or 4 channels (see fastNlMeansDenoising)', showFormat(src));
  },
  define({ src, h, hColor, ...windows }, stages) {
    const [lightness, ...hues] = labOfBytes(
      times(3, (channel) => src.channel(channel)),
      true,
    );
    const [grey, color] = [[lightness], hues].map((parts, at) => {
      const part = stages.map(src.desc({ channels: parts.length as Channels }), byChannel(parts));
      return nonLocalMeans(stages, part, { ...windows, h: [at === 0 ? h : hColor], normType: 'l2' });
    });
    const rgb = rgbOfLab([grey.value, color.channel(0), color.channel(1)]);
    return byChannel(src.channels === 4 ? [...rgb, src.channel(3)] : rgb);
  },
});
