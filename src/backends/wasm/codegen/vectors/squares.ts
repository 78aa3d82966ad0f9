// Transposed reads share squares of pixels, which are turned in registers.
import { times } from '../../../../core/collections.js';
import { pixelBytes } from '../../../../core/desc.js';
import type { Expr } from '../../../../ir/expr.js';
import { product } from '../../../../ir/extents.js';
import { Varies, type Gather, type Load } from '../../../../ir/forms.js';
import { rowBytes } from '../../../cpu-storage.js';
import { slopeOf } from '../../../positions.js';
import type { Layout } from '../../schedule/layout.js';
import type { Block, PixelBytes } from './context.js';
import { unitFor } from './gather.js';
import { transposed } from './shuffles.js';

/** If a gather's column moves by one from row to row, as in a transposition: that step, and the rows that one load serves. */
export function turnOf(layout: Layout, form: Gather | Load, x: Expr): { step: number; rows: number } | undefined {
  const size = pixelBytes(layout.descOf(form.source));
  if (form.op !== 'gather' || x.varies !== Varies.y || x.indices.length > 0 || size > 8) return undefined;
  const step = slopeOf(x);
  return Math.abs(step) === 1 ? { step, rows: 16 / unitFor(size) } : undefined;
}

/** The blocks of a jam share squares of pixels, which are transposed in registers. */
export function bySquares(
  block: Block,
  form: Gather,
  x: Expr,
  y: Expr,
  down: readonly number[],
): PixelBytes | undefined {
  const { code, jam, layout, rows } = block;
  const turn = turnOf(layout, form, x);
  if (turn?.rows !== jam.length || block.pixels % turn.rows !== 0 || y.varies !== Varies.x) return undefined;
  const { step } = turn;
  const desc = layout.descOf(form.source);
  const [size, side] = [pixelBytes(desc), jam.length];
  const unit = unitFor(size);
  const column = jam[step > 0 ? 0 : side - 1].scalar(x);
  const start = code.add(rows.rowAddress(form.source, undefined, jam[0].scalar(y)), code.times(column, size));
  const spacing = code.op('v128.const', [], ...times(16, (byte) => Math.floor(byte / unit) * size + (byte % unit)));
  const own = step > 0 ? jam.indexOf(block) : side - 1 - jam.indexOf(block);
  const vectors = times(block.pixels / side, (square) => {
    const loads = times(side, (row) =>
      code.op('v128.load', [code.add(start, rows.operand(product(rowBytes(desc), down[square * side + row])))], 0),
    );
    return transposed(code, unit === size ? loads : loads.map((load) => code.op('i8x16.swizzle', [load, spacing])))[
      own
    ];
  });
  return (pixel, index) => ({ source: vectors[Math.floor(pixel / side)], at: (pixel % side) * unit + index });
}
