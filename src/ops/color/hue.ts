// HSV and HLS. A float hue is in degrees; that of a byte runs to 180, or fills the byte.
import type { Depth } from '../../core/depth.js';
import { constant, type Expr } from '../../ir/expr.js';
import { descale } from '../support/convolve.js';
import { bothWays, type Conversions, type Space } from './conversion.js';

const TINY = 2 ** -23;

const unitOf = (depth: Depth): number => (depth === 'u8' ? 255 : 1);
const toUnit = (value: Expr, depth: Depth): Expr => value.to('f32').mul(1 / unitOf(depth));

function extremesOf([r, g, b]: readonly Expr[]): { most: Expr; least: Expr; spread: Expr } {
  const [most, least] = [r.max(g).max(b), r.min(g).min(b)];
  // Ranges alone do not show that the difference is never negative.
  return { most, least, spread: most.type === 'i32' ? most.sub(least).max(0) : most.sub(least) };
}

/** The hue in sixths of a turn, from -1 to 5, times the spread. */
function scaledSixths(rgb: readonly Expr[]): Expr {
  const [r, g, b] = rgb;
  const { most, spread } = extremesOf(rgb);
  return most.eq(r).select(g.sub(b), most.eq(g).select(b.sub(r).add(spread.mul(2)), r.sub(g).add(spread.mul(4))));
}

const positive = (hue: Expr, turn: number): Expr => hue.lt(0).select(hue.add(turn), hue);

/** Each channel moves from `most` towards `least` as the hue turns away from its own. */
function colourOf(hue: Expr, turn: number, most: Expr, least: Expr, depth: Depth): Expr[] {
  const sixths = hue.to('f32').mul(6 / turn);
  const wrapped = sixths.sub(
    sixths
      .mul(1 / 6)
      .floor()
      .mul(6),
  );
  const distances = [constant(3, 'f32').sub(wrapped.sub(3).abs()), wrapped.sub(2).abs(), wrapped.sub(4).abs()];
  return distances.map((distance) => most.sub(most.sub(least).mul(distance.sub(1).clamp(0, 1))).mul(unitOf(depth)));
}

/** OpenCV's full range is 256 steps on the way there, and 255 on the way back. */
const turnOf = (isFull: boolean, depth: Depth, full: 255 | 256): number =>
  depth === 'f32' ? 360 : isFull ? full : 180;

function hsv(isFull: boolean): Space {
  return {
    depths: ['u8', 'f32'],
    fromRgb(rgb, depth) {
      const { most, spread } = extremesOf(rgb);
      if (depth === 'f32')
        return [positive(scaledSixths(rgb).mul(60).div(spread.add(TINY)), 360), spread.div(most.abs().add(TINY)), most];
      // Bytes divide by 12-bit reciprocals, as OpenCV's do. None is near enough to a tie for a GPU's division to matter.
      const divide = (numerator: Expr, scale: number, divisor: Expr): Expr =>
        descale(
          numerator.mul(
            constant(scale * 4096, 'f32')
              .div(divisor.max(1).to('f32'))
              .to('i32'),
          ),
          12,
        );
      const turn = turnOf(isFull, depth, 256);
      return [
        positive(divide(scaledSixths(rgb), turn, spread.mul(6)).clamp(-turn, turn), turn),
        divide(spread, 255, most),
        most,
      ];
    },
    toRgb([hue, saturation, value], depth) {
      const most = toUnit(value, depth);
      return colourOf(hue, turnOf(isFull, depth, 255), most, most.sub(most.mul(toUnit(saturation, depth))), depth);
    },
  };
}

function hls(isFull: boolean): Space {
  return {
    depths: ['u8', 'f32'],
    fromRgb(values, depth) {
      const rgb = values.map((value) => toUnit(value, depth));
      const { most, least, spread } = extremesOf(rgb);
      const sum = most.add(least);
      const hue = positive(scaledSixths(rgb).div(spread), 6).mul(turnOf(isFull, depth, 256) / 6);
      const saturation = spread.div(sum.lt(1).select(sum, constant(2, 'f32').sub(sum))).mul(unitOf(depth));
      const isColour = spread.gt(TINY);
      return [isColour.select(hue, 0), sum.mul(unitOf(depth) / 2), isColour.select(saturation, 0)];
    },
    toRgb([hue, lightness, saturation], depth) {
      const middle = toUnit(lightness, depth);
      const reach = middle.min(constant(1, 'f32').sub(middle)).mul(toUnit(saturation, depth));
      return colourOf(hue, turnOf(isFull, depth, 255), middle.add(reach), middle.sub(reach), depth);
    },
  };
}

export function hueConversions(): Conversions {
  return [false, true].flatMap((isFull) => [
    ...bothWays('hsv', isFull ? '_full' : '', hsv(isFull)),
    ...bothWays('hls', isFull ? '_full' : '', hls(isFull)),
  ]);
}
