// Neighbouring rows of a stencil read mostly the same pixels, and often take the same first steps with them. A paired line
// computes the next row along with the one that it is asked for, and has nothing to do when that row's turn comes.
import { span } from '../../ir/range.js';
import type { MapStage } from '../../ir/stage.js';
import { usageOf, type Read } from '../../ir/usage.js';
import { ROW_ALIGNMENT } from '../cpu-storage.js';
import type { Value } from './code.js';
import type { Lines } from './lines.js';
import type { Rows } from './rows.js';

/** Of a row's loads, those that the next row makes too. Fewer do not repay the deeper rings. */
const LEAST_SHARED = 0.6;
/** In a longer body, what is shared does not stay in registers. */
const MOST_NODES = 64;

/** Marks the lines that gain, and has them wait for the extra row. */
export function pairRows({ all, outputs }: Lines): void {
  // A sampled line may be asked for its rows with gaps, or upwards.
  if (all.some(({ needs }) => needs.some(({ windows }) => windows))) return;
  for (const line of all) {
    const { stage, reads, needs } = line;
    if (stage?.kind !== 'map' || !sharesLoads(stage)) continue;
    // An output that is read where it lies does not have its next row yet.
    if (reads.some((read) => outputs.some(({ image }) => image === read.image))) continue;
    // Without a ring, the end of one row would run over into the start of the other.
    if (outputs.includes(line) && stage.domain.width % ROW_ALIGNMENT !== 0) continue;
    line.isPaired = true;
    for (const read of reads) read.reach++;
    for (const [index, need] of needs.entries())
      needs[index] = { ...need, offsets: span(need.offsets.min, need.offsets.max + 1) };
  }
}

function sharesLoads({ body }: MapStage): boolean {
  const { nodes, reads } = usageOf(body);
  if (nodes.length > MOST_NODES || nodes.some(({ op }) => op === 'gather' || op === 'loop' || op === 'y')) return false;
  // The row after the last would wrap to the top, which is long gone.
  if (reads.some(({ form }) => form.op === 'load' && form.border.mode === 'wrap')) return false;
  const keyOf = ({ form, x, y }: Read, shift: number): string =>
    `${form.source} ${form.channel} ${x.min} ${y.min + shift}`;
  const keys = new Set(reads.map((read) => keyOf(read, 0)));
  const shared = reads.filter((read) => keys.has(keyOf(read, 1)));
  return shared.length > 0 && shared.length >= LEAST_SHARED * reads.length;
}

/** Where the second row goes. An output has no room past the end of its band, and there it is the first row again. */
export function partnerOf({ code, y, ring }: Rows): Value {
  const [next, endRow] = [code.add(y, 1), code.params[2]];
  return ring ? next : code.ifLess(next, endRow, next, y);
}

/** Leaves the function if the previous call made this row as its partner. */
export function returnIfMade(rows: Rows): void {
  const { code, frame, layout, y } = rows;
  // One more than the row that was made ahead, or 0.
  const slot = layout.reserveCleared();
  const isMade = code.op('i32.eq', [code.op('i32.load', [frame], slot), code.add(y, 1)]);
  const makesNoneAhead = code.add(isMade, code.op('i32.eq', [partnerOf(rows), y]));
  code.effect(code.root, 'i32.store', [frame, code.op('select', [0, code.add(y, 2), makesNoneAhead])], slot);
  code.effect(code.root, 'br_if', [isMade], 0);
}
