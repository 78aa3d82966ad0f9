// The main thread's side of a workspace: it fills in what a band needs, and takes out what the band made.
import { byteRowsOf } from '../../../core/mat.js';
import { nodeModule } from '../../../core/platform.js';
import type { Pace } from '../../../core/task.js';
import type { Banding } from '../schedule/bands.js';
import { writeWord, type MemoryViews } from '../schedule/constants.js';
import { aligned, type ScheduledKernel } from '../schedule/memory-map.js';
import type { Schedule } from '../schedule/schedule.js';
import type { StripCopy } from './band-copies.js';
import type { Transfers, WasmImages } from './images.js';

export type BandFunction = (workspace: number, firstRow: number, endRow: number, firstStep: number) => void;

/** One launch of a kernel. */
export interface Launch {
  readonly kernel: ScheduledKernel;
  readonly banding: Banding;
  readonly schedule: Schedule;
  readonly run: BandFunction;
  /** The address of its constants. */
  readonly constants: number;
  readonly uniforms: readonly number[];
  readonly pace: Pace | undefined;
  readonly images: WasmImages;
  readonly transfers: Transfers;
}

/** glibc starts a large array this far into a cache line, and a copy is quickest between ends that are aligned alike. */
const STRIP_PHASE = /* @__PURE__ */ (() => (nodeModule?.('node:process').platform === 'linux' ? 16 : 0))();

/** Where some rows of a caller's Mat are while a band runs. */
interface Strip {
  readonly start: number;
  readonly pitch: number;
  /** The bytes in a row. */
  readonly length: number;
}

export class Workspace {
  address = 0;
  /** For each of the launch's transfers through one. */
  #strips: Strip[] = [];

  constructor(readonly memory: MemoryViews) {}

  /** Writes what all bands of a launch have in common. */
  open({ kernel, banding, schedule, constants, uniforms, images, transfers }: Launch): void {
    const { layout } = kernel;
    const { address } = this;
    const { words, view } = this.memory;
    const { clearedSlots, uniformFields } = layout;
    words[(address + layout.constantsSlot) >> 2] = constants;
    for (let at = 0; at < banding.images.length; at++) {
      const { image, slot, pitch } = banding.images[at];
      words[(address + slot) >> 2] = images.addressOf(image);
      words[(address + slot + 4) >> 2] = pitch;
    }
    for (let at = 0; at < clearedSlots.length; at++) words[(address + clearedSlots[at]) >> 2] = 0;
    for (let at = 0; at < uniformFields.length; at++)
      writeWord(view, address + uniformFields[at].slot, uniformFields[at].type, uniforms[at]);
    let start = address + aligned(schedule.sizes.of(layout.workspaceBytes)) + STRIP_PHASE;
    this.#strips = [];
    for (let at = 0; at < transfers.strips.length; at++) {
      const { port, mat } = transfers.strips[at];
      const banded = banding.images[port.index];
      const length = mat.width * mat.channels * mat.data.BYTES_PER_ELEMENT;
      // Rows without gaps are copied all at once. A row's last vectors then run over into the next, which comes later.
      const pitch = layout.fixedPitches.has(port.image) ? banded.pitch : length;
      words[(address + banded.slot + 4) >> 2] = pitch;
      this.#strips.push({ start, pitch, length });
      start += aligned(banded.stripBytes as number);
    }
    if (kernel.totals.length > 0) this.#resetTotals(kernel);
  }

  /** Gets ready for a band, and returns the copies to make before and after it. One that `isCold` does not follow the band before it. */
  prepare({ kernel, banding, schedule, transfers }: Launch, band: number, isCold: boolean): StripCopy[] {
    const { firstRow, endRow, coldStep } = banding.bands[band];
    const { bytes, words } = this.memory;
    const firstStep = isCold ? coldStep : firstRow;
    const copies: StripCopy[] = [];
    for (let at = 0; at < transfers.copyIns.length; at++) {
      const { port, rows } = transfers.copyIns[at];
      rows.bring(schedule.rowsRead(port.image, banding.images[port.index].height, firstStep, endRow));
    }
    for (let at = 0; at < transfers.strips.length; at++) {
      const { port, mat } = transfers.strips[at];
      const { start, pitch, length } = this.#strips[at];
      const { isInput } = port;
      const banded = banding.images[port.index];
      const known =
        isInput && (isCold ? schedule.rowsRead(port.image, banded.height, firstStep, endRow) : banded.spans?.[band]);
      const spans = known || [{ first: firstRow, end: endRow }];
      const top = spans.length > 0 ? spans[0].first : 0;
      for (let span = 0; span < spans.length; span++) {
        const { first, end } = spans[span];
        const inside = { buffer: bytes.buffer, start: start + (first - top) * pitch, pitch };
        copies.push({ outside: byteRowsOf(mat, first), inside, length, count: end - first, isInput });
      }
      // A strip poses as its whole image, by an address that lies before it.
      words[(this.address + banded.slot) >> 2] = start - top * pitch;
    }
    if (kernel.hasTotalsByBand) this.#resetTotals(kernel);
    return copies;
  }

  /** The totals of the band that it has just run, if that has its own. */
  totalsOfBand({ kernel }: Launch): Uint8Array[] | undefined {
    return kernel.hasTotalsByBand ? this.totals(kernel) : undefined;
  }

  /** The bytes of each total. */
  totals({ totals }: ScheduledKernel): Uint8Array[] {
    return totals.map(({ slot, initial }) =>
      this.memory.bytes.slice(this.address + slot, this.address + slot + initial.length),
    );
  }

  #resetTotals({ totals }: ScheduledKernel): void {
    for (const { slot, initial } of totals) this.memory.bytes.set(initial, this.address + slot);
  }
}
