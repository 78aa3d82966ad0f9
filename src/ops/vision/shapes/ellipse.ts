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
  readonly xs: Float64Array;
  readonly ys: Float64Array;
  /** The means of the products of x², 2 x y, y², x, y and 1, in pairs. */
  readonly products: readonly (readonly number[])[];
  /** How many times longer a step in x was than one in y, before the points were brought to this form. */
  readonly aspect: number;
}

/** The ellipse whose own points spread as a cloud's do. */
const SAME_SPREAD: Conic = { center: { x: 0, y: 0 }, xx: 0.5, xy: 0, yy: 0.5 };
const MOST_ROUNDS = 100;
const EXACT = 1e-10;

function meanProduct(a: Float64Array, b: Float64Array): number {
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
function leastSquares(...given: Float64Array[]): number[] | undefined {
  const columns = [...given.map((column) => column.slice()), given[0].slice().fill(1)];
  const shares = given.map(() => columns.map(() => 0));
  for (const [index, original] of given.entries()) {
    const column = columns[index];
    const norm = meanProduct(column, column);
    if (norm <= 1e-14 * Math.max(meanProduct(original, original), 1)) return undefined;
    for (let later = index + 1; later < columns.length; later++) {
      const other = columns[later];
      const share = (shares[index][later] = meanProduct(column, other) / norm);
      for (let at = 0; at < column.length; at++) other[at] -= share * column[at];
    }
  }
  const weights = shares.map((row) => row[given.length]);
  for (let index = given.length - 1; index > 0; index--)
    for (let earlier = 0; earlier < index; earlier++) weights[earlier] -= shares[earlier][index] * weights[index];
  return weights;
}

function quadraticTerms({ xs, ys }: Cloud, { x: originX, y: originY }: Point): Float64Array[] {
  const [xx, xy, yy] = times(3, () => new Float64Array(xs.length));
  for (let at = 0; at < xs.length; at++) {
    const x = xs[at] - originX;
    const y = ys[at] - originY;
    xx[at] = x * x;
    xy[at] = 2 * x * y;
    yy[at] = y * y;
  }
  return [xx, xy, yy];
}

function productsOf(xs: Float64Array, ys: Float64Array): number[][] {
  let xxxx = 0,
    xxxy = 0,
    xxyy = 0,
    xyyy = 0,
    yyyy = 0,
    xxx = 0,
    xxy = 0,
    xyy = 0,
    yyy = 0,
    xy = 0;
  for (let at = 0; at < xs.length; at++) {
    const x = xs[at];
    const y = ys[at];
    xxxx += x * x * x * x;
    xxxy += x * x * x * y;
    xxyy += x * x * y * y;
    xyyy += x * y * y * y;
    yyyy += y * y * y * y;
    xxx += x * x * x;
    xxy += x * x * y;
    xyy += x * y * y;
    yyy += y * y * y;
    xy += x * y;
  }
  const count = xs.length;
  return [
    [xxxx, 2 * xxxy, xxyy, xxx, xxy, count],
    [2 * xxxy, 4 * xxyy, 2 * xyyy, 2 * xxy, 2 * xyy, 2 * xy],
    [xxyy, 2 * xyyy, yyyy, xyy, yyy, count],
    [xxx, 2 * xxy, xyy, count, xy, 0],
    [xxy, 2 * xyy, yyy, xy, count, 0],
    [count, 2 * xy, count, 0, 0, count],
  ].map((row) => row.map((sum) => sum / count));
}

/** How far each point is along an axis from the points' mean, in units of their `spread`. That mean is `shift` along from `origin`. */
function placesAlong(
  points: readonly Point[],
  origin: Point,
  axis: Point,
): { places: Float64Array; shift: number; spread: number } {
  const places = new Float64Array(points.length);
  let shift = 0;
  for (let at = 0; at < places.length; at++)
    shift += places[at] = (points[at].x - origin.x) * axis.x + (points[at].y - origin.y) * axis.y;
  // Far from the origin, the mean itself is rounded.
  shift /= places.length;
  for (let at = 0; at < places.length; at++) places[at] -= shift;
  const spread = Math.sqrt(meanProduct(places, places));
  for (let at = 0; at < places.length; at++) places[at] /= spread;
  return { places, shift, spread };
}

/** Of the curve where `xx x² + 2 xy x y + yy y² + d x + e y` is constant. */
function centerOf([xx, xy, yy, d, e]: readonly number[]): Point {
  const divisor = 2 * (xx * yy - xy * xy);
  return { x: (xy * e - yy * d) / divisor, y: (xy * d - xx * e) / divisor };
}

/** OpenCV's fit: a general conic gives the centre, and one about that centre the axes. */
function freeFit(cloud: Cloud): Conic | undefined {
  const general = leastSquares(...quadraticTerms(cloud, { x: 0, y: 0 }), cloud.xs, cloud.ys);
  if (!general) return undefined;
  const [a, b, c] = general;
  // Parallel lines and parabolas have no centre, other than one made of rounding errors.
  if (Math.abs(a * c - b * b) <= 1e-10 * (a + c) ** 2) return undefined;
  const center = centerOf(general);
  const form = leastSquares(...quadraticTerms(cloud, center));
  if (!form) return undefined;
  const [xx, xy, yy] = form;
  return unlessNeedle({ center, xx, xy, yy });
}

/**
 * Fitzgibbon, Pilu and Fisher's fit among ellipses alone. For the quadratic part `x² + y² + u (x² - y²) + 2 v x y`, it finds the
 * least ratio of the squared residual to `1 - u² - v²`, by Dinkelbach's iteration.
 */
function directFit({ products }: Cloud): Conic | undefined {
  // From x², 2 x y and y² to x² + y², x² - y² and 2 x y.
  const mixed = (row: readonly number[]): number[] => [row[0] + row[2], row[0] - row[2], row[1]];
  const rows = products.map(mixed);
  const terms = times(3, (which) => rows.map((row) => row[which]));
  // In a cloud, 1, x and y are orthonormal, so the part of a term that they explain is a projection.
  const trends = terms.map((term) => term.slice(3));
  const [[own, withU, withV], [, uu, uv], [, , vv]] = terms.map((term, which) => {
    const [d, e, f] = trends[which];
    return mixed(term).map(
      (whole, other) => whole - d * trends[other][0] - e * trends[other][1] - f * trends[other][2],
    );
  });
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
function gradientWeightedFit({ products, aspect }: Cloud): Conic | undefined {
  const gradients = [2, 2 * Math.hypot(1, aspect), 2 * aspect, 1, aspect];
  const means = products[5];
  const covariance = gradients.map((a, row) =>
    gradients.map((b, column) => (products[row][column] - means[row] * means[column]) / (a * b)),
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
  const [along, across] = [direction, { x: -direction.y, y: direction.x }].map((axis) =>
    placesAlong(points, mean, axis),
  );
  if (across.spread <= slackOf(points) + 1e-12 * along.spread) return null;

  const [xs, ys] = [along.places, across.places];
  const cloud = { xs, ys, products: productsOf(xs, ys), aspect: along.spread / across.spread };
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
