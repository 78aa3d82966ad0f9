// The factors of a resampling's dot products, paired as they are fetched.
import { joined, roundUp, times } from '../../../../core/collections.js';
import type { Expr } from '../../../../ir/expr.js';
import type { Gather } from '../../../../ir/forms.js';
import { derived } from '../../../../ir/sizes.js';
import { ROW_ALIGNMENT } from '../../../cpu-storage.js';
import { columnsOf, isSameAlongRow, patternOf } from '../../../positions.js';
import type { Value } from '../../assembler/code.js';
import type { Lanes } from './context.js';
import { gatheredRow } from './gather.js';
import { ZERO } from './shuffles.js';
import { swizzled } from './swizzles.js';

export function pairedSamples(lanes: Lanes, pair: readonly Expr[], part: number): Value | undefined {
  return pairedColumns(lanes, pair, part) ?? pairedTaps(lanes, pair, part) ?? pairedPixels(lanes, pair, part);
}

/** Weights that follow the column alone are paired when compiling. */
function pairedColumns({ block, channels }: Lanes, pair: readonly Expr[], part: number): Value | undefined {
  const { code, layout, rows } = block;
  const [low, high] = pair.map((factor) => factor.op === 'lookup' && columnsOf(factor));
  if (!low || !high) return undefined;
  const [data, table] = rows.inConstants(
    layout.constants.add(`pairs ${pair[0].id} ${pair[1].id} ${channels}`, () =>
      derived([low, high, channels], inPairs),
    ),
  );
  return code.op('v128.load', [code.add(data, code.times(block.x, 4 * channels))], table + 16 * part);
}

function inPairs(low: readonly number[], high: readonly number[], channels: number): Uint8Array {
  const pairs = new Int32Array(channels * roundUp(low.length, ROW_ALIGNMENT));
  for (let column = 0, at = 0; column < low.length; column++)
    for (let channel = 0; channel < channels; channel++) pairs[at++] = (low[column] & 0xffff) | (high[column] << 16);
  return new Uint8Array(pairs.buffer);
}

/** Bytes at irregular columns of one row are fetched, widened and paired by one swizzle. */
function pairedTaps({ block, channels }: Lanes, [a, b]: readonly Expr[], part: number): Value | undefined {
  const [{ form }, other] = [a, b.form];
  if (form.op !== 'gather' || other.op !== 'gather' || form.source !== other.source) return undefined;
  const desc = block.layout.descOf(form.source);
  const isIrregular =
    desc.depth === 'u8' && a.args[1] === b.args[1] && isSameAlongRow(a.args[1]) && !patternOf(a.args[0], block.pixels);
  const [first, second] = [a, b].map(({ args }) => isIrregular && columnsOf(args[0]));
  if (!first || !second) return undefined;
  const taps = [
    { columns: first, channel: form.channel },
    { columns: second, channel: other.channel },
  ];
  const bytes = times(4 * channels, (byte) => {
    const { columns, channel } = taps[(byte >> 1) & 1];
    return byte & 1 ? undefined : { columns, step: desc.channels, offset: channel === 'same' ? byte >> 2 : channel };
  });
  const request = {
    key: `${a.id} ${b.id} ${channels}`,
    size: 4 * channels,
    bytes,
    mostWindows: channels === 1 ? 2 : 1,
  };
  return swizzled(block, gatheredRow(block, form, a.args[1]), request)?.(part);
}

/** Scattered bytes are widened and paired on their way out of the vectors that they were fetched into. */
function pairedPixels(lanes: Lanes, pair: readonly Expr[], part: number): Value | undefined {
  const { block } = lanes;
  const isScatteredByte = ({ form, args }: Expr): boolean =>
    form.op === 'gather' && block.layout.descOf(form.source).depth === 'u8' && !isSameAlongRow(args[1]);
  if (!pair.every(isScatteredByte)) return undefined;
  const taps = pair.map((read) => ({ byteOf: block.pixelsOf(read), own: (read.form as Gather).channel }));
  return block.shuffler.build(
    joined(lanes.elements(32, part), ({ pixel, channel }) =>
      joined(taps, ({ byteOf, own }) => [byteOf(pixel, own === 'same' ? channel : own), ZERO]),
    ),
  );
}
