// The pixel language's constants and operators in GLSL ES 3.00.
import { INT_MIN } from '../../core/depth.js';
import type { Operator, Type } from '../../ir/forms.js';

export const scalarType = (type: Type): string => (type === 'i32' ? 'int' : type === 'bool' ? type : 'float');
export const vectorType = (type: Type): string => (type === 'i32' ? 'ivec4' : 'vec4');

/** A value of `type` from the 32 bits that uniforms and tables hold. */
export const fromBits = (bits: string, type: Type): string =>
  type === 'f32' ? `intBitsToFloat(${bits})` : type === 'bool' ? `(${bits} != 0)` : bits;

export function toBits(value: number, type: Type): number {
  return type === 'f32' ? new Int32Array(Float32Array.of(value).buffer)[0] : value;
}

export function literal(value: number, type: Type): string {
  if (type === 'bool') return String(value !== 0);
  if (type === 'i32') return value === INT_MIN ? 'int(0x80000000u)' : value < 0 ? `(${value})` : String(value);
  // Infinities, NaN, -0 and subnormals have no literal that every compiler keeps.
  const isOrdinary = Object.is(value, 0) || (Math.abs(value) >= 1e-37 && Math.abs(value) <= 1e38);
  if (!isOrdinary) return `uintBitsToFloat(0x${(toBits(value, type) >>> 0).toString(16)}u)`;
  const digits = String(Number(value.toPrecision(9))).replace(/^-?\d+$/, '$&.0');
  return value < 0 ? `(${digits})` : digits;
}

/** `round` may send ties either way, and `isnan` is optimised away by some drivers. */
export const TO_INT = `int toInt(float value) {
  if ((floatBitsToInt(value) & 0x7fffffff) > 0x7f800000) return 0;
  return value >= 2147483648.0 ? 0x7fffffff : int(roundEven(max(value, -2147483648.0)));
}`;

/** `operand` is the type of the first argument. */
type Template = (args: readonly string[], operand: Type) => string;

const infix =
  (symbol: string, logical = symbol): Template =>
  ([a, b], operand) =>
    `${a} ${operand === 'bool' ? logical : symbol} ${b}`;
const call =
  (name: string): Template =>
  (args) =>
    `${name}(${args.join(', ')})`;

export const OPERATORS: Readonly<Record<Operator, Template>> = {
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
  cast: ([a], operand) => (operand === 'i32' ? `float(${a})` : `toInt(${a})`),
};

/** `name + offset`, tidily. */
export function plus(name: string, offset: number | string): string {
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
