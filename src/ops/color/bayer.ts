// Bilinear and edge-aware demosaicing. Colour equals OpenCV bit for bit, and grey is within 1.
import { mismatch } from '../../core/errors.js';
import type { Expr } from '../../ir/expr.js';
import { atMost, lesser, minus } from '../../ir/extents.js';
import { positionIn, type ImageRef } from '../../ir/language.js';
import { showShape, type Shape } from '../../ir/shapes.js';
import { isValid } from '../../ir/sizes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { descale, sumOf } from '../support/convolve.js';
import {
  channelsIn,
  inOrder,
  LAYOUTS,
  mix,
  ORDERS,
  type Conversion,
  type Conversions,
  type Order,
} from './conversion.js';
import { LUMA } from './linear.js';

/** The column and row of red in a square of four. Long names read that square; short ones, as OpenCV's do, the second row from its second pixel. */
export const MOSAICS = {
  rggb: [0, 0],
  bg: [0, 0],
  grbg: [1, 0],
  gb: [1, 0],
  bggr: [1, 1],
  rg: [1, 1],
  gbrg: [0, 1],
  gr: [0, 1],
} as const;

function interpolated(src: ImageRef, inRedColumn: Expr, inRedRow: Expr, isEdgeAware: boolean): Expr[] {
  const meanOf = (...offsets: (readonly [number, number])[]): Expr =>
    descale(sumOf(offsets.map(([dx, dy]) => src.at(dx, dy, 'replicate'))), offsets.length / 2);
  const [beside, above] = [meanOf([-1, 0], [1, 0]), meanOf([0, -1], [0, 1])];
  const [cross, corners] = [meanOf([-1, 0], [1, 0], [0, -1], [0, 1]), meanOf([-1, -1], [1, -1], [-1, 1], [1, 1])];
  const change = (dx: number, dy: number): Expr =>
    src
      .at(dx, dy, 'replicate')
      .sub(src.at(-dx, -dy, 'replicate'))
      .abs();
  const green = isEdgeAware ? change(1, 0).gt(change(0, 1)).select(above, beside) : cross;
  const colour = (inColumn: Expr, inRow: Expr): Expr =>
    inRow.select(inColumn.select(src.value, beside), inColumn.select(above, corners));
  return [
    colour(inRedColumn, inRedRow),
    inRedColumn.xor(inRedRow).select(src.value, green),
    colour(inRedColumn.not(), inRedRow.not()),
  ];
}

export function demosaic(
  order: Order | 'gray',
  [redColumn, redRow]: readonly number[],
  isEdgeAware = false,
): Conversion {
  function size(src: Shape): Shape {
    if (!isValid(atMost(3, lesser(src.width, src.height))))
      throw mismatch('size_mismatch', 'src', 'at least 3x3', showShape(src));
    return src;
  }
  function define(src: ImageRef, stages: StageBuilder): Expr {
    const { x, y } = positionIn(src);
    const [inRedColumn, inRedRow] = [x.and(1).eq(redColumn), y.and(1).eq(redRow)];
    const rgb = interpolated(src, inRedColumn, inRedRow, isEdgeAware);
    const inner = stages.map(
      src.desc({ channels: channelsIn(order) }),
      // OpenCV demosaics to grey with 14-bit weights, where its other conversions have 15.
      order === 'gray' ? mix(rgb, LUMA, 14) : inOrder(order, src.depth, rgb),
    );
    // The outermost pixels lack neighbours, and copy those next to them.
    return inner.sample(x.clamp(1, minus(src.width, 2)), y.clamp(1, minus(src.height, 2)));
  }
  return { from: 1, to: channelsIn(order), depths: ['u8', 'u16'], size, define };
}

export function bayerConversions(): Conversions {
  return Object.entries(MOSAICS).flatMap(([name, red]) => [
    ...LAYOUTS.map((order) => [`bayer${name}2${order}`, demosaic(order, red)] as const),
    ...ORDERS.map((order) => [`bayer${name}2${order}_ea`, demosaic(order, red, true)] as const),
  ]);
}
