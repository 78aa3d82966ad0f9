export { gpuKernel, type GpuKernelSettings, type KernelThis } from './custom/gpujs/gpu-kernel.js';
