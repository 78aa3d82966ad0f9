// Ops that rearrange the channels of each pixel.
import { times, total } from '../../core/collections.js';
import type { Channels, Depth } from '../../core/depth.js';
import { showFormat } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { image, integer, listOf } from '../../graph/args.js';
import { defineMultiOp, defineOp } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import { mapped } from '../../ir/coordinates.js';
import type { Expr } from '../../ir/expr.js';
import { product } from '../../ir/extents.js';
import { below } from '../../ir/forms.js';
import { byChannel, type ImageRef } from '../../ir/language.js';
import { derived } from '../../ir/sizes.js';
import { linkSampling } from '../../stages/links.js';
import { checkImageDepth } from '../support/formats.js';

type Planes<D extends Depth, C extends Channels> = [
  GMat<D, 1>[],
  [GMat<D, 1>],
  [GMat<D, 1>, GMat<D, 1>],
  [GMat<D, 1>, GMat<D, 1>, GMat<D, 1>],
  [GMat<D, 1>, GMat<D, 1>, GMat<D, 1>, GMat<D, 1>],
][Channels extends C ? 0 : C];
export type CountOf<Items extends readonly unknown[]> = Items['length'] extends Channels ? Items['length'] : Channels;

export const channelsOf = (src: ImageRef): Expr[] => times(src.channels, (channel) => src.channel(channel));

/**
 * One image for each channel. The placeholders behind `src` must have a type, since that decides how many there are.
 *
 * @opencv `split`, which it equals bit for bit.
 * @example split(rgb)[0]
 */
export const split: <D extends Depth, C extends Channels>(src: ImageOperand<D, C>) => Planes<D, C> = defineMultiOp({
  name: 'split',
  args: { src: image },
  returns: 'images',
  format: ({ src }) => times(src.channels, () => ({ depth: src.depth, channels: 1 })),
  define: ({ src }) => channelsOf(src),
});

type DepthOf<Image> = Image extends { readonly depth: infer D } ? Extract<D, Depth> : 'u8';

/**
 * One image with the channels of all, which must come to four at most.
 *
 * @opencv `merge`, which it equals bit for bit.
 * @example merge([rgb, binary])
 */
export const merge: <const Images extends readonly ImageOperand[]>(
  images: Images,
) => GMat<
  DepthOf<Images[number]>,
  Images[number] extends { readonly channels: 1 | undefined } ? CountOf<Images> : Channels
> = defineOp({
  name: 'merge',
  args: { images: listOf(image, 1, 4) },
  format({ images }) {
    for (const [index, each] of images.entries())
      checkImageDepth(`images[${index}]`, each, [images[0].depth], ' like images[0]');
    const channels = total(images.map((each) => each.channels));
    if (channels > 4) throw mismatch('type_mismatch', 'the sum of their channels', 'at most 4', String(channels));
    return { depth: images[0].depth, channels: channels as Channels };
  },
  define: ({ images }) => byChannel(images.flatMap(channelsOf)),
});

/**
 * An image whose channel `i` is channel `order[i]` of `src`.
 *
 * @opencv `mixChannels`, which it equals bit for bit.
 * @example mixChannels(rgb, [2, 1, 0])
 */
export const mixChannels: <D extends Depth, const Order extends readonly number[]>(
  src: ImageOperand<D>,
  order: Order,
) => GMat<D, CountOf<Order>> = defineOp({
  name: 'mixChannels',
  args: { src: image, order: listOf(integer(0, 3), 1, 4) },
  format({ src, order }) {
    const missing = order.findIndex((channel) => channel >= src.channels);
    if (missing >= 0)
      throw mismatch('type_mismatch', `order[${missing}]`, `a channel of ${showFormat(src)}`, String(order[missing]));
    return { depth: src.depth, channels: order.length as Channels };
  },
  define: ({ src, order }) => byChannel(order.map((channel) => src.channel(channel))),
});

/**
 * The channels as planes, stacked from top to bottom: the layout that neural networks take.
 *
 * @example toPlanar(convertTo(rgb, 'f32', { alpha: 1 / 255 }))
 */
export const toPlanar: <D extends Depth>(src: ImageOperand<D>) => GMat<D, 1> = defineOp({
  name: 'toPlanar',
  links: [linkSampling],
  args: { src: image },
  format: ({ src }) => ({ depth: src.depth, channels: 1 }),
  size: ({ src }) => ({ width: src.width, height: product(src.height, src.channels) }),
  define: ({ src }, stages, result) =>
    stages.map(result, ({ x, y }) => {
      const row = mapped(
        y,
        derived([src.height], (height) => (index: number) => index % height),
        below(src.height),
      );
      const planes = times(src.channels, (channel) => src.sample(x, row, channel));
      return planes.reduce((earlier, plane, channel) => y.lt(product(src.height, channel)).select(earlier, plane));
    }),
});
