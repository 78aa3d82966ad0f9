// All roots of a polynomial, by Aberth's method. The eigenvalues of a companion matrix would lose small roots beside large ones.
import { checkInteger, checkOptions } from '../core/check.js';
import { times } from '../core/collections.js';
import { FuseError } from '../core/errors.js';
import { checkLimit } from '../core/limits.js';
import { vectorOf, type VectorLike } from './operands.js';

/** A complex number. */
export interface Complex {
  readonly re: number;
  readonly im: number;
}

/** Smith's division, in which no square overflows. */
function quotient(a: Complex, b: Complex): Complex {
  if (Math.abs(b.re) < Math.abs(b.im)) return quotient({ re: a.im, im: -a.re }, { re: b.im, im: -b.re });
  const ratio = b.im / b.re;
  const scale = b.re + b.im * ratio;
  return { re: (a.re + a.im * ratio) / scale, im: (a.im - a.re * ratio) / scale };
}

const ONE: Complex = { re: 1, im: 0 };

/** `p'(z) / p(z)`, and whether `p(z)` is 0 but for rounding. Outside the unit circle it goes by `1 / z`, so that no power overflows. */
function probe(coefficients: readonly number[], z: Complex): { slope: Complex; isRoot: boolean } {
  const degree = coefficients.length - 1;
  const isOutside = Math.hypot(z.re, z.im) > 1;
  const { re: x, im: y } = isOutside ? quotient(ONE, z) : z;
  const radius = Math.hypot(x, y);
  let [re, im, slopeRe, slopeIm, bound] = [0, 0, 0, 0, 0];
  for (let step = 0; step <= degree; step++) {
    const coefficient = coefficients[isOutside ? step : degree - step];
    const [nextRe, nextSlopeRe] = [re * x - im * y + coefficient, slopeRe * x - slopeIm * y + re];
    slopeIm = slopeRe * y + slopeIm * x + im;
    im = re * y + im * x;
    re = nextRe;
    slopeRe = nextSlopeRe;
    bound = bound * radius + Math.abs(re) + Math.abs(im);
  }
  const ratio = quotient({ re: slopeRe, im: slopeIm }, { re, im });
  return {
    slope: isOutside
      ? quotient({ re: degree - ratio.re * x + ratio.im * y, im: -ratio.re * y - ratio.im * x }, z)
      : ratio,
    isRoot: Math.hypot(re, im) <= 4 * Number.EPSILON * bound,
  };
}

/** On circles whose radii follow from the upper hull of the coefficients' logarithms, which is near where the roots lie. */
function firstGuesses(coefficients: readonly number[]): Complex[] {
  const logs = coefficients.map((each) => Math.log(Math.abs(each)));
  const guesses: Complex[] = [];
  for (let from = 0; from < logs.length - 1; from = guesses.length) {
    const riseTo = (to: number): number => (logs[to] - logs[from]) / (to - from);
    let end = from + 1;
    for (let to = end + 1; to < logs.length; to++) if (riseTo(to) >= riseTo(end)) end = to;
    for (let at = from, radius = Math.exp(-riseTo(end)); at < end; at++) {
      // The turn keeps them from being symmetric about the real axis, which they could never leave.
      const angle = (2 * Math.PI * at) / (end - from) + 0.7 + from;
      guesses.push({ re: radius * Math.cos(angle), im: radius * Math.sin(angle) });
    }
  }
  return guesses;
}

function rootsOf(coefficients: readonly number[], maxIters: number): Complex[] {
  const roots = firstGuesses(coefficients);
  let open = times(roots.length, (at) => at);
  for (let round = 0; round < maxIters && open.length > 0; round++) {
    open = open.filter((at) => {
      const [z, { slope, isRoot }] = [roots[at], probe(coefficients, roots[at])];
      let { re, im } = slope;
      for (const other of roots) {
        if (other === z) continue;
        const push = quotient(ONE, { re: z.re - other.re, im: z.im - other.im });
        re -= push.re;
        im -= push.im;
      }
      const step = quotient(ONE, { re, im });
      const next = { re: z.re - step.re, im: z.im - step.im };
      // A last step sharpens a simple root, but may throw a repeated one off.
      if (Number.isFinite(next.re + next.im) && (!isRoot || probe(coefficients, next).isRoot)) roots[at] = next;
      return !isRoot;
    });
  }
  if (open.length > 0)
    throw new FuseError('limit_exceeded', `solvePoly: the roots are not found after ${maxIters} rounds (see maxIters)`);
  return roots;
}

/** Rounding leaves real roots beside the axis, and the two of a pair a little apart. */
function tidied(coefficients: readonly number[], roots: readonly Complex[]): Complex[] {
  // The polynomial must vanish all the way to the axis, and not just at other roots on the way.
  const isReal = ({ re, im }: Complex): boolean =>
    [0, Math.SQRT1_2, 0.97].every((share) => probe(coefficients, { re, im: im * share }).isRoot);
  const all = roots.map((root) => (isReal(root) ? { re: root.re, im: 0 } : root));
  const uppers = all.filter(({ im }) => im > 0);
  return all.map((root) => {
    const isMirror = ({ re, im }: Complex): boolean => Math.hypot(re - root.re, im + root.im) < -1e-9 * root.im;
    const upper = uppers.find(isMirror);
    return upper ? { re: upper.re, im: -upper.im } : root;
  });
}

/**
 * All roots of `c[0] + c[1] x + c[2] x² + …`, each as often as it repeats, ordered by their real and then their imaginary parts. As in
 * OpenCV, the coefficients come in the opposite order to those of {@link solveCubic}. A root that repeats `k` times has about `16 / k`
 * digits. `maxIters` is 300 by default.
 */
export function solvePoly(coefficients: VectorLike, options?: { readonly maxIters?: number }): Complex[] {
  const maxIters = checkInteger('solvePoly: maxIters', checkOptions(options, ['maxIters']).maxIters ?? 300, 1);
  const given = vectorOf('solvePoly: coefficients', coefficients);
  const [zeros, degree] = [given.findIndex(Boolean), given.findLastIndex(Boolean)];
  if (degree < 0)
    throw new FuseError('invalid_argument', 'solvePoly: all coefficients are 0, so every number is a root');
  checkLimit('solvePoly: the degree', degree, 'kernelSize');
  const kept = given.slice(zeros, degree + 1);
  // Halfway between the extremes, and by a power of two, which changes no digit.
  const logs = kept.filter(Boolean).map((each) => Math.log2(Math.abs(each)));
  const unit = 2 ** Math.floor((Math.min(...logs) + Math.max(...logs)) / 2);
  const scaled = kept.map((each) => each / unit);
  return [...times(zeros, () => ({ re: 0, im: 0 })), ...tidied(scaled, rootsOf(scaled, maxIters))].sort(
    (a, b) => a.re - b.re || a.im - b.im,
  );
}
