export { WebGpuMat, type BufferLayout, type WebGpuMatOptions } from './interop/webgpu/webgpu-mat.js';
