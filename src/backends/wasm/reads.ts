// Lowers reads of images and tables.
import { times } from '../../core/collections.js';
import { pixelBytes } from '../../core/desc.js';
import type { Expr } from '../../ir/expr.js';
import type { Gather, Load, Table } from '../../ir/forms.js';
import { rowBytes } from '../cpu-storage.js';
import type { Block } from './block.js';
import { bytesOf, type Byte } from './bytes.js';
import type { Code, Value } from './code.js';
import type { Lanes } from './lanes.js';
import { bitsToHold, isSameInAllLanes, shapeOf, type Bits } from './widths.js';

/** Where each pixel of the block starts. */
type PixelStart = (pixel: number) => Required<Byte>;

/** `bits` is the width that the image is stored in. */
export function lowerImageRead(
  lanes: Lanes,
  form: Load | Gather,
  [x, y]: readonly Expr[],
  bits: Bits,
  part: number,
): Value {
  const { block } = lanes;
  const startOf = form.op === 'load' ? loaded(block, form, x, y) : gathered(block, form, x, y);
  const bytes = lanes.elements(bits, part).flatMap(({ pixel, channel }) => {
    const { source, at } = startOf(Math.min(pixel, block.pixels - 1));
    return bytesOf(source, at + ((form.channel === 'same' ? channel : form.channel) * bits) / 8, bits / 8);
  });
  return block.shuffler.build(bytes);
}

function loaded(block: Block, form: Load, dx: Expr, dy: Expr): PixelStart {
  const { code, rows } = block;
  const size = pixelBytes(block.layout.descOf(form.source));
  const { start, padding } = rows.rowFor(form, dx.range, dy.constant ?? { offset: block.scalar(dy), range: dy.range });
  const column = code.add(start, code.times(block.x, size));
  // An instruction's offset cannot be negative, so addresses count from the start of the padding.
  const source =
    dx.constant === undefined ? code.add(column, code.times(block.scalar(dx.sub(dx.range.min)), size)) : column;
  return (pixel) => ({ source, at: padding + (dx.range.min + pixel) * size });
}

/** Fetches whole pixels, so that all channels share one address and one load. */
function gathered(block: Block, form: Gather, x: Expr, y: Expr): PixelStart {
  const { code } = block;
  const desc = block.layout.descOf(form.source);
  const [size, stride] = [pixelBytes(desc), rowBytes(desc)];
  const image = block.rows.imageAddress(form.source);
  const isOneRow = isSameInAllLanes(y);
  const base = isOneRow ? code.add(image, code.times(block.scalar(y), stride)) : image;
  const offsetOf = isOneRow ? offsets(block.planar, x, size) : offsets(block.planar, y.mul(stride).add(x.mul(size)), 1);
  const addressOf = (pixel: number): Value => code.add(base, offsetOf(pixel));

  const unit = 2 ** Math.ceil(Math.log2(size));
  if (unit >= 16) return (pixel) => ({ source: addressOf(pixel), at: 0 });
  const perVector = Math.min(16 / unit, block.pixels);
  const vectors: (Value | undefined)[] = [];
  return (pixel) => {
    const group = Math.floor(pixel / perVector);
    vectors[group] ??= loadLanes(
      code,
      unit * 8,
      times(perVector, (lane) => addressOf(group * perVector + lane)),
      0,
    );
    return { source: vectors[group], at: (pixel % perVector) * unit };
  };
}

/** `position * scale` for each element of the block, in general registers. */
function offsets(lanes: Lanes, position: Expr, scale: number): (element: number) => Value {
  const { block } = lanes;
  const { code } = block;
  const { form, args, range } = position;
  if (form.op === 'lookup' && args[0].op === 'x') {
    const table = block.layout.constants.table(form.table, { bits: 32, scale });
    const address = code.add(block.rows.constants, code.times(block.x, 4));
    return (element) => code.op('i32.load', [address], table + 4 * Math.floor(element / lanes.channels));
  }
  const bits = bitsToHold(position);
  const count = 128 / bits;
  return (element) => {
    let vector = lanes.vector(position, bits, Math.floor(element / count));
    // Lanes past the end of a row hold leftovers, which no range describes.
    if (range.max < 2 ** bits - 1) {
      const limit = code.op(`${shapeOf(bits)}.splat`, [range.max]);
      vector = lanes.op(`${shapeOf(bits)}.min_u`, vector, limit);
    }
    return code.times(
      code.op(`${shapeOf(bits)}.extract_lane${bits < 32 ? '_u' : ''}`, [vector], element % count),
      scale,
    );
  };
}

function loadLanes(code: Code, bits: number, [first, ...rest]: readonly Value[], offset: number): Value {
  const start = code.op(bits >= 32 ? `v128.load${bits}_zero` : `v128.load${bits}_splat`, [first], offset);
  return rest.reduce(
    (vector, address, lane) => code.op(`v128.load${bits}_lane`, [address, vector], offset, lane + 1),
    start,
  );
}

/** Tables are stored in the very lanes that are asked for. */
export function lowerLookup(lanes: Lanes, table: Table, position: Expr, bits: Bits, part: number): Value {
  const { block, channels } = lanes;
  const { code, layout, rows } = block;
  const size = bits / 8;
  if (position.op === 'x') {
    const start = layout.constants.table(table, { bits, repeat: channels });
    return block.shuffler.build(
      bytesOf(code.add(rows.constants, code.times(block.x, size * channels)), start + 16 * part, 16),
    );
  }
  const start = layout.constants.table(table, { bits });
  if (isSameInAllLanes(position)) {
    return code.op(
      `v128.load${bits}_splat`,
      [code.add(rows.constants, code.times(block.scalar(position), size))],
      start,
    );
  }
  const offsetOf = offsets(lanes, position, size);
  const addresses = times(16 / size, (lane) => code.add(rows.constants, offsetOf((part * 16) / size + lane)));
  return loadLanes(code, bits, addresses, start);
}
