// The running totals that reductions and histograms keep in a workspace, and how those of many bands become one.
import { times } from '../../../core/collections.js';
import { DEPTHS, type Depth } from '../../../core/depth.js';
import type { Mat } from '../../../core/mat.js';
import { isFloat, type ValueId } from '../../../ir/forms.js';
import type { Kernel } from '../../../ir/plan.js';
import { identityOf, meaningOf } from '../../../ir/semantics.js';
import { areaOf } from '../../../ir/shapes.js';
import type { ReduceStage } from '../../../ir/stage.js';
import { bitsToHold, fitsSigned, type Bits } from './bits.js';
import { laneBytes } from './constants.js';
import { TOTAL_BYTES, type Layout } from './layout.js';

export interface KernelTotals {
  readonly totals: readonly Total[];
  readonly reductions: readonly { id: ValueId; channels: number; read: ReturnType<typeof totalReader> }[];
  /** Sums of floats round by where they are cut, so each band has its own. Other totals run on in their workspace. */
  readonly hasTotalsByBand: boolean;
}

/** One channel of a reduction, or after all of those, the counts of a histogram. */
interface Total {
  readonly slot: number;
  readonly initial: Uint8Array;
}

/** Only a bundle that has reductions or histograms needs more than this. */
export const linked: { totalsOf: typeof totalsOf } = {
  totalsOf: () => ({ totals: [], reductions: [], hasTotalsByBand: false }),
};

export function totalsOf(kernel: Kernel, layout: Layout): KernelTotals {
  const reductions = kernel.stages.filter((stage) => stage.kind === 'reduce');
  const totals = reductions.flatMap((stage) =>
    times(stage.domain.channels, (channel) => ({
      slot: (layout.totalSlots.get(stage.id) as number) + TOTAL_BYTES * channel,
      initial: initialTotal(stage),
    })),
  );
  const counts = [...layout.countSlots].map(([id, { slot, sets }]) => ({
    slot,
    initial: new Uint8Array(4 * (areaOf(layout.descOf(id)) as number) * sets),
  }));
  return {
    totals: [...totals, ...counts],
    reductions: reductions.map((stage) => ({
      id: stage.id,
      channels: stage.domain.channels,
      read: totalReader(stage),
    })),
    hasTotalsByBand: reductions.some(({ reducer, body }) => reducer === 'add' && body.type !== 'i32'),
  };
}

/** The lanes of a total: sums are 64 bits wide, and extremes as wide as their terms. */
export function totalLanes({ reducer, body }: ReduceStage): {
  bits: Bits;
  type: 'i32' | 'f32' | 'f64';
  identity: number;
} {
  if (reducer === 'add') return { bits: 64, type: isFloat(body.type) ? 'f64' : 'i32', identity: 0 };
  const type = body.type as 'i32' | 'f32' | 'f64';
  const identity = isFloat(type) ? identityOf(reducer, type) : reducer === 'min' ? body.range.max : body.range.min;
  return { bits: bitsToHold(body), type, identity };
}

/** The bytes that a channel's total starts from. */
export function initialTotal(stage: ReduceStage): Uint8Array {
  const { bits, type, identity } = totalLanes(stage);
  return laneBytes(
    times(128 / bits, () => identity),
    type,
    bits,
  );
}

/** Combines the lanes of one channel's totals, band after band. They are at `index` in the list of each band. */
function totalReader(stage: ReduceStage): (ofBands: readonly (readonly Uint8Array[])[], index: number) => number {
  const { bits, type, identity } = totalLanes(stage);
  const bytes = new Uint8Array(TOTAL_BYTES);
  const isLong = type === 'i32' && bits === 64;
  const depth = isFloat(type) ? type : `${bits >= 32 || fitsSigned(stage.body.range, bits) ? 'i' : 'u'}${bits}`;
  const lanes = new (isLong ? BigInt64Array : DEPTHS[depth as Depth].array)(bytes.buffer);
  const combine = meaningOf(stage.reducer, 'f64');
  return (ofBands, index) => {
    let total = identity;
    let exact = 0n;
    for (const totals of ofBands) {
      bytes.set(totals[index]);
      for (const lane of lanes) {
        if (typeof lane === 'bigint') exact += lane;
        else total = combine(total, lane, 0);
      }
    }
    return isLong ? Number(exact) : total;
  };
}

export function addCounts({ data, width, height, stride }: Mat, ofWorkspace: Uint8Array): void {
  const counts = new Int32Array(ofWorkspace.buffer);
  for (let at = 0, tile = 0; at < counts.length; tile = (tile + 1) % height)
    for (let bin = tile * stride, end = bin + width; bin < end; bin++) data[bin] += counts[at++];
}
