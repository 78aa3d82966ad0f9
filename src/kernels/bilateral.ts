import { times } from '../core/collections.js';
import { roundHalfEven } from '../core/depth.js';
import { checkLimit } from '../core/limits.js';
import { image, integer, positive } from '../graph/args.js';
import { defineOp } from '../graph/define-op.js';
import { lookup, loopTogether } from '../ir/language.js';
import { sumOf } from './support/convolve.js';
import { exp } from './support/elementary.js';
import { floatFor } from './support/formats.js';
import type { BorderOptions, SameFormat } from './support/types.js';
import { borderOptions, filterFormat } from './support/window.js';

const radiusOf = (diameter: number, sigmaSpace: number): number =>
  Math.max(diameter > 0 ? diameter >> 1 : roundHalfEven(1.5 * sigmaSpace), 1);

/**
 * Blurs over a disc, but less across differences in colour, which are summed over the channels. A diameter of 0 or less
 * follows from `sigmaSpace`. Integer results are within 1 of OpenCV's.
 */
export const bilateralFilter: SameFormat<
  [diameter: number, sigmaColor: number, sigmaSpace: number, options?: BorderOptions]
> = defineOp({
  name: 'bilateralFilter',
  args: { src: image, diameter: integer(-1), sigmaColor: positive, sigmaSpace: positive },
  options: borderOptions(),
  format(args) {
    checkLimit('the diameter', 2 * radiusOf(args.diameter, args.sigmaSpace) + 1, 'kernelSize');
    return filterFormat(args);
  },
  define({ src, diameter, sigmaColor, sigmaSpace, border: mode, borderValue }) {
    const type = floatFor(src);
    const border = src.border(mode, borderValue);
    const radius = radiusOf(diameter, sigmaSpace);
    const side = 2 * radius + 1;
    const square = times(side * side, (at) => ({ dx: (at % side) - radius, dy: Math.floor(at / side) - radius }));
    const taps = square.filter(({ dx, dy }) => dx * dx + dy * dy <= radius * radius && (dx !== 0 || dy !== 0));
    const bell = (squared: number, sigma: number): number => Math.exp(-squared / (2 * sigma * sigma));

    const [weights, weighted] = loopTogether('add', taps.length, (index) => {
      const [dx, dy] = (['dx', 'dy'] as const).map((key) =>
        lookup(
          taps.map((tap) => tap[key]),
          'i32',
          index,
        ),
      );
      const exact = src.depth === 'u8' ? 'i32' : type;
      const distance = sumOf(
        times(src.channels, (channel) =>
          src.at(dx, dy, border, channel).to(exact).sub(src.channel(channel).to(exact)).abs(),
        ),
      );
      const byColor =
        exact === 'i32'
          ? lookup(
              times(255 * src.channels + 1, (each) => bell(each * each, sigmaColor)),
              type,
              distance,
            )
          : exp(distance.mul(distance).mul(-0.5 / sigmaColor ** 2));
      const weight = byColor.mul(
        lookup(
          taps.map((tap) => bell(tap.dx ** 2 + tap.dy ** 2, sigmaSpace)),
          type,
          index,
        ),
      );
      return [weight, src.at(dx, dy, border).to(type).mul(weight)];
    });
    return weighted.add(src.value.to(type)).div(weights.add(1));
  },
});
