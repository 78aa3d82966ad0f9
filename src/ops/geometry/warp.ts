// Geometric warps. Like OpenCV's, they round positions to a 32nd of a pixel, and take NaN to be far outside.
import type { Channels, Depth } from '../../core/depth.js';
import { mismatch } from '../../core/errors.js';
import { depth, flag, image, oneOf, optional, positive, withDefault } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import {
  movingPoint,
  movingSize,
  shapeOfSides,
  type PointOperand,
  type SizeOperand,
} from '../../graph/geometry-args.js';
import type { ImageOperand, NumberOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import { extentOf, minus, product, type Extent } from '../../ir/extents.js';
import type { BorderMode } from '../../ir/forms.js';
import { positionIn, type ImageRef, type ScalarRef } from '../../ir/language.js';
import { areaOf, shapesMatch, showShape, type Shape } from '../../ir/shapes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { sumOf } from '../support/convolve.js';
import { angleOf, cosineAndSine, exp, log } from '../support/elementary.js';
import { checkCount, checkImageChannels, checkImageDepth, floatFor } from '../support/formats.js';
import { interpolated, WARP_INTERPOLATIONS, type WarpInterpolation } from '../support/interpolate.js';
import { backwardRows, checkInvertible, projected, warpMatrix, type WarpMatrix } from '../support/projection.js';
import type { BorderOptions, Matching, SameFormat, WithDepth } from '../support/types.js';
import { borderOptions, filterFormat } from '../support/window.js';

/** The options of {@link remap}. */
export interface RemapOptions extends BorderOptions {
  /** Default: `'linear'`. */
  readonly interpolation?: WarpInterpolation;
  /** Default: `'constant'`. */
  readonly border?: BorderMode;
}

/** The options of {@link warpAffine} and {@link warpPerspective}. */
export interface WarpOptions extends RemapOptions {
  /** Whether the matrix takes the result's coordinates to the source's, rather than the reverse. Default: false. */
  readonly inverse?: boolean;
}

export const SAMPLING = {
  interpolation: withDefault(oneOf(WARP_INTERPOLATIONS), 'linear'),
  ...borderOptions('constant'),
};

export function sampled(
  stages: StageBuilder,
  result: Shape,
  {
    src,
    interpolation,
    border,
    borderValue,
  }: { src: ImageRef; interpolation: WarpInterpolation; border: BorderMode; borderValue?: readonly number[] },
  position: readonly Expr[],
): Expr {
  return interpolated(stages, src, position, {
    interpolation,
    border: src.border(border, borderValue),
    area: areaOf(result),
  });
}

/** Reads `src` at `(mapX, mapY)`, two `f32` images of the result's size. Coordinates that are NaN, infinite or huge read the border. */
export const remap: <D extends Depth, C extends Channels, MD extends Depth, MC extends Channels>(
  src: ImageOperand<D, C>,
  mapX: Matching<MD, MC, 'f32', 1>,
  mapY: ImageOperand<MD, MC>,
  options?: RemapOptions,
) => GMat<D, C> = defineOp({
  name: 'remap',
  args: { src: image, mapX: image, mapY: image },
  options: SAMPLING,
  format(args) {
    for (const name of ['mapX', 'mapY'] as const) {
      checkImageDepth(name, args[name], ['f32']);
      checkImageChannels(name, args[name], 1);
    }
    return filterFormat(args);
  },
  size({ mapX, mapY }) {
    if (shapesMatch(mapX, mapY)) return mapX;
    throw mismatch('size_mismatch', 'mapY', `${showShape(mapX)} like mapX`, showShape(mapY));
  },
  define: (args, stages, result) => sampled(stages, result, args, [args.mapX.value, args.mapY.value]),
});

/** The signature of {@link warpAffine} and {@link warpPerspective}. */
export type WarpOp = SameFormat<[matrix: WarpMatrix, size: SizeOperand, options?: WarpOptions]>;

function warp(name: string, rows: 2 | 3): WarpOp {
  return defineOp({
    name,
    args: { src: image, matrix: warpMatrix(rows), size: movingSize },
    options: { ...SAMPLING, inverse: withDefault(flag, false) },
    format(args) {
      checkInvertible(args);
      return filterFormat(args);
    },
    size: (args) => shapeOfSides(args.size),
    define(args, stages, result) {
      const { x, y } = positionIn(result);
      const position = projected(backwardRows(stages, args.matrix, rows, args.inverse), x, y);
      // OpenCV's affine warp, unlike its others, sends a position halfway between pixels upward.
      return sampled(
        stages,
        result,
        args,
        rows === 2 && args.interpolation === 'nearest' ? position.map((each) => each.add(2 ** -11)) : position,
      );
    },
  });
}

/** Warps by a 2x3 matrix. Positions may differ from OpenCV's by a 32nd of a pixel. */
export const warpAffine: WarpOp = warp('warpAffine', 2);

/** Warps by a 3x3 homography. Positions may differ from OpenCV's by a 32nd of a pixel. */
export const warpPerspective: WarpOp = warp('warpPerspective', 3);

function checkCentre({ center }: { readonly center: { readonly x: ScalarRef; readonly y: ScalarRef } }): void {
  checkCount('center.x', center.x.channels, 1);
  checkCount('center.y', center.y.channels, 1);
}

/** The options of {@link warpPolar}. */
export interface WarpPolarOptions extends Pick<RemapOptions, 'interpolation'> {
  /** Whether the radius is on a logarithmic scale. Default: false. */
  readonly log?: boolean;
  /** Whether to go from polar back to Cartesian coordinates. Default: false. */
  readonly inverse?: boolean;
}

/** Unwraps a disc, so that the radius runs along rows and the angle down columns. What lies outside the image is 0. */
export const warpPolar: SameFormat<
  [size: SizeOperand, center: PointOperand, maxRadius: NumberOperand, options?: WarpPolarOptions]
> = defineOp({
  name: 'warpPolar',
  args: { src: image, size: movingSize, center: movingPoint, maxRadius: positive },
  options: {
    interpolation: SAMPLING.interpolation,
    log: withDefault(flag, false),
    inverse: withDefault(flag, false),
  },
  format(args) {
    checkCentre(args);
    return args.src;
  },
  size: (args) => shapeOfSides(args.size),
  define({ src, center, maxRadius, interpolation, log: isLog, inverse }, stages, result) {
    const position = positionIn(result);
    const [x, y, cx, cy] = [position.x, position.y, center.x.value, center.y.value].map((value) => value.to('f32'));
    const extent = isLog ? Math.log(maxRadius) : maxRadius;
    const border = src.border('constant');
    if (inverse) {
      const [dx, dy] = [x.sub(cx), y.sub(cy)];
      const radius = dx.mul(dx).add(dy.mul(dy)).sqrt();
      const column = (isLog ? log(radius.add(1)) : radius).mul(extentOf([src.width], (width) => width / extent));
      return interpolated(stages, src, [column, angleOf(dx, dy, src.height)], {
        interpolation,
        border,
        area: areaOf(result),
        verticalMode: 'wrap',
      });
    }
    const along = x.mul(extentOf([result.width], (width) => extent / width));
    const radius = isLog ? exp(along).sub(1) : along;
    const [cosine, sine] = cosineAndSine(y.mul(extentOf([result.height], (height) => 360 / height)), true);
    return interpolated(stages, src, [radius.mul(cosine).add(cx), radius.mul(sine).add(cy)], {
      interpolation,
      border,
      area: areaOf(result),
    });
  },
});

/** A patch around a centre that may lie between pixels, by exact bilinear weights, with a replicated border. */
export const getRectSubPix: WithDepth<[size: SizeOperand, center: PointOperand], unknown> = defineOp({
  name: 'getRectSubPix',
  args: { src: image, size: movingSize, center: movingPoint },
  options: { depth: optional(depth) },
  format(args) {
    checkCentre(args);
    return { depth: args.depth ?? args.src.depth, channels: args.src.channels };
  },
  size: (args) => shapeOfSides(args.size),
  define({ src, center }, _, result) {
    const type = floatFor(src, result);
    const { x, y } = positionIn(result);
    const tapsOf = (at: Expr, centre: ScalarRef, length: Extent): { position: Expr; weight: Expr }[] => {
      const start = centre.value.sub(product(minus(length, 1), 0.5)).clamp(-(2 ** 29), 2 ** 29);
      const fraction = start.sub(start.floor());
      return [constant(1, 'f64').sub(fraction), fraction].map((weight, tap) => ({
        position: at.add(start.floor().to('i32').add(tap)),
        weight: weight.to(type),
      }));
    };
    const columns = tapsOf(x, center.x, result.width);
    const row = (at: Expr): Expr =>
      sumOf(columns.map(({ position, weight }) => src.sample(position, at).to(type).mul(weight)));
    return sumOf(tapsOf(y, center.y, result.height).map(({ position, weight }) => row(position).mul(weight)));
  },
});
