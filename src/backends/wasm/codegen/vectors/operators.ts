// The plain instruction for each operator and conversion.
import { INT_MAX } from '../../../../core/depth.js';
import { constant, type Expr } from '../../../../ir/expr.js';
import { isFloat, MAX_EXPONENT } from '../../../../ir/forms.js';
import { magnitudeOf } from '../../../../ir/range.js';
import type { Value } from '../../assembler/code.js';
import { hasRelaxedSimd } from '../../assembler/relaxed.js';
import type { Bits } from '../../schedule/bits.js';
import type { Lanes } from './context.js';
import { bytesOf } from './shuffles.js';
import { shapeOf, signOf } from './widths.js';

/** `expr` is an operator whose operands all fit lanes of `bits`. */
export function lowerOperator(lanes: Lanes, expr: Expr, bits: Bits, part: number): Value {
  const { op, args } = expr;
  const [a, b] = args;
  const shape = shapeOf(bits, a.type);
  const apply = (instruction: string, operands = args): Value =>
    lanes.op(instruction, ...operands.map((operand) => lanes.vector(operand, bits, part)));
  switch (op) {
    case 'and':
    case 'or':
    case 'xor':
    case 'not':
      return apply(`v128.${op}`);
    case 'abs':
      // V8 makes the mask for a float's `abs` anew each time.
      return a.type === 'f32'
        ? lanes.op('v128.and', lanes.vector(a, 32, part), lanes.vector(constant(INT_MAX, 'i32'), 32, 0))
        : apply(`${shape}.abs`);
    case 'select':
      // A mask has the same bit all over each lane.
      return apply(hasRelaxedSimd() ? 'i8x16.relaxed_laneselect' : 'v128.bitselect', [args[1], args[2], a]);
    case 'min':
    case 'max':
      // The pseudo-minimum has exactly the language's meaning, and is one instruction on x86.
      return apply(isFloat(a.type) ? `${shape}.p${op}` : `${shape}.${op}${signOf(args, bits)}`);
    case 'lt':
    case 'le':
      return apply(`${shape}.${op}${isFloat(a.type) ? '' : signOf(args, bits)}`);
    case 'shl':
    case 'shr':
    case 'shru': {
      const name = op === 'shl' ? op : op === 'shr' && a.range.min < 0 ? 'shr_s' : 'shr_u';
      // An instruction takes its count modulo the width. Only a sign can outlast a longer shift.
      if (name !== 'shr_s' && b.range.min >= bits) return lanes.vector(constant(0, 'i32'), bits, 0);
      return lanes.op(`${shape}.${name}`, lanes.vector(a, bits, part), Math.min(b.range.min, bits - 1));
    }
    default:
      return apply(`${shape}.${op}`);
  }
}

/** Adding this to a float of at most 2^22 leaves it, rounded half to even, in the low bits of the sum. */
const ROUNDER = 1.5 * 2 ** 23;
const ROUNDER_BITS = 0x4b400000;
export const MOST_QUICKLY_ROUNDED = 2 ** 22;

export function lowerCast(lanes: Lanes, { type, args: [from] }: Expr, part: number): Value {
  const { shuffler } = lanes.block;
  if (type === 'f64') {
    const half = bytesOf(lanes.vector(from, 32, part >> 1), (part & 1) * 8, 8);
    const low = part & 1 ? shuffler.build([...half, ...half]) : lanes.vector(from, 32, part >> 1);
    return lanes.op(from.type === 'f32' ? 'f64x2.promote_low_f32x4' : 'f64x2.convert_low_i32x4_s', low);
  }
  if (from.type === 'f64') {
    const convert = (doubles: Value): Value =>
      type === 'f32'
        ? lanes.op('f32x4.demote_f64x2_zero', doubles)
        : lanes.op('i32x4.trunc_sat_f64x2_s_zero', lanes.op('f64x2.nearest', doubles));
    const [low, high] = [0, 1].map((half) => convert(lanes.vector(from, 64, 2 * part + half)));
    return shuffler.zip(low, high, 8, 0);
  }
  const source = lanes.vector(from, 32, part);
  if (type === 'f32') return lanes.op('f32x4.convert_i32x4_s', source);
  // V8 needs several instructions for trunc_sat on x86, so it is kept for what may be large.
  if (magnitudeOf(from.range) > MOST_QUICKLY_ROUNDED) {
    const isDefined = !from.range.nan && magnitudeOf(from.range) < 2 ** 31 && hasRelaxedSimd();
    return lanes.op(
      isDefined ? 'i32x4.relaxed_trunc_f32x4_s' : 'i32x4.trunc_sat_f32x4_s',
      lanes.op('f32x4.nearest', source),
    );
  }
  const number = from.range.nan ? lanes.op('v128.and', source, lanes.op('f32x4.eq', source, source)) : source;
  return quicklyRounded(lanes, number);
}

export function quicklyRounded(lanes: Lanes, floats: Value): Value {
  const shifted = lanes.op('f32x4.add', floats, lanes.vector(constant(ROUNDER, 'f32'), 32, 0));
  return lanes.op('i32x4.sub', shifted, lanes.vector(constant(ROUNDER_BITS, 'i32'), 32, 0));
}

/** Writes (`pow2`) or reads (`exponent`) the exponent field of a float. */
export function lowerExponent(lanes: Lanes, { op, type, args: [from] }: Expr, part: number): Value {
  const float = (op === 'pow2' ? type : from.type) as 'f32' | 'f64';
  const bias = MAX_EXPONENT[float];
  const ints = (value: number): Value => lanes.vector(constant(value, 'i32'), 32, 0);
  if (op === 'pow2') {
    const biased = lanes.op('i32x4.add', lanes.vector(from, 32, float === 'f32' ? part : part >> 1), ints(bias));
    return float === 'f32'
      ? lanes.op('i32x4.shl', biased, 23)
      : lanes.op('i64x2.shl', lanes.widen(biased, 64, part & 1, true), 52);
  }
  const field =
    float === 'f32'
      ? lanes.op('i32x4.shr_u', lanes.vector(from, 32, part), 23)
      : lanes.narrow(32, part, '_s', (half) => lanes.op('i64x2.shr_u', lanes.vector(from, 64, half), 52));
  return lanes.op('i32x4.sub', lanes.op('v128.and', field, ints(2 * bias + 1)), ints(bias));
}
