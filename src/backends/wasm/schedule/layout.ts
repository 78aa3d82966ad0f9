// Where a kernel keeps what.
import { cached, roundUp, times } from '../../../core/collections.js';
import { DEPTHS } from '../../../core/depth.js';
import { pixelBytes, type MatDesc } from '../../../core/desc.js';
import { borderKey, type Expr } from '../../../ir/expr.js';
import { typeOfDepth, type Border, type Type, type ValueId } from '../../../ir/forms.js';
import { imageOf, type Kernel, type Metas } from '../../../ir/plan.js';
import { kernelInputs } from '../../../ir/usage.js';
import { rowBytes } from '../../cpu-storage.js';
import type { Bits } from './bits.js';
import { Constants, laneBytes, type SwizzleTable } from './constants.js';
import { lineBuffersOf, type LineBuffer, type LineBuffers } from './line-buffers.js';
import { orderRows } from './order-rows.js';
import type { Schedule } from './schedule.js';
import { unrollAndJam } from './unroll-and-jam.js';

export const CACHE_LINE = 64;

/** Each channel of a reduction has one vector. */
export const TOTAL_BYTES = 16;

/** Where a line buffer's rows are within the workspace. */
export interface Ring {
  readonly offset: number;
  readonly stride: number;
  readonly depth: number;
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
  readonly schedule: Schedule;
  readonly constantsSlot: number;
  /** Takes stores that are made only to steer the engine. */
  readonly sinkSlot: number;
  /** Each holds a whole image's address, and then the bytes from row to row. */
  readonly imageSlots: ReadonlyMap<ValueId, number>;
  readonly totalSlots: ReadonlyMap<ValueId, number>;
  /** For the histograms that each workspace counts on its own. */
  readonly countSlots = new Map<ValueId, number>();
  readonly uniformSlots: ReadonlyMap<Expr, number>;
  /** The same slots, in the order of the kernel's uniforms. */
  readonly uniformFields: readonly { readonly slot: number; readonly type: Type }[];
  /** The images whose rows the code takes to be padded as usual. */
  readonly fixedPitches = new Set<ValueId>();
  /** Words that are 0 when a launch begins. */
  readonly clearedSlots: number[] = [];
  /** The fewest rows that a band should have. */
  leastBandRows = 1;
  readonly #rings = new Map<LineBuffer, Ring>();
  readonly #values: Metas;
  readonly #ownRows: { desc: MatDesc; offset: number }[] = [];
  #workspaceBytes = 0;

  constructor(kernel: Kernel, values: Metas) {
    this.#values = values;
    this.lineBuffers = lineBuffersOf(kernel);
    unrollAndJam(this.lineBuffers);
    this.schedule = orderRows(this.lineBuffers);
    const sums = kernel.stages.filter(({ kind }) => kind === 'reduce');
    const images = [...kernelInputs(kernel), ...kernel.outputs.filter((id) => values[id].kind === 'image')];
    this.sinkSlot = this.reserve(16);
    this.constantsSlot = this.reserve(4);
    this.imageSlots = new Map(images.map((id) => [id, this.reserve(8)]));
    this.uniformFields = kernel.uniforms.map(({ type }) => ({ slot: this.reserve(8), type }));
    this.uniformSlots = new Map(kernel.uniforms.map((uniform, index) => [uniform, this.uniformFields[index].slot]));
    this.totalSlots = new Map(sums.map(({ id, domain }) => [id, this.reserve(TOTAL_BYTES * domain.channels)]));
  }

  get workspaceBytes(): number {
    return this.#workspaceBytes;
  }

  /** The offset of new space in the workspace. */
  reserve(bytes: number, alignment = 8): number {
    const offset = roundUp(this.#workspaceBytes, alignment);
    this.#workspaceBytes = offset + bytes;
    return offset;
  }

  reserveCleared(): number {
    const slot = this.reserve(4);
    this.clearedSlots.push(slot);
    return slot;
  }

  /** An image of one row in the workspace, which a function fills for itself. Its id is negative. */
  reserveRow(width: number, bits: Bits): ValueId {
    const desc = { width, height: 1, depth: bits === 16 ? 'i16' : bits === 32 ? 'i32' : 'f64', channels: 1 } as const;
    return -this.#ownRows.push({ desc, offset: this.reserve(rowBytes(desc) + 16, CACHE_LINE) });
  }

  offsetOfRow(image: ValueId): number {
    return this.#ownRows[-1 - image].offset;
  }

  descOf(image: ValueId): MatDesc {
    return image < 0 ? this.#ownRows[-1 - image].desc : imageOf(this.#values, image);
  }

  bitsOf(image: ValueId): Bits {
    return (DEPTHS[this.descOf(image).depth].bytes * 8) as Bits;
  }

  ringOf(line: LineBuffer): Ring {
    return cached(this.#rings, line, () => {
      const desc = this.descOf(line.image);
      const padding = roundUp(line.left * pixelBytes(desc), 16);
      const stride = roundUp(padding + rowBytes(desc) + line.right * pixelBytes(desc), CACHE_LINE);
      const depth = this.schedule.depths.get(line) ?? 0;
      return { offset: this.reserve(stride * depth, CACHE_LINE), stride, depth, padding };
    });
  }

  /** The offset among the constants of a row, laid out like those of `line`, that holds only a border's value. */
  borderRow(image: ValueId, line: LineBuffer | undefined, border: Border): number {
    const desc = this.descOf(image);
    const { stride, padding } = line ? this.ringOf(line) : { stride: rowBytes(desc), padding: 0 };
    const { bytes } = DEPTHS[desc.depth];
    return this.constants.add(`row ${desc.depth} ${stride} ${padding} ${borderKey(border)}`, () => {
      const shift = roundUp(padding / bytes, desc.channels) - padding / bytes;
      const pixel = times(desc.channels, (index) => border.values[(index + shift) % desc.channels]);
      const row = new Uint8Array(stride);
      row.set(laneBytes(pixel, typeOfDepth(desc.depth), bytes * 8));
      for (let done = pixelBytes(desc); done < stride; done *= 2) row.copyWithin(done, 0, done);
      return row;
    });
  }
}
