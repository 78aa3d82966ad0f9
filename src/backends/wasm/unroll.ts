// How many pixels one turn of a row's loop takes.
import { roundUp, total } from '../../core/collections.js';
import type { Expr } from '../../ir/expr.js';
import { Varies } from '../../ir/forms.js';
import { usageOf } from '../../ir/usage.js';
import { ROW_ALIGNMENT } from '../cpu-storage.js';
import { bitsToHold } from './widths.js';

/** A turn costs a few instructions of its own, and one for each row that it reads. Below this many, that shows. */
const FEW_INSTRUCTIONS = 48;
const MOST_BYTE_VECTORS = 8;

/** The fewest pixels whose lanes fill whole vectors of bytes. */
export function blockWidthFor(interleaved: number): number {
  return interleaved === 2 || interleaved === 4 ? ROW_ALIGNMENT / interleaved : ROW_ALIGNMENT;
}

/** A multiple of `least` that divides the padded row, so that there is still no tail. A turn computes `rows` rows. */
export function unrolledWidth(
  body: Expr,
  { width, channels }: { width: number; channels: number },
  least: number,
  rows = 1,
): number {
  const nodes = usageOf(body).nodes.filter(({ isUniform }) => !isUniform);
  if (nodes.some(({ op, varies }) => op === 'gather' || op === 'lookup' || op === 'loop' || varies & Varies.x))
    return least;
  const perPixel = (rows * channels * total(nodes.map(bitsToHold))) / 128;
  const most = (16 * MOST_BYTE_VECTORS) / channels;
  let pixels = least;
  while (
    pixels * perPixel < FEW_INSTRUCTIONS &&
    2 * pixels <= most &&
    roundUp(width, ROW_ALIGNMENT) % (2 * pixels) === 0
  )
    pixels *= 2;
  return pixels;
}
