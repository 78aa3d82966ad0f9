// Mixtures of Gaussians over colours: the host fits them, and the pixel language tells how well they explain each pixel.
import { times, total } from '../../../core/collections.js';
import type { Rng } from '../../../core/rng.js';
import { constant, type Expr } from '../../../ir/expr.js';
import type { Reducer } from '../../../ir/forms.js';
import { loop } from '../../../ir/language.js';
import { sumOf } from '../../support/convolve.js';
import { exp, log } from '../../support/elementary.js';
import { squaredLength } from './colors.js';

export const COMPONENTS = 5;

/** A component is its mean, the six numbers of a triangular matrix that whitens it, and the logarithms of its peak and its weight. */
export const COMPONENT_LENGTH = 11;

/** The logarithm of the peak and weight of a component with no pixels, which is below that of any density. */
const NEVER = -1e30;

/** A flat component gets this much variance in each colour. */
const [LEAST_DETERMINANT, ADDED_VARIANCE] = [1e-6, 0.01];

const MOMENTS = 10;

/** The sums that a mixture is fitted to. Colours are three bytes in a word. */
export class Tally {
  readonly #sums = new Float64Array(COMPONENTS * MOMENTS);

  add(component: number, color: number): void {
    const sums = this.#sums;
    const at = component * MOMENTS;
    const r = color & 255;
    const g = (color >> 8) & 255;
    const b = color >> 16;
    sums[at]++;
    sums[at + 1] += r;
    sums[at + 2] += g;
    sums[at + 3] += b;
    sums[at + 4] += r * r;
    sums[at + 5] += r * g;
    sums[at + 6] += r * b;
    sums[at + 7] += g * g;
    sums[at + 8] += g * b;
    sums[at + 9] += b * b;
  }

  get count(): number {
    return total(times(COMPONENTS, (component) => this.#sums[component * MOMENTS]));
  }

  /** The numbers of all components. */
  fitted(): number[] {
    return times(COMPONENTS, (component) => {
      const [count, ...sums] = this.#sums.subarray(component * MOMENTS, (component + 1) * MOMENTS);
      if (count === 0) return [...times(COMPONENT_LENGTH - 2, () => 0), NEVER, NEVER];
      const [r, g, b, rr, rg, rb, gg, gb, bb] = sums.map((sum) => sum / count);
      const covariance = [rr - r * r, rg - r * g, rb - r * b, gg - g * g, gb - g * b, bb - b * b];
      const matrix = whitening(covariance, determinantOf(covariance) > LEAST_DETERMINANT ? 0 : ADDED_VARIANCE);
      const [peak, weight] = [matrix[0] * matrix[2] * matrix[5], count / this.count];
      return [r, g, b, ...matrix, Math.log(peak), Math.log(weight)];
    }).flat();
  }
}

function determinantOf([rr, rg, rb, gg, gb, bb]: readonly number[]): number {
  return rr * (gg * bb - gb * gb) - rg * (rg * bb - gb * rb) + rb * (rg * gb - gg * rb);
}

/** The inverse of the Cholesky factor, row by row. Distances through it lose nothing to cancellation in `f32`. */
function whitening(covariance: readonly number[], added: number): number[] {
  const [rr, rg, rb, gg, gb, bb] = covariance;
  const a = Math.sqrt(rr + added);
  const [b, d] = [rg / a, rb / a];
  const c = Math.sqrt(gg + added - b * b);
  const e = (gb - b * d) / c;
  const f = Math.sqrt(bb + added - d * d - e * e);
  // Rounding can give a flat component a determinant.
  if (!(f > 0) && added === 0) return whitening(covariance, ADDED_VARIANCE);
  return [1 / a, -b / (a * c), 1 / c, (b * e - c * d) / (a * c * f), -e / (c * f), 1 / f];
}

/** The logarithm of a mixture's density at a colour, up to a constant, and the component that is densest there. */
export function explained(
  rgb: readonly Expr[],
  numberAt: (index: Expr) => Expr,
  isGpu: boolean,
): { fit: Expr; component: Expr } {
  // Written out, the components share their densities between the folds, but a shader of that length is slow to compile.
  const fold = (reducer: Reducer, term: (at: Expr) => Expr): Expr =>
    isGpu
      ? loop(reducer, COMPONENTS, term)
      : times(COMPONENTS, (at) => term(constant(at, 'i32'))).reduce((a, b) => a[reducer](b));
  const numberOf = (at: Expr, index: number): Expr => numberAt(at.mul(COMPONENT_LENGTH).add(index));
  function density(at: Expr): Expr {
    const offsets = rgb.map((value, channel) => value.sub(numberOf(at, channel)));
    const whitened = [3, 4, 6].map((first, row) =>
      sumOf(times(row + 1, (column) => offsets[column].mul(numberOf(at, first + column)))),
    );
    return numberOf(at, 9).sub(squaredLength(whitened).mul(0.5));
  }
  const weighted = (at: Expr): Expr => density(at).add(numberOf(at, 10));
  const [densest, most] = [fold('max', density), fold('max', weighted)];
  return {
    // Smaller terms change no sum, and would be subnormal, which processors are slow with.
    fit: most.add(log(fold('add', (at) => exp(weighted(at).sub(most).max(-20))))),
    component: fold('min', (at) =>
      density(at)
        .eq(densest)
        .select(at, COMPONENTS - 1),
    ),
  };
}

/** k-means++ tries so many colours for each centre, and k-means then has so many rounds. */
const [TRIALS, ROUNDS] = [3, 9];

function gapBetween(a: number, b: number): number {
  const red = (a & 255) - (b & 255);
  const green = ((a >> 8) & 255) - ((b >> 8) & 255);
  const blue = (a >> 16) - (b >> 16);
  return red * red + green * green + blue * blue;
}

/** Writes each colour's squared distance to the nearest centre, once `center` is one too, and gives their sum. */
function narrowed(colors: Int32Array, center: number, before: Int32Array, after: Int32Array): number {
  let sum = 0;
  for (let at = 0; at < colors.length; at++) sum += after[at] = Math.min(before[at], gapBetween(colors[at], center));
  return sum;
}

/** k-means++ over all colours. It draws the numbers that OpenCV draws, since the first clusters decide much of a GrabCut. */
function spreadCenters(colors: Int32Array, rng: Rng): number[] {
  const centers = [colors[rng.below(colors.length)]];
  let [gaps, best, trial] = times(3, () => new Int32Array(colors.length).fill(3 * 255 ** 2));
  let sum = narrowed(colors, centers[0], gaps, gaps);
  for (let next = 1; next < Math.min(COMPONENTS, colors.length); next++) {
    let least = Infinity;
    for (let attempt = 0; attempt < TRIALS; attempt++) {
      let [at, rest] = [0, rng.real() * sum];
      while (at < colors.length - 1 && (rest -= gaps[at]) > 0) at++;
      const after = narrowed(colors, colors[at], gaps, trial);
      if (after < least) [least, centers[next], best, trial] = [after, colors[at], trial, best];
    }
    [sum, gaps, best] = [least, best, gaps];
  }
  return centers;
}

/** Gives each colour the label of the nearest centre, and moves each centre to its mean. Returns how many labels changed. */
function regroup(colors: Int32Array, labels: Uint8Array, centers: Float64Array): number {
  const count = centers.length / 3;
  const sums = new Float64Array(4 * count);
  let changed = 0;
  for (let at = 0; at < colors.length; at++) {
    const r = colors[at] & 255;
    const g = (colors[at] >> 8) & 255;
    const b = colors[at] >> 16;
    let label = 0;
    for (let each = 0, least = Infinity; each < count; each++) {
      const red = r - centers[3 * each];
      const green = g - centers[3 * each + 1];
      const blue = b - centers[3 * each + 2];
      const gap = red * red + green * green + blue * blue;
      if (gap >= least) continue;
      least = gap;
      label = each;
    }
    if (labels[at] !== label) changed++;
    labels[at] = label;
    sums[4 * label] += r;
    sums[4 * label + 1] += g;
    sums[4 * label + 2] += b;
    sums[4 * label + 3]++;
  }
  for (let each = 0; each < count; each++)
    for (let axis = 0; axis < 3 && sums[4 * each + 3] > 0; axis++)
      centers[3 * each + axis] = sums[4 * each + axis] / sums[4 * each + 3];
  return changed;
}

/** A first mixture for some colours, with a component for each cluster that k-means finds. */
export function clustered(colors: Int32Array, rng: Rng): Tally {
  const centers = Float64Array.from(
    spreadCenters(colors, rng).flatMap((color) => [color & 255, (color >> 8) & 255, color >> 16]),
  );
  const labels = new Uint8Array(colors.length);
  for (let round = 0; round < ROUNDS; round++) if (regroup(colors, labels, centers) === 0) break;
  const tally = new Tally();
  for (let at = 0; at < colors.length; at++) tally.add(labels[at], colors[at]);
  return tally;
}
