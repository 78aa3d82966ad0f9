// Elementary functions as series in the pixel language, so that every backend computes the same values.
import { times } from '../../core/collections.js';
import { constant, lift, type Expr } from '../../ir/expr.js';
import { extentOf, product, type Extent } from '../../ir/extents.js';
import { powerOfTwo } from '../../ir/language.js';

type Float = 'f32' | 'f64';

const typeOf = (value: Expr): Float => value.type as Float;
const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));

/** The first terms of a power series: as many as an f32 or a double needs on the interval that it is used on. */
function series(x: Expr, terms: Readonly<Record<Float, number>>, coefficient: (power: number) => Extent): Expr {
  const [highest, ...rest] = times(terms[typeOf(x)], coefficient).reverse();
  return rest.reduce((sum, next) => sum.mul(x).add(next), lift(highest, x.type));
}

/** Enough for an f32 of a root or a power on an interval whose ends are within a factor of 4. */
const FITTED_POINTS = 10;

/** The polynomial that meets a smooth `curve` at Chebyshev's points from `low` to `high`, at `x`. */
export function fitted(curve: (x: number) => number, low: number, high: number, x: Expr): Expr {
  const [middle, half] = [(low + high) / 2, (high - low) / 2];
  const points = times(FITTED_POINTS, (index) => half * Math.cos((Math.PI * index) / (FITTED_POINTS - 1)));
  const terms = points.map((point) => curve(middle + point));
  // Divided differences give Newton's form, which is then multiplied out.
  for (let order = 1; order < FITTED_POINTS; order++)
    for (let at = FITTED_POINTS - 1; at >= order; at--)
      terms[at] = (terms[at] - terms[at - 1]) / (points[at] - points[at - order]);
  for (let order = FITTED_POINTS - 2; order >= 0; order--)
    for (let at = order; at < FITTED_POINTS - 1; at++) terms[at] -= points[order] * terms[at + 1];
  return series(x.sub(middle), { f32: FITTED_POINTS, f64: FITTED_POINTS }, (power) => terms[power]);
}

/** `value - count * unit`, with the unit in parts so short that their products with the count are exact. */
function reduced(value: Expr, count: Expr, parts: readonly number[]): Expr {
  return parts.reduce((rest, part) => rest.sub(count.to(typeOf(value)).mul(part)), value);
}

/** Splits `nearest + error` into leading parts of `bits` bits and a remainder. */
function inParts(nearest: number, error: number, bits: number, count: number): number[] {
  if (count === 1) return [nearest + error];
  const unit = 2 ** (Math.floor(Math.log2(Math.abs(nearest))) + 1 - bits);
  const head = Math.trunc(nearest / unit) * unit;
  return [head, ...inParts(nearest - head, error, bits, count - 1)];
}

/** By how much the true constants exceed their doubles. */
const LN2_ERROR = 2.3190468138462996e-17;
const HALF_PI_ERROR = 6.123233995736766e-17;

const ln2Parts = (type: Float): number[] => inParts(Math.LN2, LN2_ERROR, type === 'f32' ? 14 : 40, 2);

export function exp(x: Expr): Expr {
  const type = typeOf(x);
  // Just past where the result overflows or vanishes.
  const limited = type === 'f32' ? x.clamp(-104, 89) : x.clamp(-746, 710);
  const twos = limited.mul(Math.LOG2E).to('i32');
  const power = series(reduced(limited, twos, ln2Parts(type)), { f32: 8, f64: 14 }, (n) => 1 / factorial(n));
  // Two steps reach both subnormal and infinite results.
  return power.mul(powerOfTwo(twos.shr(1), type)).mul(powerOfTwo(twos.sub(twos.shr(1)), type));
}

export function log(x: Expr): Expr {
  const type = typeOf(x);
  const isTiny = x.lt(2 ** -100);
  const normal = isTiny.select(x.mul(2 ** 64), x);
  const exponent = normal.exponent();
  const twice = normal.mul(powerOfTwo(exponent.mul(-1).add(1), type));
  const isHigh = twice.gt(2 * Math.SQRT2);
  const mantissa = twice.mul(isHigh.select(constant(0.25, type), 0.5));
  const twos = exponent.add(isHigh.select(1, 0)).sub(isTiny.select(64, 0)).to(type);
  // log m = 2 atanh((m - 1) / (m + 1)), whose argument is small for m near 1.
  const ratio = mantissa.sub(1).div(mantissa.add(1));
  const near = series(ratio.mul(ratio), { f32: 5, f64: 11 }, (n) => 2 / (2 * n + 1)).mul(ratio);
  const [head, tail] = ln2Parts(type);
  const special = x.eq(0).select(-Infinity, x.lt(0).select(NaN, x));
  return x
    .gt(0)
    .and(x.lt(Infinity))
    .select(near.add(twos.mul(tail)).add(twos.mul(head)), special);
}

/** The angle of `(x, y)` from 0 to `turn`; 0 for the origin. */
export function angleOf(x: Expr, y: Expr, turn: Extent): Expr {
  const [across, up] = [x.abs(), y.abs()];
  const isSteep = up.gt(across);
  const [short, long] = [isSteep.select(across, up), isSteep.select(up, across)];
  // Past an eighth of a right angle's tangent, the angle is measured from the diagonal.
  const isWide = short.gt(long.mul(Math.SQRT2 - 1));
  const tangent = isWide.select(short.sub(long), short).div(isWide.select(short.add(long), long.eq(0).select(1, long)));
  const small = series(tangent.mul(tangent), { f32: 8, f64: 20 }, (n) =>
    extentOf([turn], (whole) => (((-1) ** n / (2 * n + 1)) * whole) / (2 * Math.PI)),
  ).mul(tangent);
  const mirrored = (angle: Expr, condition: Expr, about: Extent): Expr =>
    condition.select(lift(about, x.type).sub(angle), angle);
  const inOctant = isWide.select(small.add(product(turn, 1 / 8)), small);
  return mirrored(
    mirrored(mirrored(inOctant, isSteep, product(turn, 1 / 4)), x.lt(0), product(turn, 1 / 2)),
    y.lt(0),
    turn,
  );
}

/** `shared` can store what both results need, where they go to different images. */
export function cosineAndSine(angle: Expr, isDegrees: boolean, shared = (value: Expr): Expr => value): [Expr, Expr] {
  const quarters = shared(angle.mul(isDegrees ? 1 / 90 : 2 / Math.PI).to('i32'));
  const halfPi = inParts(Math.PI / 2, HALF_PI_ERROR, angle.type === 'f32' ? 10 : 24, 3);
  const rest = shared(isDegrees ? reduced(angle, quarters, [90]).mul(Math.PI / 180) : reduced(angle, quarters, halfPi));
  const square = rest.mul(rest);
  const cosine = shared(series(square, { f32: 6, f64: 10 }, (n) => (-1) ** n / factorial(2 * n)));
  const sine = shared(series(square, { f32: 5, f64: 9 }, (n) => (-1) ** n / factorial(2 * n + 1)).mul(rest));
  const sineAfter = (turns: Expr): Expr => {
    const size = turns.and(1).eq(0).select(sine, cosine);
    return turns.and(2).eq(0).select(size, size.mul(-1));
  };
  return [sineAfter(quarters.add(1)), sineAfter(quarters)];
}
