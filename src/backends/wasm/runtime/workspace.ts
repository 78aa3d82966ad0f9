// The main thread's side of a workspace: it fills in what a band needs, and takes out what the band made.
import { roundUp } from '../../../core/collections.js';
import { copyRows, type ByteRows } from '../../../core/copy-bytes.js';
import { pixelBytes } from '../../../core/desc.js';
import { byteRowsOf, type Mat } from '../../../core/mat.js';
import { nodeModule } from '../../../core/platform.js';
import type { Pace } from '../../../core/task.js';
import type { ValueId } from '../../../ir/forms.js';
import type { Kernel } from '../../../ir/plan.js';
import { rowBytes } from '../../cpu-storage.js';
import type { Band, Banding } from '../schedule/bands.js';
import type { Layout } from '../schedule/layout.js';
import type { RowSpan } from '../schedule/schedule.js';
import type { KernelTotals } from '../schedule/totals.js';
import type { CopyIn } from './copy-in.js';

export type BandFunction = (workspace: number, firstRow: number, endRow: number, firstStep: number) => void;

export interface LoadedKernel extends Banding, KernelTotals {
  /** Among the session's modules. */
  readonly index: number;
  readonly kernel: Kernel;
  readonly layout: Layout;
  readonly constants: number;
  readonly run: BandFunction;
}

/** One launch of a kernel. */
export interface Launch {
  readonly loaded: LoadedKernel;
  readonly uniforms: readonly number[];
  /** Only for a run whose inputs nobody else holds, since it pauses before it has read them. */
  readonly pace: Pace | undefined;
  readonly addresses: ReadonlyMap<ValueId, number>;
  /** The caller's own Mats, which bands read or fill through strips. */
  readonly sources: ReadonlyMap<ValueId, Mat>;
  readonly targets: ReadonlyMap<ValueId, Mat>;
  readonly copyIns: readonly CopyIn[];
}

export const ALIGNMENT = 64;

/** glibc starts a large array this far into a cache line, and a copy is quickest between ends that are aligned alike. */
const stripPhase = (): number => (nodeModule?.('node:process').platform === 'linux' ? 16 : 0);

/** A workspace, followed by a strip for each of the images that may pass through one. */
export function slotBytesFor(
  { layout, stripBytes }: Pick<LoadedKernel, 'layout' | 'stripBytes'>,
  ports: ReadonlySet<ValueId>,
): number {
  const strips = [...stripBytes].filter(([image]) => ports.has(image)).map(([, bytes]) => bytes);
  return [layout.workspaceBytes, ...strips].reduce((sum, bytes) => sum + roundUp(bytes, ALIGNMENT), ALIGNMENT);
}

/** Where some rows of a caller's Mat are while a band runs. */
interface Strip {
  readonly image: ValueId;
  readonly slot: number;
  readonly inside: ByteRows;
  readonly outside: ByteRows;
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
  open({ loaded, uniforms, addresses, sources, targets }: Launch): void {
    const { layout, constants, stripBytes } = loaded;
    const header = this.#header;
    header.setInt32(layout.constantsSlot, constants, true);
    for (const [image, slot] of layout.imageSlots) {
      header.setInt32(slot, addresses.get(image) as number, true);
      header.setInt32(slot + 4, rowBytes(layout.descOf(image)), true);
    }
    for (const slot of layout.clearedSlots) header.setInt32(slot, 0, true);
    layout.uniformFields.forEach(({ slot, type }, index) => {
      const value = uniforms[index];
      if (type === 'f32') header.setFloat32(slot, value, true);
      else if (type === 'f64') header.setFloat64(slot, value, true);
      else header.setBigInt64(slot, BigInt(type === 'bool' ? -value : value), true);
    });
    let end = this.address + roundUp(layout.workspaceBytes, ALIGNMENT) + this.#stripPhase;
    const stripFor = ([image, mat]: [ValueId, Mat]): Strip => {
      const [slot, length, start] = [layout.imageSlots.get(image) as number, mat.width * pixelBytes(mat), end];
      // Rows without gaps are copied all at once. A row's last vectors then run over into the next, which comes later.
      const pitch = layout.fixedPitches.has(image) ? rowBytes(mat) : length;
      header.setInt32(slot + 4, pitch, true);
      end += roundUp(stripBytes.get(image) ?? 0, ALIGNMENT);
      return { image, slot, length, inside: { buffer: this.#bytes.buffer, start, pitch }, outside: byteRowsOf(mat) };
    };
    this.#sources = Array.from(sources, stripFor);
    this.#targets = Array.from(targets, stripFor);
    this.#resetTotals(loaded);
  }

  /** Copies in the rows that the band reads. */
  copyIn({ loaded, copyIns }: Launch, { firstRow, endRow }: Band, firstStep: number): void {
    for (const copyIn of copyIns) copyIn.bring(loaded.layout.schedule.rowsRead(copyIn.image, firstStep, endRow));
    for (const strip of this.#sources) {
      const spans = loaded.layout.schedule.rowsRead(strip.image, firstStep, endRow) as RowSpan[];
      for (const { first, end } of spans)
        copyRows(
          fromRow(strip.outside, first),
          fromRow(strip.inside, first - spans[0].first),
          strip.length,
          end - first,
        );
      this.#pose(strip, spans.at(0)?.first ?? 0);
    }
    for (const strip of this.#targets) this.#pose(strip, firstRow);
    if (loaded.hasTotalsByBand) this.#resetTotals(loaded);
  }

  /** Copies out the rows that the band made. Returns its totals, if it has its own. */
  copyOut({ loaded }: Launch, { firstRow, endRow }: Band): Uint8Array[] | undefined {
    for (const { inside, outside, length } of this.#targets)
      copyRows(inside, fromRow(outside, firstRow), length, endRow - firstRow);
    return loaded.hasTotalsByBand ? this.totals(loaded) : undefined;
  }

  /** The bytes of each total. */
  totals({ totals }: LoadedKernel): Uint8Array[] {
    return totals.map(({ slot, initial }) =>
      this.#bytes.slice(this.address + slot, this.address + slot + initial.length),
    );
  }

  /** Lets go of the caller's memory. */
  close(): void {
    this.#sources = this.#targets = [];
  }

  /** A strip poses as its whole image, by an address that lies before it. */
  #pose({ slot, inside }: Strip, firstRow: number): void {
    this.#header.setInt32(slot, inside.start - firstRow * inside.pitch, true);
  }

  #resetTotals({ totals }: LoadedKernel): void {
    for (const { slot, initial } of totals) this.#bytes.set(initial, this.address + slot);
  }
}
