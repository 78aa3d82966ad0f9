// Where everything lies in a session's memory at one size. This is all the work that a new size takes.
import { roundUp, times, unique } from '../../../core/collections.js';
import { pixelBytes } from '../../../core/desc.js';
import { extentOf, maxOf, plus, product, type Extent } from '../../../ir/extents.js';
import type { ValueId } from '../../../ir/forms.js';
import { imageOf, type Kernel, type Plan } from '../../../ir/plan.js';
import { derived, sizesIn, type BySize } from '../../../ir/sizes.js';
import { usageOf } from '../../../ir/usage.js';
import { rowBytes } from '../../cpu-storage.js';
import { bandCutter, type Banding } from './bands.js';
import type { BoundConstants } from './constants.js';
import type { Layout } from './layout.js';
import { portAccessFinder, type PortAccess } from './ports.js';
import type { Schedule } from './schedule.js';
import { totalsOf, type KernelTotals } from './totals.js';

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
  readonly bound: BySize<BoundKernel>;
}

/** The same at one size. */
export interface BoundKernel extends Banding {
  readonly schedule: Schedule;
  readonly constants: BoundConstants;
  readonly workspaceBytes: number;
  /** The bytes from row to row of each whole image. */
  readonly pitches: ReadonlyMap<ValueId, number>;
}

export function scheduled(kernel: Kernel, layout: Layout, index: number): ScheduledKernel {
  const totals = totalsOf(kernel, layout);
  const cutBands = bandCutter(kernel, layout, totals.hasTotalsByBand);
  const pitches = [...layout.imageSlots.keys()].map((image) => ({ image, pitch: rowBytes(layout.descOf(image)) }));
  const bound = derived([layout.sizes], (sizes): BoundKernel => {
    const { bands, isParallel, stripBytes } = cutBands(sizes);
    return {
      bands,
      isParallel,
      stripBytes,
      schedule: sizes.of(layout.schedule),
      constants: layout.constants.bind(sizes),
      workspaceBytes: sizes.of(layout.workspaceBytes),
      pitches: new Map(pitches.map(({ image, pitch }) => [image, sizes.of(pitch)])),
    };
  });
  return { index, kernel, layout, bound, ...totals };
}

export interface MemoryMap {
  readonly bytes: number;
  /** The main thread's first. Each is followed by a strip for each port that passes through one. */
  readonly workspaces: readonly number[];
  /** What they hold without their strips. */
  readonly workspaceBytes: number;
  /** By the index of the kernel. */
  readonly constants: readonly number[];
  readonly images: ReadonlyMap<ValueId, number>;
  readonly accesses: ReadonlyMap<ValueId, PortAccess>;
  /** Whether any kernel is worth threads. */
  readonly isParallel: boolean;
}

/** The first `reserved` bytes are left alone. A parallel kernel has `slots` workspaces besides the main thread's. */
export function memoryMapOf(
  plan: Plan,
  kernels: ReadonlyMap<Kernel, ScheduledKernel>,
  { reserved, slots }: { reserved: number; slots: number },
): BySize<MemoryMap> {
  const buffers = plan.buffers.filter(({ backend }) => backend === 'wasm');
  const ports = new Set(buffers.flatMap(({ role, images }) => (role === 'input' || role === 'output' ? images : [])));
  const findAccesses = portAccessFinder(plan, ports);
  const all = [...kernels.values()];
  const margin = marginFor([...kernels.keys()], plan);
  return derived([sizesIn(plan.scope)], (sizes) => {
    const bound = all.map((each) => sizes.of(each.bound));
    let end = roundUp(Math.max(sizes.of(margin), reserved), ALIGNMENT);
    const reserve = (bytes: number): number => (end += roundUp(bytes, ALIGNMENT)) - roundUp(bytes, ALIGNMENT);
    let [slotBytes, largest] = [0, 0];
    for (const { workspaceBytes, stripBytes } of bound) {
      let bytes = ALIGNMENT + roundUp(workspaceBytes, ALIGNMENT);
      stripBytes.forEach((strip, image) => (bytes += ports.has(image) ? roundUp(strip, ALIGNMENT) : 0));
      [slotBytes, largest] = [Math.max(slotBytes, bytes), Math.max(largest, workspaceBytes)];
    }
    const isParallel = bound.some((each) => each.isParallel);
    const workspaces = times(isParallel ? 1 + slots : 1, () => reserve(slotBytes));
    const constants = bound.map((each) => reserve(each.constants.size));
    const images = new Map<ValueId, number>();
    for (const buffer of buffers) {
      const address = reserve(sizes.of(buffer.bytes));
      for (const image of buffer.images) images.set(image, address);
    }
    return {
      bytes: end + sizes.of(margin),
      workspaces,
      workspaceBytes: workspaces.length * largest,
      constants,
      images,
      accesses: findAccesses((kernel) => bound.at(kernels.get(kernel)?.index ?? bound.length)?.stripBytes),
      isParallel,
    };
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
