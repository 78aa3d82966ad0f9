// Host stages that hand images to other code on the device and take them back, in buffers without gaps.
import { writePixels } from '../../backends/webgpu/runtime/host-copies.js';
import type { DeviceAccess, WebGpuCode } from '../../backends/webgpu/runtime/native-code.js';
import { copyWith } from '../../backends/webgpu/runtime/surfaces.js';
import { roundUp } from '../../core/collections.js';
import { pixelBytes, type MatDesc } from '../../core/desc.js';
import type { FuseError } from '../../core/errors.js';
import { Mat } from '../../core/mat.js';
import type { NativeCode } from '../../ir/stage.js';

/** A copy of an image, which is on the device's queue. */
export interface LentBuffer {
  readonly buffer: GPUBuffer;
  readonly desc: MatDesc;
  /** What went wrong with the work that filled it, if anything. */
  readonly verdict: Promise<FuseError | undefined>;
  /** Once all that reads it has been submitted. */
  readonly release: () => void;
}

/** Shaders read buffers as vectors of four words. */
const VECTOR_BYTES = 16;

const codeFor = (device: GPUDevice, source: string, call: WebGpuCode['call']): WebGpuCode => ({
  backend: 'webgpu',
  platform: 'WebGPU',
  source,
  device,
  call,
});

function copy(access: DeviceAccess, image: number, direction: 'from' | 'to', other: GPUBuffer): void {
  const { buffer, desc } = access.imageOf(image);
  const rows = { buffer: other, offset: 0, pitch: desc.width * pixelBytes(desc), ownsPadding: false };
  copyWith(access.commands, buffer, desc, direction, rows);
}

/** For a stage that reads one image. Its value is what `wrap` makes of a copy. */
export function lendingImage(device: GPUDevice, wrap: (lent: LentBuffer) => unknown): NativeCode {
  return codeFor(device, '// A copy into a buffer on the device.', ({ inputs: [image] }, access) => {
    const { desc } = access.imageOf(image);
    const lease = access.commands.take(roundUp(desc.width * desc.height * pixelBytes(desc), VECTOR_BYTES));
    copy(access, image, 'to', lease.buffer);
    return wrap({ buffer: lease.buffer, desc, verdict: access.submit(), release: () => lease.release() });
  });
}

/** For a stage that makes an image of one value. `unwrap` gives the pixels, and a buffer is free again after the call. */
export function takingImage(device: GPUDevice, unwrap: (value: unknown, desc: MatDesc) => GPUBuffer | Mat): NativeCode {
  return codeFor(device, '// A copy from a buffer on the device.', ({ id, inputs: [value] }, access) => {
    const { buffer, desc } = access.imageOf(id);
    const pixels = unwrap(access.valueOf(value), desc);
    if (pixels instanceof Mat) writePixels(access.commands, buffer, pixels);
    else {
      copy(access, id, 'from', pixels);
      access.commands.submit();
    }
  });
}
