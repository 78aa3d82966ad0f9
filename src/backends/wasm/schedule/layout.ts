// Where a kernel keeps what.
import { cached, roundUp, times } from '../../../core/collections.js';
import { DEPTHS } from '../../../core/depth.js';
import { pixelBytes } from '../../../core/desc.js';
import { borderKey, type Expr } from '../../../ir/expr.js';
import { alignUp, extentKey, extentOf, plus, product, type Extent } from '../../../ir/extents.js';
import { typeOfDepth, type Border, type Type, type ValueId } from '../../../ir/forms.js';
import { imageOf, type Kernel, type Metas } from '../../../ir/plan.js';
import type { ImageDesc } from '../../../ir/shapes.js';
import { derived, isSized, scopeOf, sizesIn, type BySize, type Sizes } from '../../../ir/sizes.js';
import { kernelInputs } from '../../../ir/usage.js';
import { rowBytes } from '../../cpu-storage.js';
import type { Bits } from './bits.js';
import { Constants, laneBytes, type DataOffset, type SwizzleTable } from './constants.js';
import { lineBuffersOf, type LineBuffer, type LineBuffers } from './line-buffers.js';
import { rowOrderer } from './order-rows.js';
import type { Schedule } from './schedule.js';
import { unrollAndJam } from './unroll-and-jam.js';
import { widenedIn } from './widen-rings.js';

export const CACHE_LINE = 64;

/** Each channel of a reduction has one vector. */
export const TOTAL_BYTES = 16;

/** Where a line buffer's rows are within the workspace. */
export interface Ring {
  readonly offset: Extent;
  readonly stride: Extent;
  /** The number of rows. One that depends on the sizes is a power of two, so that finding a row takes no division. */
  readonly depth: Extent;
  /** Bytes in a row before its first pixel. */
  readonly padding: number;
}

/**
 * A kernel's memory. All that one band of rows changes is in its *workspace*: the addresses of its constants and images, its
 * uniforms, the totals of its reductions, and its rings. The code has no other address, so bands can run side by side.
 */
export class Layout {
  readonly constants = new Constants();
  readonly swizzleTables = new Map<string, SwizzleTable | null>();
  readonly lineBuffers: LineBuffers;
  /** Plain if nothing in the kernel depends on them. */
  readonly sizes: BySize<Sizes>;
  readonly schedule: BySize<Schedule>;
  readonly constantsSlot: number;
  /** Takes stores that are made only to steer the engine. */
  readonly sinkSlot: number;
  /** Each holds a whole image's address, and then the bytes from row to row. */
  readonly imageSlots: ReadonlyMap<ValueId, number>;
  readonly totalSlots: ReadonlyMap<ValueId, number>;
  /** For the histograms that each workspace counts on its own. */
  readonly countSlots = new Map<ValueId, { readonly slot: number; readonly sets: number }>();
  readonly uniformSlots: ReadonlyMap<Expr, number>;
  /** The same slots, in the order of the kernel's uniforms. */
  readonly uniformFields: readonly { readonly slot: number; readonly type: Type }[];
  /** The images whose rows the code takes to be padded as usual. */
  readonly fixedPitches = new Set<ValueId>();
  /** Words that are 0 when a launch begins. */
  readonly clearedSlots: number[] = [];
  /** Bands start at multiples of this. */
  bandRows = 1;
  readonly #rings = new Map<LineBuffer, Ring>();
  readonly #values: Metas;
  readonly #widened: readonly ValueId[];
  readonly #ownRows: { desc: ImageDesc; offset: Extent }[] = [];
  #fixedBytes = 0;
  /** The end of the parts that depend on the sizes, which follow all others. */
  #sizedEnd: Extent | undefined;

  constructor(kernel: Kernel, values: Metas) {
    this.#values = values;
    this.#widened = widenedIn(kernel);
    this.lineBuffers = lineBuffersOf(kernel);
    unrollAndJam(this.lineBuffers);
    const sums = kernel.stages.filter(({ kind }) => kind === 'reduce');
    const images = [...kernelInputs(kernel), ...kernel.outputs.filter((id) => values[id].kind === 'image')];
    const shapes = [...images.map((id) => imageOf(values, id)), ...kernel.stages.map(({ domain }) => domain)];
    const inBodies = kernel.stages.find(({ body }) => body.scope)?.body.scope;
    this.sizes = sizesIn(inBodies ?? scopeOf(shapes.flatMap(({ width, height }) => [width, height])));
    this.schedule = derived([this.sizes], rowOrderer(this.lineBuffers));
    this.sinkSlot = this.reserve(16);
    this.constantsSlot = this.reserve(4);
    this.imageSlots = new Map(images.map((id) => [id, this.reserve(8)]));
    this.uniformFields = kernel.uniforms.map(({ type }) => ({ slot: this.reserve(8), type }));
    this.uniformSlots = new Map(kernel.uniforms.map((uniform, index) => [uniform, this.uniformFields[index].slot]));
    this.totalSlots = new Map(sums.map(({ id, domain }) => [id, this.reserve(TOTAL_BYTES * domain.channels)]));
  }

  /** Final once all code has been generated. */
  get workspaceBytes(): Extent {
    return this.#sizedEnd ?? this.#fixedBytes;
  }

  /** The offset of new space in the workspace. */
  reserve(bytes: number, alignment = 8): number {
    const offset = roundUp(this.#fixedBytes, alignment);
    this.#fixedBytes = offset + bytes;
    return offset;
  }

  /** The same for whole cache lines, however many the sizes make them. */
  reserveRows(bytes: Extent): Extent {
    if (typeof bytes === 'number') return this.reserve(bytes, CACHE_LINE);
    const offset = this.#sizedEnd ?? extentOf([this.sizes], () => roundUp(this.#fixedBytes, CACHE_LINE));
    this.#sizedEnd = extentOf([offset, bytes], (start, length) => start + roundUp(length, CACHE_LINE));
    return offset;
  }

  reserveCleared(): number {
    const slot = this.reserve(4);
    this.clearedSlots.push(slot);
    return slot;
  }

  /** An image of one row in the workspace, which a function fills for itself. Its id is negative. */
  reserveRow(width: Extent, bits: Bits): ValueId {
    const desc = { width, height: 1, depth: bits === 16 ? 'i16' : bits === 32 ? 'i32' : 'f64', channels: 1 } as const;
    return -this.#ownRows.push({ desc, offset: this.reserveRows(plus(rowBytes(desc), 16)) });
  }

  offsetOfRow(image: ValueId): Extent {
    return this.#ownRows[-1 - image].offset;
  }

  descOf(image: ValueId): ImageDesc {
    if (image < 0) return this.#ownRows[-1 - image].desc;
    const desc = imageOf(this.#values, image);
    return desc.depth === 'u8' && this.#widened.includes(image) ? { ...desc, depth: 'i16' } : desc;
  }

  bitsOf(image: ValueId): Bits {
    return (DEPTHS[this.descOf(image).depth].bytes * 8) as Bits;
  }

  ringOf(line: LineBuffer): Ring {
    return cached(this.#rings, line, () => {
      const desc = this.descOf(line.image);
      const padding = roundUp(line.left * pixelBytes(desc), 16);
      const stride = alignUp(plus(rowBytes(desc), padding + line.right * pixelBytes(desc)), CACHE_LINE);
      const [index, isOpen] = [this.lineBuffers.all.indexOf(line), isSized(this.schedule)];
      const depth = extentOf([this.schedule], ({ order }) =>
        isOpen ? 1 << (32 - Math.clz32(order.depths[index] - 1)) : order.depths[index],
      );
      return { offset: this.reserveRows(product(stride, depth)), stride, depth, padding };
    });
  }

  /** The offset among the constants of a row, laid out like those of `line`, that holds only a border's value. */
  borderRow(image: ValueId, line: LineBuffer | undefined, border: Border): DataOffset {
    const desc = this.descOf(image);
    const { stride, padding } = line ? this.ringOf(line) : { stride: rowBytes(desc), padding: 0 };
    const { bytes } = DEPTHS[desc.depth];
    const shift = roundUp(padding / bytes, desc.channels) - padding / bytes;
    const pixel = times(desc.channels, (index) => border.values[(index + shift) % desc.channels]);
    // A longer row serves too, so one is made only as the widths outgrow it.
    let row = new Uint8Array();
    const fill = (least: number): Uint8Array => {
      if (row.length >= least && row.length <= 4 * least) return row;
      const length = isSized(stride) ? 2 * least : least;
      row = new Uint8Array(length);
      row.set(laneBytes(pixel, typeOfDepth(desc.depth), bytes * 8));
      for (let done = pixelBytes(desc); done < length; done *= 2) row.copyWithin(done, 0, done);
      return row;
    };
    const key = `row ${desc.depth} ${extentKey(stride)} ${padding} ${borderKey(border)}`;
    return this.constants.add(key, () => derived([stride], fill));
  }
}
