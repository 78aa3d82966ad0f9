// The main thread's side of a frame: it fills in what a band needs, and takes out what the band made.
import { roundUp, times } from '../../core/collections.js';
import { copyRows, type ByteRows } from '../../core/copy-bytes.js';
import { pixelBytes } from '../../core/desc.js';
import { byteRowsOf, type Mat } from '../../core/mat.js';
import type { ValueId } from '../../ir/forms.js';
import type { Kernel } from '../../ir/plan.js';
import type { ReduceStage } from '../../ir/stage.js';
import { rowBytes } from '../cpu-storage.js';
import type { Band, Banding } from './bands.js';
import { TOTAL_BYTES, type Layout } from './layout.js';
import { initialTotal } from './reduce-row.js';

export type Run = (frame: number, firstRow: number, endRow: number, firstStep: number) => void;

export interface LoadedKernel extends Banding {
  /** Among the session's modules. */
  readonly index: number;
  readonly kernel: Kernel;
  readonly layout: Layout;
  readonly constants: number;
  readonly run: Run;
}

/** One launch of a kernel. */
export interface Launch {
  readonly loaded: LoadedKernel;
  readonly uniforms: readonly number[];
  readonly addressOf: (image: ValueId) => number;
  /** The caller's own Mats, which bands read or fill through strips. */
  readonly sources: ReadonlyMap<ValueId, Mat>;
  readonly targets: ReadonlyMap<ValueId, Mat>;
}

export const ALIGNMENT = 64;

/** A frame, followed by a strip for each of the images that may pass through one. */
export function slotBytesFor(
  { layout, stripBytes }: Pick<LoadedKernel, 'layout' | 'stripBytes'>,
  ports: ReadonlySet<ValueId>,
): number {
  const strips = [...stripBytes].filter(([image]) => ports.has(image)).map(([, bytes]) => bytes);
  return [layout.frameBytes, ...strips].reduce((sum, bytes) => sum + roundUp(bytes, ALIGNMENT), 0);
}

export const reductionsOf = ({ stages }: Kernel): ReduceStage[] => stages.filter((stage) => stage.kind === 'reduce');

export class Frame {
  readonly #bytes: Uint8Array;
  readonly #header: DataView;
  #strips = new Map<ValueId, ByteRows>();
  #totals: { slot: number; initial: Uint8Array }[] = [];

  constructor(
    memory: WebAssembly.Memory,
    readonly address: number,
  ) {
    this.#bytes = new Uint8Array(memory.buffer);
    this.#header = new DataView(memory.buffer, address);
  }

  /** Writes what all bands of a launch have in common. */
  open({ loaded: { kernel, layout, constants, stripBytes }, uniforms, addressOf, sources, targets }: Launch): void {
    const header = this.#header;
    header.setInt32(layout.constantsSlot, constants, true);
    for (const [image, slot] of layout.imageSlots) {
      header.setInt32(slot, addressOf(image), true);
      header.setInt32(slot + 4, rowBytes(layout.descOf(image)), true);
    }
    for (const slot of layout.clearedSlots) header.setInt32(slot, 0, true);
    kernel.uniforms.forEach((uniform, index) => {
      const [slot, value] = [layout.uniformSlots.get(uniform) as number, uniforms[index]];
      if (uniform.type === 'f32') header.setFloat32(slot, value, true);
      else if (uniform.type === 'f64') header.setFloat64(slot, value, true);
      else header.setBigInt64(slot, BigInt(uniform.type === 'bool' ? -value : value), true);
    });
    let end = this.address + roundUp(layout.frameBytes, ALIGNMENT);
    this.#strips = new Map();
    for (const [image, mat] of [...sources, ...targets]) {
      // Rows without gaps are copied all at once. A row's last vectors then run over into the next, which comes later.
      const pitch = layout.fixedPitches.has(image) ? rowBytes(mat) : mat.width * pixelBytes(mat);
      header.setInt32((layout.imageSlots.get(image) as number) + 4, pitch, true);
      this.#strips.set(image, { buffer: this.#bytes.buffer, start: end, pitch });
      end += roundUp(stripBytes.get(image) ?? 0, ALIGNMENT);
    }
    this.#totals = reductionsOf(kernel).flatMap((stage) => {
      const [start, initial] = [this.address + (layout.totalSlots.get(stage.id) as number), initialTotal(stage)];
      return times(stage.domain.channels, (channel) => ({ slot: start + TOTAL_BYTES * channel, initial }));
    });
  }

  /** Copies in the rows that the band reads. A strip poses as its whole image, by an address that lies before it. */
  stage({ loaded: { layout }, sources, targets }: Launch, { firstRow, endRow }: Band, firstStep: number): void {
    const pose = (image: ValueId, row: number): ByteRows => {
      const strip = this.#strips.get(image) as ByteRows;
      this.#header.setInt32(layout.imageSlots.get(image) as number, strip.start - row * strip.pitch, true);
      return strip;
    };
    for (const [image, mat] of sources) {
      const [first, end] = layout.schedule.rowsRead(image, firstStep, endRow) as [number, number];
      copyRows(byteRowsOf(mat, first), pose(image, first), mat.width * pixelBytes(mat), end - first);
    }
    for (const image of targets.keys()) pose(image, firstRow);
    for (const { slot, initial } of this.#totals) this.#bytes.set(initial, slot);
  }

  /** Copies out the rows that the band made. Returns the bytes of its totals, for each channel of each reduction. */
  collect({ targets }: Launch, { firstRow, endRow }: Band): Uint8Array[] {
    for (const [image, mat] of targets)
      copyRows(
        this.#strips.get(image) as ByteRows,
        byteRowsOf(mat, firstRow),
        mat.width * pixelBytes(mat),
        endRow - firstRow,
      );
    return this.#totals.map(({ slot }) => this.#bytes.slice(slot, slot + TOTAL_BYTES));
  }
}
