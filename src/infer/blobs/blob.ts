import { invalid, isObject, plural } from '../../core/check.js';
import { times } from '../../core/collections.js';
import type { Channels } from '../../core/depth.js';
import { checkChannels } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import type { YuvFrameLike } from '../../core/frame.js';
import { flag, image, numbers, oneOf, optional, scalar, withDefault, type Arg } from '../../graph/args.js';
import { CallSite } from '../../graph/call-site.js';
import { defineOp, definitionOf } from '../../graph/define-op.js';
import type { SizeOperand } from '../../graph/geometry-args.js';
import type { Arguments, OpDefinition } from '../../graph/graph.js';
import type { ImageOperand, NumberOperand } from '../../graph/operands.js';
import { GFrame, isGValue, recipeOf, type GMat, type GValue } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import { product } from '../../ir/extents.js';
import type { ImageRef, ScalarRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { gray } from '../../ops/color/linear.js';
import { resize, type Interpolation } from '../../ops/geometry/resize.js';
import type { Fit, OneSide } from '../../ops/geometry/resize-size.js';
import type { NumbersOperand } from '../../ops/support/types.js';
import { fromFrame } from '../../ops/video/frames.js';
import { linkSampling } from '../../stages/links.js';
import { placementOf, PLACING, type Placing } from './placement.js';
import { layOut, type Layout } from './planes.js';

/** The options of {@link blobFromImage}. */
export interface BlobOptions {
  /** What the image is resized to. Default: it keeps its size. */
  readonly size?: SizeOperand | OneSide;
  /** As in `resize`: `'contain'` is a letterbox, and `'cover'` is OpenCV's `crop`. Default: `'fill'`. */
  readonly fit?: Fit;
  /** Default: `'linear'`. */
  readonly interpolation?: Interpolation;
  /** The pixel that `'contain'` puts around the image: one number, or one for each channel of the blob. Default: 0. */
  readonly borderValue?: NumberOperand | NumbersOperand;
  /** One number, or one for each channel of the blob, in the blob's order. Default: 0. */
  readonly mean?: NumberOperand | NumbersOperand;
  /** One number, or one for each channel of the blob. It applies after `mean`. Default: 1. */
  readonly scale?: NumberOperand | NumbersOperand;
  /** True gives BGR. Default: false. */
  readonly swapRB?: boolean;
  /** `'nchw'`, the default, has a plane for each channel. `'nhwc'` keeps the channels of a pixel together. */
  readonly layout?: Layout;
  /** 1 makes grey of colour, 3 repeats grey, and 4 keeps alpha. Default: the image's, without the alpha of RGBA. */
  readonly channels?: Channels;
}

/** An image or a video frame, of the graph or one that exists. */
export type PictureOperand = ImageOperand | GFrame | YuvFrameLike;

/** A frame stands for its RGB. */
export const picture: Arg<ImageRef> = {
  parse(subject, value, caller) {
    const isYuv = isObject(value) && !isGValue(value) && 'format' in value && 'data' in value && !('depth' in value);
    const isFrame = value instanceof GFrame || isYuv;
    return isFrame
      ? CallSite.within(new Error(), () => fromFrame(value as GFrame, 'rgb'))
      : image.parse(subject, value, caller);
  },
};

const resizing = (): OpDefinition => definitionOf(resize) as OpDefinition;

export const BLOB_OPTIONS = {
  ...PLACING,
  interpolation: {
    parse: (subject, value) => resizing().args?.interpolation?.parse(subject, value),
  } as Arg<Interpolation>,
  borderValue: optional(numbers),
  mean: withDefault(scalar, 0),
  scale: withDefault(scalar, 1),
  swapRB: withDefault(flag, false),
  layout: withDefault(oneOf(['nchw', 'nhwc']), 'nchw'),
  channels: optional({ parse: checkChannels }),
};

const countFor = (own: Channels, wanted: Channels | undefined): Channels => wanted ?? (own === 4 ? 3 : own);

function checkCount(own: Channels, wanted: Channels | undefined): Channels {
  const count = countFor(own, wanted);
  if (count === own || count === 1 || count === 3) return count;
  throw mismatch('type_mismatch', 'src', `an image of ${count} channels, as the blob is to have`, `one of ${own}`);
}

/** The image with the blob's channels, but for those that are only left out or repeated. */
function inColours(stages: StageBuilder, src: ImageRef, count: Channels): ImageRef {
  if (count > 1 || src.channels < 3) return src;
  const rgb = times(3, (channel) => src.channel(channel));
  return stages.map(src.desc({ channels: 1 }), gray(src, rgb));
}

/** The channel of the image that one of the blob comes from. */
function sourceChannel(own: Channels, count: Channels, swapRB: boolean, channel: number): number {
  if (own < 3) return own === count ? channel : 0;
  return swapRB && channel < 3 ? 2 - channel : channel;
}

/**
 * Makes a network's input of an image or a YUV frame: resized, with its channels chosen, and as `(pixel - mean) * scale` in
 * `f32`. Its elements lie as the tensor's do, so in the layout `'nchw'` it is one channel with the planes below each other.
 * For bytes it equals OpenCV's `blobFromImage` to float rounding.
 */
export const blobFromImage: (src: PictureOperand, options?: BlobOptions) => GMat<'f32'> = defineOp({
  name: 'blobFromImage',
  links: [linkSampling],
  args: { src: picture },
  options: BLOB_OPTIONS,
  format({ src, channels, layout, fit, borderValue, mean, scale }) {
    const count = checkCount(src.channels, channels);
    if (borderValue && fit !== 'contain') throw invalid('fit', '"contain" if there is a borderValue', fit);
    const lengths = { mean: mean.channels, scale: scale.channels, borderValue: borderValue?.length ?? 1 };
    for (const [name, length] of Object.entries(lengths))
      if (length !== 1 && length !== count)
        throw mismatch(
          'type_mismatch',
          name,
          `one number, or ${count} for the blob's channels`,
          plural(length, 'number'),
        );
    return { depth: 'f32', channels: layout === 'nchw' ? 1 : count };
  },
  size({ src, size, fit, layout, channels }) {
    const { width, height } = placementOf(src, size, fit).blob;
    return { width, height: layout === 'nchw' ? product(height, countFor(src.channels, channels)) : height };
  },
  define({ src, size, fit, interpolation, borderValue = [0], mean, scale, swapRB, layout, channels }, stages) {
    const count = countFor(src.channels, channels);
    const { blob, image: whole } = placementOf(src, size, fit);
    const area = fit === 'cover' ? { width: blob.width, height: blob.height, x: 0, y: 0 } : whole;
    const pixels = inColours(stages, src, count);
    const partOf = ({ parts }: ScalarRef, channel: number): Expr => (parts[channel] ?? parts[0]).to('f32');
    return layOut(stages, pixels, {
      blob,
      area,
      layout,
      sources: times(count, (channel) => sourceChannel(pixels.channels, count, swapRB, channel)),
      hasFewTaps: !size || ['linear', 'nearest', 'nearest_exact'].includes(interpolation),
      resize(part) {
        // The border comes last, where it costs no arithmetic.
        const args = { src: part, size, fit: fit === 'contain' ? 'inside' : fit, interpolation };
        const result = { kind: 'image', ...part.desc({ width: area.width, height: area.height }) } as const;
        return size ? (resizing().define(args, stages, result) as ImageRef) : part;
      },
      borderOf: (channel) => constant(Math.fround(borderValue[channel] ?? borderValue[0]), 'f32'),
      normalise: (pixel, channel) => pixel.to('f32').sub(partOf(mean, channel)).mul(partOf(scale, channel)),
    });
  },
});

/** What a graph knows of a blob before it is compiled. Its image alone does not tell how many planes it has. */
export interface BlobOutline {
  readonly layout: Layout;
  readonly channels: Channels | undefined;
  readonly width: number | undefined;
  readonly height: number | undefined;
}

/** With the image that it is made of. Nothing if the value is not straight from `blobFromImage`, or from a `desync` of that. */
export function blobBehind(value: GValue): { outline: BlobOutline; src: GMat } | undefined {
  const recipe = recipeOf(value);
  if (recipe.kind !== 'op') return undefined;
  if (recipe.op.startsBranch) return blobBehind(recipe.inputs.src);
  if (recipe.op !== definitionOf(blobFromImage)) return undefined;
  const { layout, channels, size, fit } = recipe.params as Arguments &
    Pick<BlobOutline, 'layout' | 'channels'> &
    Placing;
  const src = recipe.inputs.src as GMat;
  const sides: Arguments = fit === 'inside' || fit === 'outside' ? {} : { ...size };
  const [width, height] = [sides.width, sides.height] as (number | undefined)[];
  return { outline: withSource({ layout, channels, width, height }, src), src };
}

/** The outline, once the channels of the blob's image are known. */
export const withSource = (outline: BlobOutline, { channels }: { readonly channels?: Channels }): BlobOutline => ({
  ...outline,
  channels: outline.channels ?? (channels && countFor(channels, undefined)),
});
