// The main thread's side of a workspace: it fills in what a band needs, and takes out what the band made.
import { roundUp } from '../../../core/collections.js';
import { copyRows, type ByteRows } from '../../../core/copy-bytes.js';
import { pixelBytes } from '../../../core/desc.js';
import { byteRowsOf, type Mat } from '../../../core/mat.js';
import { nodeModule } from '../../../core/platform.js';
import type { Pace } from '../../../core/task.js';
import type { ValueId } from '../../../ir/forms.js';
import type { Band } from '../schedule/bands.js';
import { writeWord } from '../schedule/constants.js';
import { ALIGNMENT, type BoundKernel, type ScheduledKernel } from '../schedule/memory-map.js';
import type { RowSpan } from '../schedule/schedule.js';
import type { CopyIn } from './copy-in.js';

export type BandFunction = (workspace: number, firstRow: number, endRow: number, firstStep: number) => void;

/** One launch of a kernel. */
export interface Launch {
  readonly kernel: ScheduledKernel;
  readonly bound: BoundKernel;
  readonly run: BandFunction;
  /** The address of its constants. */
  readonly constants: number;
  readonly uniforms: readonly number[];
  readonly pace: Pace | undefined;
  readonly addresses: ReadonlyMap<ValueId, number>;
  /** The caller's own Mats, which bands read or fill through strips. */
  readonly sources: Map<ValueId, Mat>;
  readonly targets: ReadonlyMap<ValueId, Mat>;
  readonly copyIns: readonly CopyIn[];
}

/** glibc starts a large array this far into a cache line, and a copy is quickest between ends that are aligned alike. */
const stripPhase = (): number => (nodeModule?.('node:process').platform === 'linux' ? 16 : 0);

/** Where some rows of a caller's Mat are while a band runs. */
interface Strip {
  readonly image: ValueId;
  readonly slot: number;
  readonly inside: ByteRows;
  readonly length: number;
}

const fromRow = ({ buffer, start, pitch }: ByteRows, row: number): ByteRows => ({
  buffer,
  start: start + row * pitch,
  pitch,
});

export class Workspace {
  readonly #bytes: Uint8Array;
  readonly #header: DataView;
  readonly #stripPhase = stripPhase();
  #sources: Strip[] = [];
  #targets: Strip[] = [];

  constructor(
    memory: WebAssembly.Memory,
    readonly address: number,
  ) {
    this.#bytes = new Uint8Array(memory.buffer);
    this.#header = new DataView(memory.buffer, address);
  }

  /** Writes what all bands of a launch have in common. */
  open({ kernel, bound, constants, uniforms, addresses, sources, targets }: Launch): void {
    const { layout } = kernel;
    const header = this.#header;
    header.setInt32(layout.constantsSlot, constants, true);
    for (const [image, slot] of layout.imageSlots) {
      header.setInt32(slot, addresses.get(image) as number, true);
      header.setInt32(slot + 4, bound.pitches.get(image) as number, true);
    }
    for (const slot of layout.clearedSlots) header.setInt32(slot, 0, true);
    layout.uniformFields.forEach(({ slot, type }, index) => writeWord(header, slot, type, uniforms[index]));
    let end = this.address + roundUp(bound.workspaceBytes, ALIGNMENT) + this.#stripPhase;
    const stripFor = ([image, mat]: [ValueId, Mat]): Strip => {
      const [slot, length, start] = [layout.imageSlots.get(image) as number, mat.width * pixelBytes(mat), end];
      // Rows without gaps are copied all at once. A row's last vectors then run over into the next, which comes later.
      const pitch = layout.fixedPitches.has(image) ? (bound.pitches.get(image) as number) : length;
      header.setInt32(slot + 4, pitch, true);
      end += roundUp(bound.stripBytes.get(image) ?? 0, ALIGNMENT);
      return { image, slot, length, inside: { buffer: this.#bytes.buffer, start, pitch } };
    };
    this.#sources = Array.from(sources, stripFor);
    this.#targets = Array.from(targets, stripFor);
    this.#resetTotals(kernel);
  }

  /** Copies in the rows that the band reads. */
  copyIn({ kernel, bound, sources, copyIns }: Launch, { firstRow, endRow }: Band, firstStep: number): void {
    for (const copyIn of copyIns) copyIn.bring(bound.schedule.rowsRead(copyIn.image, firstStep, endRow));
    for (const strip of this.#sources) {
      const spans = bound.schedule.rowsRead(strip.image, firstStep, endRow) as RowSpan[];
      for (const { first, end } of spans)
        copyRows(
          byteRowsOf(sources.get(strip.image) as Mat, first),
          fromRow(strip.inside, first - spans[0].first),
          strip.length,
          end - first,
        );
      this.#pose(strip, spans.at(0)?.first ?? 0);
    }
    for (const strip of this.#targets) this.#pose(strip, firstRow);
    if (kernel.hasTotalsByBand) this.#resetTotals(kernel);
  }

  /** Copies out the rows that the band made. Returns its totals, if it has its own. */
  copyOut({ kernel, targets }: Launch, { firstRow, endRow }: Band): Uint8Array[] | undefined {
    for (const { image, inside, length } of this.#targets)
      copyRows(inside, byteRowsOf(targets.get(image) as Mat, firstRow), length, endRow - firstRow);
    return kernel.hasTotalsByBand ? this.totals(kernel) : undefined;
  }

  /** The bytes of each total. */
  totals({ totals }: ScheduledKernel): Uint8Array[] {
    return totals.map(({ slot, initial }) =>
      this.#bytes.slice(this.address + slot, this.address + slot + initial.length),
    );
  }

  /** A strip poses as its whole image, by an address that lies before it. */
  #pose({ slot, inside }: Strip, firstRow: number): void {
    this.#header.setInt32(slot, inside.start - firstRow * inside.pitch, true);
  }

  #resetTotals({ totals }: ScheduledKernel): void {
    for (const { slot, initial } of totals) this.#bytes.set(initial, this.address + slot);
  }
}
