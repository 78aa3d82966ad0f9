// A row of a histogram, whose counts the session clears. Increments are inherently one at a time.
import type { Mat } from '../../core/mat.js';
import type { Load } from '../../ir/forms.js';
import { span, within } from '../../ir/range.js';
import type { HistogramStage } from '../../ir/stage.js';
import type { Scope, Value } from './code.js';
import type { Layout } from './layout.js';
import type { Rows } from './rows.js';

/** Neighbours are often equal, and an increment waits for the last one of its bin. So they take turns among sets of bins. */
const SETS = 4;

/** More would take long to clear and to add up. */
const MOST_BINS_IN_FRAME = 4096;

/** Whether each frame has counts of its own, so that bands can run side by side. Otherwise they add to the result. */
function countsInFrame({ id }: HistogramStage, layout: Layout): boolean {
  const { width, height } = layout.descOf(id);
  return height === 1 && width <= MOST_BINS_IN_FRAME;
}

export const initialCounts = (bins: number): Uint8Array => new Uint8Array(4 * bins * SETS);

export function addCounts({ data, width }: Mat, ofFrame: Uint8Array): void {
  const counts = new Int32Array(ofFrame.buffer);
  for (let set = 0; set < SETS; set++) for (let bin = 0; bin < width; bin++) data[bin] += counts[set * width + bin];
}

export function histogramRow(rows: Rows, stage: HistogramStage): void {
  const { id, domain, tile, body } = stage;
  const { code, layout, frame } = rows;
  const bins = layout.descOf(id).width;
  const form = body.form as Load;
  const size = layout.bitsOf(form.source) / 8;
  const { start, padding } = rows.rowFor(form, span(0, 0), 0);
  const tilesAcross = Math.ceil(domain.width / tile.width);
  const firstTile = code.times(code.op('i32.div_u', [rows.y, tile.height]), tilesAcross);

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
    code.loop(scope, { from: first, to: end, step: step * size }, (pixel) => {
      visit(pixel);
      return [];
    });
  }

  if (countsInFrame(stage, layout)) {
    const sets = layout.reserve(4 * bins * SETS, 16);
    const width = domain.width - (domain.width % SETS);
    layout.countSlots.set(id, sets);
    const countEach = (from: number, to: number, step: number): void => {
      if (from === to) return;
      eachPixel(code.root, code.value(from), code.value(to), step, (pixel) => {
        for (let set = 0; set < step; set++) count(pixel.scope, pixel, set, frame, sets + 4 * bins * set);
      });
    };
    countEach(0, width, SETS);
    countEach(width, domain.width, 1);
    return;
  }
  code.loop(code.root, { from: 0, to: tilesAcross }, (column) => {
    const result = rows.rowAddress(id, undefined, code.add(firstTile, column));
    const left = code.times(column, tile.width);
    const right = code.add(left, tile.width);
    const end = code.least(right, domain.width);
    eachPixel(column.scope, left, end, 1, (pixel) => {
      count(pixel.scope, pixel, 0, result, 0);
    });
    return [];
  });
}
