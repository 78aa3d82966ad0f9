// Devices for the tests: the browser's, or in Node those of the `webgpu` package.
import { onTestFinished } from 'vitest';
import { IN_BROWSER } from '../../support/helpers.js';

const PACKAGE = 'webgpu';

/** With that extension, the software GPU takes far longer over a shader that has workgroup memory. */
const DAWN_OPTIONS = ['disable-dawn-features=use_vulkan_zero_initialize_workgroup_memory_extension'];

/** Dawn's devices work only while this is held. */
let entry: any;

export async function requestDevice(): Promise<GPUDevice> {
  entry ??= IN_BROWSER ? navigator.gpu : (await import(/* @vite-ignore */ PACKAGE)).create(DAWN_OPTIONS);
  const adapter = await entry?.requestAdapter();
  if (!adapter) throw new Error('There is no WebGPU adapter. On Linux, Node needs the Vulkan loader (libvulkan1).');
  return adapter.requestDevice();
}

let shared: Promise<GPUDevice> | undefined;

/** For tests that neither change nor lose it. */
export const testDevice = () => (shared ??= requestDevice());

export const BUFFER = { MAP_READ: 1, COPY_SRC: 4, COPY_DST: 8, STORAGE: 128 };
export const TEXTURE = { COPY_SRC: 1, COPY_DST: 2 };

export function bufferOf(device: GPUDevice, bytes: Uint8Array): GPUBuffer {
  const buffer = device.createBuffer({ size: bytes.length, usage: BUFFER.STORAGE | BUFFER.COPY_SRC | BUFFER.COPY_DST });
  device.queue.writeBuffer(buffer, 0, bytes);
  return buffer;
}

export async function bytesIn(device: GPUDevice, buffer: GPUBuffer): Promise<Uint8Array> {
  const staging = device.createBuffer({ size: buffer.size, usage: BUFFER.MAP_READ | BUFFER.COPY_DST });
  const encoder = device.createCommandEncoder();
  encoder.copyBufferToBuffer(buffer, 0, staging, 0, buffer.size);
  device.queue.submit([encoder.finish()]);
  await staging.mapAsync(1);
  return new Uint8Array(staging.getMappedRange()).slice();
}

/** Gives a device lower limits than any real one has, and holds its bindings to them. */
export function limited(device: GPUDevice, lower: Partial<GPUSupportedLimits>): GPUDevice {
  const { maxBufferSize, maxStorageBufferBindingSize, maxTextureDimension2D } = device.limits;
  const limits = { maxBufferSize, maxStorageBufferBindingSize, maxTextureDimension2D, ...lower };
  const createBindGroup = device.createBindGroup.bind(device);
  const checked = (descriptor: any) => {
    for (const { resource } of descriptor.entries)
      if (!(resource.size <= limits.maxStorageBufferBindingSize))
        throw new Error(`A binding has ${resource.size} bytes.`);
    return createBindGroup(descriptor);
  };
  return Object.defineProperties(device, { limits: { value: limits }, createBindGroup: { value: checked } });
}

/** Meanwhile a device acts as one that is full: its new buffers are invalid, and an error scope says why. */
export async function withoutMemory<T>(device: GPUDevice, action: () => T): Promise<Awaited<T>> {
  const real: GPUDevice = Object.getPrototypeOf(device);
  const scopes: { filter: string; error?: object }[] = [];
  const fakes = {
    pushErrorScope: (filter: GPUErrorFilter) => (scopes.push({ filter }), real.pushErrorScope.call(device, filter)),
    popErrorScope() {
      const { error } = scopes.pop()!;
      return real.popErrorScope.call(device).then((own) => error ?? own);
    },
    createBuffer(descriptor: GPUBufferDescriptor) {
      scopes.findLast(({ filter }) => filter === 'out-of-memory')!.error = { message: 'It is full.' };
      return real.createBuffer.call(device, {
        ...descriptor,
        usage: descriptor.usage | BUFFER.MAP_READ | BUFFER.STORAGE,
      });
    },
  };
  for (const [name, value] of Object.entries(fakes)) Object.defineProperty(device, name, { value, configurable: true });
  try {
    return await action();
  } finally {
    for (const name in fakes) delete (device as any)[name];
  }
}

/** Counts the calls of some methods, until the test's end. */
export function countCalls(owner: any, ...names: string[]): Record<string, number> {
  const counts = Object.fromEntries(names.map((name) => [name, 0]));
  for (const name of names) {
    const [original, own] = [owner[name], Object.getOwnPropertyDescriptor(owner, name)];
    function value(this: unknown, ...args: unknown[]) {
      counts[name]++;
      return original.apply(this, args);
    }
    Object.defineProperty(owner, name, { value, configurable: true });
    onTestFinished(() => void (own ? Object.defineProperty(owner, name, own) : delete owner[name]));
  }
  return counts;
}
