// How many bits a value needs, from its range.
import type { Expr } from '../../../ir/expr.js';
import type { Range } from '../../../ir/forms.js';
import { within } from '../../../ir/range.js';

export type Bits = 8 | 16 | 32 | 64;

export const fitsSigned = (range: Range, bits: number): boolean =>
  within(range, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1);
export const fitsUnsigned = (range: Range, bits: number): boolean => within(range, 0, 2 ** bits - 1);

export function bitsOfRange(range: Range): Bits {
  return ([8, 16] as const).find((bits) => fitsSigned(range, bits) || fitsUnsigned(range, bits)) ?? 32;
}

/** The narrowest lanes that hold the value. */
export function bitsToHold({ type, range }: Expr): Bits {
  return type === 'f64' ? 64 : type === 'f32' ? 32 : bitsOfRange(range);
}
