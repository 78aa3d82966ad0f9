// Fetches the pixels that a gather asks for, by the cheapest means that its positions allow.
import { cached, joined, roundUp, times } from '../../core/collections.js';
import { pixelBytes } from '../../core/desc.js';
import type { Expr } from '../../ir/expr.js';
import { Varies, type Gather, type Load } from '../../ir/forms.js';
import { usageOf } from '../../ir/usage.js';
import { rowBytes } from '../cpu-storage.js';
import { columnsOf, isSameAlongRow, patternOf, valuesAlong } from '../positions.js';
import type { Block } from './block.js';
import { transposed, type Byte } from './bytes.js';
import type { Code, Value } from './code.js';
import { laneBytes } from './constants.js';
import type { Lanes } from './lanes.js';
import type { Layout } from './layout.js';
import { bitsToHold, shapeOf } from './widths.js';

/** Where byte `index` of each pixel of the block is. */
export type PixelBytes = (pixel: number, index: number) => Byte;

/** Lanes past the end of a row follow a pattern out of the image, by at most this many pixels and rows. */
export const FARTHEST_STRAY = { pixels: 256, rows: 16 };

/** Whole pixels are fetched, so that all channels share one address and one load. */
export function gathered(block: Block, form: Gather, x: Expr, y: Expr): PixelBytes {
  const { code, rows, layout } = block;
  const desc = layout.descOf(form.source);
  const [size, stride] = [pixelBytes(desc), rowBytes(desc)];
  const isOneRow = isSameAlongRow(y);
  const line = rows.lineFor(form);
  const [across, down] = [
    stepsOf(block, x, FARTHEST_STRAY.pixels),
    stepsOf(block, y, Math.min(FARTHEST_STRAY.rows, desc.height)),
  ];
  const row = (): Value => code.add(rows.rowAddress(form.source, line, block.scalar(y)), rows.paddingOf(line));

  if (!isOneRow) layout.fixedPitches.add(form.source);
  if (across && down) {
    const turn = turnOf(layout, form, x, rows.line.height);
    if (turn?.rows === block.stack.length && block.pixels % turn.rows === 0 && y.varies === Varies.x)
      return bySquares(block, form, x, y, turn.step, down);
    const steps = across.map((step, pixel) => step * size + down[pixel] * stride);
    const least = Math.min(...steps);
    const source = code.add(code.add(row(), code.times(block.scalar(x), size)), least);
    const isDense = Math.max(...steps) - least < 8 * block.pixels || size >= 16;
    if (isDense) return (pixel, index) => ({ source, at: steps[pixel] - least + index });
    return oneByOne(block, size, (pixel) => code.add(source, steps[pixel] - least));
  }
  const columns = isOneRow ? columnsOf(x) : undefined;
  const swizzled = columns && bySwizzles(block, row(), `${x.id} ${size} ${block.pixels}`, columns, size);
  if (swizzled) return swizzled;
  const base = isOneRow ? row() : rows.imageAddress(form.source);
  if (isOneRow) {
    const offsetOf = offsets(block.planar, x, size);
    return oneByOne(block, size, (pixel) => code.add(base, offsetOf(pixel)));
  }
  // Neighbours share the work of taking a position out of its lane, and small ones share a load.
  const [[column, dx], [top, dy]] = [withoutConstant(x), withoutConstant(y)];
  const offsetOf = offsets(block.planar, top.mul(stride).add(column.mul(size)), 1);
  const addressOf = (pixel: number): Value => code.add(base, offsetOf(pixel));
  const neighbours = unitFor(neighboursOf(block, form, column));
  const together = neighbours === 2 && size > 2 ? 1 : Math.min(neighbours, 2 ** Math.floor(Math.log2(16 / size)));
  const first = together > 1 ? dx - (dx % together) : dx;
  const fetch = together > 1 && together * size > 8 ? inPlanes : oneByOne;
  const byteOf = fetch(block, Math.max(together, 1) * size, addressOf, dy * stride + first * size);
  return (pixel, index) => byteOf(pixel, (dx - first) * size + index);
}

/** If a gather's column moves by one from row to row, as in a transposition: that step, and the rows that one load serves. */
export function turnOf(
  layout: Layout,
  form: Gather | Load,
  x: Expr,
  height: number,
): { step: number; rows: number } | undefined {
  const size = pixelBytes(layout.descOf(form.source));
  if (form.op !== 'gather' || x.varies !== Varies.y || x.indices.length > 0 || size > 8) return undefined;
  const columns = valuesAlong(x, 'y', height);
  const step = [1, -1].find((each) => columns.every((column, y) => column === columns[0] + each * y));
  return step ? { step, rows: 16 / unitFor(size) } : undefined;
}

/** The blocks of a stack share squares of pixels, which are transposed in registers. */
function bySquares(block: Block, form: Gather, x: Expr, y: Expr, step: number, down: readonly number[]): PixelBytes {
  const { code, stack, layout, rows } = block;
  const desc = layout.descOf(form.source);
  const [size, side] = [pixelBytes(desc), stack.length];
  const unit = unitFor(size);
  const column = stack[step > 0 ? 0 : side - 1].scalar(x);
  const start = code.add(rows.rowAddress(form.source, undefined, stack[0].scalar(y)), code.times(column, size));
  const spacing = code.op('v128.const', [], ...times(16, (byte) => Math.floor(byte / unit) * size + (byte % unit)));
  const own = step > 0 ? stack.indexOf(block) : side - 1 - stack.indexOf(block);
  const vectors = times(block.pixels / side, (square) => {
    const loads = times(side, (row) =>
      code.op('v128.load', [code.add(start, down[square * side + row] * rowBytes(desc))], 0),
    );
    return transposed(code, unit === size ? loads : loads.map((load) => code.op('i8x16.swizzle', [load, spacing])))[
      own
    ];
  });
  return (pixel, index) => ({ source: vectors[Math.floor(pixel / side)], at: (pixel % side) * unit + index });
}

const unitFor = (size: number): number => 2 ** Math.ceil(Math.log2(size));

/** A position as another, which is inside the image too, plus a constant. */
function withoutConstant(position: Expr): [Expr, number] {
  const { op, args } = position;
  const step = op === 'add' ? (args[1].constant ?? 0) : 0;
  return step > 0 && args[0].range.min >= 0 ? [args[0], step] : [position, 0];
}

/** How many pixels are read from `column` on. */
function neighboursOf({ roots }: Block, { source }: Gather, column: Expr): number {
  const reads = joined(roots, (root) => usageOf(root).reads).filter(({ form }) => form.source === source);
  const steps = reads
    .map(({ args }) => withoutConstant(args[0]))
    .flatMap(([base, step]) => (base === column ? [step] : []));
  return Math.max(0, ...steps) + 1;
}

/** A load for each pixel. Four of them are transposed, so that a vector holds the same word of four pixels. */
function inPlanes(
  { code, pixels }: Block,
  _size: number,
  addressOf: (pixel: number) => Value,
  offset: number,
): PixelBytes {
  const planes = times(pixels / 4, (group) =>
    transposed(
      code,
      times(4, (lane) => code.op('v128.load', [addressOf(4 * group + lane)], offset)),
    ),
  );
  return (pixel, index) => ({ source: planes[pixel >> 2][index >> 2], at: 4 * (pixel & 3) + (index & 3) });
}

/** How far each pixel's position is from the first's, if that is the same in every block. */
function stepsOf({ pixels, rows }: Block, position: Expr, most: number): number[] | undefined {
  const offsets = patternOf(position, pixels)?.offsets;
  const steps = offsets?.map((_, pixel) => offsets[Math.min(pixel, rows.width - 1)] - offsets[0]);
  return steps?.every((step) => Math.abs(step) <= most) ? steps : undefined;
}

function oneByOne({ code, pixels }: Block, size: number, addressOf: (pixel: number) => Value, offset = 0): PixelBytes {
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

/** Each vector of a block is put together from `windows` loads, whose offsets and swizzles come from a table. */
export interface SwizzleTable {
  readonly windows: number;
  readonly offset: number;
}

/** For columns that are irregular but close together, as in a resize or at a border. */
function bySwizzles(
  block: Block,
  row: Value,
  key: string,
  columns: readonly number[],
  size: number,
): PixelBytes | undefined {
  const { code, layout, pixels, rows } = block;
  const vectors = Math.ceil((pixels * size) / 16);
  const recordBytes = (windows: number): number => 16 * vectors * windows + roundUp(4 * vectors * windows, 16);
  const table = cached(layout.swizzleTables, key, () => {
    const sourceOf = (byte: number): number =>
      columns[Math.min(Math.floor(byte / size), columns.length - 1)] * size + (byte % size);
    const blocks = times(Math.ceil(columns.length / pixels), (index) =>
      times(vectors, (vector) =>
        windowsFor(
          times(Math.min(16, pixels * size - 16 * vector), (byte) =>
            sourceOf(index * pixels * size + 16 * vector + byte),
          ),
        ),
      ),
    );
    const windows = blocks.flat().reduce((most, { length }) => Math.max(most, length), 0);
    // A window costs about as much as fetching one and a half pixels singly.
    if (1.5 * windows > 16 / size) return null;
    const offset = layout.constants.add(`swizzles ${key}`, () => {
      const bytes = new Uint8Array(blocks.length * recordBytes(windows));
      blocks.forEach((ofBlock, index) => {
        const all = joined(ofBlock, (found) => times(windows, (window) => found.at(window) ?? UNUSED));
        const record = index * recordBytes(windows);
        for (const [at, { mask }] of all.entries()) bytes.set(mask, record + 16 * at);
        bytes.set(
          laneBytes(
            all.map(({ start }) => start),
            'i32',
            32,
          ),
          record + 16 * all.length,
        );
      });
      return bytes;
    });
    return { windows, offset };
  });
  if (!table) return undefined;

  const { windows, offset } = table;
  const record = code.add(rows.constants, code.times(block.x, recordBytes(windows) / pixels));
  const piece = (index: number): Value => {
    const start = code.op('i32.load', [record], offset + 16 * vectors * windows + 4 * index);
    return code.op('i8x16.swizzle', [
      code.op('v128.load', [code.add(row, start)], 0),
      code.op('v128.load', [record], offset + 16 * index),
    ]);
  };
  const run = times(vectors, (vector) =>
    times(windows, (window) => piece(vector * windows + window)).reduce((a, b) => code.op('v128.or', [a, b])),
  );
  return (pixel, index) => ({ source: run[(pixel * size + index) >> 4], at: (pixel * size + index) & 15 });
}

interface Window {
  readonly start: number;
  readonly mask: readonly number[];
}

const UNUSED: Window = { start: 0, mask: times(16, () => 0x80) };

function windowsFor(sources: readonly number[]): Window[] {
  const windows: Window[] = [];
  for (let start = Math.min(...sources); start < Infinity;) {
    const end = start + 16;
    windows.push({
      start,
      mask: times(16, (byte) => (sources[byte] >= start && sources[byte] < end ? sources[byte] - start : 0x80)),
    });
    start = sources.reduce((least, source) => (source >= end && source < least ? source : least), Infinity);
  }
  return windows;
}

/** `position * scale` for each element of the block, in general registers. */
export function offsets(lanes: Lanes, position: Expr, scale: number): (element: number) => Value {
  const { block } = lanes;
  const { code } = block;
  const values = columnsOf(position);
  if (values) {
    const table = block.layout.constants.table(
      { id: `columns ${position.id}`, type: 'i32', values },
      { bits: 32, scale },
    );
    const address = code.add(block.rows.constants, code.times(block.x, 4));
    return (element) => code.op('i32.load', [address], table + 4 * Math.floor(element / lanes.channels));
  }
  const bits = bitsToHold(position);
  const count = 128 / bits;
  const { max } = position.range;
  return (element) => {
    const vector = lanes.vector(position, bits, Math.floor(element / count));
    // Lanes past the end of a row hold leftovers, which no range describes.
    const limited =
      max < 2 ** bits - 1
        ? lanes.op(`${shapeOf(bits)}.min_u`, vector, code.op(`${shapeOf(bits)}.splat`, [max]))
        : vector;
    const address = bits < 32 ? block.shuffler.addressOf(limited) : undefined;
    const lane = element % count;
    const value = address?.source
      ? code.op(`i32.load${bits}_u`, [address.source], address.at + (lane * bits) / 8)
      : code.op(`${shapeOf(bits)}.extract_lane${bits < 32 ? '_u' : ''}`, [limited], lane);
    return code.times(value, scale);
  };
}

export function loadLanes(code: Code, bits: number, [first, ...rest]: readonly Value[], offset: number): Value {
  const start = code.op(bits >= 32 ? `v128.load${bits}_zero` : `v128.load${bits}_splat`, [first], offset);
  return rest.reduce(
    (vector, address, lane) => code.op(`v128.load${bits}_lane`, [address, vector], offset, lane + 1),
    start,
  );
}
