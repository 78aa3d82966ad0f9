// Bit operations, for integer depths. On scalars alone they work in i32.
import { invalid } from '../../core/check.js';
import { DEPTHS, type Depth } from '../../core/depth.js';
import { operand } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { Expr } from '../../ir/expr.js';
import type { Meta } from '../../ir/stage.js';
import { checkIntegers, elementwise, type OperandFormat } from '../support/formats.js';
import type { BinaryOp, UnaryOp } from '../support/types.js';

const depthOf = (result: Meta): Depth => (result.kind === 'image' ? result.depth : 'i32');

function integers(operands: Readonly<Record<string, OperandFormat>>): ReturnType<typeof elementwise> {
  checkIntegers(operands);
  return elementwise(operands);
}

function bitwise(name: string, op: 'and' | 'or' | 'xor'): BinaryOp {
  return defineOp({
    name,
    args: { a: operand, b: operand },
    format: (operands) => integers(operands),
    define: ({ a, b }, _, result) => a.value.saturate(depthOf(result))[op](b.value.saturate(depthOf(result))),
  });
}

/**
 * `a & b`. A scalar is first saturated to the image's depth.
 *
 * @opencv `bitwise_and`, which it equals bit for bit.
 * @example bitwiseAnd(gray, 0xf0)
 */
export const bitwiseAnd: BinaryOp = bitwise('bitwiseAnd', 'and');
/**
 * `a | b`. A scalar is first saturated to the image's depth.
 *
 * @opencv `bitwise_or`, which it equals bit for bit.
 * @example bitwiseOr(gray, binary)
 */
export const bitwiseOr: BinaryOp = bitwise('bitwiseOr', 'or');
/**
 * `a ^ b`. A scalar is first saturated to the image's depth.
 *
 * @opencv `bitwise_xor`, which it equals bit for bit.
 * @example bitwiseXor(gray, binary)
 */
export const bitwiseXor: BinaryOp = bitwise('bitwiseXor', 'xor');

/**
 * `~a`, within the bits of the depth.
 *
 * @opencv `bitwise_not`, which it equals bit for bit.
 * @example bitwiseNot(rgb)
 */
export const bitwiseNot: UnaryOp = defineOp({
  name: 'bitwiseNot',
  args: { a: operand },
  format: (operands) => integers(operands),
  define({ a }, _, result) {
    const { min, max } = DEPTHS[depthOf(result)];
    return a.value.to('i32').xor(min < 0 ? -1 : max);
  },
});

/** Keeps the low bits that `depth` has. */
function wrapTo(value: Expr, depth: Depth): Expr {
  const { min, max } = DEPTHS[depth];
  if (depth === 'i32') return value;
  return min < 0
    ? value
        .sub(min)
        .and(max - min)
        .add(min)
    : value.and(max);
}

const count: typeof operand = {
  parse(subject, value, caller) {
    const wrong = [value].flat().find((each) => typeof each === 'number' && (each < 0 || !Number.isInteger(each)));
    if (wrong !== undefined) throw invalid(subject, 'a whole number of at least 0', wrong);
    return operand.parse(subject, value, caller);
  },
};

function shift(name: 'lshift' | 'rshift'): BinaryOp {
  return defineOp({
    name,
    args: { a: operand, bits: count },
    format: (operands) => integers(operands),
    define({ a, bits }, _, result) {
      const depth = depthOf(result);
      const width = 8 * DEPTHS[depth].bytes;
      const steps = bits.value.to('i32').clamp(0, width);
      // The language shifts by constants, so each bit of the count has a step. A constant count keeps only its own.
      let value = a.value.saturate(depth);
      for (let step = 1; step <= width; step *= 2) {
        const shifted =
          name === 'rshift' ? value.shr(Math.min(step, 31)) : step === width ? 0 : wrapTo(value.shl(step), depth);
        value = steps.and(step).eq(0).select(value, shifted);
      }
      return value;
    },
  });
}

/**
 * `a << bits`. Bits that leave the depth are dropped. A count below 0 at run time shifts by 0.
 *
 * @opencv `cuda::lshift`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example lshift(gray, 1)
 */
export const lshift: BinaryOp = shift('lshift');
/**
 * `a >> bits`, keeping the sign. A count below 0 at run time shifts by 0.
 *
 * @opencv `cuda::rshift`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example rshift(gray, 4)
 */
export const rshift: BinaryOp = shift('rshift');
