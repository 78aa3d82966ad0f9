import { linkScans } from '../backends/defaults.js';
import { times } from '../core/collections.js';
import type { Depth } from '../core/depth.js';
import { extentOf, maxOf, monotonic, type Extent } from '../ir/extents.js';
import type { ImageRef } from '../ir/language.js';
import type { ImageDesc } from '../ir/shapes.js';
import { pinned } from '../ir/sizes.js';
import type { Domain, Sweep, SweepStep } from '../ir/stage.js';
import { domainOf, type Body, type StageBuilder } from '../ir/stage-builder.js';
import { along } from '../ir/windows.js';

/** The running sums of `body` along an axis, in its own type. */
export function addScan(stages: StageBuilder, axis: 'x' | 'y', over: Domain, body: Body): ImageRef {
  const domain = domainOf(over);
  const term = stages.checked(body, domain);
  const desc = { ...domain, depth: term.type as Depth };
  if (stages.expands('scan', term.type)) return scanInRounds(stages, axis, stages.map(desc, term));
  linkScans();
  return stages.image(desc, { kind: 'scan', axis, domain, body: term });
}

/**
 * The cheapest way to each pixel from those above it or to its left: the least of `body`, and of a step's cost plus the result where that
 * step starts. It takes one channel of `i16` or `i32` from 0 to `far`, which eight steps must not take out of that depth.
 */
export function addSweep(
  stages: StageBuilder,
  desc: ImageDesc,
  body: Body,
  steps: readonly SweepStep[],
  far: number,
): ImageRef {
  const domain = domainOf(desc);
  const term = stages.checked(body, domain).clamp(0, far);
  if (stages.expands('scan')) return sweepInRounds(stages, stages.map(desc, term), { steps, far });
  const axis = steps[0].dy === 0 ? 'x' : 'y';
  linkScans();
  return stages.image(desc, { kind: 'scan', axis, sweep: { steps, far }, domain, body: term });
}

/** A map carries nothing from pixel to pixel, so a scan takes rounds of maps with this many taps. */
const SCAN_RADIX = 8;

/** The step between the taps of each round, and their number. Taps beyond an image change nothing, so an open length takes them all. */
function roundsFor(length: Extent): { stride: number; count: number }[] {
  const roundsIn = (steps: number): number => (steps > 1 ? 1 + roundsIn(steps / SCAN_RADIX) : 0);
  const rounds = pinned('the number of rounds of a scan', extentOf([length], roundsIn));
  return times(rounds, (round) => {
    const stride = SCAN_RADIX ** round;
    return { stride, count: Math.min(SCAN_RADIX, Math.ceil(maxOf(length) / stride)) };
  });
}

/** After each round, an element holds the sum of `SCAN_RADIX` times as many of those before it. */
function scanInRounds(stages: StageBuilder, axis: 'x' | 'y', terms: ImageRef): ImageRef {
  const length = axis === 'x' ? terms.width : terms.height;
  let sums = terms;
  for (const { stride, count } of roundsFor(length)) {
    const taps = times(count, (tap) => along(axis, sums, -tap * stride, sums.border('constant')));
    sums = stages.map(
      terms,
      taps.reduce((sum, tap) => sum.add(tap)),
    );
  }
  return sums;
}

/** Steps can be taken in any order, so each kind has rounds of its own, which go `SCAN_RADIX` times as far each. */
function sweepInRounds(stages: StageBuilder, start: ImageRef, { steps, far }: Sweep): ImageRef {
  let costs = start;
  for (const { dx, dy, cost } of steps) {
    const longest = monotonic(`longest ${dx} ${dy} ${far / cost}`, [start.width, start.height], (width, height) =>
      Math.min(height / Math.abs(dy), width / Math.abs(dx), far / cost),
    );
    for (const { stride, count } of roundsFor(longest)) {
      const taps = times(count, (tap) =>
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
