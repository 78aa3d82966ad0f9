// Demosaicing by a variable number of gradients (Chang, Cheung and Pang, 1999).
import { times } from '../../core/collections.js';
import { padded } from '../../ir/coordinates.js';
import { constant, type Expr } from '../../ir/expr.js';
import { atMost, lesser, plus } from '../../ir/extents.js';
import { lookup, positionIn, type ImageRef } from '../../ir/language.js';
import { holds } from '../../ir/sizes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { sumOf } from '../support/convolve.js';
import { demosaic, MOSAICS } from './bayer.js';
import { inOrder, ORDERS, type Conversion, type Conversions, type Order } from './conversion.js';

/** Each stands for itself and its opposite. */
const DIRECTIONS = [
  [1, 0],
  [0, 1],
  [1, 1],
  [1, -1],
];

/**
 * Green, the other colour of the pixel's row, and the third. Each is the pixel's own value plus the mean difference of the two
 * colours, over the directions in which the mosaic changes least.
 */
function alongGradients(stages: StageBuilder, src: ImageRef, isGreen: Expr): Expr[] {
  const at = (x: number, y: number): Expr => src.at(x, y);
  const gap = (a: number, b: number, c = -a, d = -b): Expr => at(a, b).sub(at(c, d)).abs();
  const stored = (value: Expr): ImageRef => stages.map(src.desc({ depth: 'i16' }), value);
  const directions = DIRECTIONS.flatMap(([u, v]) => {
    const isStraight = u * v === 0;
    const across = gap(u, v).mul(2);
    const change = stored(
      across.add(
        isStraight
          ? gap(u + v, v + u, v - u, u - v).add(gap(u - v, v - u, -u - v, -v - u))
          : gap(0, v, -u, 0).add(gap(u, 0, 0, -v)),
      ),
    );
    const plain = stored(across);
    return [1, -1].map((sign) => {
      const [x, y] = [sign * u, sign * v];
      const [near, far] = [at(x, y).mul(2), at(2 * x, 2 * y).add(src.value)];
      const gradient = change.value.add(change.at(x, y));
      if (isStraight) {
        const beside = (step: number): Expr => at(step * x + y, step * y + x).add(at(step * x - y, step * y - x));
        const ofGreen = x ? [far, near, beside(2)] : [far, beside(2), near];
        return [gradient, ...[near, far, beside(1)].map((sum, index) => isGreen.select(ofGreen[index], sum))];
      }
      const [inColumn, inRow] = [at(x, 0).add(at(x, 2 * y)), at(0, y).add(at(2 * x, y))];
      const square = sumOf([plain.value, plain.at(x, 0), plain.at(0, y), plain.at(x, y)]);
      const ofGreen = [square, near, inColumn, inRow];
      return [gradient, inColumn.add(inRow).shr(1), far, near].map((sum, index) => isGreen.select(ofGreen[index], sum));
    });
  });
  const [least, most] = (['min', 'max'] as const).map((pick) =>
    directions.map(([gradient]) => gradient).reduce((a, b) => a[pick](b)),
  );
  const total = (term: (sums: Expr[]) => Expr): Expr =>
    sumOf(directions.map((sums) => sums[0].lt(least.add(most.shr(1).max(1))).select(term(sums), 0)));
  const totals = [1, 2, 3].map((index) => total((sums) => sums[index]));
  const scale = lookup(
    times(8, (index) => 0.5 / (index + 1)),
    'f32',
    total(() => constant(1, 'i32')).sub(1),
  );
  const own = isGreen.select(totals[0], totals[1]);
  return totals.map((sum) => sum.sub(own).to('f32').mul(scale).to('i32').add(src.value));
}

function byGradients(order: Order, red: readonly number[]): Conversion {
  const bilinear = demosaic(order, red);
  const define: Conversion['define'] = (src, stages, result) => {
    // As in OpenCV, a tiny mosaic is interpolated.
    if (!holds('the mosaic is at least 8x8', atMost(8, lesser(src.width, src.height))))
      return bilinear.define(src, stages, result);
    const rect = { x: -2, y: -2, width: plus(src.width, 4), height: plus(src.height, 4) };
    const whole = padded(stages, src, rect, src.border('reflect_101'));
    const [inRedColumn, inRedRow] = Object.values(positionIn(whole)).map((at: Expr, axis) => at.and(1).eq(red[axis]));
    const [green, inRow, third] = alongGradients(stages, whole, inRedColumn.xor(inRedRow));
    const rgb = [inRedRow.select(inRow, third), green, inRedRow.select(third, inRow)];
    const colours = stages.map(whole.desc({ channels: bilinear.to }), inOrder(order, 'u8', rgb));
    return ({ x, y }) => colours.sample(x.add(2), y.add(2));
  };
  return { ...bilinear, depths: ['u8'], define };
}

export function gradientConversions(): Conversions {
  return Object.entries(MOSAICS).flatMap(([name, red]) =>
    ORDERS.map((order) => [`bayer${name}2${order}_vng`, byGradients(order, red)] as const),
  );
}
