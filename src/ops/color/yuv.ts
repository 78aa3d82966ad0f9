// Video formats with subsampled chroma, in BT.601's limited range. They equal OpenCV bit for bit.
import { mismatch } from '../../core/errors.js';
import { mapped } from '../../ir/coordinates.js';
import type { Expr } from '../../ir/expr.js';
import { isMultiple, product, quotient } from '../../ir/extents.js';
import { below } from '../../ir/forms.js';
import { byChannel, positionIn, type ImageRef, type Position } from '../../ir/language.js';
import { showShape, type Shape } from '../../ir/shapes.js';
import { derived, isValid } from '../../ir/sizes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { descale, sumOf } from '../support/convolve.js';
import {
  channelsIn,
  inOrder,
  LAYOUTS,
  ORDERS,
  rgbOf,
  type Conversion,
  type Conversions,
  type Order,
} from './conversion.js';

/** Whether U and V are neighbouring bytes of one plane rather than two planes, and which of the two is U. */
export const PLANAR_FORMATS = { nv12: [1, 0], nv21: [1, 1], i420: [0, 0], iyuv: [0, 0], yv12: [0, 1] } as const;

/** The channel of luma, and which pixel of a pair has U in the other channel. */
export const PACKED_FORMATS = {
  yuyv: [0, 0],
  yuy2: [0, 0],
  yunv: [0, 0],
  yvyu: [0, 1],
  uyvy: [1, 0],
  uynv: [1, 0],
  y422: [1, 0],
} as const;

type Planar = readonly [isInterleaved: 0 | 1, u: 0 | 1];
type Packed = readonly [luma: 0 | 1, u: 0 | 1];

/** All weights have this many fraction bits. */
export const YUV_BITS = 20;

/** The red and the blue difference each weigh into their own colour, and into green. */
export interface YuvWeights {
  readonly black: number;
  readonly luma: number;
  readonly red: readonly [number, number];
  readonly blue: readonly [number, number];
}

export const OPENCV_WEIGHTS: YuvWeights = {
  black: 16,
  luma: 1220542,
  red: [1673527, -852492],
  blue: [2116026, -409993],
};

export const scaledLuma = (y: Expr, { black, luma }: YuvWeights): Expr => y.max(black).sub(black).mul(luma);

export function pixelOfYuv(order: Order, y: Expr, u: Expr, v: Expr, weights = OPENCV_WEIGHTS): Expr {
  // Centring and rounding join the chroma's terms, which two pixels share.
  const offsets = [
    [weights.red[0], 0],
    [weights.red[1], weights.blue[1]],
    [0, weights.blue[0]],
  ].map(([red, blue]) =>
    v
      .mul(red)
      .add(u.mul(blue))
      .add(2 ** (YUV_BITS - 1) - 128 * (red + blue)),
  );
  return inOrder(
    order,
    'u8',
    offsets.map((offset) => scaledLuma(y, weights).add(offset).shr(YUV_BITS)),
  );
}

const fromRgb = (rgb: readonly Expr[], weights: readonly number[], offset: number, bits = YUV_BITS): Expr =>
  descale(sumOf(rgb.map((value, index) => value.mul(weights[index]))), bits).add(offset);

export function checkEven(subject: string, size: Shape, isHeightToo = true): void {
  if (isValid(isMultiple(size.width, 2)) && (!isHeightToo || isValid(isMultiple(size.height, 2)))) return;
  throw mismatch('size_mismatch', subject, `of even width${isHeightToo ? ' and height' : ''}`, showShape(size));
}

function lumaSize(src: Shape): Shape {
  if (isValid(isMultiple(src.width, 2)) && isValid(isMultiple(src.height, 3)))
    return { width: src.width, height: product(quotient(src.height, 3), 2) };
  throw mismatch(
    'size_mismatch',
    'src',
    'of even width, with half as many rows of chroma below the rows of luma',
    showShape(src),
  );
}

function decodePlanar(order: Order | 'gray', [isInterleaved, u]: Planar): Conversion {
  function define(src: ImageRef, _: StageBuilder, result: Shape): Expr {
    const { width, height } = result;
    const { x, y } = positionIn(result);
    if (order === 'gray') return src.sample(x, y);
    const chroma = (which: number): Expr => {
      if (isInterleaved) return src.sample(x.shr(1).mul(2).add(which), y.shr(1).add(height));
      // A row of a chroma plane is half a row of the image.
      const half = y.shr(1).add(product(quotient(height, 2), which));
      return src.sample(x.shr(1).add(half.and(1).mul(quotient(width, 2))), half.shr(1).add(height));
    };
    return pixelOfYuv(order, src.sample(x, y), chroma(u), chroma(1 - u));
  }
  return { from: 1, to: channelsIn(order), depths: ['u8'], size: lumaSize, define };
}

function packedSize(src: Shape): Shape {
  checkEven('src', src, false);
  return src;
}

function decodePacked(order: Order | 'gray', [luma, u]: Packed): Conversion {
  function define(src: ImageRef): Expr {
    const { x, y } = positionIn(src);
    const chroma = (which: number): Expr => src.sample(x.shr(1).mul(2).add(which), y, 1 - luma);
    return order === 'gray' ? src.channel(luma) : pixelOfYuv(order, src.channel(luma), chroma(u), chroma(1 - u));
  }
  return { from: 2, to: channelsIn(order), depths: ['u8'], size: packedSize, define };
}

/** A pair of pixels has their mean chroma. Here OpenCV's weights have 14 bits. */
function encodePacked(order: Order, [luma, u]: Packed): Conversion {
  function define(src: ImageRef): Expr {
    const isFirst = positionIn(src).x.and(1).eq(0);
    const rgb = rgbOf(order, (channel) => src.channel(channel));
    const pair = rgbOf(order, (channel) =>
      isFirst.select(src.at(1, 0, 'replicate', channel), src.at(-1, 0, 'replicate', channel)).add(src.channel(channel)),
    );
    const chroma = [
      [-1212, -2384, 3596],
      [3596, -3015, -582],
    ].map((weights) => fromRgb(pair, weights, 128, 14));
    const parts = [fromRgb(rgb, [4211, 8258, 1606], 16, 14), isFirst.select(chroma[u], chroma[1 - u])];
    return byChannel([parts[luma], parts[1 - luma]]);
  }
  return { from: channelsIn(order), to: 2, depths: ['u8'], size: packedSize, define };
}

/** As in OpenCV, the chroma of a square of four pixels is that of its top left one. */
function encodePlanar(order: Order, [isInterleaved, u]: Planar): Conversion {
  function define(src: ImageRef, stages: StageBuilder, result: Shape): Expr {
    const { width, height } = src;
    const rgbAt = (x: Expr, y: Expr): Expr[] => rgbOf(order, (channel) => src.sample(x, y, channel));
    const plane = (size: Shape, body: (position: Position) => Expr): ImageRef =>
      stages.map({ ...size, depth: 'u8', channels: 1 }, body);
    const chroma = (isFirst: Expr, x: Expr, y: Expr): Expr => {
      const pair = [
        [-155188, -305135, 460324],
        [460324, -385875, -74448],
      ].map((weights) => fromRgb(rgbAt(x, y), weights, 128));
      return isFirst.select(pair[u], pair[1 - u]);
    };
    const lumas = plane({ width, height }, ({ x, y }) => fromRgb(rgbAt(x, y), [269484, 528482, 102760], 16));
    const { x, y } = positionIn(result);
    const chromaRow = y.sub(height);
    if (isInterleaved) {
      const pairs = plane({ width, height: quotient(height, 2) }, (at) =>
        chroma(at.x.and(1).eq(0), at.x.shr(1).mul(2), at.y.mul(2)),
      );
      return y.lt(height).select(lumas.sample(x, y), pairs.sample(x, chromaRow));
    }
    const planes = plane({ width: quotient(width, 2), height }, (at) =>
      chroma(
        at.y.lt(quotient(height, 2)),
        at.x.mul(2),
        mapped(
          at.y,
          derived([height], (count) => (row: number) => (2 * row) % count),
          below(height),
        ),
      ),
    );
    return y
      .lt(height)
      .select(
        lumas.sample(x, y),
        x
          .lt(quotient(width, 2))
          .select(
            planes.sample(x, chromaRow.mul(2)),
            planes.sample(x.sub(quotient(width, 2)), chromaRow.mul(2).add(1)),
          ),
      );
  }
  const size = (src: Shape): Shape => {
    checkEven('src', src);
    return { width: src.width, height: product(quotient(src.height, 2), 3) };
  };
  return { from: channelsIn(order), to: 1, depths: ['u8'], size, define };
}

function family<Format>(
  formats: Readonly<Record<string, Format>>,
  decode: (order: Order | 'gray', format: Format) => Conversion,
  encode: (order: Order, format: Format) => Conversion,
): Conversions {
  return Object.entries(formats).flatMap(([name, format]) => [
    ...LAYOUTS.map((order) => [`yuv2${order}_${name}`, decode(order, format)] as const),
    ...ORDERS.map((order) => [`${order}2yuv_${name}`, encode(order, format)] as const),
  ]);
}

export function yuvConversions(): Conversions {
  return [...family(PLANAR_FORMATS, decodePlanar, encodePlanar), ...family(PACKED_FORMATS, decodePacked, encodePacked)];
}
