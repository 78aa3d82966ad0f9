// Chooses lane widths from ranges. A lane of n bits holds its integer modulo 2^n, so addition, multiplication and bit
// operations need no sign; where order matters, the range tells whether the lane is read as signed.
import { cached } from '../../../../core/collections.js';
import type { Expr } from '../../../../ir/expr.js';
import { isFloat, type Type } from '../../../../ir/forms.js';
import { hull } from '../../../../ir/range.js';
import { isMadeBy } from '../../../../ir/walk.js';
import { bitsOfRange, bitsToHold, fitsSigned, type Bits } from '../../schedule/bits.js';

/** The instruction prefix for lanes of `type`. */
export function shapeOf(bits: number, type: Type = 'i32'): string {
  return `${isFloat(type) ? 'f' : 'i'}${bits}x${128 / bits}`;
}

/** How to read lanes of `bits` that hold any of `exprs`. Signed is preferred, since x86 compares only those directly. */
export function signOf(exprs: readonly Expr[], bits: number): '_s' | '_u' {
  return exprs.every(({ range }) => fitsSigned(range, bits)) ? '_s' : '_u';
}

/** `|a - b|` where the difference would need wider lanes than `a` and `b`, but its magnitude does not. */
export function narrowDistance({ op, type, args: [difference] }: Expr): readonly Expr[] | undefined {
  if (op !== 'abs' || type !== 'i32' || !isMadeBy('sub', difference)) return undefined;
  return bitsToCompare(difference.args) < bitsToHold(difference) ? difference.args : undefined;
}

function bitsToCompare(exprs: readonly Expr[]): Bits {
  return isFloat(exprs[0].type) ? bitsToHold(exprs[0]) : bitsOfRange(hull(exprs.map(({ range }) => range)));
}

interface Memory {
  bitsOf(image: number): Bits;
  readonly uniformSlots: ReadonlyMap<Expr, number>;
}

export class Widths {
  readonly #memory: Memory;
  readonly #needed = new Map<Expr, Bits>();

  constructor(memory: Memory) {
    this.#memory = memory;
  }

  /** The narrowest lanes in which the expression's own instruction is right. For a bool, those of its mask. */
  needed(expr: Expr): Bits {
    return cached(this.#needed, expr, () => this.#compute(expr));
  }

  /** The lanes to compute in, for a user that wants `wanted`. Operands that are wide already are not narrowed first. */
  chosen(expr: Expr, wanted: Bits): Bits {
    const needed = this.needed(expr);
    if (this.#isAdaptable(expr)) return Math.max(wanted, needed) as Bits;
    if (isFloat(expr.type) || wanted <= needed || expr.op === 'loop' || 'source' in expr.form) return needed;
    const args = expr.op === 'select' ? expr.args.slice(1) : (narrowDistance(expr) ?? expr.args);
    const operands = args.filter((arg) => !this.#isAdaptable(arg));
    return Math.max(needed, Math.min(wanted, ...operands.map((arg) => this.needed(arg)), 32)) as Bits;
  }

  /** Whether the value can be produced at any width that holds it, with no conversion. */
  #isAdaptable(expr: Expr): boolean {
    return (
      ['const', 'size', 'x', 'y', 'index', 'lookup', 'byChannel'].includes(expr.op) ||
      this.#memory.uniformSlots.has(expr)
    );
  }

  #compute(expr: Expr): Bits {
    const { form, type, args } = expr;
    const widest = (exprs: readonly Expr[], least = 8): Bits => Math.max(least, ...exprs.map(bitsToHold)) as Bits;
    if (isFloat(type) || this.#isAdaptable(expr)) return bitsToHold(expr);
    switch (form.op) {
      case 'load':
      case 'gather':
        return this.#memory.bitsOf(form.source);
      case 'cast':
      case 'exponent':
      case 'shru':
        return 32;
      case 'min':
      case 'max':
      case 'lt':
      case 'le':
      case 'eq':
        return bitsToCompare(args);
      case 'abs':
        return bitsToCompare(narrowDistance(expr) ?? args);
      // There is no multiplication of bytes, and x86 has to emulate their shifts.
      case 'mul':
        return widest([expr, ...args], 16);
      case 'shl':
      case 'shr':
        return widest([expr, args[0]], 16);
      case 'select':
        return widest([expr, args[1], args[2]]);
      case 'loop':
        return widest([expr, args[1]]);
      default: {
        if (type !== 'bool') return widest([expr, ...args]);
        const masks = args.filter((arg) => !this.#isAdaptable(arg)).map((arg) => this.needed(arg));
        return masks.length > 0 ? (Math.min(...masks) as Bits) : 8;
      }
    }
  }
}
