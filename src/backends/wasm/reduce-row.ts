// The loop over a row of a reduction, and the totals that it keeps in the frame.
import { roundUp, times } from '../../core/collections.js';
import { DEPTHS, type Depth } from '../../core/depth.js';
import { constant, type Expr } from '../../ir/expr.js';
import { isFloat } from '../../ir/forms.js';
import { lookup, positionIn } from '../../ir/language.js';
import { magnitudeOf, span } from '../../ir/range.js';
import { identityOf, meaningOf } from '../../ir/semantics.js';
import type { ReduceStage } from '../../ir/stage.js';
import { atChannel } from '../../ir/walk.js';
import { ROW_ALIGNMENT } from '../cpu-storage.js';
import { Block } from './block.js';
import { Shuffler } from './bytes.js';
import type { Code, Value } from './code.js';
import { laneBytes } from './constants.js';
import type { Lanes } from './lanes.js';
import { TOTAL_BYTES } from './layout.js';
import type { Rows } from './rows.js';
import { unrolledWidth } from './unroll.js';
import { bitsToHold, fitsSigned, fitsUnsigned, shapeOf, signOf, type Bits } from './widths.js';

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

/** Combines the lanes of one channel's totals, band after band. They are at `index` in the list of each band. */
export function totalReader(
  stage: ReduceStage,
): (ofBands: readonly (readonly Uint8Array[])[], index: number) => number {
  const { bits, type, identity } = totalLanes(stage);
  const bytes = new Uint8Array(TOTAL_BYTES);
  const isLong = type === 'i32' && bits === 64;
  const depth = isFloat(type) ? type : `${bits >= 32 || fitsSigned(stage.body.range, bits) ? 'i' : 'u'}${bits}`;
  const lanes = new (isLong ? BigInt64Array : DEPTHS[depth as Depth].array)(bytes.buffer);
  const combine = meaningOf(stage.reducer, 'f64');
  return (ofBands, index) => {
    let total = identity;
    let exact = 0n;
    for (const totals of ofBands) {
      bytes.set(totals[index]);
      for (const lane of lanes) {
        if (typeof lane === 'bigint') exact += lane;
        else total = combine(total, lane, 0);
      }
    }
    return isLong ? Number(exact) : total;
  };
}

export function reduceRow(rows: Rows, stage: ReduceStage): void {
  const { code, layout, frame } = rows;
  const { id, reducer, domain, body } = stage;
  const { bits, type, identity } = totalLanes(stage);
  const paddedWidth = roundUp(domain.width, ROW_ALIGNMENT);
  const masked = (): Expr => {
    const isInside = lookup(
      times(paddedWidth, (x) => +(x < domain.width)),
      'i32',
      positionIn(domain).x,
    );
    return isInside.eq(0).select(constant(identity, body.type), body).to(type);
  };
  const term = body.to(type);
  const total = `${shapeOf(bits, type)}.${reducer === 'add' ? reducer : isFloat(type) ? `p${reducer}` : reducer + signOf([body], bits)}`;
  // A turn need not divide the width, since the rest of the row has a masked loop of its own.
  const step = unrolledWidth(term, { ...domain, width: 2 ** Math.floor(Math.log2(domain.width)) }, ROW_ALIGNMENT);
  const whole = domain.width - (domain.width % step);
  // Along one row, an integer sum stays in the narrowest lanes that cannot overflow.
  const isLong = type === 'i32' && bits === 64;
  const holdsRow = (lane: number): boolean => {
    const count = (paddedWidth * lane) / 128;
    return (
      lane >= bitsToHold(term) &&
      (lane === 32
        ? magnitudeOf(term.range) * paddedWidth < 2 ** 31
        : fitsUnsigned(span(term.range.min, term.range.max * count), lane))
    );
  };
  const short = isLong ? [8, 16, 32].find(holdsRow) : undefined;
  const toLongs = (ints: Value): Value[] =>
    ['low', 'high'].map((half) => code.op(`i64x2.extend_${half}_i32x4_s`, [ints]));
  const fold = (op: string, vectors: readonly Value[]): Value => vectors.reduce((a, b) => code.op(op, [a, b]));

  const start = new Shuffler(code).constant(initialTotal(stage));
  const continued = (carried: Value[], from: number, to: number, step: number, term: Expr): Value[] =>
    code.loop(code.root, { from, to, step, carried }, (x, before) => {
      const terms = times(domain.channels, (channel) => atChannel(term, channel));
      const { lanes } = new Block(rows, x, step, terms);
      return before.map((partial, channel) => {
        const value = terms[channel];
        const vectors = isLong
          ? pairedUp(lanes, value, short ?? 32)
          : times(lanes.parts(bits), (part) => lanes.vector(value, bits, part));
        // The total comes last, which keeps the chain through it short. NaN loses only to what comes before it.
        if (reducer !== 'add') return fold(total, [...(isFloat(type) ? [start] : []), ...vectors, partial]);
        return short
          ? fold(`${shapeOf(short)}.add`, [...vectors, partial])
          : fold(total, [...(isLong ? vectors.flatMap(toLongs) : vectors), partial]);
      });
    });
  let partials = times(domain.channels, () => start);
  if (whole > 0) partials = continued(partials, 0, whole, step, term);
  if (whole < domain.width) partials = continued(partials, whole, domain.width, ROW_ALIGNMENT, masked());
  partials.forEach((partial, channel) => {
    const slot = (layout.totalSlots.get(id) as number) + TOTAL_BYTES * channel;
    const before = code.op('v128.load', [frame], slot);
    code.effect(
      code.root,
      'v128.store',
      [frame, fold(total, [before, ...(short ? toLongs(paired(code, partial, short, 32, '_u')) : [partial])])],
      slot,
    );
  });
}

/** Vectors of wider lanes with the same sum as the block's terms. */
function pairedUp(lanes: Lanes, term: Expr, wide: number): Value[] {
  const bits = bitsToHold(term);
  return times(lanes.parts(bits), (part) =>
    paired(lanes.block.code, lanes.vector(term, bits, part), bits, wide, term.range.min < 0 ? '_s' : '_u'),
  );
}

function paired(code: Code, vector: Value, bits: number, wide: number, sign: '_s' | '_u'): Value {
  if (bits >= wide) return vector;
  return paired(
    code,
    code.op(`${shapeOf(2 * bits)}.extadd_pairwise_${shapeOf(bits)}${sign}`, [vector]),
    2 * bits,
    wide,
    sign,
  );
}
