import { invalid } from '../../core/check.js';
import type { Channels, Depth } from '../../core/depth.js';
import { mismatch } from '../../core/errors.js';
import { image, oneOf, type Arg } from '../../graph/args.js';
import { defineOp, type ImageFormat } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { quotient } from '../../ir/extents.js';
import { positionIn } from '../../ir/language.js';
import { shapesMatch, showShape } from '../../ir/shapes.js';
import { checkImageChannels, checkImageDepth } from '../support/formats.js';
import type { Matching } from '../support/types.js';
import { bayerConversions, type MOSAICS } from './bayer.js';
import { cieConversions } from './cie.js';
import { channelsIn, ORDERS, type Conversion, type Order } from './conversion.js';
import { hueConversions } from './hue.js';
import { fromAnyLayout, linearConversions, WANTED } from './linear.js';
import { packedRgbConversions } from './packed-rgb.js';
import { checkEven, pixelOfYuv, yuvConversions, type PACKED_FORMATS, type PLANAR_FORMATS } from './yuv.js';

type Layout = Order | 'gray';
type Wanted = (typeof WANTED)[number];
type Plain = 'rgb' | 'bgr';
type Space = 'ycrcb' | 'yuv' | 'xyz' | 'lab' | 'luv' | 'hsv' | 'hls';
type Short = 'bgr555' | 'bgr565';
type From<Source extends Layout> = Source extends unknown ? `${Source}2${Exclude<Layout, Source> | Short}` : never;
type Mosaic = `bayer${keyof typeof MOSAICS}`;
type Encoding<Source extends Order> = `${Source}2yuv_${keyof typeof PLANAR_FORMATS | keyof typeof PACKED_FORMATS}`;

/** The codes for a source of each number of channels. */
interface CodesFor {
  1: Wanted | From<'gray'> | `yuv2${Layout}_${keyof typeof PLANAR_FORMATS}` | `${Mosaic}2${Layout | `${Order}_ea`}`;
  2: Wanted | `yuv2${Layout}_${keyof typeof PACKED_FORMATS}` | `${Short}2${Layout}`;
  3:
    | Wanted
    | From<Plain>
    | Encoding<Plain>
    | `${Plain}2${Space | 'hsv_full' | 'hls_full'}`
    | `${Space}2${Plain}`
    | `l${Plain}2${'lab' | 'luv'}`
    | `${'lab' | 'luv'}2l${Plain}`
    | `${'hsv' | 'hls'}2${Plain}_full`;
  4: Wanted | From<'rgba' | 'bgra'> | Encoding<'rgba' | 'bgra'> | 'rgba2mrgba' | 'mrgba2rgba';
}

/** A conversion, named `from2to`, or just the layout that is wanted. */
export type ColorCode = CodesFor[Channels];

export type ChannelsAfter<Code> = Code extends `${string}2${Short | `yuv_${keyof typeof PACKED_FORMATS}`}`
  ? 2
  : Code extends 'gray' | `${string}2${'gray' | 'yuv_'}${string}`
    ? 1
    : Code extends 'rgba' | `${string}2${'rgba' | 'bgra' | 'mrgba'}${string}`
      ? 4
      : 3;

let table: ReadonlyMap<string, Conversion> | undefined;

/** Every conversion by its code. */
export function conversions(): ReadonlyMap<string, Conversion> {
  return (table ??= new Map(
    [linearConversions, packedRgbConversions, hueConversions, cieConversions, yuvConversions, bayerConversions].flatMap(
      (family) => family(),
    ),
  ));
}

const conversionFor = (code: string, { channels }: ImageFormat): Conversion =>
  conversions().get(code) ?? fromAnyLayout(channels, code as Wanted);

const colorCode: Arg<string> = {
  parse(subject, value) {
    if (typeof value === 'string' && (conversions().has(value) || WANTED.includes(value as Wanted))) return value;
    throw invalid(
      subject,
      'a colour conversion in lower case, such as "gray", "rgb2gray", "hsv2bgr_full" or "yuv2rgba_nv12"',
      value,
    );
  },
};

/**
 * Converts between colour spaces and layouts; the manual's page on ops lists the codes, with their depths and tolerances. `src` must have
 * the channels that the code names. `'gray'`, `'rgb'` and `'rgba'` take any: grey, grey with alpha, RGB or RGBA.
 *
 * @opencv `cvtColor`
 * @example cvtColor(rgb, 'rgb2hsv')
 */
export const cvtColor: <D extends Depth, C extends Channels, Code extends CodesFor[C]>(
  src: ImageOperand<D, C>,
  code: Code,
) => GMat<D, ChannelsAfter<Code>> = defineOp({
  name: 'cvtColor',
  args: { src: image, code: colorCode },
  format({ src, code }) {
    const { from, to, depths } = conversionFor(code, src);
    checkImageChannels('src', src, from, ` for ${code}`);
    if (depths) checkImageDepth('src', src, depths, ` for ${code}`);
    return { depth: src.depth, channels: to };
  },
  size: ({ src, code }) => conversionFor(code, src).size?.(src) ?? src,
  define: ({ src, code }, stages, result) => conversionFor(code, src).define(src, stages, result),
});

/** A conversion of {@link cvtColorTwoPlane}. */
export type TwoPlaneCode = `yuv2${Order}_${'nv12' | 'nv21'}`;

export const TWO_PLANE_CODES = ORDERS.flatMap((order) => [`yuv2${order}_nv12`, `yuv2${order}_nv21`]);

const orderOf = (code: string): Order => code.slice('yuv2'.length, -'_nv12'.length) as Order;

/**
 * Converts NV12 or NV21 whose chroma is an image of its own, of two channels and half the size. It equals OpenCV bit for bit.
 *
 * @opencv `cvtColorTwoPlane`
 * @example cvtColorTwoPlane(gray, mixChannels(pyrDown(rgb), [0, 1]), 'yuv2rgb_nv12')
 */
export const cvtColorTwoPlane: <
  D extends Depth,
  C extends Channels,
  D2 extends Depth,
  C2 extends Channels,
  Code extends TwoPlaneCode,
>(
  y: Matching<D, C, 'u8', 1>,
  uv: Matching<D2, C2, 'u8', 2>,
  code: Code,
) => GMat<'u8', ChannelsAfter<Code>> = defineOp({
  name: 'cvtColorTwoPlane',
  args: { y: image, uv: image, code: oneOf(TWO_PLANE_CODES) },
  format({ y, uv, code }) {
    for (const [name, plane] of Object.entries({ y, uv })) checkImageDepth(name, plane, ['u8']);
    checkImageChannels('y', y, 1);
    checkImageChannels('uv', uv, 2);
    return { depth: 'u8', channels: channelsIn(orderOf(code)) };
  },
  size({ y, uv }) {
    checkEven('y', y);
    const half = { width: quotient(y.width, 2), height: quotient(y.height, 2) };
    if (shapesMatch(uv, half)) return y;
    throw mismatch('size_mismatch', 'uv', `${showShape(half)}, half the size of y`, showShape(uv));
  },
  define({ y: luma, uv, code }) {
    const { x, y } = positionIn(luma);
    const [u, v] = (code.endsWith('nv12') ? [0, 1] : [1, 0]).map((channel) => uv.sample(x.shr(1), y.shr(1), channel));
    return pixelOfYuv(orderOf(code), luma.value, u, v);
  },
});
