// Lowers expressions to vector instructions, for one block of a row.
import { joined, times } from '../../../../core/collections.js';
import { internalError } from '../../../../core/errors.js';
import { constant, type Expr } from '../../../../ir/expr.js';
import { isFloat, Varies, type Form, type Reducer } from '../../../../ir/forms.js';
import { identityOf, isOperator } from '../../../../ir/semantics.js';
import { siblingLoops } from '../../../../ir/walk.js';
import { isSameAlongRow } from '../../../positions.js';
import type { Value } from '../../assembler/code.js';
import { fitsUnsigned, type Bits } from '../../schedule/bits.js';
import { laneBytes } from '../../schedule/constants.js';
import type { Block, Lanes } from './context.js';
import { lowerCast, lowerExponent, lowerOperator } from './operators.js';
import { matchPattern } from './patterns.js';
import { lowerImageRead, lowerLookup } from './reads.js';
import { bytesOf, type Byte } from './shuffles.js';
import { shapeOf, signOf } from './widths.js';

export class LaneLowering implements Lanes {
  constructor(
    readonly block: Block,
    readonly channels: number,
    readonly isByParity = false,
  ) {}

  parts(bits: number): number {
    return Math.ceil((this.block.pixels * this.channels * bits) / 128);
  }

  elements(bits: number, part: number): { pixel: number; channel: number }[] {
    return times(128 / bits, (lane) => {
      const element = (part * 128) / bits + lane;
      const half = this.block.pixels / 2;
      if (this.isByParity) return { pixel: 2 * (element % half) + Math.floor(element / half), channel: 0 };
      return { pixel: Math.floor(element / this.channels), channel: element % this.channels };
    });
  }

  inOrder(vectors: Value[], bits: number): Value[] {
    if (!this.isByParity) return vectors;
    const [size, count] = [bits / 8, 128 / bits];
    const bytesFor = (pixel: number): Byte[] => {
      const element = (pixel >> 1) + ((pixel & 1) * this.block.pixels) / 2;
      return bytesOf(vectors[Math.floor(element / count)], (element % count) * size, size);
    };
    return vectors.map((_, part) =>
      this.block.shuffler.build(times(count, (lane) => bytesFor(part * count + lane)).flat()),
    );
  }

  vector(expr: Expr, bits: Bits, part: number): Value {
    // A block may be shorter than one vector of narrow lanes, whose upper lanes then do not matter.
    const existing = expr.isUniform ? 0 : Math.min(part, this.parts(bits) - 1);
    const memo = this.block.memoFor(expr);
    const key = keyOf(this, expr, bits, existing);
    let vector = memo.get(key);
    if (!vector) memo.set(key, (vector = this.#lower(expr, bits, existing)));
    return vector;
  }

  op(op: string, ...args: (Value | number)[]): Value {
    return this.block.code.op(op, args);
  }

  widen(vector: Value, bits: number, half: number, isSigned: boolean): Value {
    const { shuffler, code } = this.block;
    if (!isSigned) return shuffler.extended(vector, bits / 16, half);
    const address = bits < 64 ? shuffler.addressOf(vector) : undefined;
    if (address?.source)
      return code.op(`v128.load${bits / 2}x${128 / bits}_s`, [address.source], address.at + half * 8);
    return this.op(`${shapeOf(bits)}.extend_${half === 0 ? 'low' : 'high'}_${shapeOf(bits / 2)}_s`, vector);
  }

  narrow(bits: number, part: number, sign: '_s' | '_u', wide: (part: number) => Value): Value {
    const [low, high] = [wide(2 * part), wide(2 * part + 1)];
    if (bits < 32) return this.op(`${shapeOf(bits)}.narrow_${shapeOf(2 * bits)}${sign}`, low, high);
    return this.block.shuffler.build(
      [low, high].flatMap((vector) => [...bytesOf(vector, 0, 4), ...bytesOf(vector, 8, 4)]),
    );
  }

  #lower(expr: Expr, bits: Bits, part: number): Value {
    const { code, workspace, layout } = this.block;
    const slot = layout.uniformSlots.get(expr);
    // An integer's slot starts with its low bytes, and a bool's is a mask.
    if (slot !== undefined) return code.op(`v128.load${bits}_splat`, [workspace], slot);
    const isComputed = expr.op === 'loop' || (isOperator(expr.form) && !isSameAlongRow(expr));
    if (this.channels > 1 && isComputed && (expr.varies & Varies.channel) === 0)
      return this.#broadcast(expr, bits, part);
    const matched = matchPattern(this, expr, bits, part);
    if (matched) return matched;
    const own = this.block.widths.chosen(expr, bits);
    if (own === bits) return this.#direct(expr, bits, part);
    const isMask = expr.type === 'bool';
    if (own < bits) {
      const half = this.vector(expr, (bits / 2) as Bits, part >> 1);
      if (isMask) return this.block.shuffler.zip(half, half, bits / 16, part & 1);
      return this.widen(half, bits, part & 1, expr.range.min < 0);
    }
    const sign = !isMask && fitsUnsigned(expr.range, bits) ? '_u' : '_s';
    return this.narrow(bits, part, sign, (half) => this.vector(expr, (bits * 2) as Bits, half));
  }

  #direct(expr: Expr, bits: Bits, part: number): Value {
    const { form, type, args } = expr;
    const { shuffler } = this.block;
    const splat = (value: Value): Value => this.op(`${shapeOf(bits)}.splat`, value);
    switch (form.op) {
      case 'const':
        return shuffler.constant(
          laneBytes(
            times(128 / bits, () => (type === 'bool' ? -form.value : form.value)),
            type,
            bits,
          ),
        );
      case 'size': {
        const { code, layout, rows } = this.block;
        return code.op(`v128.load${bits}_splat`, [rows.constants], layout.constants.word(form.dim, type));
      }
      case 'y':
      case 'index':
        return splat(this.block.scalar(expr));
      case 'x': {
        const offsets = laneBytes(
          this.elements(bits, part).map(({ pixel }) => pixel),
          type,
          bits,
        );
        return this.op(`${shapeOf(bits)}.add`, splat(this.block.x), shuffler.constant(offsets));
      }
      case 'byChannel': {
        const choose = ({ channel }: { channel: number }, lane: number): Byte[] =>
          bytesOf(this.vector(args[channel], bits, part), (lane * bits) / 8, bits / 8);
        return shuffler.build(joined(this.elements(bits, part), choose));
      }
      case 'lookup':
        return lowerLookup(this, form.table, args[0], bits, part);
      case 'load':
      case 'gather':
        return lowerImageRead(this, expr, bits, part);
      case 'loop':
        this.#loop(expr);
        return this.vector(expr, bits, part);
      case 'cast':
        return lowerCast(this, expr, part);
      case 'pow2':
      case 'exponent':
        return lowerExponent(this, expr, part);
      case 'scalar':
        throw internalError('A run-time scalar was not made a uniform');
      default:
        return lowerOperator(this, expr, bits, part);
    }
  }

  /** A value that all channels of a pixel share is computed once, and copied to their lanes. */
  #broadcast(expr: Expr, bits: Bits, part: number): Value {
    const { planar, shuffler } = this.block;
    const count = 128 / bits;
    const bytes = joined(this.elements(bits, part), ({ pixel }) =>
      bytesOf(planar.vector(expr, bits, Math.floor(pixel / count)), ((pixel % count) * bits) / 8, bits / 8),
    );
    return shuffler.build(bytes);
  }

  /** One loop computes all vectors of the block, for `expr` and for the other totals over its counter. */
  #loop(expr: Expr): void {
    const { block } = this;
    const totals = siblingLoops(expr, block.roots).flatMap((loop) => {
      const lanes = loop.varies & Varies.channel ? block.lanes : block.planar;
      const bits = block.widths.needed(loop);
      return times(lanes.parts(bits), (part) => ({ loop, lanes, bits, part }));
    });
    const starts = totals.map(({ loop: { form, type, range }, lanes, bits }) => {
      const reducer = reducerOf(form);
      const identity =
        isFloat(type) || reducer === 'add' ? identityOf(reducer, type) : reducer === 'min' ? range.max : range.min;
      return lanes.vector(constant(identity, type), bits, 0);
    });
    const results = block.loop(expr, expr.args[0], starts, (before) =>
      totals.map(({ loop: { form, type, args }, lanes, bits, part }, index) => {
        const reducer = reducerOf(form);
        const name = reducer === 'add' ? reducer : isFloat(type) ? `p${reducer}` : reducer + signOf([args[1]], bits);
        return this.op(`${shapeOf(bits, type)}.${name}`, before[index], lanes.vector(args[1], bits, part));
      }),
    );
    totals.forEach(({ loop, lanes, bits, part }, index) =>
      block.memoFor(loop).set(keyOf(lanes, loop, bits, part), results[index]),
    );
  }
}

const reducerOf = (form: Form): Reducer => (form as Extract<Form, { op: 'loop' }>).reducer;

/** Never a multiple of 1024, which are the block's own keys. */
const keyOf = ({ channels }: Lanes, expr: Expr, bits: Bits, part: number): number =>
  1024 * expr.id + (channels > 1 ? 512 : 0) + 4 * bits + part;
