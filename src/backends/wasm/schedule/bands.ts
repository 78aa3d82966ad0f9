// Cuts a kernel's rows into bands. The cuts depend on the plan and the sizes alone, and totals are combined in the order of the bands, so the
// number of threads changes no bit.
import { times } from '../../../core/collections.js';
import type { ValueId } from '../../../ir/forms.js';
import type { Kernel } from '../../../ir/plan.js';
import { areaOf } from '../../../ir/shapes.js';
import type { Sizes } from '../../../ir/sizes.js';
import { usageOf } from '../../../ir/usage.js';
import { rowBytes } from '../../cpu-storage.js';
import type { Layout } from './layout.js';

/** Results do not depend on these, so tests shrink them until small images are cut as large ones are. */
export const BANDING = {
  /** The rows of all images in one band, which should stay in a core's own cache between their copy and their use. */
  bytes: 320 * 1024,
  /** Rows in a band for each one that it computes again when it does not follow its predecessor. */
  rowsPerRepeatedRow: 6,
  /** Enough bands for threads to even out their loads. */
  fewest: 12,
  /** Operations below which waking a thread costs more than it gains. */
  leastSharedWork: 1.5e6,
};

/** Sums of floats round by where they are cut. So their bands have this height, whatever else their kernel does. */
const ROWS_OF_A_FLOAT_SUM = 32;

export interface Band {
  readonly firstRow: number;
  readonly endRow: number;
  /** Where in the schedule to start with empty rings. After the previous band in the same workspace, `firstRow` will do. */
  readonly coldStep: number;
}

export interface Banding {
  readonly bands: readonly Band[];
  /** Whether bands are worth running on several threads. */
  readonly isParallel: boolean;
  /** For each image that can pass through a strip of rows instead of being in memory whole, the strip's size. */
  readonly stripBytes: ReadonlyMap<ValueId, number>;
}

/** Works out once what the bands of every size have in common. */
export function bandCutter(kernel: Kernel, layout: Layout, hasFloatSums: boolean): (sizes: Sizes) => Banding {
  const { stages } = kernel;
  const scattered = layout.lineBuffers.all.flatMap(({ reads }) =>
    reads.flatMap((read) => (read.scattered ? [read.image] : [])),
  );
  const images = [...layout.imageSlots.keys()].map((image) => ({
    image,
    pitch: rowBytes(layout.descOf(image)),
    rows: layout.descOf(image).height,
    isOutput: stages.some(({ id, kind }) => id === image && kind !== 'histogram'),
    isScattered: scattered.includes(image),
  }));
  const works = stages.map(({ body, domain }) => ({
    each: usageOf(body).work * domain.channels,
    area: areaOf(domain),
  }));
  const sharesCounts = stages.some(({ kind, id }) => kind === 'histogram' && !layout.countSlots.has(id));

  return (sizes) => {
    const schedule = sizes.of(layout.schedule);
    const { height, lead: repeated } = schedule;
    let [work, bytes] = [0, 0];
    for (const { each, area } of works) work += each * sizes.of(area);
    for (const { pitch, rows } of images) bytes += sizes.of(pitch) * sizes.of(rows);
    const mostRepeated = hasFloatSums ? Math.min(height / 3, ROWS_OF_A_FLOAT_SUM) : height / 3;
    const isParallel = work >= BANDING.leastSharedWork && repeated < mostRepeated && !sharesCounts;

    const inCache = Math.max((BANDING.bytes * height) / bytes, layout.leastBandRows);
    const wanted = isParallel
      ? Math.max(
          Math.min(inCache, height / BANDING.fewest),
          Math.min(BANDING.rowsPerRepeatedRow * repeated, height / 4),
        )
      : inCache;
    const bandRows = Math.ceil(Math.min(hasFloatSums ? ROWS_OF_A_FLOAT_SUM : wanted, height));
    const bands = times(Math.ceil(height / bandRows), (index) => ({
      firstRow: index * bandRows,
      endRow: Math.min((index + 1) * bandRows, height),
      coldStep: schedule.coldStep(index * bandRows),
    }));

    const stripBytes = new Map<ValueId, number>();
    for (const { image, pitch, rows, isOutput, isScattered } of images) {
      if (isScattered) continue;
      let [stripRows, copiedRows] = [isOutput ? bandRows : 0, 0];
      for (const { firstRow, endRow, coldStep } of isOutput ? [] : bands) {
        const spans = schedule.rowsRead(image, isParallel ? coldStep : firstRow, endRow);
        const length = spans ? (spans.at(-1)?.end ?? 0) - (spans.at(0)?.first ?? 0) : Infinity;
        stripRows = Math.max(stripRows, length);
        copiedRows += length;
      }
      const [whole, strip] = [sizes.of(rows), stripRows * sizes.of(pitch)];
      // A strip has no gaps, so a small image takes one copy instead of one for each row. Under a tall window, strips
      // overlap so much that one copy of the whole is less.
      const pays = bands.length === 1 ? strip <= BANDING.bytes : 2 * stripRows <= whole && copiedRows <= 1.5 * whole;
      if (pays) stripBytes.set(image, strip);
    }
    return { bands, isParallel: isParallel && bands.length > 1, stripBytes };
  };
}
