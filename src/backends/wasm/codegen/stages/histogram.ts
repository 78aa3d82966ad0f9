// A row of a histogram, whose counts the session clears. Increments are inherently one at a time. Each workspace has counts of
// its own, so that bands can run side by side. A histogram with too many for that adds to its result, on one thread.
import type { Size } from '../../../../core/desc.js';
import type { Load } from '../../../../ir/forms.js';
import { span, within } from '../../../../ir/range.js';
import type { HistogramStage } from '../../../../ir/stage.js';
import type { Scope, Value } from '../../assembler/code.js';
import type { Rows } from '../vectors/rows.js';

/** More would take long to clear and to add up. */
const MOST_COUNTS_IN_WORKSPACE = 2 ** 14;

/** Neighbours are often equal, and an increment waits for the last one of its bin. So they take turns among sets of bins. */
const MOST_SETS = 4;

export function histogramRow(rows: Rows, stage: HistogramStage): void {
  const { id, domain, tile, across: tilesAcross, body } = stage;
  const { code, layout, workspace } = rows;
  const { width: bins, height: tiles } = layout.descOf(id) as Size;
  const form = body.form as Load;
  const size = layout.bitsOf(form.source) / 8;
  const { start, padding } = rows.rowFor(form, span(0, 0), 0);
  const firstTile = code.times(code.op('i32.div_u', [rows.y, rows.operand(tile.height)]), tilesAcross);

  function count(scope: Scope, pixel: Value, index: number, counts: Value, offset: number): void {
    const value = code.op(size === 4 ? 'i32.load' : `i32.load${8 * size}_u`, [pixel], padding + index * size);
    const isSafe = within(body.range, 0, bins - 1);
    const isCounted = code.op('i32.lt_u', [value, bins]);
    const bin = code.add(counts, code.times(isSafe ? value : code.op('select', [value, 0, isCounted]), 4));
    code.effect(
      scope,
      'i32.store',
      [bin, code.add(code.op('i32.load', [bin], offset), isSafe ? 1 : isCounted)],
      offset,
    );
  }

  const sets = Math.min(Math.floor(MOST_COUNTS_IN_WORKSPACE / (bins * tiles)), MOST_SETS);
  const slot = sets > 0 ? layout.reserve(4 * bins * tiles * sets, 16) : 0;
  if (sets > 0) layout.countSlots.set(id, { slot, sets });

  code.each(code.root, { from: 0, to: tilesAcross }, (column) => {
    const index = code.add(firstTile, column);
    const counts = sets > 0 ? code.add(workspace, code.times(index, 4 * bins)) : rows.rowAddress(id, undefined, index);
    const left = code.times(column, rows.operand(tile.width));
    const right = code.least(code.add(left, rows.operand(tile.width)), rows.operand(domain.width));
    const rest = code.op('i32.sub', [right, code.op('i32.and', [code.op('i32.sub', [right, left]), MOST_SETS - 1])]);
    for (const [from, to, step] of [
      [left, rest, MOST_SETS],
      [rest, right, 1],
    ] as const) {
      const [first, end] = [from, to].map((x) => code.add(start, code.times(x, size)));
      code.each(column.scope, { from: first, to: end, step: step * size, mayBeEmpty: true }, (pixel) => {
        for (let at = 0; at < step; at++)
          count(pixel.scope, pixel, at, counts, slot + 4 * bins * tiles * (at % Math.max(sets, 1)));
      });
    }
  });
}
