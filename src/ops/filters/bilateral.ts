import { cached, times } from '../../core/collections.js';
import { roundHalfEven, type Depth } from '../../core/depth.js';
import { checkLimit } from '../../core/limits.js';
import { image, integer, positive } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { NumberOperand } from '../../graph/operands.js';
import { padded } from '../../ir/coordinates.js';
import type { Expr } from '../../ir/expr.js';
import { plus } from '../../ir/extents.js';
import type { Border } from '../../ir/forms.js';
import { byChannel, lookup, loopTogether, tableOf, type ImageRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { linkSampling } from '../../stages/links.js';
import { sumOf, type NumericType } from '../support/convolve.js';
import { exp } from '../support/elementary.js';
import { floatFor } from '../support/formats.js';
import type { BorderOptions, SameFormat } from '../support/types.js';
import { borderOptions, filterFormat } from '../support/window.js';

const radiusOf = (diameter: number, sigmaSpace: number): number =>
  Math.max(diameter > 0 ? diameter >> 1 : roundHalfEven(1.5 * sigmaSpace), 1);

const bell = (squared: number, sigma: number): number => Math.exp(-squared / (2 * sigma * sigma));

/** Smaller weights change no byte, and their products may be subnormal, which processors are slow with. */
const LEAST_WEIGHT = 2 ** -60;

/** A reader of a pixel's channels. */
type Pixel = (channel: number) => Expr;

/** The weight for the colours of two pixels. */
type Likeness = (a: Pixel, b: Pixel) => Expr;

const distanceOf = ({ channels }: ImageRef, a: Pixel, b: Pixel, type: NumericType): Expr =>
  sumOf(times(channels, (channel) => a(channel).to(type).sub(b(channel).to(type)).abs()));

function likenessIn(src: ImageRef, sigma: number): Likeness {
  const type = floatFor(src);
  const levels = src.depth === 'u8' ? times(255 * src.channels + 1, (each) => bell(each * each, sigma)) : undefined;
  const table =
    levels &&
    tableOf(
      levels.map((weight) => (weight < LEAST_WEIGHT ? 0 : weight)),
      type,
    );
  return (a, b) => {
    const distance = distanceOf(src, a, b, table ? 'i32' : type);
    return table ? table(distance) : exp(distance.mul(distance).mul(-0.5 / sigma ** 2));
  };
}

interface Disc {
  readonly radius: number;
  /** In row order and without the centre, so the last is opposite the first. */
  readonly taps: readonly { dx: number; dy: number; weight: number }[];
  readonly border: Border;
  readonly sigmaColor: number;
}

/** A diameter of 9. */
const MOST_STORED_TAPS = 48;

/** The weight of the centre among bytes. Products of 16 bits are made two at a time, and rounding moves a mean by under 0.2. */
const WHOLE_WEIGHT = 2 ** 15 - 1;

const weightsOfBytes = ({ channels }: ImageRef, bySpace: number, sigma: number): number[] =>
  times(255 * channels + 1, (each) => WHOLE_WEIGHT * bySpace * bell(each * each, sigma));

function tapByTap(src: ImageRef, { taps, border, sigmaColor }: Disc): Expr {
  const float = floatFor(src);
  const isWhole = src.depth === 'u8' && taps.length <= MOST_STORED_TAPS;
  const [type, ownWeight] = isWhole ? (['i32', WHOLE_WEIGHT] as const) : [float, 1];
  const [weights, weighted] = loopTogether('add', taps.length, (index) => {
    const ofTap = (key: 'dx' | 'dy' | 'weight'): Expr =>
      lookup(
        taps.map((tap) => tap[key]),
        key === 'weight' ? float : 'i32',
        index,
      );
    const there: Pixel = (channel) => src.at(ofTap('dx'), ofTap('dy'), border, channel);
    const here: Pixel = (channel) => src.channel(channel);
    const weight = isWhole
      ? lookup(
          taps.flatMap((tap) => weightsOfBytes(src, tap.weight, sigmaColor)),
          type,
          index.mul(255 * src.channels + 1).add(distanceOf(src, there, here, type)),
        )
      : likenessIn(src, sigmaColor)(there, here).mul(ofTap('weight'));
    return [weight, src.at(ofTap('dx'), ofTap('dy'), border).to(type).mul(weight)];
  });
  return weighted.add(src.value.to(type).mul(ownWeight)).to(float).div(weights.add(ownWeight).to(float));
}

/** Gives a tap's weight from its weight by space. */
function weigherFor(src: ImageRef, sigma: number): (bySpace: number, a: Pixel, b: Pixel) => Expr {
  if (src.depth !== 'u8') return (bySpace, a, b) => likenessIn(src, sigma)(a, b).mul(bySpace);
  const tables = new Map<number, (distance: Expr) => Expr>();
  const tableFor = (bySpace: number): ((distance: Expr) => Expr) => tableOf(weightsOfBytes(src, bySpace, sigma), 'i32');
  return (bySpace, a, b) => cached(tables, bySpace, () => tableFor(bySpace))(distanceOf(src, a, b, 'i32'));
}

/** The same sums. Two pixels give each other the same weight, so a CPU stores the weights of half the taps and reads each twice. */
function byPairs(stages: StageBuilder, src: ImageRef, { radius, taps, border, sigmaColor }: Disc): ImageRef {
  const [float, weigh] = [floatFor(src), weigherFor(src, sigmaColor)];
  const [depth, ownWeight] = src.depth === 'u8' ? (['i16', WHOLE_WEIGHT] as const) : [float, 1];
  const rect = { x: -radius, y: -radius, width: plus(src.width, 2 * radius), height: plus(src.height, 2 * radius) };
  const wide = padded(stages, src, rect, border);
  const plane = (depth: Depth, value: Expr): ImageRef => stages.map(wide.desc({ depth, channels: 1 }), value);
  const planes = times(src.channels, (channel) => plane(src.depth, wide.channel(channel)));
  const stored = taps.slice(0, taps.length / 2).map(({ dx, dy, weight }) =>
    plane(
      depth,
      weigh(
        weight,
        (channel) => planes[channel].at(dx, dy, 'replicate'),
        (channel) => planes[channel].value,
      ),
    ),
  );
  const weights = taps.map(
    ({ dx, dy }, index) => stored.at(index)?.value ?? stored[taps.length - 1 - index].at(dx, dy, 'replicate'),
  );
  const means = planes.map((own) => {
    const terms = plane(depth, depth === 'i16' ? own.value : own.value.to(depth));
    const weighted = sumOf(taps.map(({ dx, dy }, index) => terms.at(dx, dy, 'replicate').mul(weights[index])));
    return weighted.add(terms.value.mul(ownWeight)).to(float).div(sumOf(weights).add(ownWeight).to(float));
  });
  const whole = stages.map(wide, byChannel(means));
  return stages.map(src, ({ x, y }) => whole.sample(x.add(radius), y.add(radius)));
}

/**
 * Blurs over a disc, but less across differences in colour, which are summed over the channels. A diameter of 0 or less
 * follows from `sigmaSpace`. Integer results are within 1 of OpenCV's.
 *
 * @opencv `bilateralFilter`
 * @example bilateralFilter(rgb, 5, 40, 3)
 */
export const bilateralFilter: SameFormat<
  [diameter: NumberOperand, sigmaColor: number, sigmaSpace: number, options?: BorderOptions]
> = defineOp({
  name: 'bilateralFilter',
  links: [linkSampling],
  args: { src: image, diameter: integer(-1), sigmaColor: positive, sigmaSpace: positive },
  options: borderOptions(),
  format(args) {
    checkLimit('the diameter', 2 * radiusOf(args.diameter, args.sigmaSpace) + 1, 'kernelSize');
    return filterFormat(args);
  },
  define({ src, diameter, sigmaColor, sigmaSpace, border: mode, borderValue }, stages) {
    const radius = radiusOf(diameter, sigmaSpace);
    const side = 2 * radius + 1;
    const taps = times(side * side, (at) => ({ dx: (at % side) - radius, dy: Math.floor(at / side) - radius }))
      .filter(({ dx, dy }) => dx * dx + dy * dy <= radius * radius && (dx !== 0 || dy !== 0))
      .map(({ dx, dy }) => ({ dx, dy, weight: bell(dx * dx + dy * dy, sigmaSpace) }));
    const disc = { radius, taps, border: src.border(mode, borderValue), sigmaColor };
    return stages.isGpu || taps.length > MOST_STORED_TAPS ? tapByTap(src, disc) : byPairs(stages, src, disc);
  },
});
