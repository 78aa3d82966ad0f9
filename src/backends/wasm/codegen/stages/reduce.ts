// The loop over a row of a reduction.
import { times } from '../../../../core/collections.js';
import { constant, type Expr } from '../../../../ir/expr.js';
import { alignDown, alignUp, maxOf, type Extent } from '../../../../ir/extents.js';
import { isFloat } from '../../../../ir/forms.js';
import { positionIn } from '../../../../ir/language.js';
import { magnitudeOf, span } from '../../../../ir/range.js';
import { isSized } from '../../../../ir/sizes.js';
import type { ReduceStage } from '../../../../ir/stage.js';
import { atChannel } from '../../../../ir/walk.js';
import { ROW_ALIGNMENT } from '../../../cpu-storage.js';
import type { Code, Value } from '../../assembler/code.js';
import { bitsToHold, fitsUnsigned } from '../../schedule/bits.js';
import { TOTAL_BYTES } from '../../schedule/layout.js';
import { initialTotal, totalLanes } from '../../schedule/totals.js';
import { unrolledWidth } from '../loops/unroll.js';
import { BlockLowering } from '../vectors/block.js';
import type { Lanes } from '../vectors/context.js';
import type { Rows } from '../vectors/rows.js';
import { Shuffler } from '../vectors/shuffles.js';
import { shapeOf, signOf } from '../vectors/widths.js';

export function reduceRow(rows: Rows, stage: ReduceStage): void {
  const { code, layout, workspace } = rows;
  const { id, reducer, domain, body } = stage;
  const { bits, type, identity } = totalLanes(stage);
  const paddedWidth = alignUp(domain.width, ROW_ALIGNMENT);
  const isInside = positionIn({ width: paddedWidth, height: 1 }).x.lt(domain.width);
  const masked = (): Expr => isInside.select(body, constant(identity, body.type)).to(type);
  const term = body.to(type);
  const total = `${shapeOf(bits, type)}.${reducer === 'add' ? reducer : isFloat(type) ? `p${reducer}` : reducer + signOf([body], bits)}`;
  // A turn need not divide the width, since the rest of the row has a masked loop of its own. A sum of floats rounds by the order
  // of its terms, which must not follow what the build knows of the width.
  const { width } = domain;
  const turns = { ...domain, width: isSized(width) ? width : 2 ** Math.floor(Math.log2(width)) };
  const step = reducer === 'add' && isFloat(type) ? ROW_ALIGNMENT : unrolledWidth(term, turns, ROW_ALIGNMENT);
  const whole = alignDown(width, step);
  // Along one row, an integer sum stays in the narrowest lanes that cannot overflow.
  const isLong = type === 'i32' && bits === 64;
  const holdsRow = (lane: number): boolean => {
    const count = (maxOf(paddedWidth) * lane) / 128;
    return (
      lane >= bitsToHold(term) &&
      (lane === 32
        ? magnitudeOf(term.range) * maxOf(paddedWidth) < 2 ** 31
        : fitsUnsigned(span(term.range.min, term.range.max * count), lane))
    );
  };
  const short = isLong ? [8, 16, 32].find(holdsRow) : undefined;
  const toLongs = (ints: Value): Value[] =>
    ['low', 'high'].map((half) => code.op(`i64x2.extend_${half}_i32x4_s`, [ints]));
  const fold = (op: string, vectors: readonly Value[]): Value => vectors.reduce((a, b) => code.op(op, [a, b]));

  const start = new Shuffler(code).constant(initialTotal(stage));
  const continued = (carried: Value[], from: Extent, to: Extent, step: number, term: Expr): Value[] =>
    code.loop(code.root, { ...rows.stretch(from, to, step), carried }, (x, before) => {
      const terms = times(domain.channels, (channel) => atChannel(term, channel));
      const { lanes } = new BlockLowering(rows, x, step, terms);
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
  if (whole !== 0) partials = continued(partials, 0, whole, step, term);
  if (whole !== width) partials = continued(partials, whole, width, ROW_ALIGNMENT, masked());
  partials.forEach((partial, channel) => {
    const slot = (layout.totalSlots.get(id) as number) + TOTAL_BYTES * channel;
    const before = code.op('v128.load', [workspace], slot);
    code.effect(
      code.root,
      'v128.store',
      [workspace, fold(total, [before, ...(short ? toLongs(paired(code, partial, short, 32, '_u')) : [partial])])],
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
