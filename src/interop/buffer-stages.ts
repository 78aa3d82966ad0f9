// Host stages that hand images to other code on a WebGPU device and take them back. The backend does the copying, so a program
// that has such stages but not the backend holds none of it.
import type { LentBuffer, WebGpuCode } from '../backends/webgpu/runtime/native-code.js';
import type { MatDesc } from '../core/desc.js';
import type { Mat } from '../core/mat.js';
import type { NativeCode } from '../ir/stage.js';

const codeFor = (device: GPUDevice, source: string, call: WebGpuCode['call']): WebGpuCode => ({
  backend: 'webgpu',
  platform: 'WebGPU',
  source,
  device,
  call,
});

/** For a stage that reads one image. Its value is what `wrap` makes of a copy. */
export function lendingImage(device: GPUDevice, wrap: (lent: LentBuffer) => unknown): NativeCode {
  return codeFor(device, '// A copy into a buffer on the device.', ({ inputs: [image] }, access) =>
    wrap(access.lend(image)),
  );
}

/** For a stage that makes an image of one value. `unwrap` gives the pixels, and a buffer is free again after the call. */
export function takingImage(device: GPUDevice, unwrap: (value: unknown, desc: MatDesc) => GPUBuffer | Mat): NativeCode {
  return codeFor(device, '// A copy from a buffer on the device.', ({ id, inputs: [value] }, access) =>
    access.fill(id, unwrap(access.valueOf(value), access.descOf(id))),
  );
}
