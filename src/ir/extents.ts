// Arithmetic on widths, heights and other numbers that may depend on the sizes. Sums are kept in a normal form and equal
// arithmetic is one object, so `===` tells that two extents are equal at every size.
import { cached, times, total } from '../core/collections.js';
import { computedBy, derived, scopeOf, Sized, type BySize, type Sizes, type SizeScope, type Values } from './sizes.js';

/** `offset` plus each term times its factor. No term is itself a sum. */
interface Sum {
  readonly terms: readonly (readonly [term: Dim, factor: number])[];
  readonly offset: number;
}

/** A number that depends on the sizes, with bounds that hold for all that its build serves. */
export class Dim extends Sized<number> {
  /** @internal */
  readonly min: number;
  /** @internal */
  readonly max: number;
  /** @internal */
  readonly sum: Sum;

  /** @internal */
  constructor(scope: SizeScope, compute: (sizes: Sizes) => number, [min, max]: Interval, sum?: Sum) {
    super(scope, compute);
    this.min = min;
    this.max = max;
    this.sum = sum ?? { terms: [[this, 1]], offset: 0 };
  }
}

export type Extent = number | Dim;

export type Interval = readonly [min: number, max: number];

export const minOf = (extent: Extent): number => (typeof extent === 'number' ? extent : extent.min);
export const maxOf = (extent: Extent): number => (typeof extent === 'number' ? extent : extent.max);

/** Equal for extents that are equal at every size. */
export const extentKey = (extent: Extent): string => (typeof extent === 'number' ? `${extent}` : `#${extent.id}`);

/** Any function of the sizes, whose results lie within `interval`. */
export function extentOf<const Args extends readonly unknown[]>(
  args: Args,
  compute: (...values: Values<Args>) => number,
  interval: Interval = [-Infinity, Infinity],
): Extent {
  const scope = scopeOf(args);
  if (!scope) return compute(...(args as Values<Args>));
  return interval[0] === interval[1] ? interval[0] : new Dim(scope, computedBy(args, compute), interval);
}

/** A function that is monotonic in each of its extents, which bounds it. Calls with one `name` and the same extents are one value. */
export function monotonic(name: string, args: readonly Extent[], compute: (...values: number[]) => number): Extent {
  const scope = scopeOf(args);
  if (!scope) return compute(...(args as number[]));
  return cached(scope.interned, `${name} ${args.map(extentKey).join()}`, () => {
    const corners = times(2 ** args.length, (corner) =>
      compute(...args.map((arg, at) => ((corner >> at) & 1 ? maxOf(arg) : minOf(arg)))),
    );
    const [min, max] = [Math.min(...corners), Math.max(...corners)];
    return extentOf(args, compute, Number.isNaN(min) ? undefined : [min, max]);
  }) as Extent;
}

/** `a + b * factor`. */
function combined(a: Extent, b: Extent, factor: number): Extent {
  if (typeof a === 'number' && typeof b === 'number') return a + b * factor;
  const [first, second] = [a, b].map((each): Sum =>
    typeof each === 'number' ? { terms: [], offset: each } : each.sum,
  );
  const factors = new Map(first.terms);
  for (const [term, own] of second.terms) factors.set(term, (factors.get(term) ?? 0) + own * factor);
  const terms = [...factors].filter(([, own]) => own !== 0).sort(([p], [q]) => p.id - q.id);
  const offset = first.offset + second.offset * factor;
  if (terms.length === 0) return offset;
  const [[only, itsFactor]] = terms;
  if (terms.length === 1 && itsFactor === 1 && offset === 0) return only;
  const key = `${terms.map(([{ id }, own]) => `${own}#${id}`).join()} ${offset}`;
  return cached(only.scope.interned, key, () => {
    const end = (pick: (a: number, b: number) => number): number =>
      offset + total(terms.map(([{ min, max }, own]) => pick(min * own, max * own)));
    const compute = (sizes: Sizes): number => {
      let value = offset;
      for (let at = 0; at < terms.length; at++) value += sizes.of(terms[at][0]) * terms[at][1];
      return value;
    };
    return new Dim(only.scope, compute, [end(Math.min), end(Math.max)], { terms, offset });
  }) as Dim;
}

export const plus = (a: Extent, b: Extent): Extent => combined(a, b, 1);
export const minus = (a: Extent, b: Extent): Extent => combined(a, b, -1);

export function product(a: Extent, b: Extent): Extent {
  if (typeof b === 'number') return combined(0, a, b);
  return typeof a === 'number' ? combined(0, b, a) : monotonic('product', [a, b], (p, q) => p * q);
}

/** Of whole numbers, rounded down. The divisor is positive. */
export function quotient(a: Extent, divisor: Extent): Extent {
  if (a === divisor) return 1;
  if (typeof a !== 'number' && typeof divisor === 'number' && a.sum.terms.every(([, own]) => own % divisor === 0))
    return a.sum.terms.reduce<Extent>(
      (sum, [term, own]) => combined(sum, term, own / divisor),
      Math.floor(a.sum.offset / divisor),
    );
  return monotonic('quotient', [a, divisor], (p, q) => Math.floor(p / q));
}

/** The same, rounded up. */
export const quotientUp = (a: Extent, divisor: Extent): Extent =>
  a === divisor ? 1 : quotient(plus(a, minus(divisor, 1)), divisor);

export const alignUp = (a: Extent, multiple: number): Extent => product(quotientUp(a, multiple), multiple);
export const alignDown = (a: Extent, multiple: number): Extent => product(quotient(a, multiple), multiple);

export function lesser(a: Extent, b: Extent): Extent {
  const gap = minus(b, a);
  return minOf(gap) >= 0 ? a : maxOf(gap) <= 0 ? b : monotonic('lesser', [a, b], Math.min);
}

export function greater(a: Extent, b: Extent): Extent {
  const gap = minus(b, a);
  return minOf(gap) >= 0 ? b : maxOf(gap) <= 0 ? a : monotonic('greater', [a, b], Math.max);
}

/** A test of the gap from `a` up to `b`. */
function gapTest(name: string, gap: Dim, test: (gap: number) => boolean): BySize<boolean> {
  return cached(gap.scope.interned, `${name} ${gap.id}`, () => derived([gap], test)) as BySize<boolean>;
}

/** `a <= b`. It is plain wherever the bounds settle it. */
export function atMost(a: Extent, b: Extent): BySize<boolean> {
  const gap = minus(b, a);
  if (typeof gap === 'number' || gap.min >= 0 || gap.max < 0) return minOf(gap) >= 0;
  return gapTest('atMost', gap, (value) => value >= 0);
}

/** `a === b`, likewise. */
export function equal(a: Extent, b: Extent): BySize<boolean> {
  const gap = minus(b, a);
  if (typeof gap === 'number' || gap.min > 0 || gap.max < 0) return gap === 0;
  return gapTest('equal', gap, (value) => value === 0);
}

export const isMultiple = (a: Extent, of: number): BySize<boolean> => equal(a, alignDown(a, of));
