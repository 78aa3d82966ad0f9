// A kernel's module: a function for a row of each stage, and `run(frame, firstRow, endRow)`, which slides them down a band.
import { times } from '../../core/collections.js';
import { pixelBytes } from '../../core/desc.js';
import { borderKey } from '../../ir/expr.js';
import type { Border } from '../../ir/forms.js';
import type { Kernel, Metas } from '../../ir/plan.js';
import { positionInside } from '../borders.js';
import { Code, type Scope, type Value } from './code.js';
import { laneBytes } from './constants.js';
import { emitFunction } from './emit.js';
import { Layout } from './layout.js';
import type { Func } from './module.js';
import { rowFunction } from './row-function.js';
import { Addresses } from './rows.js';
import type { Line } from './schedule.js';

export interface GeneratedKernel {
  readonly functions: readonly Func[];
  readonly layout: Layout;
}

/** Rows have functions of their own because engines optimise a function between calls, never during one. */
export function generateKernel(kernel: Kernel, values: Metas): GeneratedKernel {
  const layout = new Layout(kernel, values);
  const { lines } = layout.schedule;
  const { height } = kernel.stages[0].domain;
  const functions: Func[] = [];
  const code = new Code(3);
  const addresses = new Addresses(code, layout);
  const [frame, firstRow, endRow] = code.params;
  const isWithin = (y: Value, from: Value, to: Value | number): Value =>
    code.op('i32.and', [code.op('i32.ge_s', [y, from]), code.op('i32.lt_s', [y, to])]);

  const warmUp = Math.max(...lines.map(({ lead, back }) => lead + back));
  code.loop(code.root, { from: code.add(firstRow, -warmUp), to: endRow }, (step) => {
    for (const line of lines) {
      const y = code.add(step, line.lead);
      const top = code.add(firstRow, -line.back);
      code.when(step.scope, isWithin(y, code.ifLess(top, 0, 0, top), height), (scope) => {
        if (line.stage)
          code.effect(scope, 'call', [frame, y], functions.push(rowFunction(layout, line, line.stage)) - 1);
        else copyRow(addresses, scope, line.image, y, line.original, line);
        if (line.border) padRow(addresses, scope, line, line.border, y);
        if (!line.stage || line.rows === 0 || !kernel.outputs.includes(line.image)) return;
        code.when(scope, isWithin(y, firstRow, endRow), (inBand) => {
          copyRow(addresses, inBand, line.image, y, line, undefined);
        });
      });
    }
    return [];
  });
  return { functions: [...functions, emitFunction(code, 'a band of rows')], layout };
}

/** Between rings, or from or to the whole image where a line is absent. */
function copyRow(
  addresses: Addresses,
  scope: Scope,
  image: number,
  y: Value,
  from: Line | undefined,
  to: Line | undefined,
): void {
  const { code, layout } = addresses;
  const desc = layout.descOf(image);
  const pixels = [to, from].map((line) => code.add(addresses.rowAddress(image, line, y), addresses.paddingOf(line)));
  code.effect(scope, 'memory.copy', [...pixels, desc.width * pixelBytes(desc)]);
}

const MOVES = [
  { bytes: 8, load: 'i64.load', store: 'i64.store' },
  { bytes: 4, load: 'i32.load', store: 'i32.store' },
  { bytes: 2, load: 'i32.load16_u', store: 'i32.store16' },
  { bytes: 1, load: 'i32.load8_u', store: 'i32.store8' },
];

/** Fills the padding of a row, by a table of which bytes go where. A constant border copies from a row of its value. */
function padRow(addresses: Addresses, scope: Scope, line: Line, border: Border, y: Value): void {
  const { code, layout, constants } = addresses;
  const desc = layout.descOf(line.image);
  const size = pixelBytes(desc);
  const { bytes, load, store } = MOVES.find((move) => size % move.bytes === 0) ?? MOVES[3];
  const padding = addresses.paddingOf(line);
  const columns = [...times(line.left, (index) => -1 - index), ...times(line.right, (index) => desc.width + index)];
  const moves = columns.flatMap((x) =>
    times(size / bytes, (piece) =>
      [x, positionInside(x, desc.width, border.mode)].map((at) => padding + at * size + piece * bytes),
    ),
  );
  const table = layout.constants.add(`padding ${line.image} ${borderKey(border)}`, () =>
    laneBytes(moves.flat(), 'i32', 32),
  );

  const row = addresses.rowAddress(line.image, line, y);
  const source = border.mode === 'constant' ? code.add(constants, layout.borderRow(line.image, line, border)) : row;
  code.loop(scope, { from: 0, to: 8 * moves.length, step: 8 }, (entry) => {
    const [to, from] = [0, 4].map((field) => code.op('i32.load', [code.add(constants, entry)], table + field));
    code.effect(entry.scope, store, [code.add(row, to), code.op(load, [code.add(source, from)], 0)], 0);
    return [];
  });
}
