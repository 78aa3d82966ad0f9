// An image that covers a blob, as a mask does, resampled so that it covers the image that the blob was made of.
import { times } from '../../core/collections.js';
import type { Channels, Depth } from '../../core/depth.js';
import { image, oneOf, withDefault } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import { movingSize, shapeOfSides, type SizeOperand } from '../../graph/geometry-args.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { mapped } from '../../ir/coordinates.js';
import type { Expr } from '../../ir/expr.js';
import { extentOf, maxOf, type Extent } from '../../ir/extents.js';
import { below } from '../../ir/forms.js';
import type { ImageRef, Position } from '../../ir/language.js';
import { derived, type BySize } from '../../ir/sizes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { floatFor } from '../../ops/support/formats.js';
import { resampleAlong, type Resampling } from '../../ops/support/resample.js';
import { linkSampling } from '../../stages/links.js';
import type { BlobOptions } from './blob.js';
import { placementOf } from './placement.js';
import { placing } from './way-back.js';

/** The options of {@link blobMapToImageMap}. */
export interface MapBackOptions {
  /** Labels need `'nearest'`. Default: `'linear'`. */
  readonly interpolation?: 'linear' | 'nearest';
}

/** One axis. Positions in the map count from its edge. */
interface Axis {
  readonly count: number;
  /** Where the centre of a pixel of the image lies. */
  readonly centreOf: (index: number) => number;
  /** The map's elements that show some of the image. Those of the border must not bleed into it. */
  readonly first: number;
  readonly last: number;
  readonly length: number;
}

const axisOf = (
  sides: readonly [count: Extent, length: Extent, blob: Extent, start: Extent, scaled: Extent],
): BySize<Axis> =>
  derived(sides, (count, length, blob, start, scaled) => {
    const toMap = (at: number): number => (at * length) / blob;
    return {
      count,
      length,
      centreOf: (index) => toMap(start + ((index + 0.5) * scaled) / count),
      first: Math.max(Math.floor(toMap(start)), 0),
      last: Math.min(Math.ceil(toMap(start + scaled)), length) - 1,
    };
  });

const within = ({ first, last }: Axis, at: number): number => Math.min(Math.max(at, first), last);

function linear(axis: BySize<Axis>, length: Extent): Resampling {
  const taps = derived([axis], (own) => {
    const centres = times(own.count, (index) => within(own, own.centreOf(index) - 0.5));
    const fractions = centres.map((centre) => centre % 1);
    return { first: centres.map(Math.floor), weights: [...fractions.map((fraction) => 1 - fraction), ...fractions] };
  });
  return { count: 2, taps, bounds: below(length), range: [0, 1] };
}

function resampled(
  stages: StageBuilder,
  src: ImageRef,
  axes: readonly BySize<Axis>[],
  width: Extent,
  position: Position,
): Expr {
  const type = floatFor(src);
  const rows = stages.map(src.desc({ width, depth: type }), (own) =>
    resampleAlong('x', src, own, linear(axes[0], src.width), { type }),
  );
  return resampleAlong('y', rows, position, linear(axes[1], src.height), { type });
}

function nearest(src: ImageRef, axes: readonly BySize<Axis>[], { x, y }: Position): Expr {
  const [column, row] = [x, y].map((at, index) => {
    const source = derived([axes[index]], (own) => (pixel: number) => within(own, Math.floor(own.centreOf(pixel))));
    return mapped(at, source, below(index === 0 ? src.width : src.height));
  });
  return src.sample(column, row);
}

/** Whether a pixel of the image is in the blob. */
function isSeen(axis: BySize<Axis>, at: Expr, count: Extent): Expr {
  const countWhere = (test: (centre: number, length: number) => boolean): Extent =>
    extentOf([axis], (own) => times(own.count, own.centreOf).filter((centre) => test(centre, own.length)).length, [
      0,
      maxOf(count),
    ]);
  return at.ge(countWhere((centre) => centre < 0)).and(at.lt(countWhere((centre, length) => centre <= length)));
}

/**
 * Takes an image that covers a blob at any resolution, such as a mask or a depth map, back to an image of `imageSize`. `blob` is
 * the options that made the blob. A letterbox's border is left out, and what `'cover'` cut off is 0.
 */
export const blobMapToImageMap: <D extends Depth, C extends Channels>(
  src: ImageOperand<D, C>,
  imageSize: SizeOperand,
  blob: BlobOptions,
  options?: MapBackOptions,
) => GMat<D, C> = /* @__PURE__ */ (() =>
  defineOp({
    name: 'blobMapToImageMap',
    links: [linkSampling],
    args: { src: image, imageSize: movingSize, blob: { ...placing, typical: {} } },
    options: { interpolation: withDefault(oneOf(['linear', 'nearest']), 'linear') },
    format: ({ src }) => src,
    size: ({ imageSize }) => shapeOfSides(imageSize),
    define({ src, blob: { size, fit }, interpolation }, stages, result) {
      const { blob, image: area } = placementOf(result, size, fit);
      const axes = [
        axisOf([result.width, src.width, blob.width, area.x, area.width]),
        axisOf([result.height, src.height, blob.height, area.y, area.height]),
      ];
      return (position) => {
        const value =
          interpolation === 'nearest'
            ? nearest(src, axes, position)
            : resampled(stages, src, axes, result.width, position);
        if (fit !== 'cover') return value;
        return isSeen(axes[0], position.x, result.width)
          .and(isSeen(axes[1], position.y, result.height))
          .select(value, 0);
      };
    },
  }))();
