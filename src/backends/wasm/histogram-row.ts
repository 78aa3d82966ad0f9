// A row of a histogram. It adds to the result, which the session clears. Increments are inherently one at a time.
import { times } from '../../core/collections.js';
import type { Load } from '../../ir/forms.js';
import { span, within } from '../../ir/range.js';
import type { HistogramStage } from '../../ir/stage.js';
import type { Scope, Value } from './code.js';
import type { Rows } from './rows.js';

/** Neighbours are often equal, and an increment waits for the last one of its bin. So they take turns among sets of bins. */
const SETS = 4;

export function histogramRow(rows: Rows, { id, domain, tile, body }: HistogramStage): void {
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

  /** Returns how many pixels it counted. */
  function countInSets(result: Value): number {
    const width = domain.width - (domain.width % SETS);
    const sets = times(SETS, () => layout.reserve(4 * bins + 16, 16));
    const eachVector = (visit: (at: Value) => void): void => {
      code.loop(code.root, { from: 0, to: 4 * bins, step: 16 }, (at) => {
        visit(at);
        return [];
      });
    };
    eachVector((at) => {
      const zero = code.op('v128.const', [], ...times(16, () => 0));
      for (const set of sets) code.effect(at.scope, 'v128.store', [code.add(frame, at), zero], set);
    });
    eachPixel(code.root, code.value(0), code.value(width), SETS, (pixel) => {
      for (const [index, set] of sets.entries()) count(pixel.scope, pixel, index, frame, set);
    });
    eachVector((at) => {
      const sum = sets.reduce(
        (total, set) => code.op('i32x4.add', [total, code.op('v128.load', [code.add(frame, at)], set)]),
        code.op('v128.load', [code.add(result, at)], 0),
      );
      code.effect(at.scope, 'v128.store', [code.add(result, at), sum], 0);
    });
    return width;
  }

  const isWide = tilesAcross === 1 && domain.width >= Math.max(2 * bins, SETS);
  const counted = isWide ? countInSets(rows.rowAddress(id, undefined, firstTile)) : 0;
  if (counted === domain.width) return;
  code.loop(code.root, { from: 0, to: tilesAcross }, (column) => {
    const result = rows.rowAddress(id, undefined, code.add(firstTile, column));
    const left = code.times(column, tile.width);
    const right = code.add(left, tile.width);
    const end = code.ifLess(right, domain.width, right, domain.width);
    eachPixel(column.scope, code.add(left, counted), end, 1, (pixel) => {
      count(pixel.scope, pixel, 0, result, 0);
    });
    return [];
  });
}
