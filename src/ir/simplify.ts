// Rewrites that keep every value bit for bit. Floats are never reassociated, and `x + 0` stays: it changes `-0`.
import { times } from '../core/collections.js';
import { constant, Expr, lift } from './expr.js';
import { extentOf, type Extent } from './extents.js';
import { asIntegerArithmetic, asScaledInteger } from './fixed-point.js';
import { isFloat, Varies, type Form } from './forms.js';
import { byChannel, NO_BORDER } from './language.js';
import { within } from './range.js';
import { isOperator, meaningOf, storedAs } from './semantics.js';
import { isSized } from './sizes.js';

/** Gives a simpler equal expression, or nothing. The arguments are already simplified. */
type Rule = (expr: Expr, a: Expr, b: Expr, c: Expr) => Expr | false | undefined;

const isInt = (expr: Expr): boolean => expr.type === 'i32';
const isWhole = (expr: Expr): boolean => !isFloat(expr.type);
const isConstant = (expr: Expr): boolean => expr.op === 'const';

const foldConstants: Rule = ({ form, type, args }) =>
  isOperator(form) &&
  args.every(isConstant) &&
  constant(
    meaningOf(form.op, type, args[0].type)(...(args.map((arg) => arg.constant) as [number, number, number])),
    type,
  );

/** Arithmetic on sizes is done once for each size, as that on constants is done now. */
const foldSizes: Rule = ({ form, type, args, range }) => {
  if (!isOperator(form) || !args.every(({ op }) => op === 'const' || op === 'size')) return undefined;
  const extents = args.map((arg) => (arg.form.op === 'size' ? arg.form.dim : (arg.constant as number)));
  const apply = meaningOf(form.op, type, args[0].type);
  const compute = (...values: number[]): number =>
    apply(...(values.map((value, at) => storedAs(value, args[at].type)) as [number, number, number]));
  return lift(
    extentOf(extents, compute, range.nan || range.min === range.max ? undefined : [range.min, range.max]),
    type,
  );
};

/** A loop keeps its counter, whatever its range. */
const foldRange: Rule = (expr) =>
  isWhole(expr) && expr.op !== 'index' && expr.range.min === expr.range.max && constant(expr.range.min, expr.type);

/** Moves arithmetic on per-channel scalars inside `byChannel`, where it folds or becomes a uniform. */
const sinkIntoChannels: Rule = (expr) => {
  const choices = expr.args.find(({ op }) => op === 'byChannel');
  const isScalarOnly = (expr.varies & ~Varies.scalars) === Varies.channel && expr.indices.length === 0;
  if (!isOperator(expr.form) || !isScalarOnly || !choices) return undefined;
  const inChannel = (channel: number): Expr[] => expr.args.map((arg) => (arg.isUniform ? arg : arg.args[channel]));
  const isFlat = expr.args.every((arg) => arg.isUniform || arg.op === 'byChannel');
  return isFlat && byChannel(times(choices.args.length, (channel) => expr.withArgs(inChannel(channel))));
};

const constantToRight: Rule = (expr, a, b) => isWhole(a) && isConstant(a) && !isConstant(b) && expr.withArgs([b, a]);
const rightIdentity =
  (value: number): Rule =>
  (_, a, b) =>
    isWhole(a) && b.constant === value && a;
const idempotent: Rule = (_, a, b) => a === b && a;
const cancels: Rule = (expr, a, b) => isWhole(a) && a === b && constant(0, expr.type);

/** `(x op j) op k` is `x op (j op k)` for integers. */
const mergeConstants: Rule = (expr, a, b) =>
  isInt(expr) &&
  a.op === expr.op &&
  isConstant(b) &&
  isConstant(a.args[1]) &&
  expr.withArgs([a.args[0], expr.withArgs([a.args[1], b])]);

/** Whether `a` is always below `b`. Floats need a strict gap, since equal zeros can differ in sign. */
function isBelow(a: Expr, b: Expr): boolean {
  return !a.range.nan && !b.range.nan && (isInt(a) ? a.range.max <= b.range.min : a.range.max < b.range.min);
}

const isWholeAxis = ({ form }: Expr, axis: 'x' | 'y', length: Extent): boolean =>
  form.op === axis && form.count === length && form.from === undefined;

const ASSOCIATIVE = [constantToRight, mergeConstants];

const RULES: Partial<Record<Form['op'], readonly Rule[]>> = {
  add: [
    ...ASSOCIATIVE,
    rightIdentity(0),
    (expr, a, b) => isInt(expr) && b.op === 'mul' && b.args[1].constant === -1 && a.sub(b.args[0]),
  ],
  sub: [
    rightIdentity(0),
    cancels,
    // Two flips cancel.
    (expr, a, b) =>
      isInt(expr) && isConstant(a) && b.op === 'sub' && isConstant(b.args[0]) && b.args[1].add(a.sub(b.args[0])),
  ],
  mul: [...ASSOCIATIVE, (_, a, b) => b.constant === 1 && a, (_, a, b) => a.constant === 1 && b],
  min: [...ASSOCIATIVE, idempotent, (_, a, b) => (isBelow(a, b) ? a : isBelow(b, a) && b)],
  max: [...ASSOCIATIVE, idempotent, (_, a, b) => (isBelow(b, a) ? a : isBelow(a, b) && b)],
  abs: [(_, a) => (a.op === 'abs' || (isInt(a) ? a.range.min >= 0 : a.range.min > 0)) && a],
  and: [
    ...ASSOCIATIVE,
    idempotent,
    (_, a, { constant: mask }) => mask !== undefined && (mask & (mask + 1)) === 0 && within(a.range, 0, mask) && a,
  ],
  or: [...ASSOCIATIVE, idempotent, rightIdentity(0), (expr, _, b) => expr.type === 'bool' && b.constant === 1 && b],
  xor: [...ASSOCIATIVE, cancels, rightIdentity(0)],
  not: [
    (_, a) => a.op === 'not' && a.args[0],
    (_, { op, args: [a, b] }) => (op === 'lt' || op === 'le') && isInt(a) && (op === 'lt' ? b.le(a) : b.lt(a)),
  ],
  shl: [rightIdentity(0)],
  shr: [rightIdentity(0)],
  shru: [rightIdentity(0), (_, a, bits) => a.range.min >= 0 && a.shr(bits.range.min)],
  eq: [constantToRight],
  select: [
    (_, condition, a, b) => isConstant(condition) && (condition.constant ? a : b),
    (_, _condition, a, b) => a === b && a,
    (_, condition, a, b) => condition.op === 'not' && condition.args[0].select(b, a),
    (_, { op, args: [low, high] }, a, b) =>
      op === 'lt' && (low === a && high === b ? b.min(a) : low === b && high === a && b.max(a)),
  ],
  cast: [
    (expr, a) => isInt(expr) && (asIntegerArithmetic(a) ?? asScaledInteger(a)),
    // A double holds every i32 and f32, so a detour through it changes nothing.
    (expr, a) => a.op === 'cast' && a.type === 'f64' && a.args[0].to(expr.type as 'i32' | 'f32'),
  ],
  byChannel: [({ args }, a) => args.every((arg) => arg === a) && a],
  lookup: [
    ({ form, type }, at) =>
      form.op === 'lookup' &&
      isConstant(at) &&
      !isSized(form.table.values) &&
      constant(form.table.values[at.constant as number], type),
  ],
  gather: [
    // A sample of the pixel being computed is a load, which fuses further. Only an image of the same size has that pixel.
    ({ form, type }, x, y) =>
      form.op === 'gather' &&
      isWholeAxis(x, 'x', form.size.width) &&
      isWholeAxis(y, 'y', form.size.height) &&
      Expr.of({ ...form, op: 'load', border: NO_BORDER }, type, [constant(0, 'i32'), constant(0, 'i32')]),
  ],
  load: [
    ({ form, type, args }) =>
      form.op === 'load' &&
      args.every((offset) => offset.constant === 0) &&
      Expr.of({ ...form, border: NO_BORDER }, type, args),
  ],
};

const FOR_EVERY_OP: readonly Rule[] = [foldConstants, foldRange, foldSizes, sinkIntoChannels];

const results = new WeakMap<Expr, Expr>();

/** The simplest form of `expr` that the rules reach. */
export function simplify(expr: Expr): Expr {
  const known = results.get(expr);
  if (known) return known;
  const rebuilt = expr.withArgs(expr.args.map(simplify));
  const replacement = firstMatch(rebuilt, FOR_EVERY_OP) ?? firstMatch(rebuilt, RULES[rebuilt.op] ?? []);
  const result = replacement ? simplify(replacement) : rebuilt;
  results.set(expr, result).set(result, result);
  return result;
}

function firstMatch(expr: Expr, rules: readonly Rule[]): Expr | undefined {
  if (isConstant(expr)) return undefined;
  const [a, b, c] = expr.args;
  for (const rule of rules) {
    const replacement = rule(expr, a, b, c);
    if (replacement && replacement !== expr) return replacement;
  }
  return undefined;
}
