// A row of ranks from the histograms of columns (Perreault and Hébert), at a cost that does not follow the window.
// A column has one vector of counts for a byte's high half, and one for its low half under each high half. The counts are
// cumulative, so a search is a comparison.
import { times } from '../../core/collections.js';
import type { Load } from '../../ir/forms.js';
import { span } from '../../ir/range.js';
import type { RankStage } from '../../ir/stage.js';
import type { Operand, Scope, Value } from './code.js';
import type { Rows } from './rows.js';

/** For each high half: the window's counts in two vectors, and the first column that they lack. */
const WINDOW_BYTES = 48;

export function rankRow(rows: Rows, { id, domain, body, rank }: RankStage): void {
  const { code, layout, frame, ring } = rows;
  const { width, channels } = domain;
  const [{ form, args }] = body.args;
  const reach = -args[0].range.min;
  const [side, range] = [2 * reach + 1, span(-reach, reach)];
  // Empty columns come first, so that a window can slide in from nothing.
  const planeBytes = 16 * (side + width + 2 * reach);
  const planes = layout.reserve(17 * planeBytes * channels, 16);
  const windows = layout.reserve(16 * WINDOW_BYTES + 48, 16);
  const highCounts = windows + 16 * WINDOW_BYTES + 16;
  const readyRow = layout.reserveCleared();
  const zero = code.op('v128.const', [], ...times(16, () => 0));
  const planesOf = (channel: Value): Value => code.add(frame, code.times(channel, 17 * planeBytes));
  const lowPlane = (first: Value, high: Value): Value => code.add(first, code.times(code.add(high, 1), planeBytes));

  function each(scope: Scope, from: Operand, to: Operand, step: number, visit: (counter: Value) => void): void {
    code.loop(scope, { from, to, step }, (counter) => {
      visit(counter);
      return [];
    });
  }

  function clear(scope: Scope, offset: number, bytes: number): void {
    each(scope, 0, bytes, 16, (at) => {
      code.effect(at.scope, 'v128.store', [code.add(frame, at), zero], offset);
    });
  }

  /** A comparison gives -1, so `sub` counts a row in and `add` counts it out. */
  function countRow(scope: Scope, dy: Operand, op: 'sub' | 'add'): void {
    const { start, padding } = rows.rowFor(form as Load, range, typeof dy === 'number' ? dy : { offset: dy, range });
    const levels = code.op('v128.const', [], ...times(16, (level) => level));
    each(scope, 0, channels, 1, (channel) => {
      each(channel.scope, 0, width + 2 * reach, 1, (column) => {
        const element = code.add(code.add(start, channel), code.times(column, channels));
        const value = code.op('i32.load8_u', [element], padding - reach * channels);
        const [high, low] = [code.op('i32.shr_s', [value, 4]), code.op('i32.and', [value, 15])];
        const first = code.add(planesOf(channel), code.times(code.add(column, side), 16));
        for (const [counts, half] of [
          [first, high],
          [lowPlane(first, high), low],
        ]) {
          const reached = code.op('i8x16.le_s', [code.op('i8x16.splat', [half]), levels]);
          const next = code.op(`i8x16.${op}`, [code.op('v128.load', [counts], planes), reached]);
          code.effect(column.scope, 'v128.store', [counts, next], planes);
        }
      });
    });
  }

  /** The window's counts once `column` has entered it. */
  function slid(counts: readonly Value[], plane: Value, column: Value): Value[] {
    const leaving = code.add(plane, code.times(column, 16));
    return counts.map((before, half) => {
      const [enters, leaves] = [16 * side, 0].map((at) => code.op('v128.load8x8_u', [leaving], planes + at + 8 * half));
      return code.op('i16x8.add', [before, code.op('i16x8.sub', [enters, leaves])]);
    });
  }

  function levelsUpTo(counts: readonly Value[], most: Operand): Value {
    const masks = counts.map((half) => code.op('i16x8.le_u', [half, code.op('i16x8.splat', [most])]));
    return code.op('i32.popcnt', [code.op('i8x16.bitmask', [code.op('i8x16.narrow_i16x8_s', masks)])]);
  }

  function rankAt(x: Value, first: Value, highs: readonly Value[]): Value {
    const { scope } = x;
    const store = (address: Value, counts: readonly Value[], offset: number): void => {
      for (const [half, vector] of counts.entries())
        code.effect(scope, 'v128.store', [address, vector], offset + 16 * half);
    };
    store(frame, highs, highCounts);
    const high = levelsUpTo(highs, rank);
    const below = code.op('i32.load16_u', [code.add(frame, code.times(high, 2))], highCounts - 2);
    // The low counts catch up only when they are needed.
    const window = code.add(frame, code.times(high, WINDOW_BYTES));
    const [from, to] = [code.op('i32.load', [window], windows + 32), code.add(x, side)];
    const carried = times(2, (half) => code.op('v128.load', [window], windows + 16 * half));
    const lows = code.loop(scope, { from, to, carried }, (column, counts) =>
      slid(counts, lowPlane(first, high), column),
    );
    store(window, lows, windows);
    code.effect(scope, 'i32.store', [window, to], windows + 32);
    return code.add(code.times(high, 16), levelsUpTo(lows, code.op('i32.sub', [rank, below])));
  }

  // The columns are left ready for the next row. Any other starts afresh.
  const isReady = code.op('i32.eq', [code.op('i32.load', [frame], readyRow), code.add(rows.y, 1)]);
  code.when(code.root, code.op('i32.eq', [isReady, 0]), (scope) => {
    clear(scope, planes, 17 * planeBytes * channels);
    each(scope, -reach, reach, 1, (dy) => {
      countRow(dy.scope, dy, 'sub');
    });
  });
  countRow(code.root, reach, 'sub');
  each(code.root, 0, channels, 1, (channel) => {
    const first = planesOf(channel);
    clear(channel.scope, windows, highCounts - windows);
    const carried = code.loop(channel.scope, { from: 0, to: side - 1, carried: [zero, zero] }, (column, counts) =>
      slid(counts, first, column),
    );
    code.loop(channel.scope, { from: 0, to: width, carried }, (x, before) => {
      const highs = slid(before, first, code.add(x, side - 1));
      const element = code.add(code.add(rows.rowAddress(id, ring, rows.y), channel), code.times(x, channels));
      code.effect(x.scope, 'i32.store8', [element, rankAt(x, first, highs)], rows.paddingOf(ring));
      return highs;
    });
  });
  countRow(code.root, -reach, 'add');
  code.effect(code.root, 'i32.store', [frame, code.add(rows.y, 2)], readyRow);
}
