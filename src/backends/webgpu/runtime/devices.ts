// Finds the device that graphs share, and checks a caller's.
import { invalid, tagOf } from '../../../core/check.js';
import { FuseError, messageOf } from '../../../core/errors.js';
import { Gpu } from './gpu.js';

let shared: Gpu | Promise<Gpu> | undefined;

export function checkDevice(subject: string, device: unknown): Gpu {
  if (tagOf(device) !== 'GPUDevice') throw invalid(subject, 'a GPUDevice', device);
  return Gpu.of(device as GPUDevice);
}

/** A lost one is replaced. */
export function sharedGpu(): Gpu | Promise<Gpu> {
  if (shared && !(shared instanceof Gpu && shared.isLost)) return shared;
  return (shared = requestGpu().then(
    (gpu) => (shared = gpu),
    (error: unknown) => {
      shared = undefined;
      throw error;
    },
  ));
}

const unavailable = (reason: string, options?: ErrorOptions): FuseError =>
  new FuseError('backend_unavailable', `the webgpu backend cannot run here: ${reason}`, options);

async function requestGpu(): Promise<Gpu> {
  const entry = (globalThis as { navigator?: Partial<Navigator> }).navigator?.gpu;
  if (!entry) throw unavailable('there is no navigator.gpu; give it a device, as in webgpu({ device })');
  let device: GPUDevice | undefined;
  try {
    const adapter = await entry.requestAdapter();
    device = await adapter?.requestDevice({
      requiredLimits: {
        maxBufferSize: adapter.limits.maxBufferSize,
        maxStorageBufferBindingSize: adapter.limits.maxStorageBufferBindingSize,
      },
    });
  } catch (cause) {
    throw unavailable(messageOf(cause), { cause });
  }
  if (!device) throw unavailable('there is no adapter');
  return Gpu.of(device);
}
