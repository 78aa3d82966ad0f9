// Fetches pixels that lie in any rows, as a warp's do. Neighbours share the work of taking a position out of its lane, and small
// ones share a load.
import { joined, times } from '../../../../core/collections.js';
import { pixelBytes } from '../../../../core/desc.js';
import { boundsOf } from '../../../../ir/bounds.js';
import type { Expr } from '../../../../ir/expr.js';
import { minOf, product } from '../../../../ir/extents.js';
import type { Gather } from '../../../../ir/forms.js';
import type { ImageDesc } from '../../../../ir/shapes.js';
import { isSized } from '../../../../ir/sizes.js';
import { usageOf } from '../../../../ir/usage.js';
import { rowBytes } from '../../../cpu-storage.js';
import { isSameAlongRow, patternOf } from '../../../positions.js';
import type { Value } from '../../assembler/code.js';
import type { Layout } from '../../schedule/layout.js';
import type { Block, PixelBytes } from './context.js';
import { lastOffsetIn, loadLanes, offsets, oneByOne, unitFor } from './gather.js';
import { transposed, zipped } from './shuffles.js';

export function byNeighbours(block: Block, form: Gather, x: Expr, y: Expr): PixelBytes {
  const { code, rows, layout } = block;
  const desc = layout.descOf(form.source);
  const [size, stride, base] = [pixelBytes(desc), rowBytes(desc), rows.imageAddress(form.source)];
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

const cornerOffset = (desc: ImageDesc, x: Expr, y: Expr): Expr =>
  withoutConstant(y)[0]
    .mul(rowBytes(desc))
    .add(withoutConstant(x)[0].mul(pixelBytes(desc)));

/** The byte offset that a gather is fetched by, if its pixels lie in any rows and follow no pattern. */
export function scatteredOffset(layout: Layout, { form, args: [x, y] }: Expr, pixels: number): Expr | undefined {
  const isScattered = form.op === 'gather' && !isSameAlongRow(y) && !(patternOf(x, pixels) && patternOf(y, pixels));
  return isScattered ? cornerOffset(layout.descOf(form.source), x, y) : undefined;
}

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
