// The pixel language's constants and operators in WGSL.
import { INT_MIN } from '../../../core/depth.js';
import type { Operator, Range, Type } from '../../../ir/forms.js';
import { magnitudeOf } from '../../../ir/range.js';

export const scalarType = (type: Type): string => (type === 'f64' ? 'vec2u' : type);

/** A value of 32 bits from the `u32` that memory holds, and back. */
export const fromWord = (word: string, type: Type): string =>
  type === 'bool' ? `(${word} != 0u)` : `bitcast<${type}>(${word})`;
export const toWord = (value: string, type: Type): string =>
  type === 'bool' ? `u32(${value})` : `bitcast<u32>(${type}(${value}))`;

/** The same with a `vec2u`, which holds any type. */
export const fromPair = (pair: string, type: Type): string => (type === 'f64' ? pair : fromWord(`${pair}.x`, type));
export const toPair = (value: string, type: Type): string =>
  type === 'f64' ? value : `vec2u(${toWord(value, type)}, 0u)`;

const scratch = new DataView(new ArrayBuffer(8));

/** Two words for a double, and one for anything else. */
export function wordsOf(value: number, type: Type): number[] {
  if (type === 'f64') scratch.setFloat64(0, value, true);
  else if (type === 'f32') scratch.setFloat32(0, value, true);
  else return [value >>> 0];
  return type === 'f64' ? [scratch.getUint32(0, true), scratch.getUint32(4, true)] : [scratch.getUint32(0, true)];
}

export function literal(value: number, type: Type): string {
  const words = wordsOf(value, type).map((word) => `0x${word.toString(16)}u`);
  if (type === 'f64') return `vec2u(${words.join(', ')})`;
  if (type === 'bool') return String(value !== 0);
  if (type === 'i32') return value === INT_MIN ? `i32(${value})` : value < 0 ? `(${value})` : String(value);
  // A constant that is not finite is an error, and -0 and subnormals need not be kept.
  const isOrdinary = Object.is(value, 0) || (Math.abs(value) >= 1e-37 && Math.abs(value) <= 1e38);
  if (!isOrdinary) return `floatOf(${words[0]})`;
  const digits = `${Number(value.toPrecision(9))}f`;
  return value < 0 ? `(${digits})` : digits;
}

/** What the code of an operator depends on. An `Expr` is one. */
export interface Operand {
  readonly type: Type;
  readonly range: Range;
}

/** Whether dividing by it is multiplying by a float that is exact. */
function isPowerOfTwo({ min, max, nan }: Range): boolean {
  const exponent = Math.round(Math.log2(Math.abs(min)));
  return min === max && !nan && Math.abs(exponent) < 100 && Math.abs(min) === 2 ** exponent;
}

const INFIX: Partial<Record<Operator, string>> = {
  add: '+',
  sub: '-',
  mul: '*',
  and: '&',
  or: '|',
  xor: '^',
  lt: '<',
  le: '<=',
  eq: '==',
};

/** The WGSL for an operator. It calls the functions in floats.ts and doubles.ts. */
export function applied(op: Operator, args: readonly string[], operands: readonly Operand[], result: Type): string {
  const [a, b, c] = args;
  const [first] = operands;
  if (op === 'select') return `select(${c}, ${b}, ${a})`;
  if (op === 'cast') return converted(a, first, result);
  if (op === 'pow2')
    return result === 'f64' ? `vec2u(0u, u32(${a} + 1023) << 20u)` : `bitcast<f32>(u32(${a} + 127) << 23u)`;
  if (first.type === 'f64') return `d${op}(${args.join(', ')})`;
  if (first.type === 'f32') return onFloats(op, args, operands);
  if (op === 'not') return `!${a}`;
  if (op === 'xor' && result === 'bool') return `${a} != ${b}`;
  if (op === 'shl' || op === 'shr') return `${a} ${op === 'shl' ? '<<' : '>>'} u32(${b})`;
  if (op === 'shru') return `i32(u32(${a}) >> u32(${b}))`;
  return INFIX[op] ? `${a} ${INFIX[op]} ${b}` : `${op}(${args.join(', ')})`;
}

function onFloats(op: Operator, [a, b]: readonly string[], operands: readonly Operand[]): string {
  // WGSL may assume that nothing is NaN.
  const ordered = (test: string): string =>
    [`(${test})`, ...[a, b].filter((_, at) => operands[at].range.nan).map((arg) => `isNumber(${arg})`)].join(' & ');
  switch (op) {
    case 'add':
    case 'sub':
    case 'mul':
      return `opaque(${a} ${INFIX[op] as string} ${b})`;
    case 'div':
      return isPowerOfTwo(operands[1].range)
        ? `opaque(${a} * ${literal(1 / operands[1].range.min, 'f32')})`
        : `quotient(${a}, ${b})`;
    case 'sqrt':
      return `root(${a})`;
    case 'min':
    case 'max':
      return `select(${a}, ${b}, ${ordered(op === 'min' ? `${b} < ${a}` : `${a} < ${b}`)})`;
    case 'exponent':
      return `fieldOf(${a}) - 127`;
    default:
      return INFIX[op] ? ordered(`${a} ${INFIX[op]} ${b}`) : `${op}(${a})`;
  }
}

function converted(value: string, { type, range }: Operand, result: Type): string {
  if (type === 'f64') return `${result === 'f32' ? 'floatOfDouble' : 'intOfDouble'}(${value})`;
  if (result === 'f64') return `${type === 'f32' ? 'doubleOfFloat' : 'doubleOfInt'}(${value})`;
  if (result === 'f32') return `${magnitudeOf(range) <= 2 ** 24 ? 'f32' : 'floatOfInt'}(${value})`;
  return !range.nan && magnitudeOf(range) < 2 ** 31 ? `i32(round(${value}))` : `intOfFloat(${value})`;
}

/** A sum, tidily. */
export function sum(first: string, ...terms: readonly (number | string)[]): string {
  const signed = (term: number | string): string =>
    typeof term === 'string' ? ` + ${term}` : term === 0 ? '' : ` ${term < 0 ? '-' : '+'} ${Math.abs(term)}`;
  return first + terms.map(signed).join('');
}

export const scaled = (name: string, factor: number): string => (factor === 1 ? name : `${name} * ${factor}`);

export function block(header: string, lines: readonly string[]): string {
  return `${header} {\n${lines.join('\n').replace(/^/gm, '  ')}\n}`;
}

/** A loop of `name` from `first` up to, but not including, `end`. */
export function counting(
  name: string,
  [first, end, step = 1]: readonly (number | string)[],
  lines: readonly string[],
): string {
  return block(`for (var ${name} = ${first}; ${name} < ${end}; ${name} += ${step})`, lines);
}

export const BARRIER = 'workgroupBarrier();';
