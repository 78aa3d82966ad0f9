// Where everything lies in a session's memory at one size. This is all the work that a new size takes.
import { unique } from '../../../core/collections.js';
import { pixelBytes } from '../../../core/desc.js';
import { extentOf, maxOf, plus, product, type Extent } from '../../../ir/extents.js';
import { imageOf, type Buffer, type Kernel, type Plan } from '../../../ir/plan.js';
import { derived, sizesIn, type BySize } from '../../../ir/sizes.js';
import { usageOf } from '../../../ir/usage.js';
import { rowBytes } from '../../cpu-storage.js';
import { bandCutter, type Banding } from './bands.js';
import type { Layout } from './layout.js';
import { portsOf } from './ports.js';
import { linked, type KernelTotals } from './totals.js';

export const ALIGNMENT = 64;

/** Lanes past the end of a row follow a pattern out of the image, by at most this many pixels and rows. */
export const FARTHEST_STRAY = { pixels: 256, rows: 16 };

/** A vector load may start at the last byte of anything. */
const SLACK = 1024;

/** A kernel whose code has been generated. */
export interface ScheduledKernel extends KernelTotals {
  /** Among the session's modules. */
  readonly index: number;
  readonly kernel: Kernel;
  readonly layout: Layout;
  readonly banding: BySize<Banding>;
}

export function scheduled(
  kernel: Kernel,
  layout: Layout,
  index: number,
  plan: Plan,
  mayShare: boolean,
): ScheduledKernel {
  const totals = linked.totalsOf(kernel, layout);
  const options = { hasFloatSums: totals.hasTotalsByBand, mayShare, ports: portsOf(plan) };
  return { index, kernel, layout, banding: derived([layout.sizes], bandCutter(kernel, layout, options)), ...totals };
}

export interface MemoryMap {
  readonly bytes: number;
  /** The main thread's first. Each is followed by a strip for each port that passes through one. */
  readonly workspaces: readonly number[];
  /** What they hold without their strips. */
  readonly workspaceBytes: number;
  /** By the index of the kernel. */
  readonly constants: readonly number[];
  /** By the index of the buffer, among the session's. */
  readonly buffers: readonly number[];
  /** Whether any kernel is worth threads. */
  readonly isParallel: boolean;
}

export const aligned = (bytes: number): number => Math.ceil(bytes / ALIGNMENT) * ALIGNMENT;

export const buffersOf = ({ buffers }: Plan): Buffer[] => buffers.filter(({ backend }) => backend === 'wasm');

/** The first `reserved` bytes are left alone. A parallel kernel has `slots` workspaces besides the main thread's. */
export function memoryMapOf(
  plan: Plan,
  kernels: readonly ScheduledKernel[],
  { reserved, slots }: { reserved: number; slots: number },
): BySize<MemoryMap> {
  const lengths = buffersOf(plan).map(({ bytes }) => bytes);
  const margin = marginFor(
    kernels.map(({ kernel }) => kernel),
    plan,
  );
  return derived([sizesIn(plan.scope)], (sizes) => {
    const workspaces: number[] = [];
    const constants: number[] = [];
    const buffers: number[] = [];
    let end = aligned(Math.max(sizes.of(margin), reserved));
    let slotBytes = 0;
    let largest = 0;
    let isParallel = false;
    for (let index = 0; index < kernels.length; index++) {
      const { layout } = kernels[index];
      const banding = sizes.of(kernels[index].banding);
      const own = sizes.of(layout.workspaceBytes);
      let bytes = ALIGNMENT + aligned(own);
      for (let at = 0; at < banding.images.length; at++) bytes += aligned(banding.images[at].stripBytes ?? 0);
      slotBytes = Math.max(slotBytes, bytes);
      largest = Math.max(largest, own);
      isParallel ||= banding.isParallel;
      constants.push(end);
      end += aligned(layout.constants.bytesAt(sizes));
    }
    for (let count = isParallel ? 1 + slots : 1; count > 0; count--, end += slotBytes) workspaces.push(end);
    for (let at = 0; at < lengths.length; end += aligned(sizes.of(lengths[at++]))) buffers.push(end);
    const workspaceBytes = workspaces.length * largest;
    return { bytes: end + sizes.of(margin), workspaces, workspaceBytes, constants, buffers, isParallel };
  });
}

/** Room before and after everything for the lanes of a gather that stray past the end of a row. */
function marginFor(kernels: readonly Kernel[], { values }: Plan): Extent {
  const reads = kernels.flatMap(({ stages }) => stages.flatMap(({ body }) => usageOf(body).reads));
  const sources = unique(reads.flatMap(({ form }) => (form.op === 'gather' ? [form.source] : [])));
  const reaches = sources.map((source) => {
    const desc = imageOf(values, source);
    const rows = Math.min(FARTHEST_STRAY.rows, maxOf(desc.height));
    return plus(product(rowBytes(desc), rows), FARTHEST_STRAY.pixels * pixelBytes(desc));
  });
  return extentOf(unique(reaches), (...all) => Math.max(0, ...all) + SLACK);
}
