// Ellipses through points. Each fit is made where the points spread alike in every direction.
import { times, total } from '../../../core/collections.js';
import type { Point } from '../../../core/desc.js';
import { eigenOf } from './eigen.js';
import type { RotatedRect } from './hull.js';
import { weightedLine } from './line.js';
import { inUnits, scaled, slackOf } from './plane.js';

/** Where `xx x² + 2 xy x y + yy y²` is 1, with x and y taken from the centre. */
interface Conic {
  readonly center: Point;
  readonly xx: number;
  readonly xy: number;
  readonly yy: number;
}

/** Points with a mean of 0, variances of 1 and no correlation. */
interface Cloud {
  readonly xs: readonly number[];
  readonly ys: readonly number[];
  /** How many times longer a step in x was than one in y, before the points were brought to this form. */
  readonly aspect: number;
}

/** The ellipse whose own points spread as a cloud's do. */
const SAME_SPREAD: Conic = { center: { x: 0, y: 0 }, xx: 0.5, xy: 0, yy: 0.5 };
const MOST_ROUNDS = 100;
const EXACT = 1e-10;

function meanProduct(a: readonly number[], b: readonly number[]): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum / a.length;
}

/** The conic if it is an ellipse, and at most about `aspect` times as long as wide. */
function ifEllipse(conic: Conic, aspect: number): Conic | undefined {
  const { xx, xy, yy } = conic;
  return xx > 0 && xx * yy - xy * xy > ((xx + yy) / aspect) ** 2 ? conic : undefined;
}

/** The ellipse of a short arc is long and also wide. One that is only long is two parallel lines with a little noise. */
function unlessNeedle(conic: Conic): Conic | undefined {
  const { xx, xy, yy } = conic;
  return (xx + yy) ** 3 > 1e6 * (xx * yy - xy * xy) ? undefined : ifEllipse(conic, 1e5);
}

/**
 * The weights that bring the sum of some columns nearest to 1, unless one column is a sum of the others. Gram and Schmidt's method
 * tells that case from rounding, which the normal equations would square.
 */
function leastSquares(...given: (readonly number[])[]): number[] | undefined {
  const columns = [...given.map((column) => [...column]), given[0].map(() => 1)];
  const shares = given.map(() => columns.map(() => 0));
  for (const [index, original] of given.entries()) {
    const column = columns[index];
    const norm = meanProduct(column, column);
    if (norm <= 1e-14 * Math.max(meanProduct(original, original), 1)) return undefined;
    for (let later = index + 1; later < columns.length; later++) {
      const share = (shares[index][later] = meanProduct(column, columns[later]) / norm);
      for (let at = 0; at < column.length; at++) columns[later][at] -= share * column[at];
    }
  }
  const weights = shares.map((row) => row[given.length]);
  for (let index = given.length - 1; index > 0; index--)
    for (let earlier = 0; earlier < index; earlier++) weights[earlier] -= shares[earlier][index] * weights[index];
  return weights;
}

function quadraticTerms(xs: readonly number[], ys: readonly number[]): number[][] {
  return [xs.map((x) => x * x), xs.map((x, at) => 2 * x * ys[at]), ys.map((y) => y * y)];
}

/** Of the curve where `xx x² + 2 xy x y + yy y² + d x + e y` is constant. */
function centerOf([xx, xy, yy, d, e]: readonly number[]): Point {
  const divisor = 2 * (xx * yy - xy * xy);
  return { x: (xy * e - yy * d) / divisor, y: (xy * d - xx * e) / divisor };
}

/** OpenCV's fit: a general conic gives the centre, and one about that centre the axes. */
function freeFit({ xs, ys }: Cloud): Conic | undefined {
  const general = leastSquares(...quadraticTerms(xs, ys), xs, ys);
  if (!general) return undefined;
  const [a, b, c] = general;
  // Parallel lines and parabolas have no centre, other than one made of rounding errors.
  if (Math.abs(a * c - b * b) <= 1e-10 * (a + c) ** 2) return undefined;
  const center = centerOf(general);
  const form = leastSquares(
    ...quadraticTerms(
      xs.map((x) => x - center.x),
      ys.map((y) => y - center.y),
    ),
  );
  if (!form) return undefined;
  const [xx, xy, yy] = form;
  return unlessNeedle({ center, xx, xy, yy });
}

/**
 * Fitzgibbon, Pilu and Fisher's fit among ellipses alone. For the quadratic part `x² + y² + u (x² - y²) + 2 v x y`, it finds the
 * least ratio of the squared residual to `1 - u² - v²`, by Dinkelbach's iteration.
 */
function directFit({ xs, ys }: Cloud): Conic | undefined {
  const [squaresX, products, squaresY] = quadraticTerms(xs, ys);
  const terms = [1, -1].map((sign) => squaresX.map((square, at) => square + sign * squaresY[at])).concat([products]);
  // In a cloud, 1, x and y are orthonormal, so the part of a term that they explain is a projection.
  const trends = terms.map((term) => [meanProduct(term, xs), meanProduct(term, ys), total(term) / term.length]);
  const rests = terms.map((term, which) => {
    const [d, e, f] = trends[which];
    return term.map((value, at) => value - d * xs[at] - e * ys[at] - f);
  });
  const [[own, withU, withV], [, uu, uv], [, , vv]] = rests.map((a) => rests.map((b) => meanProduct(a, b)));
  let [u, v, ratio] = [0, 0, own];
  for (let round = 0, isLast = ratio <= EXACT; round < MOST_ROUNDS && !isLast; round++) {
    // A ratio is the square of an error, so one that counts as 0 is worth a last round.
    isLast = ratio <= EXACT;
    ratio = Math.max(ratio, EXACT);
    const divisor = (uu + ratio) * (vv + ratio) - uv * uv;
    [u, v] = [(uv * withV - (vv + ratio) * withU) / divisor, (uv * withU - (uu + ratio) * withV) / divisor];
    ratio = (own + 2 * (u * withU + v * withV + u * v * uv) + u * u * uu + v * v * vv) / (1 - u * u - v * v);
  }
  const [d, e, f] = times(3, (at) => -(trends[0][at] + u * trends[1][at] + v * trends[2][at]));
  const center = centerOf([1 + u, v, 1 - u, d, e]);
  const level = -f - (d * center.x + e * center.y) / 2;
  // On parallel lines or a parabola, each longer ellipse fits better still.
  return ifEllipse({ center, xx: (1 + u) / level, xy: v / level, yy: (1 - u) / level }, 20);
}

/**
 * Taubin's fit: the conic with the least ratio of its squared residuals to its squared gradients. In a cloud the gradients of the
 * terms are orthogonal, so that with each term divided by its own, the answer is an eigenvector of their covariance.
 */
function gradientWeightedFit({ xs, ys, aspect }: Cloud): Conic | undefined {
  const terms = [...quadraticTerms(xs, ys), xs, ys];
  const gradients = [2, 2 * Math.hypot(1, aspect), 2 * aspect, 1, aspect];
  const means = terms.map((term) => total(term) / term.length);
  const covariance = terms.map((a, row) =>
    terms.map((b, column) => (meanProduct(a, b) - means[row] * means[column]) / (gradients[row] * gradients[column])),
  );
  const { values, vectors } = eigenOf(covariance);
  // Up to four distinct points lie on many conics, and symmetric ones may fit several equally.
  if (values[1] - values[0] <= 1e-9 * values[3]) return undefined;
  const weights = vectors[0].map((weight, at) => weight / gradients[at]);
  const [a, b, c, d, e] = weights;
  if (a * c - b * b <= 1e-10 * ((a + c) ** 2 + d * d + e * e)) return undefined;
  const center = centerOf(weights);
  const level = total(weights.map((weight, at) => weight * means[at])) - (d * center.x + e * center.y) / 2;
  return unlessNeedle({ center, xx: a / level, xy: b / level, yy: c / level });
}

/** What is tried before the direct fit. */
export const FIRST_FITS = {
  free: (cloud: Cloud) => (cloud.xs.length > 5 ? freeFit(cloud) : undefined),
  ams: gradientWeightedFit,
  direct: () => undefined,
};

/** It is null for fewer than five points, and for points in a line. */
export function ellipseThrough(
  given: readonly Point[],
  firstFit: (cloud: Cloud) => Conic | undefined,
): RotatedRect | null {
  if (given.length < 5) return null;
  const { points, unit } = inUnits(given);
  const { point: mean, direction } = weightedLine(points);
  const [along, across] = [direction, { x: -direction.y, y: direction.x }].map((axis) => {
    const offsets = points.map(({ x, y }) => (x - mean.x) * axis.x + (y - mean.y) * axis.y);
    // Far from the origin, the mean itself is rounded.
    const shift = total(offsets) / offsets.length;
    const centered = offsets.map((offset) => offset - shift);
    return { shift, centered, spread: Math.sqrt(meanProduct(centered, centered)) };
  });
  if (across.spread <= slackOf(points) + 1e-12 * along.spread) return null;

  const [xs, ys] = [along, across].map(({ centered, spread }) => centered.map((offset) => offset / spread));
  const cloud = { xs, ys, aspect: along.spread / across.spread };
  const conic = firstFit(cloud) ?? directFit(cloud) ?? SAME_SPREAD;

  const [u, v] = [conic.center.x * along.spread + along.shift, conic.center.y * across.spread + across.shift];
  const center = { x: mean.x + u * direction.x - v * direction.y, y: mean.y + u * direction.y + v * direction.x };
  const [xx, yy] = [conic.xx / along.spread ** 2, conic.yy / across.spread ** 2];
  const xy = conic.xy / (along.spread * across.spread);
  const larger = (xx + yy + Math.hypot(2 * xy, xx - yy)) / 2;
  const smaller = Math.min((xx * yy - xy * xy) / larger, larger);
  const radians = Math.atan2(2 * xy, xx - yy) / 2 + Math.atan2(direction.y, direction.x);
  return {
    center: scaled(center, unit),
    size: { width: (2 / Math.sqrt(larger)) * unit, height: (2 / Math.sqrt(smaller)) * unit },
    angle: ((radians * 180) / Math.PI + 180) % 180,
  };
}
