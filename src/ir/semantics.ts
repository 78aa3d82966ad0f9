// What each operator computes on one value. This is the specification that every backend and rewrite must meet.
import { INT_MAX, INT_MIN, saturate } from '../core/depth.js';
import { MAX_EXPONENT, type Form, type Operator, type Reducer, type Type } from './forms.js';

export type Meaning = (a: number, b: number, c: number) => number;

const bits = new DataView(new ArrayBuffer(8));

/** Booleans are 0 and 1. `min` and `max` keep their first argument on a tie or a NaN. */
const EXACT: Record<Operator, Meaning> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  min: (a, b) => (b < a ? b : a),
  max: (a, b) => (a < b ? b : a),
  abs: (a) => Math.abs(a),
  sqrt: (a) => Math.sqrt(a),
  floor: (a) => Math.floor(a),
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  not: (a) => 1 - a,
  shl: (a, b) => a << b,
  shr: (a, b) => a >> b,
  shru: (a, b) => a >>> b,
  lt: (a, b) => +(a < b),
  le: (a, b) => +(a <= b),
  eq: (a, b) => +(a === b),
  select: (condition, a, b) => (condition ? a : b),
  cast: (a) => a,
  // `**` need not be exact.
  pow2: (a) => {
    bits.setBigUint64(0, BigInt(a + MAX_EXPONENT.f64) << 52n);
    return bits.getFloat64(0);
  },
  exponent: (a) => {
    bits.setFloat64(0, a);
    return ((bits.getUint16(0) >> 4) & 0x7ff) - MAX_EXPONENT.f64;
  },
};

export function isOperator(form: Form): form is { readonly op: Operator } {
  return form.op in EXACT;
}

/** The meaning of `op` where its result has `type`. A double holds every f32 result well enough to round it once. */
export function meaningOf(op: Operator, type: Type, operand = type): Meaning {
  const exact = EXACT[op];
  if (op === 'exponent' && operand === 'f32') return (a) => Math.min(Math.max(exact(a, 0, 0), -127), 128);
  if (type === 'f32') return (a, b, c) => Math.fround(exact(a, b, c));
  if (type !== 'i32') return exact;
  if (op === 'mul') return (a, b) => Math.imul(a, b);
  if (op === 'cast') return (a) => saturate(a, 'i32');
  return (a, b, c) => exact(a, b, c) | 0;
}

/** The value that a loop starts from. */
export function identityOf(reducer: Reducer, type: Type): number {
  if (type === 'i32') return { add: 0, min: INT_MAX, max: INT_MIN }[reducer];
  return { add: -0, min: Infinity, max: -Infinity }[reducer];
}

/** What a value of `type` holds for a number. */
export const storedAs = (value: number, type: Type): number =>
  type === 'bool' ? +(value !== 0) : saturate(value, type);
