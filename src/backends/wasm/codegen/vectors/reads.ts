// Lowers reads of images and tables.
import { joined, times, unique } from '../../../../core/collections.js';
import { pixelBytes } from '../../../../core/desc.js';
import type { Expr } from '../../../../ir/expr.js';
import { minus } from '../../../../ir/extents.js';
import type { Gather, Load, Table } from '../../../../ir/forms.js';
import { areaOf } from '../../../../ir/shapes.js';
import { derived, hintOf } from '../../../../ir/sizes.js';
import type { PixelStage } from '../../../../ir/stage.js';
import { usageOf } from '../../../../ir/usage.js';
import { isSameAlongRow, patternOf } from '../../../positions.js';
import type { Value } from '../../assembler/code.js';
import type { Bits } from '../../schedule/bits.js';
import type { Block, Lanes, PixelBytes } from './context.js';
import { loadLanes, offsets } from './gather.js';
import { bytesOf } from './shuffles.js';

/** `bits` is the width that the image is stored in. */
export function lowerImageRead(lanes: Lanes, read: Expr, bits: Bits, part: number): Value {
  const { block } = lanes;
  const form = read.form as Load | Gather;
  const byteOf = block.pixelsOf(read);
  const isWholeRun =
    form.op === 'load' &&
    !lanes.isByParity &&
    lanes.channels === block.layout.descOf(form.source).channels &&
    (form.channel === 'same' || lanes.channels === 1);
  if (isWholeRun && block.pixels * lanes.channels * bits >= 128) {
    const { source, at } = byteOf(0, 16 * part);
    const load = (offset: number): Value => block.shuffler.load(source as Value, offset);
    const skew = at % 16;
    if (skew === 0 || read.args[0].range.max >= 0 || !waitsForLoads(block)) return load(at);
    const halves = [load(at - skew), load(at - skew + 16)];
    return block.code.op('i8x16.shuffle', halves, ...times(16, (byte) => skew + byte));
  }
  const bytes = joined(lanes.elements(bits, part), ({ pixel, channel }) => {
    const start = ((form.channel === 'same' ? channel : form.channel) * bits) / 8;
    return times(bits / 8, (index) => byteOf(Math.min(pixel, block.pixels - 1), start + index));
  });
  return block.shuffler.build(bytes);
}

/**
 * Whether the block has no more arithmetic than loads, and processors load fewer vectors at once than they compute. Its left
 * neighbours are then cut from the aligned vectors, which its other reads share.
 */
function waitsForLoads({ roots }: Block): boolean {
  return roots.some((root) => {
    const { work, reads } = usageOf(root);
    return work <= 2 * reads.length;
  });
}

export function loaded(block: Block, form: Load, dx: Expr, dy: Expr): PixelBytes {
  const { code, rows } = block;
  const size = pixelBytes(block.layout.descOf(form.source));
  const { start, padding } = rows.rowFor(form, dx.range, dy.constant ?? { offset: block.scalar(dy), range: dy.range });
  const column = code.add(start, code.times(block.x, size));
  // An instruction's offset cannot be negative, so addresses count from the start of the padding.
  const source =
    dx.constant === undefined ? code.add(column, code.times(block.scalar(dx.sub(dx.range.min)), size)) : column;
  return (pixel, index) => ({ source, at: padding + (dx.range.min + pixel) * size + index });
}

/** Tables are stored in the very lanes that are asked for. */
export function lowerLookup(lanes: Lanes, table: Table, position: Expr, bits: Bits, part: number): Value {
  const { block, channels } = lanes;
  const { code, layout, rows } = block;
  const size = bits / 8;
  const steps = patternOf(position, block.pixels)?.offsets;
  if (steps?.every((step, pixel) => step === steps[0] + pixel)) {
    const [data, start] = rows.inConstants(layout.constants.table(table, { bits, repeat: channels }));
    return block.shuffler.build(
      bytesOf(code.add(data, code.times(block.scalar(position), size * channels)), start + 16 * part, 16),
    );
  }
  if (bits === 8 && !isSameAlongRow(position) && table.length === 256 && isWorthPairing(block))
    return lookupInPairs(lanes, table, position, part);
  const [data, start] = rows.inConstants(layout.constants.table(table, { bits }));
  if (isSameAlongRow(position)) {
    return code.op(`v128.load${bits}_splat`, [code.add(data, code.times(block.scalar(position), size))], start);
  }
  const offsetOf = offsets(
    lanes,
    position,
    size,
    block.storedOffsets?.has(position) ? undefined : minus(table.length, 1),
  );
  const addresses = times(16 / size, (lane) => code.add(data, offsetOf((part * 16) / size + lane)));
  return loadLanes(code, bits, addresses, start);
}

/** From this many elements on, half the loads repay bringing a table of 128 KiB into the cache. */
const LEAST_PAIRED = 2 ** 20;

function isWorthPairing({ rows, roots }: Block): boolean {
  const { domain } = rows.line.stage as PixelStage;
  const tables = unique(joined(roots, (root) => usageOf(root).tables));
  return tables.length === 1 && hintOf(areaOf(domain)) * domain.channels >= LEAST_PAIRED;
}

/** From bytes to bytes, two lanes at a time. */
function lookupInPairs(lanes: Lanes, table: Table, position: Expr, part: number): Value {
  const { code, layout, rows, shuffler } = lanes.block;
  const pairsOf = (values: readonly number[]): Uint8Array => {
    const pairs = new Uint16Array(2 ** 16);
    for (let at = 0; at < pairs.length; at++) pairs[at] = (values[at & 255] & 255) | (values[at >> 8] << 8);
    return new Uint8Array(pairs.buffer);
  };
  const [data, start] = rows.inConstants(
    layout.constants.add(`pairs ${table.id}`, () => derived([table.values], pairsOf)),
  );
  const vector = lanes.vector(position, 8, part);
  return loadLanes(
    code,
    16,
    times(8, (lane) => code.add(data, code.times(shuffler.laneOf(vector, 16, lane), 2))),
    start,
  );
}
