// Host stages that work on the device's buffers, as the session sees them. The interop makes them. Their buffers have no gaps.
import { roundUp } from '../../../core/collections.js';
import { pixelBytes, type MatDesc } from '../../../core/desc.js';
import { Mat } from '../../../core/mat.js';
import type { ValueId } from '../../../ir/forms.js';
import type { HostStage, NativeCode } from '../../../ir/stage.js';
import type { Commands } from './commands.js';
import type { Verdict } from './gpu.js';
import { writePixels } from './host-copies.js';
import { copyWith } from './surfaces.js';

/** A copy of an image, which is on the device's queue. */
export interface LentBuffer {
  readonly buffer: GPUBuffer;
  readonly desc: MatDesc;
  /** Of the work that filled it. */
  readonly verdict: Verdict;
  /** Once all that reads it has been submitted. */
  readonly release: () => void;
}

/** What such a stage gets of its run. */
export interface DeviceAccess {
  descOf(image: ValueId): MatDesc;
  /** Of an input that is no image. */
  valueOf(value: ValueId): unknown;
  /** Submits the run's work so far, for other code on the device to go on with. */
  lend(image: ValueId): LentBuffer;
  /** A buffer is free again after the call. */
  fill(image: ValueId, pixels: GPUBuffer | Mat): void;
}

export interface WebGpuCode extends NativeCode {
  readonly backend: 'webgpu';
  /** On any other, the stage runs on the CPU. */
  readonly device: GPUDevice;
  /** Fills the stage's image, or gives its value. */
  call(stage: HostStage, access: DeviceAccess): unknown;
}

interface Run extends Pick<DeviceAccess, 'descOf' | 'valueOf'> {
  readonly commands: Commands;
  /** In the backend's layout. */
  bufferOf(image: ValueId): GPUBuffer;
  submit(): Verdict;
}

/** Shaders read buffers as vectors of four words. */
const VECTOR_BYTES = 16;

export function accessTo(run: Run): DeviceAccess {
  const { commands } = run;
  const copy = (image: ValueId, direction: 'from' | 'to', buffer: GPUBuffer): void => {
    const desc = run.descOf(image);
    const rows = { buffer, offset: 0, pitch: desc.width * pixelBytes(desc), ownsPadding: false };
    copyWith(commands, run.bufferOf(image), desc, direction, rows);
  };
  return {
    ...run,
    lend(image) {
      const desc = run.descOf(image);
      const lease = commands.take(roundUp(desc.width * desc.height * pixelBytes(desc), VECTOR_BYTES));
      copy(image, 'to', lease.buffer);
      return { buffer: lease.buffer, desc, verdict: run.submit(), release: () => lease.release() };
    },
    fill(image, pixels) {
      if (pixels instanceof Mat) writePixels(commands, run.bufferOf(image), pixels);
      else {
        copy(image, 'from', pixels);
        commands.submit();
      }
    },
  };
}
