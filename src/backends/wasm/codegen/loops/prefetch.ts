// A warp that crosses the rows of its source defeats the processor's prefetcher, and then waits for memory at every cache
// line. Reading each new row once, in order, brings it near at the speed of a copy.
import { extentOf, product } from '../../../../ir/extents.js';
import type { ValueId } from '../../../../ir/forms.js';
import { rowBytes } from '../../../cpu-storage.js';
import type { Scope, Value } from '../../assembler/code.js';
import { CACHE_LINE } from '../../schedule/layout.js';
import type { Rows } from '../vectors/rows.js';

/** A smaller image is in some cache already. */
const LEAST_BYTES = 2 ** 20;
/** Bounds the waste at the first row of a band, and where positions jump. */
const MOST_ROWS = 4;
/** Whole rows are not read for a result that takes a small part of each. */
const MOST_BYTES_A_PIXEL = 32;

/** `offsets` are some of this row's in `source`, and `below` is how many rows under them are read too. */
export function prefetchRows(
  rows: Rows,
  scope: Scope,
  source: ValueId,
  offsets: readonly Value[],
  below: number,
): void {
  const { code, workspace, layout } = rows;
  const desc = layout.descOf(source);
  const stride = rowBytes(desc);
  const most = extentOf([stride, desc.height, rows.width], (pitch, height, width) =>
    pitch * height < LEAST_BYTES || pitch > MOST_BYTES_A_PIXEL * width ? 0 : MOST_ROWS * pitch,
  );
  if (most === 0) return;
  const [low, last] = (['least', 'most'] as const).map((pick) => offsets.reduce((a, b) => code[pick](a, b)));
  const high = code.add(last, rows.operand(product(stride, below + 1)));
  const slots = [layout.reserveCleared(), layout.reserveCleared()];
  const [lowBefore, highBefore] = slots.map((slot) => code.op('i32.load', [workspace], slot));
  const stretches = [
    { from: low, to: code.least(lowBefore, code.least(high, code.add(low, rows.operand(most)))) },
    { from: code.most(highBefore, code.most(low, code.op('i32.sub', [high, rows.operand(most)]))), to: high },
  ];
  for (const { from, to } of stretches) {
    code.when(scope, code.op('i32.lt_s', [from, to]), (body) => {
      const [sum] = code.loop(body, { from, to, step: CACHE_LINE, carried: [from] }, (at, [before]) => [
        code.add(before, code.op('i32.load8_u', [code.add(rows.imageAddress(source), at)], 0)),
      ]);
      // An engine drops a load whose value goes nowhere.
      code.effect(body, 'i32.store', [workspace, sum], layout.sinkSlot);
    });
  }
  [low, high].forEach((bound, index) => code.effect(scope, 'i32.store', [workspace, bound], slots[index]));
}
