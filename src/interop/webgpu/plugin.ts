import type { Backend } from '../../backends/backend.js';
import { BackendPlugin } from '../../backends/plugin.js';
import { webgpuTraits } from '../../backends/webgpu/backend.js';
import { dispatchesOf } from '../../backends/webgpu/codegen/kernel.js';
import { limitsOf, runtimeOn } from '../../backends/webgpu/runtime/device.js';
import { checkDevice, sharedGpu } from '../../backends/webgpu/runtime/devices.js';
import type { Gpu } from '../../backends/webgpu/runtime/gpu.js';
import type { WebGpuCode } from '../../backends/webgpu/runtime/native-code.js';
import { checkOptions } from '../../core/check.js';
import type { BrowserType } from '../../core/platform.js';

/** The options of {@link webgpu}. */
export interface WebGpuOptions {
  /** It stays yours to destroy. Default: one from `navigator.gpu`, which all graphs share, and which is replaced if it is lost. */
  readonly device?: BrowserType<'GPUDevice'>;
}

/** One for each device, since `apply` and `evaluate` keep their builds for as long as the options are the same. */
const plugins = new WeakMap<Gpu, BackendPlugin>();
let shared: BackendPlugin | undefined;

const backendOn = (gpu: Gpu): Backend => ({
  ...webgpuTraits(limitsOf(gpu), ({ native }) => (native as Partial<WebGpuCode> | undefined)?.device === gpu.device),
  ...runtimeOn(gpu, dispatchesOf),
});

function openShared(): Backend | Promise<Backend> {
  const gpu = sharedGpu();
  return gpu instanceof Promise ? gpu.then(backendOn) : backendOn(gpu);
}

/** The WebGPU backend, as a value for the `backend` option. It cannot serve `runSync`. */
export function webgpu(options?: WebGpuOptions): BackendPlugin {
  const { device } = checkOptions(options, ['device']);
  if (device === undefined) return (shared ??= new BackendPlugin('webgpu', openShared, false));
  const gpu = checkDevice('webgpu: device', device);
  const plugin = plugins.get(gpu) ?? new BackendPlugin('webgpu', () => backendOn(gpu), false);
  plugins.set(gpu, plugin);
  return plugin;
}
