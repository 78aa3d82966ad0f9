// What the colour conversions have in common.
import { DEPTHS, isFloatDepth, type Channels, type Depth } from '../../core/depth.js';
import type { Defined } from '../../graph/graph.js';
import { constant, type Expr } from '../../ir/expr.js';
import { typeOfDepth } from '../../ir/forms.js';
import { byChannel, type ImageRef } from '../../ir/language.js';
import type { Shape } from '../../ir/shapes.js';
import type { ImageMeta } from '../../ir/stage.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { descale, sumOf } from '../support/convolve.js';

export const ORDERS = ['rgb', 'bgr', 'rgba', 'bgra'] as const;

export const LAYOUTS = ['gray', 'rgb', 'bgr', 'rgba', 'bgra'] as const;

/** An order of colour channels. */
export type Order = (typeof ORDERS)[number];

export interface Conversion {
  readonly from: Channels;
  readonly to: Channels;
  /** Default: all. */
  readonly depths?: readonly Depth[];
  /** Checks the source's size and gives the result's. Default: the same. */
  size?(src: Shape): Shape;
  define(src: ImageRef, stages: StageBuilder, result: ImageMeta): Defined;
}

export type Conversions = readonly (readonly [code: string, conversion: Conversion])[];

export const channelsIn = (order: Order | 'gray'): Channels => (order === 'gray' ? 1 : (order.length as Channels));

/** Red, green and blue, from a reader of the channels of `order`. */
export function rgbOf(order: Order | 'gray', channel: (index: number) => Expr): Expr[] {
  return ['r', 'g', 'b'].map((letter) => channel(order === 'gray' ? 0 : order.indexOf(letter)));
}

/** A pixel in `order`. Without an alpha of its own it is opaque. */
export function inOrder(
  order: Order,
  depth: Depth,
  [r, g, b, alpha]: readonly [Expr, Expr, Expr, Expr?] | readonly Expr[],
): Expr {
  const a = alpha ?? constant(isFloatDepth(depth) ? 1 : DEPTHS[depth].max, typeOfDepth(depth));
  const parts: Record<string, Expr> = { r, g, b, a };
  return byChannel(order.split('').map((letter) => parts[letter].saturate(depth)));
}

/** A weighted sum. For integers the weights are rounded to `bits` fraction bits, as in OpenCV. */
export function mix(values: readonly Expr[], weights: readonly number[], bits: number): Expr {
  if (values[0].type !== 'i32') return sumOf(values.map((value, index) => value.mul(weights[index])));
  return descale(sumOf(values.map((value, index) => value.mul(Math.round(weights[index] * 2 ** bits)))), bits);
}

/** A colour space of three channels. Both functions work in the image's own units. */
export interface Space {
  readonly depths: readonly Depth[];
  readonly fromRgb: (rgb: readonly Expr[], depth: Depth) => Expr[];
  readonly toRgb: (values: readonly Expr[], depth: Depth) => Expr[];
}

/** The four conversions between a space and RGB or BGR, whose names take `prefix`. */
export function bothWays(name: string, suffix: string, space: Space, prefix = ''): Conversions {
  const conversion = (from: Order, to: Order, convert: Space['toRgb']): Conversion => ({
    from: 3,
    to: 3,
    depths: space.depths,
    define: (src) =>
      inOrder(
        to,
        src.depth,
        convert(
          rgbOf(from, (index) => src.channel(index)),
          src.depth,
        ),
      ),
  });
  // A space's own channels are read and written as they come, which is what RGB order does.
  return (['rgb', 'bgr'] as const).flatMap((order): Conversions => [
    [`${prefix}${order}2${name}${suffix}`, conversion(order, 'rgb', space.fromRgb)],
    [`${name}2${prefix}${order}${suffix}`, conversion('rgb', order, space.toRgb)],
  ]);
}
