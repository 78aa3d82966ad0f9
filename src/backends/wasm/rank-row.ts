// A row of ranks by Huang's sliding histogram, whose cost follows the window's side and not its area.
import { times } from '../../core/collections.js';
import type { Load } from '../../ir/forms.js';
import { span } from '../../ir/range.js';
import type { RankStage } from '../../ir/stage.js';
import type { Scope, Value } from './code.js';
import type { Rows } from './rows.js';

export function rankRow(rows: Rows, { id, domain, body, rank }: RankStage): void {
  const { code, layout, frame, ring } = rows;
  const { width, channels } = domain;
  const [{ form, args }] = body.args;
  const reach = -args[0].range.min;
  const window = span(-reach, reach);
  const counts = layout.reserve(4 * 256);
  const binOf = (value: Value): Value => code.add(frame, code.times(value, 4));
  const countOf = (value: Value): Value => code.op('i32.load', [binOf(value)], counts);
  const isLess = (a: Value | number, b: Value | number): Value => code.op('i32.lt_s', [a, b]);

  /** Adds or removes the column at `offset` in each row. Returns the new count of elements below `level`. */
  function update(scope: Scope, offset: Value, change: 1 | -1, level: Value, below: Value): Value {
    return code.loop(scope, { from: -reach, to: reach + 1, carried: [below] }, (dy, [count]) => {
      const { start, padding } = rows.rowFor(form as Load, window, { offset: dy, range: window });
      const value = code.op('i32.load8_u', [code.add(code.add(start, padding), offset)], 0);
      code.effect(dy.scope, 'i32.store', [binOf(value), code.add(countOf(value), change)], counts);
      return [code.op(change > 0 ? 'i32.add' : 'i32.sub', [count, isLess(value, level)])];
    })[0];
  }

  /** Moves the level one bin at a time until it holds the rank. */
  function settle(scope: Scope, level: Value, below: Value): Value[] {
    const bounds = { from: 0, to: 'first accumulator is 0', carried: [code.value(0), level, below] } as const;
    return code
      .loop(scope, bounds, (_, [, at, count]) => {
        const falls = isLess(rank, count);
        const next = code.op('i32.sub', [at, falls]);
        const rises = isLess(code.add(count, countOf(next)), rank + 1);
        const step = code.op('select', [-1, rises, falls]);
        return [step, code.add(at, step), code.add(count, code.op('i32.mul', [step, countOf(next)]))];
      })
      .slice(1);
  }

  code.loop(code.root, { from: 0, to: channels }, (channel) => {
    const { scope } = channel;
    const zero = code.value(0);
    code.loop(scope, { from: 0, to: 4 * 256, step: 16 }, (offset) => {
      code.effect(
        offset.scope,
        'v128.store',
        [code.add(frame, offset), code.op('v128.const', [], ...times(16, () => 0))],
        counts,
      );
      return [];
    });
    const columnAt = (x: Value, dx: number): Value => code.add(code.times(code.add(x, dx), channels), channel);
    code.loop(scope, { from: -reach, to: reach }, (x) => {
      update(x.scope, columnAt(x, 0), 1, zero, zero);
      return [];
    });
    code.loop(scope, { from: 0, to: width, carried: [zero, zero] }, (x, [before, below]) => {
      const [level, count] = settle(x.scope, before, update(x.scope, columnAt(x, reach), 1, before, below));
      code.effect(
        x.scope,
        'i32.store8',
        [code.add(rows.rowAddress(id, ring, rows.y), columnAt(x, 0)), level],
        rows.paddingOf(ring),
      );
      return [level, update(x.scope, columnAt(x, -reach), -1, level, count)];
    });
    return [];
  });
}
