import { invalid } from '../../core/check.js';
import type { Channels, Depth } from '../../core/depth.js';
import { image, type Arg } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { GMat } from '../../graph/values.js';
import { linkSampling } from '../../stages/links.js';
import { checkImageChannels, checkImageDepth } from '../support/formats.js';
import type { Matching } from '../support/types.js';
import { bayerConversions, type MOSAICS } from './bayer.js';
import type { Conversion, Order } from './conversion.js';
import type { ChannelsAfter } from './cvt-color.js';
import { gradientConversions } from './gradients.js';

/** A conversion of {@link demosaicing}. */
export type BayerCode = `bayer${keyof typeof MOSAICS}2${'gray' | `${Order}${'' | '_ea' | '_vng'}`}`;

let table: ReadonlyMap<string, Conversion> | undefined;

/** Every conversion of a mosaic by its code. */
export function mosaicConversions(): ReadonlyMap<string, Conversion> {
  return (table ??= new Map([...bayerConversions(), ...gradientConversions()]));
}

const conversionFor = (code: string): Conversion => mosaicConversions().get(code) as Conversion;

const bayerCode: Arg<string> = {
  parse(subject, value) {
    if (typeof value === 'string' && mosaicConversions().has(value)) return value;
    throw invalid(subject, 'a Bayer conversion in lower case, such as "bayerrggb2rgb" or "bayerbg2bgr_vng"', value);
  },
};

/**
 * Makes colours of a Bayer mosaic. It takes the Bayer codes of {@link cvtColor}, and for `u8` those that end in `_vng`, which
 * interpolate along a variable number of gradients and are within 1 of OpenCV 4.12.
 *
 * @opencv `demosaicing`
 * @example demosaicing(gray, 'bayerrggb2rgb_vng')
 */
export const demosaicing: <D extends Depth, C extends Channels, Code extends BayerCode>(
  src: Matching<D, C, 'u8' | 'u16', 1>,
  code: Code,
) => GMat<D, ChannelsAfter<Code>> = defineOp({
  name: 'demosaicing',
  links: [linkSampling],
  args: { src: image, code: bayerCode },
  format({ src, code }) {
    const { to, depths = [] } = conversionFor(code);
    checkImageChannels('src', src, 1);
    checkImageDepth('src', src, depths, ` for ${code}`);
    return { depth: src.depth, channels: to };
  },
  size: ({ src, code }) => conversionFor(code).size?.(src) ?? src,
  define: ({ src, code }, stages, result) => conversionFor(code).define(src, stages, result),
});
