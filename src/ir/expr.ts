import { show } from '../core/check.js';
import { cached, numberKey, times, total, unique } from '../core/collections.js';
import { DEPTHS, isFloatDepth, type Depth } from '../core/depth.js';
import { FuseError } from '../core/errors.js';
import { Dim, extentKey, type Extent } from './extents.js';
import { typeOfDepth, Varies, type Border, type Form, type Operator, type Range, type Type } from './forms.js';
import { orWrapped, rangeOf, span } from './range.js';
import { storedAs } from './semantics.js';
import { scopeOf, type Sizes, type SizeScope } from './sizes.js';

/** An expression, or a number that takes the type of the expression it meets. */
export type Term = Expr | Extent;

const NUMERIC: readonly Type[] = ['i32', 'f32', 'f64'];
const FLOATS: readonly Type[] = ['f32', 'f64'];
const BITS: readonly Type[] = ['i32', 'bool'];
const NO_INDICES: readonly Expr[] = [];

/** Sums over longer loops are bounded by their largest term alone. */
const LONGEST_LOOP_BOUNDED_BY_TERM = 512;

const interned = new Map<string, Expr>();
let count = 0;

/**
 * A typed, immutable value of the pixel language. Equal expressions are one object, so a shared subexpression is
 * computed once and `===` compares structure.
 */
export class Expr {
  /** @internal */
  readonly id = count++;
  /** @internal */
  readonly op: Form['op'];
  /** @internal */
  readonly range: Range;
  /** A set of {@link Varies} bits. @internal */
  readonly varies: number;
  /** The counters of enclosing loops that this depends on. @internal */
  readonly indices: readonly Expr[];
  /** The value of a constant; `undefined` for anything else. @internal */
  readonly constant: number | undefined;
  /** Whether one run has a single value for it, whatever the pixel, channel or loop step. @internal */
  readonly isUniform: boolean;

  /** Set if its value, or the bounds of a coordinate or loop in it, depend on the sizes. @internal */
  readonly scope: SizeScope | undefined;

  /** @internal */
  readonly form: Form;
  /** @internal */
  readonly args: readonly Expr[];
  /** Only `to` changes it. */
  readonly type: Type;

  private constructor(form: Form, type: Type, args: readonly Expr[]) {
    this.form = form;
    this.type = type;
    this.args = args;
    this.op = form.op;
    this.varies = args.reduce((bits, arg) => bits | arg.varies, ownVariation(form));
    const inherited = args.some(({ indices }) => indices.length > 0)
      ? unique(args.flatMap(({ indices }) => indices)).filter((index) => form.op !== 'loop' || index !== args[0])
      : NO_INDICES;
    this.indices = form.op === 'index' ? [this] : inherited;
    this.scope = ownScope(form) ?? args.find(({ scope }) => scope)?.scope;
    this.constant = form.op === 'const' ? form.value : undefined;
    this.isUniform = (this.varies & ~Varies.scalars) === 0 && this.indices.length === 0;
    const ranges = args.map(({ range }) => range);
    const isIntegerSum = form.op === 'loop' && form.reducer === 'add' && type === 'i32';
    const isShort = isIntegerSum && !args[0].scope && ranges[0].max < LONGEST_LOOP_BOUNDED_BY_TERM;
    this.range = isShort ? rangeOfSum(args[0], args[1]) : rangeOf(form, type, ranges);
  }

  /** The one expression with this form, type and arguments. @internal */
  static of(form: Form, type: Type, args: readonly Expr[] = []): Expr {
    let key = `${type} ${formKey(form)}`;
    for (const arg of args) key += ` ${arg.id}`;
    return cached(interned, key, () => new Expr(form, type, args));
  }

  /** @internal */
  withArgs(args: readonly Expr[]): Expr {
    return args.every((arg, index) => arg === this.args[index]) ? this : Expr.of(this.form, this.type, args);
  }

  /** JavaScript's operators would make NaN of it, and a comparison would silently be false. @internal */
  [Symbol.toPrimitive](hint: string): string {
    if (hint === 'string') return '[object Expr]';
    throw languageError('an Expr is no number; use its methods, such as a.add(b) and a.lt(b).select(c, d)');
  }

  /** The sum. Integers wrap. */
  add(other: Term): Expr {
    return this.#apply('add', NUMERIC, [other]);
  }
  /** The difference. Integers wrap. */
  sub(other: Term): Expr {
    return this.#apply('sub', NUMERIC, [other]);
  }
  /** The product. Integers wrap. */
  mul(other: Term): Expr {
    return this.#apply('mul', NUMERIC, [other]);
  }
  /** The quotient of floats. */
  div(other: Term): Expr {
    return this.#apply('div', FLOATS, [other]);
  }
  /** Keeps this value on a tie, and when either is NaN. */
  min(other: Term): Expr {
    return this.#apply('min', NUMERIC, [other]);
  }
  /** Keeps this value on a tie, and when either is NaN. */
  max(other: Term): Expr {
    return this.#apply('max', NUMERIC, [other]);
  }
  /** `max(low)`, then `min(high)`. */
  clamp(low: Term, high: Term): Expr {
    return this.max(low).min(high);
  }
  /** The magnitude. */
  abs(): Expr {
    return this.#apply('abs', NUMERIC);
  }
  /** The square root of a float. */
  sqrt(): Expr {
    return this.#apply('sqrt', FLOATS);
  }
  /** A float, rounded down. */
  floor(): Expr {
    return this.#apply('floor', FLOATS);
  }

  /** The exponent field without its bias: `floor(log2(|x|))` for a normal float, one less than any such for 0. @internal */
  exponent(): Expr {
    return this.#apply('exponent', FLOATS, [], 'i32');
  }

  /** Of bits or of bools. */
  and(other: Term): Expr {
    return this.#apply('and', BITS, [other]);
  }
  /** Of bits or of bools. */
  or(other: Term): Expr {
    return this.#apply('or', BITS, [other]);
  }
  /** Of bits or of bools. */
  xor(other: Term): Expr {
    return this.#apply('xor', BITS, [other]);
  }
  /** Of a bool. */
  not(): Expr {
    return this.#apply('not', ['bool']);
  }
  /** Shifts left. */
  shl(bits: number): Expr {
    return this.#apply('shl', ['i32'], [bits & 31]);
  }
  /** Shifts right and keeps the sign: division by a power of two, rounded down. */
  shr(bits: number): Expr {
    return this.#apply('shr', ['i32'], [bits & 31]);
  }
  /** Shifts right as an unsigned 32-bit number. */
  shru(bits: number): Expr {
    return this.#apply('shru', ['i32'], [bits & 31]);
  }

  /** `<`, as a bool. */
  lt(other: Term): Expr {
    return this.#apply('lt', NUMERIC, [other], 'bool');
  }
  /** `<=`, as a bool. */
  le(other: Term): Expr {
    return this.#apply('le', NUMERIC, [other], 'bool');
  }
  /** `>`, as a bool. */
  gt(other: Term): Expr {
    return lift(other, this.type).lt(this);
  }
  /** `>=`, as a bool. */
  ge(other: Term): Expr {
    return lift(other, this.type).le(this);
  }
  /** `==`, as a bool. */
  eq(other: Term): Expr {
    return this.#apply('eq', NUMERIC, [other], 'bool');
  }
  /** `!=`, as a bool. */
  ne(other: Term): Expr {
    return this.eq(other).not();
  }

  /** `this ? whenTrue : whenFalse`. Two plain numbers are taken as integers. */
  select(whenTrue: Term, whenFalse: Term): Expr {
    const { type } = [whenTrue, whenFalse].find((term) => term instanceof Expr) ?? { type: 'i32' as const };
    checkType('select', type, NUMERIC);
    return Expr.of({ op: 'select' }, type, [lift(this, 'bool'), lift(whenTrue, type), lift(whenFalse, type)]);
  }

  /** Converts between numeric types. To `i32` it rounds half to even, saturates, and takes NaN to 0. */
  to(type: Exclude<Type, 'bool'>): Expr {
    return type === this.type ? this : this.#apply('cast', NUMERIC, [], type);
  }

  /** The value that an image of `depth` stores for this one. */
  saturate(depth: Depth): Expr {
    const converted = this.to(typeOfDepth(depth));
    return isFloatDepth(depth) || depth === 'i32' ? converted : converted.clamp(DEPTHS[depth].min, DEPTHS[depth].max);
  }

  #apply(op: Operator, accepted: readonly Type[], others: readonly Term[] = [], result = this.type): Expr {
    checkType(op, this.type, accepted);
    return Expr.of({ op }, result, [this, ...others.map((other) => lift(other, this.type))]);
  }
}

/** A constant of `type`. An `i32` must be a whole number in range; an `f32` is rounded. */
export function constant(value: number, type: Type): Expr {
  const stored = storedAs(value, type);
  if (type === 'i32' && stored !== value) throw languageError(`${value} is not an i32; convert to a float first`);
  return Expr.of({ op: 'const', value: stored }, type);
}

export function lift(term: Term, type: Type): Expr {
  if (typeof term === 'number') return constant(term, type);
  if (term instanceof Dim) return Expr.of({ op: 'size', dim: term }, type);
  if (!((term as unknown) instanceof Expr))
    throw languageError(`expected an expression or a number, but got ${show(term)}; an image or a scalar has a value`);
  if (term.type !== type) throw languageError(`expected ${type}, but got ${term.type}; convert with to()`);
  return term;
}

/** Lets finished expressions be collected. Sharing only saves work, so this is safe at any time. */
export function forgetExpressions(): void {
  interned.clear();
}

export function languageError(message: string): FuseError {
  return new FuseError('type_mismatch', `pixel language: ${message}`);
}

export function borderKey({ mode, values }: Border): string {
  return `${mode} ${values.map(numberKey).join()}`;
}

function checkType(op: Operator, type: Type, accepted: readonly Type[]): void {
  if (!accepted.includes(type)) throw languageError(`${op} takes ${accepted.join(' or ')}, but got ${type}`);
}

function formKey(form: Form): string {
  switch (form.op) {
    case 'const':
      return numberKey(form.value);
    case 'size':
      return `size ${form.dim.id}`;
    case 'x':
    case 'y':
      return `${form.op} ${extentKey(form.count)} ${form.from ?? ''}`;
    case 'index':
      return `index ${extentKey(form.count)} ${form.loop}`;
    case 'lookup':
      return `lookup ${form.table.id}`;
    case 'load':
    case 'gather': {
      const { min, max, nan } = form.stored;
      const border = form.op === 'load' ? borderKey(form.border) : '';
      return `${form.op} ${form.source} ${extentKey(form.size.width)} ${extentKey(form.size.height)} ${form.channel} ${min} ${max} ${nan} ${border}`;
    }
    default:
      return Object.values(form).join();
  }
}

function ownScope(form: Form): SizeScope | undefined {
  if (form.op === 'size') return form.dim.scope;
  return scopeOf([form.op === 'lookup' ? form.table.values : 'count' in form && form.count]);
}

/** The number of values that a coordinate or a loop's counter takes. */
export const countOf = (variable: Expr): Extent => (variable.form as { count: Extent }).count;

function ownVariation(form: Form): number {
  switch (form.op) {
    case 'x':
    case 'y':
      return Varies[form.op];
    case 'scalar':
      return Varies.scalars;
    case 'byChannel':
      return Varies.channel;
    case 'load':
    case 'gather':
      return Varies.pixels | (form.channel === 'same' ? Varies.channel : 0);
    default:
      return 0;
  }
}

/** Bounds on `root` where `variable`, a coordinate or a loop's counter, is from `first` to `last`. */
export function rangeGiven(root: Expr, variable: Expr, first: number, last = first, sizes?: Sizes): Range {
  const follows = (expr: Expr): boolean => (expr.varies & variable.varies) !== 0 || expr.indices.includes(variable);
  return refined(root, new Map([[variable, span(first, last)]]), follows, sizes);
}

/** Bounds on `root` at some sizes. */
export const rangeAt = (root: Expr, sizes: Sizes): Range => refined(root, new Map(), () => false, sizes);

function refined(root: Expr, known: Map<Expr, Range>, follows: (expr: Expr) => boolean, sizes?: Sizes): Range {
  const bound = (expr: Expr): Range =>
    follows(expr) || (sizes && expr.scope)
      ? cached(known, expr, () => rangeOf(expr.form, expr.type, expr.args.map(bound), sizes))
      : expr.range;
  return bound(root);
}

/** Bounds each term on its own, which keeps a sum weighted by a table as narrow as its unrolled form. */
function rangeOfSum(index: Expr, term: Expr): Range {
  const terms = times(index.range.max + 1, (step) => rangeGiven(term, index, step));
  return orWrapped(span(total(terms.map(({ min }) => min)), total(terms.map(({ max }) => max))));
}
