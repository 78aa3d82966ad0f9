// Loop unrolling: how many pixels one turn of a row's loop takes, which is more in a light loop. V8 orders arithmetic by the
// stores that need it, so four long chains are also tied together, which makes them alternate. That changes no value on any engine.
import { roundUp, times, total } from '../../../../core/collections.js';
import type { Expr } from '../../../../ir/expr.js';
import type { Extent } from '../../../../ir/extents.js';
import { Varies } from '../../../../ir/forms.js';
import { isSized } from '../../../../ir/sizes.js';
import { usageOf } from '../../../../ir/usage.js';
import { ROW_ALIGNMENT } from '../../../cpu-storage.js';
import { isSameAlongRow } from '../../../positions.js';
import type { Code, Value } from '../../assembler/code.js';
import { bitsToHold } from '../../schedule/bits.js';

/** A turn costs a few instructions of its own, and one for each row that it reads. Below this many, that shows. */
const FEW_INSTRUCTIONS = 48;
const MOST_BYTE_VECTORS = 8;

/** A step of an inner loop finds its rows and its weight once for all totals. This many vectors of them stay in registers. */
const MOST_TOTALS = 8;

/** The fewest pixels whose lanes fill whole vectors of bytes. */
export function blockWidthFor(interleaved: number): number {
  return interleaved === 2 || interleaved === 4 ? ROW_ALIGNMENT / interleaved : ROW_ALIGNMENT;
}

/** A multiple of `least` that divides the padded row, so that there is still no tail, unless the width is open. A turn computes `rows` rows. */
export function unrolledWidth(
  body: Expr,
  { width, channels }: { width: Extent; channels: number },
  least: number,
  rows = 1,
): number {
  const nodes = usageOf(body).nodes.filter(({ isUniform }) => !isUniform);
  const isIrregular = (node: Expr): boolean =>
    node.op === 'gather' || (node.op === 'lookup' && !isSameAlongRow(node)) || (node.varies & Varies.x) !== 0;
  if (nodes.some(isIrregular)) return least;
  const totals = nodes.filter(({ op }) => op === 'loop');
  if (totals.length > 0) {
    const pixels = (128 * MOST_TOTALS) / (channels * total(totals.map(bitsToHold)));
    return Math.max(least, Math.min(2 ** Math.floor(Math.log2(pixels)), 64));
  }
  const perPixel = (rows * channels * total(nodes.map(bitsToHold))) / 128;
  const most = (16 * MOST_BYTE_VECTORS) / channels;
  let pixels = least;
  while (
    pixels * perPixel < FEW_INSTRUCTIONS &&
    2 * pixels <= most &&
    (isSized(width) || roundUp(width, ROW_ALIGNMENT) % (2 * pixels) === 0)
  )
    pixels *= 2;
  return pixels;
}

/** A chain this long fills the processor's queue before the next one can start. */
const LONG_CHAIN = 20;

/** Whether the body is mostly one long chain, as a series is. */
export function waitsForLatency(body: Expr): boolean {
  const { nodes, work, reads } = usageOf(body);
  const depths = new Map<Expr, number>();
  for (const node of nodes)
    depths.set(node, node.isUniform ? 0 : 1 + Math.max(0, ...node.args.map((arg) => depths.get(arg) ?? 0)));
  const depth = depths.get(body) ?? 0;
  return depth >= LONG_CHAIN && work <= 3 * depth && reads.length <= 4;
}

/**
 * The same vectors, with the first of four made to depend on the rest by shuffles that take nothing from them. V8 then
 * alternates between the four chains, and emits nothing for the shuffles.
 */
export function tiedInFours(code: Code, vectors: readonly Value[]): Value[] {
  const tied = (group: readonly Value[]): Value =>
    group.length === 1
      ? group[0]
      : code.op(
          'i8x16.shuffle',
          [tied(group.slice(0, group.length >> 1)), tied(group.slice(group.length >> 1))],
          ...times(16, (byte) => byte),
        );
  return vectors.map((vector, index) => (index % 4 === 0 ? tied(vectors.slice(index, index + 4)) : vector));
}
