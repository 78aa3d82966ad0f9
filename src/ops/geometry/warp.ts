// Geometric warps. Like OpenCV's, they round positions to a 32nd of a pixel, and take NaN to be far outside.
import { invalid } from '../../core/check.js';
import type { Channels, Depth } from '../../core/depth.js';
import type { PixelFormat } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { depth, flag, image, numbers, oneOf, optional, positive, withDefault } from '../../graph/args.js';
import { aliasOp, defineOp, type ImageFormat } from '../../graph/define-op.js';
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
import { BORDER_MODES, type BorderMode } from '../../ir/forms.js';
import { positionIn, type ImageRef, type ScalarRef } from '../../ir/language.js';
import { areaOf, shapesMatch, showShape, type Shape } from '../../ir/shapes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { linkSampling } from '../../stages/links.js';
import { sumOf } from '../support/convolve.js';
import { angleOf, cosineAndSine, exp, log } from '../support/elementary.js';
import { checkCount, checkImageChannels, checkImageDepth, elementwise, floatFor } from '../support/formats.js';
import {
  FRACTION_BITS,
  interpolated,
  overlaid,
  STEPS,
  WARP_INTERPOLATIONS,
  type WarpInterpolation,
} from '../support/interpolate.js';
import { backwardRows, checkInvertible, projected, warpMatrix, type WarpMatrix } from '../support/projection.js';
import type { BorderOptions, Matching, SameFormat, WithDepth } from '../support/types.js';
import { filterFormat } from '../support/window.js';
import { isImage } from '../vision/lists.js';

/** The options of {@link remap}. */
export interface RemapOptions extends Pick<BorderOptions, 'borderValue'> {
  /** How a value between pixels is found. Default: `'linear'`. */
  readonly interpolation?: WarpInterpolation;
  /** `'transparent'` shows `background` where the position is outside the source. Default: `'constant'`. */
  readonly border?: BorderMode | 'transparent';
  /**
   * What a transparent border shows: an image of the result's size and type. It stands for OpenCV's `dst`. It has no
   * default.
   */
  readonly background?: ImageOperand;
}

/** The options of {@link warpAffine} and {@link warpPerspective}. */
export interface WarpOptions extends RemapOptions {
  /** Whether the matrix takes the result's coordinates to the source's, rather than the reverse. Default: false. */
  readonly inverse?: boolean;
}

export const SAMPLING = {
  interpolation: withDefault(oneOf(WARP_INTERPOLATIONS), 'linear'),
  border: withDefault(oneOf([...BORDER_MODES, 'transparent']), 'constant'),
  borderValue: optional(numbers),
  background: optional(image),
};

interface Sampled<Image> {
  readonly src: Image;
  readonly interpolation: WarpInterpolation;
  readonly border: BorderMode | 'transparent';
  readonly borderValue?: readonly number[];
  readonly background?: Image;
}

export function sampledFormat(args: Sampled<ImageFormat>): PixelFormat {
  const { src, border, background } = args;
  if (border === 'transparent' && !background)
    throw invalid('background', 'an image, which the transparent border shows', background);
  if (background && border !== 'transparent') throw invalid('border', '"transparent" if there is a background', border);
  if (background) elementwise({ src, background });
  return filterFormat(args);
}

/** Checks the images that must have the result's size. */
function sizeWith(result: Shape, like: string, images: Readonly<Record<string, Shape | undefined>>): Shape {
  for (const [name, other] of Object.entries(images)) {
    if (other && !shapesMatch(result, other))
      throw mismatch('size_mismatch', name, `${showShape(result)} like ${like}`, showShape(other));
  }
  return result;
}

const givenSize = (args: { size: Parameters<typeof shapeOfSides>[0]; background?: Shape }): Shape =>
  sizeWith(shapeOfSides(args.size), 'the result', { background: args.background });

export function sampled(
  stages: StageBuilder,
  result: Shape,
  args: Sampled<ImageRef>,
  position: readonly Expr[],
  verticalMode?: BorderMode,
): Expr {
  const { src, interpolation, border, borderValue, background } = args;
  const sampling = { interpolation, verticalMode, area: areaOf(result) };
  return border === 'transparent'
    ? overlaid(stages, src, position, (background as ImageRef).value, sampling)
    : interpolated(stages, src, position, { ...sampling, border: src.border(border, borderValue) });
}

function checkMaps(mapX: ImageFormat, mapY: ImageFormat | undefined): void {
  const isFixedPoint = mapX.depth === 'i16' && mapX.channels === 2;
  if (!mapY && mapX.channels === 1) throw invalid('mapY', 'a GMat or an image, unless mapX has two channels', mapY);
  if (!isFixedPoint) {
    checkImageDepth('mapX', mapX, ['f32']);
    checkImageChannels('mapX', mapX, mapY ? 1 : 2, mapY ? '' : ' if there is no mapY');
  }
  if (!mapY) return;
  checkImageDepth('mapY', mapY, isFixedPoint ? ['u16', 'i16'] : ['f32']);
  checkImageChannels('mapY', mapY, 1);
}

/** A fixed-point `mapY` has the 32nds of x in its five lowest bits, and those of y above them. */
function positionFrom(mapX: ImageRef, mapY: ImageRef | undefined): Expr[] {
  if (mapY && mapX.channels === 1) return [mapX.value, mapY.value];
  return [0, 1].map((axis) => {
    const coordinate = mapX.channel(axis).to('f32');
    const fraction = mapY?.value.shr(axis * FRACTION_BITS).and(STEPS - 1);
    return fraction ? coordinate.add(fraction.to('f32').mul(1 / STEPS)) : coordinate;
  });
}

const byMaps: (...args: unknown[]) => unknown = defineOp({
  name: 'remap',
  links: [linkSampling],
  args: { src: image, mapX: image, mapY: optional(image) },
  options: SAMPLING,
  format(args) {
    checkMaps(args.mapX, args.mapY);
    return sampledFormat(args);
  },
  size: ({ mapX, mapY, background }) => sizeWith(mapX, 'mapX', { mapY, background }),
  define: (args, stages, result) => sampled(stages, result, args, positionFrom(args.mapX, args.mapY)),
});

/**
 * Reads `src` at the positions in maps of the result's size: `mapX` and `mapY` of `f32`, or one `map` of two channels. They may
 * also be in OpenCV's fixed-point form: an `i16` map of whole positions, and optionally a `u16` one of fractions. Coordinates
 * that are NaN, infinite or huge read the border.
 *
 * @opencv `remap`, from which integers differ by at most 1, and floats by rounding.
 * @example remap(rgb, buildWarpAffineMaps([[1, 0, 5], [0, 1, 0]], size(rgb)).mapX, mul(floats, 60))
 */
export const remap = aliasOp(byMaps, (src, map, ...rest) =>
  rest.length > 1 || isImage(rest[0]) ? byMaps(src, map, ...rest) : byMaps(src, map, undefined, ...rest),
) as {
  <D extends Depth, C extends Channels, MD extends Depth, MC extends Channels>(
    src: ImageOperand<D, C>,
    map: Matching<MD, MC, 'f32' | 'i16', 2>,
    options?: RemapOptions,
  ): GMat<D, C>;
  <D extends Depth, C extends Channels, MD extends Depth, MC extends Channels>(
    src: ImageOperand<D, C>,
    map: Matching<MD, MC, 'i16', 2>,
    fractions: ImageOperand,
    options?: RemapOptions,
  ): GMat<D, C>;
  <D extends Depth, C extends Channels, MD extends Depth, MC extends Channels>(
    src: ImageOperand<D, C>,
    mapX: Matching<MD, MC, 'f32', 1>,
    mapY: ImageOperand<MD, MC>,
    options?: RemapOptions,
  ): GMat<D, C>;
};

/** The signature of {@link warpAffine} and {@link warpPerspective}. */
export type WarpOp = SameFormat<[matrix: WarpMatrix, size: SizeOperand, options?: WarpOptions]>;

function warp(name: string, rows: 2 | 3): WarpOp {
  return defineOp({
    name,
    links: [linkSampling],
    args: { src: image, matrix: warpMatrix(rows), size: movingSize },
    options: { ...SAMPLING, inverse: withDefault(flag, false) },
    format(args) {
      checkInvertible(args);
      return sampledFormat(args);
    },
    size: givenSize,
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

/**
 * Warps by a 2x3 matrix. Positions may differ from OpenCV's by a 32nd of a pixel.
 *
 * @opencv `warpAffine`
 * @example warpAffine(rgb, getRotationMatrix2D({ x: 48, y: 32 }, 15, 1), size(rgb))
 */
export const warpAffine: WarpOp = warp('warpAffine', 2);

/**
 * Warps by a 3x3 homography. Positions may differ from OpenCV's by a 32nd of a pixel.
 *
 * @opencv `warpPerspective`
 * @example warpPerspective(rgb, [[1, 0.1, 0], [0, 1, 0], [0, 0.002, 1]], size(rgb), { border: 'replicate' })
 */
export const warpPerspective: WarpOp = warp('warpPerspective', 3);

function checkCentre({ center }: { readonly center: { readonly x: ScalarRef; readonly y: ScalarRef } }): void {
  checkCount('center.x', center.x.channels, 1);
  checkCount('center.y', center.y.channels, 1);
}

/** The options of {@link warpPolar}. */
export interface WarpPolarOptions extends Pick<RemapOptions, 'interpolation' | 'background'> {
  /** `'transparent'` shows `background` outside the source, as OpenCV does unless it fills outliers. Default: `'constant'`. */
  readonly border?: 'constant' | 'transparent';
  /** Whether the radius is on a logarithmic scale. Default: false. */
  readonly log?: boolean;
  /** Whether to go from polar back to Cartesian coordinates. Default: false. */
  readonly inverse?: boolean;
}

/**
 * Unwraps a disc, so that the radius runs along rows and the angle down columns. What lies outside the image is 0 by default.
 *
 * @opencv `warpPolar`, whose positions may differ by a 32nd of a pixel.
 * @example warpPolar(rgb, { width: 32, height: 180 }, { x: 48, y: 32 }, 32)
 */
export const warpPolar: SameFormat<
  [size: SizeOperand, center: PointOperand, maxRadius: NumberOperand, options?: WarpPolarOptions]
> = defineOp({
  name: 'warpPolar',
  links: [linkSampling],
  args: { src: image, size: movingSize, center: movingPoint, maxRadius: positive },
  options: {
    interpolation: SAMPLING.interpolation,
    border: withDefault(oneOf(['constant', 'transparent']), 'constant'),
    background: SAMPLING.background,
    log: withDefault(flag, false),
    inverse: withDefault(flag, false),
  },
  format(args) {
    checkCentre(args);
    return sampledFormat(args);
  },
  size: givenSize,
  define(args, stages, result) {
    const { src, center, maxRadius, log: isLog, inverse } = args;
    const position = positionIn(result);
    const [x, y, cx, cy] = [position.x, position.y, center.x.value, center.y.value].map((value) => value.to('f32'));
    const extent = isLog ? Math.log(maxRadius) : maxRadius;
    if (inverse) {
      const [dx, dy] = [x.sub(cx), y.sub(cy)];
      const radius = dx.mul(dx).add(dy.mul(dy)).sqrt();
      const column = (isLog ? log(radius.add(1)) : radius).mul(extentOf([src.width], (width) => width / extent));
      return sampled(stages, result, args, [column, angleOf(dx, dy, src.height)], 'wrap');
    }
    const along = x.mul(extentOf([result.width], (width) => extent / width));
    const radius = isLog ? exp(along).sub(1) : along;
    const [cosine, sine] = cosineAndSine(y.mul(extentOf([result.height], (height) => 360 / height)), true);
    return sampled(stages, result, args, [radius.mul(cosine).add(cx), radius.mul(sine).add(cy)]);
  },
});

/**
 * A patch around a centre that may lie between pixels, by exact bilinear weights, with a replicated border.
 *
 * @opencv `getRectSubPix`, from which integers differ by at most 1, and floats by rounding.
 * @example getRectSubPix(gray, { width: 15, height: 15 }, { x: 30.5, y: 20.25 })
 */
export const getRectSubPix: WithDepth<[size: SizeOperand, center: PointOperand], unknown> = defineOp({
  name: 'getRectSubPix',
  links: [linkSampling],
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
