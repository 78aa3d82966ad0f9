// Colours of 16 bits, as two bytes with the low one first. They equal OpenCV bit for bit.
import type { Expr } from '../../ir/expr.js';
import { byChannel, type ImageRef } from '../../ir/language.js';
import { channelsIn, inOrder, LAYOUTS, rgbOf, type Conversions } from './conversion.js';
import { gray } from './linear.js';

/** Blue has the five lowest bits. With five of green, the highest bit says whether alpha is above 0. */
export function packedRgbConversions(): Conversions {
  return [5, 6].flatMap((green) =>
    LAYOUTS.flatMap((order): Conversions => {
      const hasAlpha = green === 5 && channelsIn(order) === 4;
      function pack(src: ImageRef): Expr {
        const [r, g, b] = rgbOf(order, (index) => src.channel(index));
        const colour = r
          .shr(3)
          .shl(green)
          .or(g.shr(8 - green))
          .shl(5)
          .or(b.shr(3));
        const word = hasAlpha ? colour.or(src.channel(3).min(1).shl(15)) : colour;
        return byChannel([word.and(255), word.shr(8)]);
      }
      function unpack(src: ImageRef): Expr {
        const word = src.channel(1).shl(8).or(src.channel(0));
        const rgb = [
          word.shr(green + 2).and(248),
          word
            .shr(5)
            .shl(8 - green)
            .and(255),
          word.shl(3).and(248),
        ];
        return order === 'gray'
          ? gray(src, rgb)
          : inOrder(order, 'u8', hasAlpha ? [...rgb, word.shr(15).mul(255)] : rgb);
      }
      return [
        [`${order}2bgr5${green}5`, { from: channelsIn(order), to: 2, depths: ['u8'], define: pack }],
        [`bgr5${green}52${order}`, { from: 2, to: channelsIn(order), depths: ['u8'], define: unpack }],
      ];
    }),
  );
}
