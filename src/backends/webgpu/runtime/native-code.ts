// Host stages that work on the device's buffers, as the session sees them. The interop makes them.
import type { MatDesc } from '../../../core/desc.js';
import type { ValueId } from '../../../ir/forms.js';
import type { HostStage, NativeCode } from '../../../ir/stage.js';
import type { Commands } from './commands.js';
import type { Verdict } from './gpu.js';

/** What such a stage gets of its run. */
export interface DeviceAccess {
  readonly commands: Commands;
  /** In the backend's layout. */
  imageOf(image: ValueId): { readonly buffer: GPUBuffer; readonly desc: MatDesc };
  /** Of an input that is no image. */
  valueOf(value: ValueId): unknown;
  /** Submits the run's work so far, for other code on the device to go on with. */
  submit(): Verdict;
}

export interface WebGpuCode extends NativeCode {
  readonly backend: 'webgpu';
  /** On any other, the stage runs on the CPU. */
  readonly device: GPUDevice;
  /** Fills the stage's image, or gives its value. */
  call(stage: HostStage, access: DeviceAccess): unknown;
}
