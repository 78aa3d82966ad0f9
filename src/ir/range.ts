// Interval arithmetic: bounds on an expression from the bounds on its arguments.
import { DEPTH_NAMES, DEPTHS, INT_MAX, INT_MIN, isFloatDepth, saturate, type Depth } from '../core/depth.js';
import { maxOf } from './extents.js';
import { isFloat, MAX_EXPONENT, type Form, type Operator, type Range, type Type } from './forms.js';
import { meaningOf } from './semantics.js';
import { isSized, type Sizes } from './sizes.js';

export const span = (min: number, max: number, nan = false): Range => ({ min, max, nan });

const ANY_FLOAT = span(-Infinity, Infinity, true);
const ANY_INT = span(INT_MIN, INT_MAX);
const ANY_BOOL = span(0, 1);

export function rangeOfDepth(depth: Depth): Range {
  return span(DEPTHS[depth].min, DEPTHS[depth].max, isFloatDepth(depth));
}

export function exactly(value: number): Range {
  return Number.isNaN(value) ? ANY_FLOAT : span(value, value);
}

export function hull(ranges: readonly Range[]): Range {
  return ranges.reduce((a, b) => span(Math.min(a.min, b.min), Math.max(a.max, b.max), a.nan || b.nan));
}

export const within = (range: Range, min: number, max: number): boolean => range.min >= min && range.max <= max;
export const magnitudeOf = (range: Range): number => Math.max(Math.abs(range.min), Math.abs(range.max));
const isBounded = (range: Range): boolean => magnitudeOf(range) < Infinity;

/** The smallest depth that holds every integer in `range`. */
export function narrowestDepth(range: Range): Depth {
  return DEPTH_NAMES.find((depth) => within(range, DEPTHS[depth].min, DEPTHS[depth].max)) ?? 'i32';
}

/** An integer result that may leave i32 wraps, and can then be anything. */
export function orWrapped(range: Range): Range {
  return within(range, INT_MIN, INT_MAX) ? range : ANY_INT;
}

type Rule = (args: readonly Range[], type: Type) => Range;

/** For operators that are monotonic in each argument. Rounding is monotonic too, so the corners bound floats. */
function atCorners(op: Operator): Rule {
  return ([a, b], type) => {
    if (isFloat(type) && !(isBounded(a) && isBounded(b))) return ANY_FLOAT;
    const apply = meaningOf(op, type === 'i32' ? 'f64' : type);
    const corners = [apply(a.min, b.min, 0), apply(a.min, b.max, 0), apply(a.max, b.min, 0), apply(a.max, b.max, 0)];
    const range = span(Math.min(...corners) + 0, Math.max(...corners) + 0, a.nan || b.nan);
    return type === 'i32' ? orWrapped(range) : range;
  };
}

function increasing(op: Operator, { min, max, nan }: Range, type: Type): Range {
  const apply = meaningOf(op, type);
  return span(apply(min, 0, 0), apply(max, 0, 0), nan);
}

/** The fewest whole bits, signed if need be, that hold both ranges. */
function sameBits([a, b]: readonly Range[]): Range {
  const { min, max } = hull([a, b]);
  const top = 2 ** (32 - Math.clz32(Math.max(max, ~min, 0)));
  return span(min < 0 ? -top : 0, top - 1);
}

function verdict(always: boolean, never: boolean, [a, b]: readonly Range[]): Range {
  return never ? span(0, 0) : always && !a.nan && !b.nan ? span(1, 1) : ANY_BOOL;
}

/** Bit operations on known integers are known. */
function orKnown(op: Operator, rule: Rule): Rule {
  return ([a, b], type) =>
    a.min === a.max && b.min === b.max ? exactly(meaningOf(op, type)(a.min, b.min, 0)) : rule([a, b], type);
}

const RULES: Record<Operator, Rule> = {
  add: atCorners('add'),
  sub: atCorners('sub'),
  mul: atCorners('mul'),
  div: ([a, b], type) => (b.min > 0 || b.max < 0 ? atCorners('div')([a, b], type) : ANY_FLOAT),
  min: ([a, b]) => span(Math.min(a.min, b.min), b.nan ? a.max : Math.min(a.max, b.max), a.nan),
  max: ([a, b]) => span(b.nan ? a.min : Math.max(a.min, b.min), Math.max(a.max, b.max), a.nan),
  abs: ([a], type) => {
    const range = span(Math.max(a.min, -a.max, 0), magnitudeOf(a), a.nan);
    return type === 'i32' ? orWrapped(range) : range;
  },
  sqrt: ([a], type) => increasing('sqrt', span(Math.max(a.min, 0), Math.max(a.max, 0), a.nan || a.min < 0), type),
  floor: ([a], type) => increasing('floor', a, type),
  and: orKnown('and', (args) => {
    const masks = args.filter(({ min }) => min >= 0);
    return masks.length > 0 ? span(0, Math.min(...masks.map(({ max }) => max))) : sameBits(args);
  }),
  or: orKnown('or', sameBits),
  xor: orKnown('xor', sameBits),
  not: ([a]) => span(1 - a.max, 1 - a.min),
  shl: ([a, bits]) => orWrapped(span(a.min * 2 ** bits.min, a.max * 2 ** bits.min)),
  shr: ([a, bits]) => span(a.min >> bits.min, a.max >> bits.min),
  shru: ([a, bits]) => (a.min < 0 ? orWrapped(span(0, -1 >>> bits.min)) : span(a.min >> bits.min, a.max >> bits.min)),
  lt: ([a, b]) => verdict(a.max < b.min, a.min >= b.max, [a, b]),
  le: ([a, b]) => verdict(a.max <= b.min, a.min > b.max, [a, b]),
  eq: ([a, b]) => verdict(a.min === b.max && a.max === b.min, a.max < b.min || b.max < a.min, [a, b]),
  select: ([condition, a, b]) => (condition.min === 1 ? a : condition.max === 0 ? b : hull([a, b])),
  pow2: ([a], type) => increasing('pow2', a, type),
  exponent: () => span(-MAX_EXPONENT.f64, MAX_EXPONENT.f64 + 1),
  cast: ([a], type) => {
    const range = increasing('cast', a, type);
    return type === 'i32' && a.nan ? hull([span(range.min, range.max), span(0, 0)]) : range;
  },
};

/** Bounds on an expression of `form` whose arguments stay within `args`, at `sizes` or else at any. */
export function rangeOf(form: Form, type: Type, args: readonly Range[], sizes?: Sizes): Range {
  switch (form.op) {
    case 'const':
      return exactly(form.value);
    case 'size': {
      const [min, max] = sizes ? [sizes.of(form.dim), sizes.of(form.dim)] : [form.dim.min, form.dim.max];
      return type === 'bool'
        ? span(min, max)
        : span(saturate(min, type), saturate(max, type), isFloat(type) && max - min === Infinity);
    }
    case 'x':
    case 'y':
    case 'index':
      return span(('from' in form && form.from) || 0, (sizes?.of(form.count) ?? maxOf(form.count)) - 1);
    case 'scalar':
      return ANY_FLOAT;
    case 'byChannel':
      return hull(args);
    case 'lookup': {
      const [{ min, max }] = args;
      const values = sizes?.of(form.table.values) ?? form.table.values;
      const isShort = !isSized(values) && max - min < 64 && min >= 0 && max < values.length;
      return isShort ? hull(values.slice(min, max + 1).map(exactly)) : form.table.range;
    }
    case 'load':
      return hull([form.stored, ...form.border.values.map(exactly)]);
    case 'gather':
      return form.stored;
    case 'loop': {
      const [index, term] = args;
      if (form.reducer !== 'add') return term.nan ? ANY_FLOAT : term;
      const count = index.max + 1;
      // A loop whose count is open may end after its first term.
      const sums = hull([span(term.min * count, term.max * count), term]);
      return type === 'i32' ? orWrapped(sums) : ANY_FLOAT;
    }
    default:
      return RULES[form.op](args, type);
  }
}
