import type { Lowering } from '../backends/lowering.js';
import { fillScan } from '../backends/reference/interpret.js';
import { scanRow } from '../backends/wasm/scan-row.js';
import { times } from '../core/collections.js';
import type { Depth } from '../core/depth.js';
import type { MatDesc } from '../core/desc.js';
import type { ImageRef } from '../ir/language.js';
import { domainOf, type Body, type StageBuilder } from '../ir/stage-builder.js';
import type { Domain, ScanStage, Sweep, SweepStep } from '../ir/stage.js';
import { along } from '../ir/windows.js';

const lowering: Lowering<ScanStage> = { reference: fillScan, wasm: scanRow };

/** The running sums of `body` along an axis, in its own type. */
export function addScan(stages: StageBuilder, axis: 'x' | 'y', over: Domain, body: Body): ImageRef {
  const domain = domainOf(over);
  const term = stages.checked(body, domain);
  const desc = { ...domain, depth: term.type as Depth };
  if (stages.isGpu && term.type !== 'f64') return scanInPasses(stages, axis, stages.map(desc, term));
  return stages.image(desc, { kind: 'scan', lowering, axis, domain, body: term });
}

/**
 * The cheapest way to each pixel from those above it or to its left: the least of `body`, and of a step's cost plus the result where that
 * step starts. It takes one channel of `i16` or `i32` from 0 to `far`, which eight steps must not take out of that depth.
 */
export function addSweep(
  stages: StageBuilder,
  desc: MatDesc,
  body: Body,
  steps: readonly SweepStep[],
  far: number,
): ImageRef {
  const domain = domainOf(desc);
  const term = stages.checked(body, domain).clamp(0, far);
  if (stages.isGpu) return sweepInPasses(stages, stages.map(desc, term), { steps, far });
  const axis = steps[0].dy === 0 ? 'x' : 'y';
  return stages.image(desc, { kind: 'scan', lowering, axis, sweep: { steps, far }, domain, body: term });
}

/** A GPU carries nothing from pixel to pixel, so it takes passes of maps with this many taps. */
const SCAN_RADIX = 8;

/** After each pass, an element holds the sum of `SCAN_RADIX` times as many of those before it. */
function scanInPasses(stages: StageBuilder, axis: 'x' | 'y', terms: ImageRef): ImageRef {
  const length = axis === 'x' ? terms.width : terms.height;
  let sums = terms;
  for (let stride = 1; stride < length; stride *= SCAN_RADIX) {
    const taps = times(Math.min(SCAN_RADIX, Math.ceil(length / stride)), (tap) =>
      along(axis, sums, -tap * stride, sums.border('constant')),
    );
    sums = stages.map(
      terms,
      taps.reduce((sum, tap) => sum.add(tap)),
    );
  }
  return sums;
}

/** Steps can be taken in any order, so each kind has passes of its own, which go `SCAN_RADIX` times as far each. */
function sweepInPasses(stages: StageBuilder, start: ImageRef, { steps, far }: Sweep): ImageRef {
  let costs = start;
  for (const { dx, dy, cost } of steps) {
    const longest = Math.min(start.height / Math.abs(dy), start.width / Math.abs(dx), far / cost);
    for (let stride = 1; stride < longest; stride *= SCAN_RADIX) {
      const taps = times(Math.min(SCAN_RADIX, Math.ceil(longest / stride)), (tap) =>
        costs.at(dx * tap * stride, dy * tap * stride, costs.border('constant', [far])).add(cost * tap * stride),
      );
      costs = stages.map(
        start,
        taps.reduce((least, tap) => least.min(tap)),
      );
    }
  }
  return costs;
}
