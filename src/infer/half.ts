// IEEE half floats as their 16 bits: in the pixel language for images, and on the host for other tensors.
import { roundHalfEven } from '../core/depth.js';
import { constant, type Expr } from '../ir/expr.js';
import { powerOfTwo } from '../ir/language.js';

const SIGN = 0x8000;
const INFINITE = 0x7c00;
const NAN = 0x7e00;
const FRACTION_BITS = 10;
const FRACTION = 0x3ff;
/** Of the smallest normal half. Subnormal ones count in its units. */
const LEAST_EXPONENT = -14;
/** It rounds to infinity, as all above it do. */
const TOO_LARGE = 65536;

// The leading one of a normal half adds one to the exponent's field, and so does a fraction that rounds up to the next power.

export function halfBitsOf(value: number): number {
  if (Number.isNaN(value)) return NAN;
  const magnitude = Math.min(Math.abs(value), TOO_LARGE);
  const exponent = 31 - Math.clz32(Math.max(magnitude * 2 ** -LEAST_EXPONENT, 1)) + LEAST_EXPONENT;
  const units = roundHalfEven(magnitude * 2 ** (FRACTION_BITS - exponent));
  return (value < 0 ? SIGN : 0) | (((exponent - LEAST_EXPONENT) << FRACTION_BITS) + units);
}

/** The same for an `f32` expression. */
export function toHalfBits(value: Expr): Expr {
  const magnitude = value.abs().min(TOO_LARGE);
  const exponent = magnitude.exponent().clamp(LEAST_EXPONENT, 16);
  const units = magnitude.mul(powerOfTwo(exponent.mul(-1).add(FRACTION_BITS), 'f32')).saturate('u16');
  const bits = exponent.sub(LEAST_EXPONENT).shl(FRACTION_BITS).add(units);
  return value.ne(value).select(constant(NAN, 'i32'), value.lt(0).select(bits.add(SIGN), bits));
}

function floatOf(bits: number): number {
  const [field, fraction] = [(bits & INFINITE) >> FRACTION_BITS, bits & FRACTION];
  const units = field === 0 ? fraction : fraction + 2 ** FRACTION_BITS;
  const finite = units * 2 ** (Math.max(field, 1) - 1 + LEAST_EXPONENT - FRACTION_BITS);
  return (bits & SIGN ? -1 : 1) * ((bits & INFINITE) !== INFINITE ? finite : fraction === 0 ? Infinity : NaN);
}

let floats: Float32Array | undefined;

export function floatsOfHalves(halves: Uint16Array): Float32Array {
  const table = (floats ??= Float32Array.from({ length: 2 ** 16 }, (_, bits) => floatOf(bits)));
  const result = new Float32Array(halves.length);
  for (let at = 0; at < halves.length; at++) result[at] = table[halves[at]];
  return result;
}

/** The same for one element of a `u16` image. */
export function fromHalfBits(bits: Expr): Expr {
  const [field, fraction] = [bits.and(INFINITE).shr(FRACTION_BITS), bits.and(FRACTION)];
  const units = field.eq(0).select(fraction, fraction.add(2 ** FRACTION_BITS));
  const finite = units.to('f32').mul(powerOfTwo(field.max(1).add(LEAST_EXPONENT - FRACTION_BITS - 1), 'f32'));
  const special = fraction.eq(0).select(constant(Infinity, 'f32'), constant(NaN, 'f32'));
  const magnitude = field.eq(INFINITE >> FRACTION_BITS).select(special, finite);
  return bits.ge(SIGN).select(magnitude.mul(-1), magnitude);
}
