// The code for rows that are computed together. schedule/unroll-and-jam.ts chooses them.
import type { Value } from '../../assembler/code.js';
import type { Rows } from '../vectors/rows.js';

/** Where a row of the jam goes. An output has no room past the end of its band, and there it is the first row again. */
export function targetRow({ code, y, ring }: Rows, shift: number): Value {
  const row = code.add(y, shift);
  return ring || shift === 0 ? row : code.ifLess(row, code.params[2], row, y);
}

/** Leaves the function if an earlier call made this row. */
export function returnIfMade({ code, workspace, layout, line, ring, y }: Rows): void {
  const slots = [layout.reserveCleared(), layout.reserveCleared()];
  const [first, end] = slots.map((slot) => code.op('i32.load', [workspace], slot));
  const isMade = code.op('i32.and', [code.op('i32.lt_s', [first, y]), code.op('i32.lt_s', [y, end])]);
  code.effect(code.root, 'br_if', [isMade], 0);
  const whole = code.add(y, line.jammed);
  [y, ring ? whole : code.least(whole, code.params[2])].forEach((row, index) => {
    code.effect(code.root, 'i32.store', [workspace, row], slots[index]);
  });
}
