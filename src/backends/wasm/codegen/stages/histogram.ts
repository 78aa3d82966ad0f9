// A row of a histogram, whose counts the session clears. Increments are inherently one at a time. A histogram of one tile and
// up to 4,096 bins has counts in each workspace, and any other runs on one thread.
import { alignDown, maxOf, type Extent } from '../../../../ir/extents.js';
import type { Load } from '../../../../ir/forms.js';
import { span, within } from '../../../../ir/range.js';
import { isSized } from '../../../../ir/sizes.js';
import type { HistogramStage } from '../../../../ir/stage.js';
import type { Scope, Value } from '../../assembler/code.js';
import type { Layout } from '../../schedule/layout.js';
import { BIN_SETS } from '../../schedule/totals.js';
import type { Rows } from '../vectors/rows.js';

/** More would take long to clear and to add up. */
const MOST_BINS_IN_WORKSPACE = 4096;

/** Whether each workspace has counts of its own, so that bands can run side by side. Otherwise they add to the result. */
function countsInWorkspace({ id }: HistogramStage, layout: Layout): boolean {
  const { width, height } = layout.descOf(id);
  return height === 1 && maxOf(width) <= MOST_BINS_IN_WORKSPACE;
}

export function histogramRow(rows: Rows, stage: HistogramStage): void {
  const { id, domain, tile, across: tilesAcross, body } = stage;
  const { code, layout, workspace } = rows;
  const bins = layout.descOf(id).width as number;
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

  function eachPixel(scope: Scope, from: Value, to: Value, step: number, visit: (pixel: Value) => void): void {
    const [first, end] = [from, to].map((x) => code.add(start, code.times(x, size)));
    code.loop(scope, { from: first, to: end, step: step * size, mayBeEmpty: isSized(layout.sizes) }, (pixel) => {
      visit(pixel);
      return [];
    });
  }

  if (countsInWorkspace(stage, layout)) {
    const sets = layout.reserve(4 * bins * BIN_SETS, 16);
    const width = alignDown(domain.width, BIN_SETS);
    layout.countSlots.set(id, sets);
    const countEach = (from: Extent, to: Extent, step: number): void => {
      if (from === to) return;
      eachPixel(code.root, code.value(rows.operand(from)), code.value(rows.operand(to)), step, (pixel) => {
        for (let set = 0; set < step; set++) count(pixel.scope, pixel, set, workspace, sets + 4 * bins * set);
      });
    };
    countEach(0, width, BIN_SETS);
    countEach(width, domain.width, 1);
    return;
  }
  code.loop(code.root, { from: 0, to: tilesAcross }, (column) => {
    const result = rows.rowAddress(id, undefined, code.add(firstTile, column));
    const left = code.times(column, rows.operand(tile.width));
    const right = code.add(left, rows.operand(tile.width));
    const end = code.least(right, rows.operand(domain.width));
    eachPixel(column.scope, left, end, 1, (pixel) => {
      count(pixel.scope, pixel, 0, result, 0);
    });
    return [];
  });
}
