// Cuts a kernel's rows into bands. Only sums of floats depend on the cuts. Their bands have one height and are combined in order,
// so the number of threads changes no bit.
import { roundUp } from '../../../core/collections.js';
import { plus, product, type Extent } from '../../../ir/extents.js';
import type { ValueId } from '../../../ir/forms.js';
import type { Kernel } from '../../../ir/plan.js';
import { areaOf } from '../../../ir/shapes.js';
import type { Sizes } from '../../../ir/sizes.js';
import { usageOf } from '../../../ir/usage.js';
import { rowBytes } from '../../cpu-storage.js';
import type { Layout } from './layout.js';
import type { RowSpan, Schedule } from './schedule.js';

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
  /** Operations that take a few milliseconds. A run can pause only between bands. */
  mostWork: 5e7,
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
  /** The operations of all bands. */
  readonly work: number;
  /** In the order of the layout's image slots. */
  readonly images: readonly BandedImage[];
}

export interface BandedImage {
  readonly image: ValueId;
  readonly slot: number;
  readonly height: number;
  /** The bytes from row to row of the whole image. */
  readonly pitch: number;
  /** If it is a port that can pass through a strip of rows instead of being in memory whole, the strip's size. */
  stripBytes: number | undefined;
  /** For such an input, the rows that each band reads when it follows the one before. */
  spans: readonly (readonly RowSpan[])[] | undefined;
}

interface Options {
  readonly hasFloatSums: boolean;
  readonly mayShare: boolean;
  /** The images that come from the caller or go to the caller. */
  readonly ports: ReadonlySet<ValueId>;
}

/** Works out once what the bands of every size have in common. */
export function bandCutter({ stages }: Kernel, layout: Layout, options: Options): (sizes: Sizes) => Banding {
  const { hasFloatSums, ports } = options;
  const scattered = layout.lineBuffers.all.flatMap(({ reads }) =>
    reads.flatMap((read) => (read.scattered ? [read.image] : [])),
  );
  const outlines = [...layout.imageSlots].map(([image, slot]) => ({
    image,
    slot,
    pitch: rowBytes(layout.descOf(image)),
    rows: layout.descOf(image).height,
    isOutput: stages.some(({ id, kind }) => id === image && kind !== 'histogram'),
    takesStrips: ports.has(image) && !scattered.includes(image),
  }));
  const allWork = stages.reduce<Extent>(
    (sum, { body, domain }) => plus(sum, product(areaOf(domain), usageOf(body).work * domain.channels)),
    0,
  );
  const mayShare =
    options.mayShare && !stages.some(({ kind, id }) => kind === 'histogram' && !layout.countSlots.has(id));

  return (sizes) => {
    const schedule = sizes.of(layout.schedule);
    const { height } = schedule;
    const repeated = schedule.order.lead;
    const work = sizes.of(allWork);
    const images: BandedImage[] = [];
    let bytes = 0;
    for (let at = 0; at < outlines.length; at++) {
      const { image, slot, pitch, rows } = outlines[at];
      images.push({
        image,
        slot,
        height: sizes.of(rows),
        pitch: sizes.of(pitch),
        stripBytes: undefined,
        spans: undefined,
      });
      bytes += images[at].pitch * images[at].height;
    }
    const mostRepeated = hasFloatSums ? Math.min(height / 3, ROWS_OF_A_FLOAT_SUM) : height / 3;
    const isParallel = mayShare && work >= BANDING.leastSharedWork && repeated < mostRepeated;

    const share = Math.min(BANDING.bytes / bytes, BANDING.mostWork / work);
    const inCache = share * height;
    const wanted = isParallel
      ? Math.max(
          Math.min(inCache, height / BANDING.fewest),
          Math.min(BANDING.rowsPerRepeatedRow * repeated, height / 4),
        )
      : Math.max(inCache, Math.min(BANDING.rowsPerRepeatedRow * repeated, BANDING.mostWork * (height / work)));
    const bandRows = hasFloatSums ? ROWS_OF_A_FLOAT_SUM : roundUp(Math.min(wanted, height), layout.bandRows);
    const bands: Band[] = [];
    for (let firstRow = 0; firstRow < height; firstRow += bandRows) {
      const coldStep = isParallel ? schedule.coldStep(firstRow) : firstRow;
      bands.push({ firstRow, endRow: Math.min(firstRow + bandRows, height), coldStep });
    }
    for (let at = 0; at < outlines.length; at++)
      if (outlines[at].takesStrips) planStrip(images[at], outlines[at].isOutput, bands, schedule);
    return { bands, isParallel: isParallel && bands.length > 1, work, images };
  };
}

function planStrip(banded: BandedImage, isOutput: boolean, bands: readonly Band[], schedule: Schedule): void {
  const { image, height, pitch } = banded;
  const all: (readonly RowSpan[])[] = [];
  let stripRows = isOutput ? bands[0].endRow : 0;
  let copiedRows = 0;
  for (let at = 0; at < bands.length && !isOutput; at++) {
    const { firstRow, endRow, coldStep } = bands[at];
    const spans = schedule.rowsRead(image, height, coldStep, endRow);
    if (!spans) return;
    const length = spans.length > 0 ? spans[spans.length - 1].end - spans[0].first : 0;
    stripRows = Math.max(stripRows, length);
    copiedRows += length;
    all.push(coldStep === firstRow ? spans : (schedule.rowsRead(image, height, firstRow, endRow) as RowSpan[]));
  }
  // Under a tall window, strips overlap so much that one copy of the whole is less. But a strip has no gaps, so a small image
  // takes one copy instead of one for each row.
  const isSmall = stripRows * pitch <= 2 * BANDING.bytes;
  if (copiedRows > 1.5 * height || !(isSmall || 2 * stripRows <= height)) return;
  banded.stripBytes = stripRows * pitch;
  banded.spans = all;
}
