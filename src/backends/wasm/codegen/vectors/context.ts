// What the rules that lower one kind of expression work with. Lowering recurses through these interfaces, so the rules and
// the classes that apply them do not import each other.
import type { Expr } from '../../../../ir/expr.js';
import type { Code, Value } from '../../assembler/code.js';
import type { Bits } from '../../schedule/bits.js';
import type { Layout } from '../../schedule/layout.js';
import type { Rows } from './rows.js';
import type { Byte, Shuffler } from './shuffles.js';
import type { Widths } from './widths.js';

/** Where byte `index` of each pixel of the block is. */
export type PixelBytes = (pixel: number, index: number) => Byte;

/** Gives the vector for an expression in lanes of `bits`, or nothing if the pattern does not apply. */
export type Pattern = (lanes: Lanes, expr: Expr, bits: Bits, part: number) => Value | undefined;

/** The body of a row's loop: `pixels` pixels from column `x`. It holds what all lane layouts share. */
export interface Block {
  readonly code: Code;
  readonly workspace: Value;
  readonly layout: Layout;
  readonly rows: Rows;
  readonly x: Value;
  readonly pixels: number;
  /** What the block computes. */
  readonly roots: readonly Expr[];
  readonly shuffler: Shuffler;
  readonly widths: Widths;
  /** One lane for each pixel. */
  readonly planar: Lanes;
  /** The lanes that the roots are computed in. */
  readonly lanes: Lanes;
  /** The blocks of consecutive rows that are computed together, this one among them. */
  readonly jam: readonly Block[];
  /** The offsets of gathers that an earlier loop stored, and their loads. */
  readonly storedOffsets: ReadonlyMap<Expr, Expr> | undefined;
  /** The pixels of a load or a gather. */
  pixelsOf(read: Expr): PixelBytes;
  /** The values that are known where `expr` is computed. */
  memoFor(expr: Expr): Map<number, Value>;
  /** Emits the loop of `expr` inside the loops that it depends on, and no deeper. */
  loop(expr: Expr, index: Expr, carried: readonly Value[], step: (totals: readonly Value[]) => Value[]): Value[];
  /** An integer at the block's first pixel, in a general register, where addresses are made. */
  scalar(expr: Expr): Value;
}

/**
 * One way to lay a block's elements into lanes. With several `channels`, lanes follow the interleaved row. With one,
 * each lane is a pixel, and the expression must not depend on the channel being computed.
 */
export interface Lanes {
  readonly block: Block;
  readonly channels: number;
  /** Whether even pixels come before odd ones. What a pair shares, as with subsampled chroma, is then one vector for both halves. */
  readonly isByParity: boolean;
  /** How many vectors the block's elements take in lanes of `bits`. */
  parts(bits: number): number;
  /** The elements in one vector, as a pixel of the block and a channel. */
  elements(bits: number, part: number): { pixel: number; channel: number }[];
  /** All vectors of a value, with its elements as they lie in a row. */
  inOrder(vectors: Value[], bits: number): Value[];
  /** Vector number `part` of the value, in lanes of `bits`, which must be able to hold it. A bool is a mask. */
  vector(expr: Expr, bits: Bits, part: number): Value;
  op(op: string, ...args: (Value | number)[]): Value;
  /** Doubles the lanes in the low (0) or high (1) half of a vector. */
  widen(vector: Value, bits: number, half: number, isSigned: boolean): Value;
  /** Packs two vectors of signed lanes into one of `bits`, saturating to its signed or unsigned range. */
  narrow(bits: number, part: number, sign: '_s' | '_u', wide: (part: number) => Value): Value;
}
