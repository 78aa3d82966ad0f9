// The pixel language's constants and operators in GLSL ES 3.00.
import { INT_MIN, type Depth } from '../../../core/depth.js';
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

export const viewOf = (words: Int32Array, type: Type): Int32Array | Float32Array | Float64Array =>
  type === 'f64' ? new Float64Array(words.buffer) : type === 'f32' ? new Float32Array(words.buffer) : words;

export function wordsOf(value: number, type: Type): Int32Array {
  const words = new Int32Array(2);
  viewOf(words, type)[0] = value;
  return words;
}

/** Bytes lie a quarter above their value, since a driver may round them down as it stores them. */
export function encoded(texel: string, depth: Depth): string {
  return depth === 'u8'
    ? `(vec4(${texel}) + 0.25) / 255.0`
    : depth === 'u16'
      ? `uvec4(${texel})`
      : depth === 'f32'
        ? `floatBitsToInt(${texel})`
        : texel;
}

/** A float may need the functions in floats.ts. */
export function literal(value: number, type: Type): string {
  const words = wordsOf(value, type);
  if (type === 'f64') return `uvec2(${new Uint32Array(words.buffer).join('u, ')}u)`;
  if (type === 'bool') return String(value !== 0);
  if (type === 'i32' && value === INT_MIN) return '~0x7fffffff';
  // Compilers print numbers again with too few digits, and under fast math they assume that none is infinite, NaN or -0.
  if (type === 'f32' && (words[0] === INT_MIN || !/^-?[\d.]{1,8}$/.test(String(value))))
    return `floatOf(${literal(words[0], 'i32')})`;
  const digits = type === 'f32' && value % 1 === 0 ? `${value}.0` : String(value);
  return value < 0 ? `(${digits})` : digits;
}

/** One of some values. Drivers miscompile array constructors, and vectors with a computed index. */
export const picked = (values: readonly string[], index: string): string =>
  `(${values.reduceRight((rest, value, at) => `${index} == ${at} ? ${value} : ${rest}`)})`;

export const componentOf = (vector: string, index: string): string =>
  picked(
    ['x', 'y', 'z', 'w'].map((name) => `${vector}.${name}`),
    `(${index})`,
  );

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
  div: call('fdiv'),
  // GLSL leaves min and max of NaN undefined.
  min: ([a, b], operand) => (operand === 'i32' ? `min(${a}, ${b})` : `${b} < ${a} ? ${b} : ${a}`),
  max: ([a, b], operand) => (operand === 'i32' ? `max(${a}, ${b})` : `${a} < ${b} ? ${b} : ${a}`),
  abs: call('abs'),
  sqrt: call('fsqrt'),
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

export const FRAGMENT_POSITION = ['int column = int(gl_FragCoord.x), y = int(gl_FragCoord.y);'];

export const offsetBy = (name: string, offset: number | string): string =>
  offset === 0 ? name : `${name} + ${offset}`;

export function block(header: string, lines: readonly string[]): string {
  return `${[`${header} {`, ...lines].join('\n').replaceAll('\n', '\n  ')}\n}`;
}

export const PRELUDE = [
  '#version 300 es',
  ...['float', 'int', 'sampler2D', 'isampler2D', 'usampler2D'].map((type) => `precision highp ${type};`),
].join('\n');
