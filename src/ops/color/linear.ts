// Channel orders, grey, alpha, and the spaces that are linear in RGB. Integers equal OpenCV bit for bit.
import { DEPTHS, type Channels, type Depth } from '../../core/depth.js';
import type { Expr } from '../../ir/expr.js';
import { byChannel, type ImageRef } from '../../ir/language.js';
import { floatFor } from '../support/formats.js';
import {
  bothWays,
  channelsIn,
  inOrder,
  mix,
  LAYOUTS,
  type Order,
  rgbOf,
  type Conversion,
  type Conversions,
  type Space,
} from './conversion.js';

export const LUMA = [0.299, 0.587, 0.114];

export const RGB_TO_XYZ = [
  [0.412453, 0.35758, 0.180423],
  [0.212671, 0.71516, 0.072169],
  [0.019334, 0.119193, 0.950227],
];

export const XYZ_TO_RGB = [
  [3.240479, -1.53715, -0.498535],
  [-0.969256, 1.875991, 0.041556],
  [0.055648, -0.204043, 1.057311],
];

/** BT.601 luma. Up to 16 bits it is fixed-point, with OpenCV's weights, which add up to 2^15. */
export function gray(src: ImageRef, rgb: readonly Expr[]): Expr {
  if (DEPTHS[src.depth].bytes <= 2)
    return mix(
      rgb,
      [9798, 19235, 3735].map((weight) => weight / 2 ** 15),
      15,
    );
  return mix(
    rgb.map((value) => value.to(floatFor(src))),
    LUMA,
    0,
  );
}

const DEPTHS_WITH_SPACES = ['u8', 'u16', 'f32'] as const;
const middleOf = (depth: Depth): number => (depth === 'f32' ? 0.5 : (DEPTHS[depth].max + 1) / 2);

/** Luma and two scaled differences from it. `back` weighs the red difference into red and green, then the blue into green and blue. */
function lumaChroma(redScale: number, blueScale: number, back: readonly number[], isRedFirst: boolean): Space {
  const arranged = <T>(red: T, blue: T): T[] => (isRedFirst ? [red, blue] : [blue, red]);
  return {
    depths: DEPTHS_WITH_SPACES,
    fromRgb(rgb, depth) {
      const luma = mix(rgb, LUMA, 14);
      const chroma = (value: Expr, scale: number): Expr => mix([value.sub(luma)], [scale], 14).add(middleOf(depth));
      return [luma, ...arranged(chroma(rgb[0], redScale), chroma(rgb[2], blueScale))];
    },
    toRgb([luma, first, second], depth) {
      const [red, blue] = arranged(first, second).map((value) => value.sub(middleOf(depth)));
      return [mix([red], [back[0]], 14), mix([red, blue], [back[1], back[2]], 14), mix([blue], [back[3]], 14)].map(
        (offset) => luma.add(offset),
      );
    },
  };
}

const XYZ: Space = {
  depths: DEPTHS_WITH_SPACES,
  fromRgb: (rgb) => RGB_TO_XYZ.map((row) => mix(rgb, row, 12)),
  toRgb: (xyz) => XYZ_TO_RGB.map((row) => mix(xyz, row, 12)),
};

/** `floor(numerator / divisor)` for small non-negative integers. The half keeps the float quotient clear of whole numbers. */
const quotient = (numerator: Expr, divisor: Expr): Expr => numerator.to('f32').add(0.5).div(divisor.to('f32')).floor();

function withAlpha(change: (colour: Expr, alpha: Expr) => Expr): Conversions[number][1] {
  const define = (src: ImageRef): Expr =>
    byChannel(
      [0, 1, 2, 3].map((channel) =>
        channel < 3 ? change(src.channel(channel), src.channel(3)).saturate(src.depth) : src.channel(3),
      ),
    );
  return { from: 4, to: 4, depths: ['u8', 'f32'], define };
}

export const WANTED = ['gray', 'rgb', 'rgba'] as const;

/** An even number of channels ends in alpha. */
function rearranged(from: Order | 'gray', to: Order | 'gray', channels = channelsIn(from)): Conversion {
  const define = (src: ImageRef): Expr => {
    const rgb = rgbOf(from, (index) => src.channel(index));
    if (to === 'gray') return from === 'gray' ? rgb[0] : gray(src, rgb);
    return inOrder(to, src.depth, channels % 2 === 0 ? [...rgb, src.channel(channels - 1)] : rgb);
  };
  return { from: channels, to: channelsIn(to), define };
}

/** From grey, grey with alpha, RGB or RGBA, as the number of channels tells. */
export const fromAnyLayout = (channels: Channels, to: (typeof WANTED)[number]): Conversion =>
  rearranged(channels < 3 ? 'gray' : 'rgb', to, channels);

export function linearConversions(): Conversions {
  return [
    ...LAYOUTS.flatMap((from) =>
      LAYOUTS.filter((to) => to !== from).map((to) => [`${from}2${to}`, rearranged(from, to)] as const),
    ),
    ...bothWays('ycrcb', '', lumaChroma(0.713, 0.564, [1.403, -0.714, -0.344, 1.773], true)),
    ...bothWays('yuv', '', lumaChroma(0.877, 0.492, [1.14, -0.581, -0.395, 2.032], false)),
    ...bothWays('xyz', '', XYZ),
    [
      'rgba2mrgba',
      withAlpha((colour, alpha) => (colour.type === 'i32' ? byteProduct(colour, alpha) : colour.mul(alpha))),
    ],
    [
      'mrgba2rgba',
      withAlpha((colour, alpha) =>
        alpha
          .eq(0)
          .select(0, colour.type === 'i32' ? quotient(colour.mul(255).add(alpha.shr(1)), alpha) : colour.div(alpha)),
      ),
    ],
  ];
}

/** `floor((a * b + 128) / 255)`, by shifts. */
function byteProduct(a: Expr, b: Expr): Expr {
  const product = a.mul(b).add(129);
  return product.add(product.shr(8)).shr(8);
}
