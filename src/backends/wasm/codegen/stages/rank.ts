// A row of ranks from the histograms of columns (Perreault and Hébert), at a cost that does not follow the window.
// A column has 16 counts for a byte's high half, and 16 for its low half under each high half. The counts are
// cumulative, so a search is a comparison.
import { times } from '../../../../core/collections.js';
import { plus, product, type Extent } from '../../../../ir/extents.js';
import type { Load } from '../../../../ir/forms.js';
import { span } from '../../../../ir/range.js';
import type { RankStage } from '../../../../ir/stage.js';
import type { Operand, Scope, Value } from '../../assembler/code.js';
import { laneBytes } from '../../schedule/constants.js';
import { unlessReady, type Rows } from '../vectors/rows.js';
import { shapeOf } from '../vectors/widths.js';

export function rankRow(rows: Rows, { id, domain, body, rank }: RankStage): void {
  const { code, layout, workspace, ring } = rows;
  const { width, channels } = domain;
  const [{ form, args }] = body.args;
  const reach = -args[0].range.min;
  const [side, range] = [2 * reach + 1, span(-reach, reach)];
  // The bytes in a column's count. A window's has twice as many.
  const size = side < 256 ? 1 : 2;
  const [narrow, wide] = [shapeOf(8 * size), shapeOf(16 * size)];
  const columnBytes = 16 * size;
  // For each high half: the window's counts, and the first column that they lack.
  const windowBytes = 2 * columnBytes + 16;
  // Empty columns come first, so that a window can slide in from nothing.
  const planeBytes = product(plus(width, side + 2 * reach), columnBytes);
  const allPlaneBytes = product(planeBytes, 17 * channels);
  const [planeBase, planes] = rows.inWorkspace(layout.reserveRows(allPlaneBytes));
  const windows = layout.reserve(17 * windowBytes, 16);
  const highCounts = windows + 16 * windowBytes + 16;
  const zero = code.op('v128.const', [], ...times(16, () => 0));
  const planesOf = (channel: Value): Value =>
    code.add(planeBase, code.times(channel, rows.operand(product(planeBytes, 17))));
  const lowPlane = (first: Value, high: Value): Value =>
    code.add(first, code.times(code.add(high, 1), rows.operand(planeBytes)));

  function clear(scope: Scope, base: Value, offset: number, bytes: Extent): void {
    code.each(scope, { from: 0, to: rows.operand(bytes), step: 16 }, (at) => {
      code.effect(at.scope, 'v128.store', [code.add(base, at), zero], offset);
    });
  }

  /** A comparison gives -1, so `sub` counts a row in and `add` counts it out. */
  function countRow(scope: Scope, dy: Operand, op: 'sub' | 'add'): void {
    const { start, padding } = rows.below(dy).rowFor(form as Load, range, -reach);
    const levels = laneBytes(
      times(16, (level) => level),
      'i32',
      8 * size,
    );
    code.each(scope, { from: 0, to: channels }, (channel) => {
      code.each(channel.scope, { from: 0, to: rows.operand(plus(width, 2 * reach)) }, (column) => {
        const element = code.add(code.add(start, channel), code.times(column, channels));
        const value = code.op('i32.load8_u', [element], padding - reach * channels);
        const [high, low] = [code.op('i32.shr_s', [value, 4]), code.op('i32.and', [value, 15])];
        const first = code.add(planesOf(channel), code.times(code.add(column, side), columnBytes));
        for (const [counts, half] of [
          [first, high],
          [lowPlane(first, high), low],
        ]) {
          for (let at = 0; at < columnBytes; at += 16) {
            const reached = code.op(`${narrow}.le_s`, [
              code.op(`${narrow}.splat`, [half]),
              code.op('v128.const', [], ...levels.subarray(at, at + 16)),
            ]);
            const next = code.op(`${narrow}.${op}`, [code.op('v128.load', [counts], planes + at), reached]);
            code.effect(column.scope, 'v128.store', [counts, next], planes + at);
          }
        }
      });
    });
  }

  /** The window's counts once `column` has entered it. */
  function slid(counts: readonly Value[], plane: Value, column: Value): Value[] {
    const leaving = code.add(plane, code.times(column, columnBytes));
    return counts.map((before, part) => {
      const [enters, leaves] = [columnBytes * side, 0].map((at) =>
        code.op(`v128.load${8 * size}x${8 / size}_u`, [leaving], planes + at + 8 * part),
      );
      return code.op(`${wide}.add`, [before, code.op(`${wide}.sub`, [enters, leaves])]);
    });
  }

  function levelsUpTo(counts: readonly Value[], most: Operand): Value {
    const masks = counts.map((part) => code.op(`${wide}.le_u`, [part, code.op(`${wide}.splat`, [most])]));
    const halves = size === 1 ? masks : [0, 2].map((at) => code.op('i16x8.narrow_i32x4_s', masks.slice(at, at + 2)));
    return code.op('i32.popcnt', [code.op('i8x16.bitmask', [code.op('i8x16.narrow_i16x8_s', halves)])]);
  }

  function rankAt(x: Value, first: Value, highs: readonly Value[]): Value {
    const { scope } = x;
    const store = (address: Value, counts: readonly Value[], offset: number): void => {
      for (const [part, vector] of counts.entries())
        code.effect(scope, 'v128.store', [address, vector], offset + 16 * part);
    };
    store(workspace, highs, highCounts);
    const high = levelsUpTo(highs, rank);
    const below = code.op(
      size === 1 ? 'i32.load16_u' : 'i32.load',
      [code.add(workspace, code.times(high, 2 * size))],
      highCounts - 2 * size,
    );
    // The low counts catch up only when they are needed.
    const window = code.add(workspace, code.times(high, windowBytes));
    const [from, to] = [code.op('i32.load', [window], windows + 2 * columnBytes), code.add(x, side)];
    const carried = times(2 * size, (part) => code.op('v128.load', [window], windows + 16 * part));
    const lows = code.loop(scope, { from, to, carried }, (column, counts) =>
      slid(counts, lowPlane(first, high), column),
    );
    store(window, lows, windows);
    code.effect(scope, 'i32.store', [window, to], windows + 2 * columnBytes);
    return code.add(code.times(high, 16), levelsUpTo(lows, code.op('i32.sub', [rank, below])));
  }

  unlessReady(rows, (scope) => {
    clear(scope, planeBase, planes, allPlaneBytes);
    code.each(scope, { from: 0, to: side - 1 }, (dy) => {
      countRow(dy.scope, dy, 'sub');
    });
  });
  countRow(code.root, side - 1, 'sub');
  code.each(code.root, { from: 0, to: channels }, (channel) => {
    const first = planesOf(channel);
    clear(channel.scope, workspace, windows, highCounts - windows);
    const carried = code.loop(
      channel.scope,
      { from: 0, to: side - 1, carried: times(2 * size, () => zero) },
      (column, counts) => slid(counts, first, column),
    );
    code.loop(channel.scope, { from: 0, to: rows.operand(width), carried }, (x, before) => {
      const highs = slid(before, first, code.add(x, side - 1));
      const element = code.add(code.add(rows.rowAddress(id, ring, rows.y), channel), code.times(x, channels));
      code.effect(x.scope, 'i32.store8', [element, rankAt(x, first, highs)], rows.paddingOf(ring));
      return highs;
    });
  });
  countRow(code.root, 0, 'add');
}
