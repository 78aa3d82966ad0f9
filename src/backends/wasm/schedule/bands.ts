// Cuts a kernel's rows into bands. The cuts depend on the plan alone, and totals are combined in the order of the bands, so the
// number of threads changes no bit.
import { times, total } from '../../../core/collections.js';
import type { ValueId } from '../../../ir/forms.js';
import type { Kernel } from '../../../ir/plan.js';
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

export function bandingOf(kernel: Kernel, layout: Layout): Banding {
  const { schedule } = layout;
  const { height, lead: repeated } = schedule;
  const images = [...layout.imageSlots.keys()];
  const bytesOf = (image: ValueId): number => rowBytes(layout.descOf(image));
  const work = total(
    kernel.stages.map(({ body, domain }) => usageOf(body).work * domain.width * domain.height * domain.channels),
  );
  const sharesCounts = kernel.stages.some(({ kind, id }) => kind === 'histogram' && !layout.countSlots.has(id));
  const isParallel = work >= BANDING.leastSharedWork && 3 * repeated < height && !sharesCounts;

  const bytesPerRow = total(images.map((image) => (bytesOf(image) * layout.descOf(image).height) / height));
  const cached = Math.max(BANDING.bytes / bytesPerRow, layout.leastBandRows);
  const wanted = isParallel
    ? Math.max(Math.min(cached, height / BANDING.fewest), Math.min(BANDING.rowsPerRepeatedRow * repeated, height / 4))
    : cached;
  const rows = Math.ceil(Math.min(wanted, height));
  const bands = times(Math.ceil(height / rows), (index) => ({
    firstRow: index * rows,
    endRow: Math.min((index + 1) * rows, height),
    coldStep: schedule.coldStep(index * rows),
  }));

  const stripBytes = new Map<ValueId, number>();
  const scattered = layout.lineBuffers.all.flatMap(({ reads }) =>
    reads.flatMap((read) => (read.scattered ? [read.image] : [])),
  );
  for (const image of bands.length > 1 ? images : []) {
    if (scattered.includes(image)) continue;
    const isOutput = kernel.stages.some(({ id, kind }) => id === image && kind !== 'histogram');
    const lengths = bands.map(({ firstRow, endRow, coldStep }) => {
      const spans = schedule.rowsRead(image, isParallel ? coldStep : firstRow, endRow);
      return spans ? (spans.at(-1)?.end ?? 0) - (spans.at(0)?.first ?? 0) : Infinity;
    });
    const stripRows = isOutput ? rows : lengths.reduce((most, length) => Math.max(most, length));
    // Under a tall window, strips overlap so much that one copy of the whole is less.
    const { height: whole } = layout.descOf(image);
    if (2 * stripRows <= whole && (isOutput || total(lengths) <= 1.5 * whole))
      stripBytes.set(image, stripRows * bytesOf(image));
  }
  return { bands, isParallel: isParallel && bands.length > 1, stripBytes };
}
