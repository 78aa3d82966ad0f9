// What the passes ask of WebGPU. The runtime adds the device and the sessions.
import type { BackendTraits } from '../../ir/plan.js';
import type { HostStage } from '../../ir/stage.js';
import type { DeviceLimits } from './codegen/dispatch.js';
import { bytesOf } from './codegen/layout.js';
import { MOST_BINDINGS } from './codegen/sources.js';
import { kernelCost, refusal } from './cost.js';

/** `isNative` tells the host stages that have code for the device. */
export function webgpuTraits(limits: DeviceLimits, isNative?: (stage: HostStage) => boolean): BackendTraits {
  return {
    name: 'webgpu',
    stageKinds: ['scan', 'window', 'histogram'],
    optimises: true,
    isGpu: true,
    tabulates: false,
    computesUniforms: true,
    // One is kept for the result.
    maxSources: MOST_BINDINGS - 1,
    refuses: (stage, values) => refusal(stage, values, limits, isNative),
    cost: (kernel, values) => kernelCost(kernel, values, limits),
    storage: (desc) => ({ shape: '', bytes: bytesOf(desc) }),
  };
}
