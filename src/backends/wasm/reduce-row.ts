// The loop over a row of a reduction, and the totals that it keeps in the frame.
import { roundUp, times } from '../../core/collections.js';
import { constant, type Expr } from '../../ir/expr.js';
import { isFloat } from '../../ir/forms.js';
import { lookup, positionIn } from '../../ir/language.js';
import { magnitudeOf } from '../../ir/range.js';
import { identityOf, meaningOf } from '../../ir/semantics.js';
import type { ReduceStage } from '../../ir/stage.js';
import { atChannel } from '../../ir/walk.js';
import { ROW_ALIGNMENT } from '../cpu-storage.js';
import { Block } from './block.js';
import { Shuffler } from './bytes.js';
import type { Value } from './code.js';
import { laneBytes } from './constants.js';
import type { Lanes } from './lanes.js';
import { TOTAL_BYTES } from './layout.js';
import type { Rows } from './rows.js';
import { bitsToHold, fitsSigned, shapeOf, signOf, type Bits } from './widths.js';

/** The lanes of a total: sums are 64 bits wide, and extremes as wide as their terms. */
function totalLanes({ reducer, body }: ReduceStage): { bits: Bits; type: 'i32' | 'f32' | 'f64'; identity: number } {
  if (reducer === 'add') return { bits: 64, type: isFloat(body.type) ? 'f64' : 'i32', identity: 0 };
  const type = body.type as 'i32' | 'f32' | 'f64';
  const identity = isFloat(type) ? identityOf(reducer, type) : reducer === 'min' ? body.range.max : body.range.min;
  return { bits: bitsToHold(body), type, identity };
}

/** The bytes that a channel's total starts from. */
export function initialTotal(stage: ReduceStage): Uint8Array {
  const { bits, type, identity } = totalLanes(stage);
  return laneBytes(
    times(128 / bits, () => identity),
    type,
    bits,
  );
}

/** Combines the lanes of one channel's totals, band after band. */
export function readTotal(stage: ReduceStage, ofBands: readonly Uint8Array[]): number {
  const { bits, type, identity } = totalLanes(stage);
  const bytes = new Uint8Array(TOTAL_BYTES * ofBands.length);
  for (const [band, total] of ofBands.entries()) bytes.set(total, TOTAL_BYTES * band);
  const { buffer } = bytes;
  if (type === 'i32' && bits === 64) return Number(new BigInt64Array(buffer).reduce((sum, lane) => sum + lane));
  const signed = type !== 'i32' || fitsSigned(stage.body.range, bits);
  const arrays = {
    i32: signed ? { 8: Int8Array, 16: Int16Array, 32: Int32Array } : { 8: Uint8Array, 16: Uint16Array, 32: Int32Array },
    f32: { 32: Float32Array },
    f64: { 64: Float64Array },
  };
  const lanes = new (arrays[type] as Record<number, new (buffer: ArrayBuffer) => Iterable<number>>)[bits](buffer);
  const combine = meaningOf(stage.reducer, 'f64');
  return [...lanes].reduce((total, lane) => combine(total, lane, 0), identity);
}

export function reduceRow(rows: Rows, stage: ReduceStage): void {
  const { code, layout, frame } = rows;
  const { id, reducer, domain, body } = stage;
  const { bits, type, identity } = totalLanes(stage);
  const paddedWidth = roundUp(domain.width, ROW_ALIGNMENT);
  const isInside = (): Expr =>
    lookup(
      times(paddedWidth, (x) => +(x < domain.width)),
      'i32',
      positionIn(domain).x,
    );
  const masked = paddedWidth === domain.width ? body : isInside().eq(0).select(constant(identity, body.type), body);
  const term = masked.to(type);
  const total = `${shapeOf(bits, type)}.${reducer === 'add' ? reducer : isFloat(type) ? `p${reducer}` : reducer + signOf([body], bits)}`;
  // Along one row, an integer sum stays in 32-bit lanes where those cannot overflow.
  const isLong = type === 'i32' && bits === 64;
  const isShort = isLong && magnitudeOf(term.range) * paddedWidth < 2 ** 31;
  const toLongs = (ints: Value): Value[] =>
    ['low', 'high'].map((half) => code.op(`i64x2.extend_${half}_i32x4_s`, [ints]));
  const fold = (op: string, vectors: readonly Value[]): Value => vectors.reduce((a, b) => code.op(op, [a, b]));

  const start = new Shuffler(code).constant(initialTotal(stage));
  const partials = code.loop(
    code.root,
    { from: 0, to: domain.width, step: ROW_ALIGNMENT, carried: times(domain.channels, () => start) },
    (x, before) => {
      const terms = times(domain.channels, (channel) => atChannel(term, channel));
      const { lanes } = new Block(rows, x, ROW_ALIGNMENT, terms);
      return before.map((partial, channel) => {
        const value = terms[channel];
        const vectors = isLong
          ? pairedUp(lanes, value)
          : times(lanes.parts(bits), (part) => lanes.vector(value, bits, part));
        // The order keeps the chain through the total short, except where NaN must lose to the total.
        if (reducer !== 'add') return fold(total, [partial, ...vectors]);
        return isShort
          ? fold('i32x4.add', [...vectors, partial])
          : fold(total, [...(isLong ? vectors.flatMap(toLongs) : vectors), partial]);
      });
    },
  );
  partials.forEach((partial, channel) => {
    const slot = (layout.totalSlots.get(id) as number) + TOTAL_BYTES * channel;
    const before = code.op('v128.load', [frame], slot);
    code.effect(
      code.root,
      'v128.store',
      [frame, fold(total, [before, ...(isShort ? toLongs(partial) : [partial])])],
      slot,
    );
  });
}

/** Vectors of 32-bit lanes with the same sum as the block's terms. */
function pairedUp(lanes: Lanes, term: Expr): Value[] {
  const bits = bitsToHold(term);
  const sign = term.range.min < 0 ? '_s' : '_u';
  return times(lanes.parts(bits), (part) => {
    let vector = lanes.vector(term, bits, part);
    for (let from = bits; from < 32; from *= 2)
      vector = lanes.op(`${shapeOf(2 * from)}.extadd_pairwise_${shapeOf(from)}${sign}`, vector);
    return vector;
  });
}
