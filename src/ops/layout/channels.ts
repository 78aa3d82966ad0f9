// Ops that rearrange the channels of each pixel, or look them up in a table.
import { invalid, isObject } from '../../core/check.js';
import { times, total } from '../../core/collections.js';
import { DEPTHS, type Channels, type Depth } from '../../core/depth.js';
import { showDesc, showFormat } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { Mat, type MatLike } from '../../core/mat.js';
import { image, integer, listOf, mat, type Arg } from '../../graph/args.js';
import { defineMultiOp, defineOp } from '../../graph/define-op.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import { typeOfDepth } from '../../ir/forms.js';
import { byChannel, lookup, type ImageRef } from '../../ir/language.js';
import { mapped } from '../../ir/coordinates.js';
import { checkCount, checkImageDepth } from '../support/formats.js';

type Planes<D extends Depth, C extends Channels> = [
  GMat<D, 1>[],
  [GMat<D, 1>],
  [GMat<D, 1>, GMat<D, 1>],
  [GMat<D, 1>, GMat<D, 1>, GMat<D, 1>],
  [GMat<D, 1>, GMat<D, 1>, GMat<D, 1>, GMat<D, 1>],
][Channels extends C ? 0 : C];
export type CountOf<Items extends readonly unknown[]> = Items['length'] extends Channels ? Items['length'] : Channels;

export const channelsOf = (src: ImageRef): Expr[] => times(src.channels, (channel) => src.channel(channel));

/** One image for each channel. The placeholders behind `src` must have a type, since that decides how many there are. */
export const split: <D extends Depth, C extends Channels>(src: GMat<D, C>) => Planes<D, C> = defineMultiOp({
  name: 'split',
  args: { src: image },
  returns: 'images',
  format: ({ src }) => times(src.channels, () => ({ depth: src.depth, channels: 1 })),
  define: ({ src }) => channelsOf(src),
});

/** One image with the channels of all, which must come to four at most. */
export const merge: <const Images extends readonly GMat[]>(
  images: Images,
) => GMat<NonNullable<Images[number]['depth']>, Images[number] extends GMat<Depth, 1> ? CountOf<Images> : Channels> =
  defineOp({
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

/** An image whose channel `i` is channel `order[i]` of `src`. */
export const mixChannels: <D extends Depth, const Order extends readonly number[]>(
  src: GMat<D>,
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

/** The channels as planes, stacked from top to bottom: the layout that neural networks take. */
export const toPlanar: <D extends Depth>(src: GMat<D>) => GMat<D, 1> = defineOp({
  name: 'toPlanar',
  args: { src: image },
  format: ({ src }) => ({ depth: src.depth, channels: 1 }),
  size: ({ src }) => ({ width: src.width, height: src.height * src.channels }),
  define: ({ src }, stages, result) =>
    stages.map(result, ({ x, y }) => {
      const row = mapped(y, (index) => index % src.height);
      const planes = times(src.channels, (channel) => src.sample(x, row, channel));
      return planes.reduce((earlier, plane, channel) => y.lt(channel * src.height).select(earlier, plane));
    }),
});

/** Plain numbers become a Mat of bytes; nested arrays give each channel its own. */
const table: Arg<Mat> = {
  parse(subject, value) {
    if (isObject(value) && 'data' in value) return mat.parse(subject, value);
    const entries =
      Array.isArray(value) || ArrayBuffer.isView(value)
        ? Array.from(value as ArrayLike<unknown>, (entry) => [entry].flat())
        : [];
    const channels = entries.at(0)?.length ?? 0;
    if (channels < 1 || channels > 4)
      throw invalid(subject, 'a Mat, or an array of numbers or of lists of 1 to 4', value);
    const bytes = entries.flatMap(
      (entry, index) => listOf(integer(0, 255), channels, channels).parse(`${subject}[${index}]`, entry) as number[],
    );
    return new Mat(
      { width: entries.length, height: 1, depth: 'u8', channels: channels as Channels },
      Uint8Array.from(bytes),
    );
  },
};

/** The signature of {@link lut}. */
export interface Lut {
  <C extends Channels>(src: GMat<Depth, C>, table: readonly number[] | Uint8Array): GMat<'u8', C>;
  <C extends Channels, D extends Depth, T extends Channels>(
    src: GMat<Depth, C>,
    table: MatLike<D, T>,
  ): GMat<D, T extends 1 ? C : T>;
  (src: GMat, table: readonly (readonly number[])[]): GMat<'u8'>;
}

/**
 * Replaces each element by its entry in a table of 256 (for 8-bit images) or 65536 (for 16-bit). As in OpenCV, a negative
 * element counts from the table's end. An array holds bytes; a Mat gives the result its depth. A table of several
 * channels has one for each of the image's, or turns one channel into several.
 */
export const lut: Lut = defineOp({
  name: 'lut',
  args: { src: image, table },
  format({ src, table }) {
    checkImageDepth('src', src, ['u8', 'i8', 'u16', 'i16']);
    const entries = 256 ** DEPTHS[src.depth].bytes;
    if (table.width * table.height !== entries)
      throw mismatch('size_mismatch', 'table', `${entries} entries for ${src.depth}`, showDesc(table));
    if (src.channels > 1) checkCount('each entry of table', table.channels, src.channels);
    return { depth: table.depth, channels: Math.max(src.channels, table.channels) as Channels };
  },
  define({ src, table: { width, height, depth, channels, data } }) {
    const index = src.value.and(width * height - 1);
    return byChannel(
      times(channels, (channel) =>
        lookup(
          times(width * height, (entry) => data[entry * channels + channel]),
          typeOfDepth(depth),
          index,
        ),
      ),
    );
  },
});
