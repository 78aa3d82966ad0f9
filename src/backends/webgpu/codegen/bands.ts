// Cuts a dispatch into launches that keep to the limits on bindings, on workgroups and on time.
import type { Extent } from '../../../ir/extents.js';
import type { Sizes } from '../../../ir/sizes.js';
import type { ByteRange, DeviceLimits } from './dispatch.js';
import { OFFSET_ALIGNMENT, pieceBytesOf } from './sources.js';

/** WebGPU's default limit along each axis. */
const MOST_WORKGROUPS = 65_535;
/** A tenth of a second on a small GPU. A system resets one that cannot be interrupted for seconds. */
const MOST_OPERATIONS = 1e10;

/** The rows from `first` up to `end`. */
export interface Band {
  readonly first: number;
  readonly end: number;
}

/** An image of which a band needs its own rows, and `reach` more on each side. */
export interface BandedImage {
  readonly height: Extent;
  readonly rowBytes: Extent;
  readonly reach: number;
}

/** How a dispatch covers its work. `main` has `thread`, and `group` within the band from `given.firstRow` to `given.endRow`. */
export interface Work {
  readonly height: Extent;
  /** The workgroups across and down that a band takes. */
  readonly grid: (sizes: Sizes, band: Band) => readonly [number, number];
  readonly threads?: number;
  /** Roughly the operations in one workgroup, where they can be many. */
  readonly operations?: number;
}

export const ONE_WORKGROUP: Work = { height: 1, grid: () => [1, 1] };

/** What one launch covers. */
export interface Part {
  readonly sizes: Sizes;
  readonly band: Band;
  /** The first of its workgroups within the band's grid, and how many it has. */
  readonly corner: readonly [number, number];
  readonly counts: readonly [number, number];
  /** The workgroups in all launches before it. */
  readonly groupsBefore: number;
}

export function rangeOfBand(image: BandedImage, { sizes, band }: Part, limits: DeviceLimits): ByteRange {
  const [rowBytes, height] = [sizes.of(image.rowBytes), sizes.of(image.height)];
  if (rowBytes * height <= pieceBytesOf(limits)) return { offset: 0, size: rowBytes * height };
  const start = Math.max(band.first - image.reach, 0) * rowBytes;
  const offset = start - (start % OFFSET_ALIGNMENT);
  return { offset, size: Math.min(band.end + image.reach, height) * rowBytes - offset };
}

export function partsOf(work: Work, sizes: Sizes, images: readonly BandedImage[], limits: DeviceLimits): Part[] {
  const height = sizes.of(work.height);
  let rows = height;
  for (const image of images) {
    const rowBytes = sizes.of(image.rowBytes);
    if (rowBytes * sizes.of(image.height) > pieceBytesOf(limits))
      rows = Math.min(rows, Math.floor((limits.bindingBytes - OFFSET_ALIGNMENT) / rowBytes) - 2 * image.reach);
  }
  const parts: Part[] = [];
  let groupsBefore = 0;
  for (let first = 0; first < height; first += rows) {
    const band = { first, end: Math.min(first + rows, height) };
    const [across, down] = work.grid(sizes, band);
    const affordable = Math.floor(MOST_OPERATIONS / (across * (work.operations ?? 1)));
    const step = Math.min(Math.max(affordable, 1), MOST_WORKGROUPS);
    for (let y = 0; y < down; y += step) {
      for (let x = 0; x < across; x += MOST_WORKGROUPS) {
        const counts = [Math.min(across - x, MOST_WORKGROUPS), Math.min(down - y, step)] as const;
        parts.push({ sizes, band, corner: [x, y], counts, groupsBefore });
        groupsBefore += counts[0] * counts[1];
      }
    }
  }
  return parts;
}
