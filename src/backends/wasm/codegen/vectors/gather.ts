// Fetches the pixels that a gather asks for, by the cheapest means that its positions allow: regular positions as plain vectors,
// nearby ones through a table of swizzles, and only the rest one at a time. Transposed reads share squares, which are turned in
// registers.
import { joined, times } from '../../../../core/collections.js';
import { pixelBytes } from '../../../../core/desc.js';
import { boundsOf } from '../../../../ir/bounds.js';
import type { Expr } from '../../../../ir/expr.js';
import { lesser, maxOf, minOf, minus, plus, product, type Extent } from '../../../../ir/extents.js';
import { Varies, type Gather, type Load } from '../../../../ir/forms.js';
import type { ImageDesc } from '../../../../ir/shapes.js';
import { isSized } from '../../../../ir/sizes.js';
import { usageOf } from '../../../../ir/usage.js';
import { rowBytes } from '../../../cpu-storage.js';
import { columnsOf, isSameAlongRow, patternOf, slopeOf } from '../../../positions.js';
import type { Code, Value } from '../../assembler/code.js';
import { bitsToHold, type Bits } from '../../schedule/bits.js';
import type { Layout } from '../../schedule/layout.js';
import { FARTHEST_STRAY } from '../../schedule/memory-map.js';
import type { Block, Lanes, PixelBytes } from './context.js';
import { transposed, zipped } from './shuffles.js';
import { swizzled } from './swizzles.js';
import { shapeOf } from './widths.js';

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
    const turn = turnOf(layout, form, x);
    if (turn?.rows === block.jam.length && block.pixels % turn.rows === 0 && y.varies === Varies.x)
      return bySquares(block, form, x, y, turn.step, down);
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
  const columns = isOneRow ? columnsOf(x) : undefined;
  const run =
    columns &&
    swizzled(block, row(), {
      key: `${x.id} ${size}`,
      size,
      bytes: times(size, (byte) => ({ columns, step: size, offset: byte })),
      // A window costs about as much as fetching one and a half pixels singly.
      mostWindows: 16 / size / 1.5,
    });
  if (run) return (pixel, index) => ({ source: run((pixel * size + index) >> 4), at: (pixel * size + index) & 15 });
  const base = isOneRow ? row() : rows.imageAddress(form.source);
  if (isOneRow) {
    const offsetOf = offsets(block.planar, x, size, minus(desc.width, 1));
    return oneByOne(block, size, (pixel) => code.add(base, offsetOf(pixel)));
  }
  // Neighbours share the work of taking a position out of its lane, and small ones share a load.
  const [[column, dx], [, dy]] = [withoutConstant(x), withoutConstant(y)];
  const corner = cornerOffset(desc, x, y);
  const stored = block.storedOffsets?.get(corner);
  const offsetOf = offsets(block.planar, stored ?? corner, 1, stored ? undefined : lastOffsetIn(desc));
  const below = product(stride, dy);
  const start = isSized(below) ? code.add(base, rows.operand(below)) : base;
  const addressOf = (pixel: number): Value => code.add(start, offsetOf(pixel));
  const neighbours = unitFor(neighboursOf(block, form, column));
  const together = Math.min(neighbours, 2 ** Math.floor(Math.log2(16 / size)));
  const first = together > 1 ? dx - (dx % together) : dx;
  const isWide = together > 1 && together * size > 4;
  const fetch = !isWide ? oneByOne : together === 2 && desc.depth === 'u8' ? inPairs : inPlanes;
  const byteOf = fetch(block, Math.max(together, 1) * size, addressOf, (isSized(below) ? 0 : below) + first * size);
  return (pixel, index) => byteOf(pixel, (dx - first) * size + index);
}

/** Of the last pixel. */
export const lastOffsetIn = (desc: ImageDesc): Extent =>
  plus(product(rowBytes(desc), minus(desc.height, 1)), product(minus(desc.width, 1), pixelBytes(desc)));

const cornerOffset = (desc: ImageDesc, x: Expr, y: Expr): Expr =>
  withoutConstant(y)[0]
    .mul(rowBytes(desc))
    .add(withoutConstant(x)[0].mul(pixelBytes(desc)));

/** The byte offset that a gather is fetched by, if its pixels lie in any rows and follow no pattern. */
export function scatteredOffset(layout: Layout, { form, args: [x, y] }: Expr, pixels: number): Expr | undefined {
  const isScattered = form.op === 'gather' && !isSameAlongRow(y) && !(patternOf(x, pixels) && patternOf(y, pixels));
  return isScattered ? cornerOffset(layout.descOf(form.source), x, y) : undefined;
}

/** If a gather's column moves by one from row to row, as in a transposition: that step, and the rows that one load serves. */
export function turnOf(layout: Layout, form: Gather | Load, x: Expr): { step: number; rows: number } | undefined {
  const size = pixelBytes(layout.descOf(form.source));
  if (form.op !== 'gather' || x.varies !== Varies.y || x.indices.length > 0 || size > 8) return undefined;
  const step = slopeOf(x);
  return Math.abs(step) === 1 ? { step, rows: 16 / unitFor(size) } : undefined;
}

/** The blocks of a jam share squares of pixels, which are transposed in registers. */
function bySquares(block: Block, form: Gather, x: Expr, y: Expr, step: number, down: readonly number[]): PixelBytes {
  const { code, jam, layout, rows } = block;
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

const unitFor = (size: number): number => 2 ** Math.ceil(Math.log2(size));

/** A position as another, which is inside the image too, plus a constant. */
export function withoutConstant(position: Expr): [Expr, number] {
  const { op, args } = position;
  const step = op === 'add' ? (args[1].constant ?? 0) : 0;
  return step > 0 && minOf(boundsOf(args[0]).min) >= 0 ? [args[0], step] : [position, 0];
}

/** How many pixels are read from `column` on. */
function neighboursOf({ roots }: Block, { source }: Gather, column: Expr): number {
  const reads = joined(roots, (root) => usageOf(root).reads).filter(({ form }) => form.source === source);
  const steps = reads
    .map(({ args }) => withoutConstant(args[0]))
    .flatMap(([base, step]) => (base === column ? [step] : []));
  return Math.max(0, ...steps) + 1;
}

/** A load for each pixel. Those of four are transposed, so that a vector holds the same word of four pixels. */
function inPlanes(
  { code, pixels }: Block,
  size: number,
  addressOf: (pixel: number) => Value,
  offset: number,
): PixelBytes {
  const planes = times(pixels / 4, (group) => {
    const addresses = times(4, (lane) => addressOf(4 * group + lane));
    if (size > 8)
      return transposed(
        code,
        addresses.map((address) => code.op('v128.load', [address], offset)),
      );
    const halves = [0, 2].map((first) => loadLanes(code, 64, addresses.slice(first, first + 2), offset));
    return times(2, (word) =>
      code.op('i8x16.shuffle', halves, ...times(16, (byte) => 8 * (byte >> 2) + 4 * word + (byte & 3))),
    );
  });
  return (pixel, index) => ({ source: planes[pixel >> 2][index >> 2], at: 4 * (pixel & 3) + (index & 3) });
}

/** A load for each two neighbouring pixels of bytes. In half a vector, one channel of four such pairs is ready to be widened. */
function inPairs(
  { code, pixels }: Block,
  size: number,
  addressOf: (pixel: number) => Value,
  offset: number,
): PixelBytes {
  const channels = size / 2;
  const byChannel = code.op('v128.const', [], ...times(16, (at) => (at >> 2) + channels * (at & 1) + 4 * (at & 2)));
  const planes = times(pixels / 4, (group) => {
    const halves = [0, 2].map((first) => {
      const addresses = times(2, (lane) => addressOf(4 * group + first + lane));
      return code.op('i8x16.swizzle', [loadLanes(code, 64, addresses, offset), byChannel]);
    });
    return times(2, (half) => code.op('i8x16.shuffle', halves, ...zipped(4, half)));
  });
  return (pixel, index) => {
    const channel = index % channels;
    return {
      source: planes[pixel >> 2][channel >> 1],
      at: 8 * (channel & 1) + 2 * (pixel & 3) + Number(index >= channels),
    };
  };
}

/** How far each pixel's position is from the first's, if that is the same in every block. */
function stepsOf({ pixels, rows }: Block, position: Expr, most: number): number[] | undefined {
  const offsets = patternOf(position, pixels)?.offsets;
  const steps = offsets?.map((_, pixel) => offsets[Math.min(pixel, maxOf(rows.width) - 1)] - offsets[0]);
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
  const bits = last === undefined ? 32 : bitsToHold(position);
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
