// The pixel language's constants and operators in GLSL ES 3.00.
import { INT_MIN } from '../../../core/depth.js';
import type { Operator, Type } from '../../../ir/forms.js';

export const scalarType = (type: Type): string => ({ bool: 'bool', i32: 'int', f32: 'float', f64: 'uvec2' })[type];
export const vectorType = (type: Type): string => (type === 'i32' ? 'ivec4' : 'vec4');

/** A value of `type` from the words that textures hold: an `int`, or a vector of them. */
export const fromBits = (bits: string, type: Type): string => (type === 'f32' ? `intBitsToFloat(${bits})` : bits);

/** Uniforms and tables give every value two words, an `ivec2`. */
export function fromWords(words: string, type: Type): string {
  return type === 'f64' ? `uvec2(${words})` : type === 'bool' ? `(${words}.x != 0)` : fromBits(`${words}.x`, type);
}

export function toWords(value: string, type: Type): string {
  return `ivec2(${type === 'f32' ? `floatBitsToInt(${value})` : value})`;
}

export function wordsOf(value: number, type: Type): Int32Array {
  if (type === 'f64' || type === 'f32')
    return new Int32Array((type === 'f64' ? Float64Array.of(value) : Float32Array.of(value, 0)).buffer);
  return Int32Array.of(value, 0);
}

export function literal(value: number, type: Type): string {
  const words = Array.from(wordsOf(value, type), (word) => `0x${(word >>> 0).toString(16)}u`);
  if (type === 'f64') return `uvec2(${words.join(', ')})`;
  if (type === 'bool') return String(value !== 0);
  if (type === 'i32') return value === INT_MIN ? 'int(0x80000000u)' : value < 0 ? `(${value})` : String(value);
  // Infinities, NaN, -0 and subnormals have no literal that every compiler keeps.
  const isOrdinary = Object.is(value, 0) || (Math.abs(value) >= 1e-37 && Math.abs(value) <= 1e38);
  if (!isOrdinary) return `uintBitsToFloat(${words[0]})`;
  const digits = String(Number(value.toPrecision(9))).replace(/^-?\d+$/, '$&.0');
  return value < 0 ? `(${digits})` : digits;
}

/** `round` may send ties either way, and `isnan` is optimised away by some drivers. */
export const TO_INT = `int toInt(float value) {
  if ((floatBitsToInt(value) & 0x7fffffff) > 0x7f800000) return 0;
  return value >= 2147483648.0 ? 0x7fffffff : int(roundEven(max(value, -2147483648.0)));
}`;

/**
 * A driver may regroup float arithmetic, and does so by what it knows of the operands, which differs from one build to another. It
 * cannot see through a uniform. This one is never set, so it is 0.
 */
export const OPAQUE = `uniform int zero;
float opaque(float value) { return intBitsToFloat(floatBitsToInt(value) ^ zero); }`;

/** `operand` is the type of the first argument. */
type Template = (args: readonly string[], operand: Type, result: Type) => string;

const infix =
  (symbol: string, logical = symbol): Template =>
  ([a, b], operand) =>
    `${a} ${operand === 'bool' ? logical : symbol} ${b}`;
const call =
  (name: string): Template =>
  (args) =>
    `${name}(${args.join(', ')})`;

const OPERATORS: Readonly<Record<Operator, Template>> = {
  add: infix('+'),
  sub: infix('-'),
  mul: infix('*'),
  div: infix('/'),
  // GLSL leaves min and max of NaN undefined.
  min: ([a, b], operand) => (operand === 'i32' ? `min(${a}, ${b})` : `${b} < ${a} ? ${b} : ${a}`),
  max: ([a, b], operand) => (operand === 'i32' ? `max(${a}, ${b})` : `${a} < ${b} ? ${b} : ${a}`),
  abs: call('abs'),
  sqrt: ([a]) => `${a} < 0.0 ? uintBitsToFloat(0x7fc00000u) : sqrt(${a})`,
  floor: call('floor'),
  and: infix('&', '&&'),
  or: infix('|', '||'),
  xor: infix('^', '^^'),
  not: ([a]) => `!${a}`,
  shl: infix('<<'),
  shr: infix('>>'),
  shru: ([a, b]) => `int(uint(${a}) >> ${b})`,
  lt: infix('<'),
  le: infix('<='),
  eq: infix('=='),
  select: ([condition, a, b]) => `${condition} ? ${a} : ${b}`,
  cast([a], operand, result) {
    if (operand === 'f64' || result === 'f64')
      return `${{ f64: 'toDouble', f32: 'floatOfDouble', i32: 'intOfDouble' }[result as 'i32']}(${a})`;
    return operand === 'i32' ? `float(${a})` : `toInt(${a})`;
  },
  pow2: ([a], _, result) => (result === 'f64' ? `uvec2(0, (${a} + 1023) << 20)` : `intBitsToFloat((${a} + 127) << 23)`),
  exponent: ([a]) => `(floatBitsToInt(${a}) >> 23 & 255) - 127`,
};

/** The GLSL for an operator. Those on doubles are the functions in doubles.ts. */
export function applied(op: Operator, args: readonly string[], operand: Type, result: Type): string {
  return (operand === 'f64' && op !== 'cast' ? call(`d${op}`) : OPERATORS[op])(args, operand, result);
}

export const FRAGMENT_POSITION = ['int column = int(gl_FragCoord.x);', 'int y = int(gl_FragCoord.y);'];

/** `name + offset`, tidily. */
export function offsetBy(name: string, offset: number | string): string {
  if (typeof offset === 'string') return `${name} + ${offset}`;
  return offset === 0 ? name : `${name} ${offset < 0 ? '-' : '+'} ${Math.abs(offset)}`;
}

export function block(header: string, lines: readonly string[]): string {
  return [`${header} {`, ...lines.flatMap((line) => line.split('\n')).map((line) => `  ${line}`), '}'].join('\n');
}

export const PRELUDE = [
  '#version 300 es',
  ...['float', 'int', 'sampler2D', 'isampler2D', 'usampler2D'].map((type) => `precision highp ${type};`),
].join('\n');
