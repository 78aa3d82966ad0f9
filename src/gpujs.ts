export { gpuKernel, type GpuKernelSettings, type KernelThis } from './interop/gpujs/gpu-kernel.js';
