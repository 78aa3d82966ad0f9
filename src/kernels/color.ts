// Colour conversions.
import { times } from '../core/collections.js';
import { DEPTHS, isFloatDepth, type Channels, type Depth } from '../core/depth.js';
import { image, oneOf } from '../graph/args.js';
import { defineOp } from '../graph/define-op.js';
import type { GMat } from '../graph/values.js';
import { constant, type Expr } from '../ir/expr.js';
import { typeOfDepth } from '../ir/forms.js';
import { byChannel, lookup, type ImageRef } from '../ir/language.js';
import { descale, sumOf } from './support/convolve.js';
import { checkImageChannels, checkImageDepth, floatFor } from './support/formats.js';

const CHANNELS = { gray: 1, rgb: 3, bgr: 3, rgba: 4, bgra: 4, hsv: 3, hsv_full: 3 } as const;
const LAYOUTS = ['gray', 'rgb', 'bgr', 'rgba', 'bgra'] as const;
const HUE_CODES = ['rgb2hsv', 'bgr2hsv', 'rgb2hsv_full', 'bgr2hsv_full'] as const;

type Space = keyof typeof CHANNELS;
type Layout = (typeof LAYOUTS)[number];

/** A conversion, named `from2to`. */
export type ColorCode = { [From in Layout]: `${From}2${Exclude<Layout, From>}` }[Layout] | (typeof HUE_CODES)[number];

type SpacesWith<C> = { [S in Space]: (typeof CHANNELS)[S] extends C ? S : never }[Space];
type CodeFor<C> = Extract<ColorCode, `${SpacesWith<C>}2${string}`>;
type ChannelsAfter<Code> = Code extends `${string}2${infer To extends Space}` ? (typeof CHANNELS)[To] : never;

export const COLOR_CODES: readonly ColorCode[] = [
  ...LAYOUTS.flatMap((from) => LAYOUTS.filter((to) => to !== from).map((to) => `${from}2${to}` as ColorCode)),
  ...HUE_CODES,
];

const spacesOf = (code: ColorCode): [Layout, Space] => code.split('2') as [Layout, Space];

export const channelsBefore = (code: ColorCode): Channels => CHANNELS[spacesOf(code)[0]];

/** The channel named by `letter`. Grey stands for each colour, and a missing alpha is opaque. */
function component(src: ImageRef, layout: Layout, letter: string): Expr {
  if (letter === 'a' && CHANNELS[layout] < 4) {
    return constant(isFloatDepth(src.depth) ? 1 : DEPTHS[src.depth].max, typeOfDepth(src.depth));
  }
  return src.channel(layout === 'gray' ? 0 : layout.indexOf(letter));
}

/** BT.601 luma. Up to 16 bits it is fixed-point, with OpenCV's weights, which add up to 2^15. */
function luma(src: ImageRef, rgb: readonly Expr[]): Expr {
  if (DEPTHS[src.depth].bytes <= 2)
    return descale(sumOf([9798, 19235, 3735].map((weight, c) => rgb[c].mul(weight))), 15);
  return sumOf([0.299, 0.587, 0.114].map((weight, c) => rgb[c].to(floatFor(src)).mul(weight)));
}

/** Bytes divide through tables of 12-bit reciprocals; a full turn of hue is `turn`. Floats give degrees. */
function hsv([r, g, b]: readonly Expr[], turn: number): Expr[] {
  const value = r.max(g).max(b);
  const spread = value.sub(r.min(g).min(b));
  const bySector = (red: Expr, green: Expr, blue: Expr): Expr =>
    value.eq(r).select(red, value.eq(g).select(green, blue));
  const positive = (hue: Expr, full: number): Expr => hue.lt(0).select(hue.add(full), hue);
  if (value.type !== 'i32') {
    const tiny = 2 ** -23;
    const degrees = constant(60, value.type).div(spread.add(tiny));
    const hue = bySector(g.sub(b).mul(degrees), b.sub(r).mul(degrees).add(120), r.sub(g).mul(degrees).add(240));
    return [positive(hue, 360), spread.div(value.abs().add(tiny)), value];
  }
  const divide = (numerator: Expr, scale: number, byte: Expr): Expr => {
    const reciprocals = times(256, (divisor) => (divisor === 0 ? 0 : (scale * 4096) / divisor));
    return descale(numerator.mul(lookup(reciprocals, 'i32', byte)), 12);
  };
  const sixths = bySector(g.sub(b), b.sub(r).add(spread.mul(2)), r.sub(g).add(spread.mul(4)));
  return [positive(divide(sixths, turn / 6, spread), turn), divide(spread, 255, value), value];
}

/**
 * Converts between grey, the channel orders with and without alpha, and HSV. `src` must have the channels that the code
 * names. HSV takes `u8`, where hue runs to 180 (to 256 with `_full`), or `f32`, where it runs to 360.
 */
export const cvtColor: <D extends Depth, C extends Channels, Code extends CodeFor<C>>(
  src: GMat<D, C>,
  code: Code,
) => GMat<D, ChannelsAfter<Code>> = /* @__PURE__ */ defineOp({
  name: 'cvtColor',
  args: { src: image, code: oneOf(COLOR_CODES) },
  format({ src, code }) {
    const [from, to] = spacesOf(code);
    checkImageChannels('src', src, CHANNELS[from], ` for ${code}`);
    if (to.startsWith('hsv')) checkImageDepth('src', src, ['u8', 'f32'], ` for ${code}`);
    return { depth: src.depth, channels: CHANNELS[to] };
  },
  define({ src, code }) {
    const [from, to] = spacesOf(code);
    const pick = (letters: string): Expr[] => letters.split('').map((letter) => component(src, from, letter));
    if (to === 'gray') return luma(src, pick('rgb'));
    return byChannel(to.startsWith('hsv') ? hsv(pick('rgb'), to === 'hsv' ? 180 : 256) : pick(to));
  },
});
