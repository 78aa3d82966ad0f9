import { checkOptions } from '../../../core/check.js';
import type { Size } from '../../../core/desc.js';
import { helper, type Helper } from '../../helpers.js';
import { THICKEST, within } from './primitives.js';
import { checkFont, checkText, extentsOf, type Font } from './text.js';

/** The options of {@link getTextSize}, which are the members of a `text` primitive that decide its size. */
export interface TextSizeOptions {
  /** Of a capital, in pixels. Default: 12. */
  readonly height?: number;
  /** The width of the strokes, in pixels. Default: 1. */
  readonly thickness?: number;
  /** The font that the text is drawn in. Default: the built-in strokes. */
  readonly font?: Font;
}

/**
 * The whole pixels that some text takes in {@link draw}: `width` to the right of `at`, `height` above it and `baseline` below. There is
 * always room for capitals and tails, so that labels are of one height. A thick stroke also reaches to the left of `at`.
 *
 * @opencv `getTextSize`, whose fonts are others.
 * @example getTextSize('Hello', { height: 16 })
 */
export const getTextSize: Helper<[text: string, options?: TextSizeOptions], Size & { readonly baseline: number }> =
  helper('getTextSize', (text, options) => {
    const given = checkOptions(options, ['height', 'thickness', 'font']);
    const scale = within(0)('height', given.height ?? 12);
    const margin = Math.max(within(0, THICKEST)('thickness', given.thickness ?? 1) - 1, 0) / 2;
    const { right, ascent, descent } = extentsOf(checkText('text', text), checkFont('font', given.font));
    // A length that is whole but for rounding stays whole.
    const [width, height, baseline] = [right, ascent, descent].map(
      (each) => Math.ceil(each * scale + margin - 1e-9) + 0,
    );
    return { width: text === '' ? 0 : width, height, baseline };
  });
