// Fetches the pixels that a gather asks for: at regular positions as plain vectors, and otherwise one at a time.
import { times } from '../../../../core/collections.js';
import { pixelBytes } from '../../../../core/desc.js';
import type { Expr } from '../../../../ir/expr.js';
import { lesser, maxOf, minOf, minus, plus, product, type Extent } from '../../../../ir/extents.js';
import type { Gather, Load } from '../../../../ir/forms.js';
import type { ImageDesc } from '../../../../ir/shapes.js';
import { rowBytes } from '../../../cpu-storage.js';
import { columnsOf, isSameAlongRow, patternOf } from '../../../positions.js';
import type { Code, Value } from '../../assembler/code.js';
import { bitsToHold, type Bits } from '../../schedule/bits.js';
import { FARTHEST_STRAY } from '../../schedule/memory-map.js';
import type { Block, Lanes, PixelBytes } from './context.js';
import { shapeOf } from './widths.js';

type Fetch = (block: Block, form: Gather, x: Expr, y: Expr) => PixelBytes | undefined;

/** Quicker ways for some positions, which only the ops that have such positions link in. */
export const linkedGathers: {
  bySquares?: (...args: [...Parameters<Fetch>, down: readonly number[]]) => PixelBytes | undefined;
  bySwizzles?: Fetch;
  byNeighbours?: Fetch;
  /** Two factors of 16 bits as the halves of 32-bit lanes. */
  paired?: (lanes: Lanes, pair: readonly Expr[], part: number) => Value | undefined;
} = {};

/** Whole pixels are fetched, so that all channels share one address and one load. */
export function gathered(block: Block, form: Gather, x: Expr, y: Expr): PixelBytes {
  const { code, rows, layout } = block;
  const desc = layout.descOf(form.source);
  const [size, stride] = [pixelBytes(desc), rowBytes(desc)];
  const isOneRow = isSameAlongRow(y);
  const [across, down] = [
    stepsOf(block, x, FARTHEST_STRAY.pixels),
    stepsOf(block, y, Math.min(FARTHEST_STRAY.rows, maxOf(desc.height))),
  ];
  const row = (): Value => gatheredRow(block, form, y);

  if (!isOneRow) layout.fixedPitches.add(form.source);
  if (across && down) {
    const turned = linkedGathers.bySquares?.(block, form, x, y, down);
    if (turned) return turned;
    const distances = across.map((step, pixel) => plus(product(stride, down[pixel]), step * size));
    const first = code.add(row(), code.times(block.scalar(x), size));
    const steps = distances.filter((offset) => typeof offset === 'number');
    if (steps.length < distances.length)
      return oneByOne(block, size, (pixel) => code.add(first, rows.operand(distances[pixel])));
    const least = Math.min(...steps);
    const source = code.add(first, least);
    const isDense = Math.max(...steps) - least < Math.max(size, 8) * block.pixels || size >= 16;
    if (isDense) return (pixel, index) => ({ source, at: steps[pixel] - least + index });
    return oneByOne(block, size, (pixel) => code.add(source, steps[pixel] - least));
  }
  const together = (isOneRow ? linkedGathers.bySwizzles : linkedGathers.byNeighbours)?.(block, form, x, y);
  if (together) return together;
  const [base, offsetOf] = isOneRow
    ? [row(), offsets(block.planar, x, size, minus(desc.width, 1))]
    : [rows.imageAddress(form.source), offsets(block.planar, y.mul(stride).add(x.mul(size)), 1, lastOffsetIn(desc))];
  return oneByOne(block, size, (pixel) => code.add(base, offsetOf(pixel)));
}

/** Of the last pixel. */
export const lastOffsetIn = (desc: ImageDesc): Extent =>
  plus(product(rowBytes(desc), minus(desc.height, 1)), product(minus(desc.width, 1), pixelBytes(desc)));

export const unitFor = (size: number): number => 2 ** Math.ceil(Math.log2(size));

/** How far each pixel's position is from the first's, if that is the same in every block. */
function stepsOf({ pixels, rows }: Block, position: Expr, most: number): number[] | undefined {
  const offsets = patternOf(position, pixels)?.offsets;
  const steps = offsets?.map((_, pixel) => offsets[Math.min(pixel, maxOf(rows.width) - 1)] - offsets[0]);
  return steps?.every((step) => Math.abs(step) <= most) ? steps : undefined;
}

export function oneByOne(
  { code, pixels }: Block,
  size: number,
  addressOf: (pixel: number) => Value,
  offset = 0,
): PixelBytes {
  const unit = unitFor(size);
  if (unit >= 16) {
    const addresses = times(pixels, addressOf);
    return (pixel, at) => ({ source: addresses[pixel], at: offset + at });
  }
  const perVector = Math.min(16 / unit, pixels);
  const vectors = times(pixels / perVector, (group) =>
    loadLanes(
      code,
      unit * 8,
      times(perVector, (lane) => addressOf(group * perVector + lane)),
      offset,
    ),
  );
  return (pixel, index) => ({ source: vectors[Math.floor(pixel / perVector)], at: (pixel % perVector) * unit + index });
}

/** The row that a gather reads, where that is the same for the whole block. */
export function gatheredRow(block: Block, form: Gather, y: Expr): Value {
  const { code, rows } = block;
  const line = rows.lineFor(form);
  return code.add(rows.rowAddress(form.source, line, block.scalar(y)), rows.paddingOf(line));
}

/** `position * scale` for each element of the block, in general registers. `last` is its limit. Without one, it is a word that an earlier loop limited and stored. */
export function offsets(
  lanes: Lanes,
  position: Expr,
  scale: number,
  last: Extent | undefined,
): (element: number) => Value {
  const { block } = lanes;
  const { code } = block;
  const values = columnsOf(position);
  if (values) {
    const [start, table] = block.rows.inConstants(
      block.layout.constants.table({ id: `columns ${position.id}`, type: 'i32', values }, { bits: 32, scale }),
    );
    const address = code.add(start, code.times(block.x, 4));
    return (element) => code.op('i32.load', [address], table + 4 * Math.floor(element / lanes.channels));
  }
  const bits = last === undefined ? block.layout.bitsOf((position.form as Load).source) : bitsToHold(position);
  const count = 128 / bits;
  return (element) => {
    const [part, lane] = [Math.floor(element / count), element % count];
    const vector = last === undefined ? lanes.vector(position, bits, part) : limited(lanes, position, last, bits, part);
    return code.times(block.shuffler.laneOf(vector, bits, lane), scale);
  };
}

/** Lanes past the end of a row hold leftovers, which no range describes. */
export function limited(lanes: Lanes, position: Expr, last: Extent, bits: Bits, part: number): Value {
  const [vector, max] = [lanes.vector(position, bits, part), lesser(last, position.range.max)];
  return minOf(max) < 2 ** bits - 1
    ? lanes.op(`${shapeOf(bits)}.min_u`, vector, lanes.op(`${shapeOf(bits)}.splat`, lanes.block.rows.operand(max)))
    : vector;
}

export function loadLanes(code: Code, bits: number, [first, ...rest]: readonly Value[], offset: number): Value {
  const start = code.op(bits >= 32 ? `v128.load${bits}_zero` : `v128.load${bits}_splat`, [first], offset);
  return rest.reduce(
    (vector, address, lane) => code.op(`v128.load${bits}_lane`, [address, vector], offset, lane + 1),
    start,
  );
}
