export { webgpu, type WebGpuOptions } from './interop/webgpu/plugin.js';
export { WebGpuMat, type BufferLayout, type WebGpuMatOptions } from './interop/webgpu/webgpu-mat.js';

declare module './backends/defaults.js' {
  interface PluginNames {
    webgpu: true;
  }
}
