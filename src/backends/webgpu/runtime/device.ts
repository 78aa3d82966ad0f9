// What the runtime adds to the traits in backend.ts.
import { FuseError } from '../../../core/errors.js';
import type { Backend } from '../../backend.js';
import type { DeviceLimits, DispatchGenerator } from '../codegen/dispatch.js';
import { configuredContext } from './canvases.js';
import type { Gpu } from './gpu.js';
import { openSession } from './session.js';
import { Surface } from './surfaces.js';

export function limitsOf({ device: { limits } }: Gpu): DeviceLimits {
  return { bindingBytes: limits.maxStorageBufferBindingSize, imageBytes: limits.maxBufferSize };
}

/** All of a backend but its traits. */
export function runtimeOn(gpu: Gpu, dispatchesOf: DispatchGenerator): Pick<Backend, 'device' | 'load'> {
  gpu.checkAlive();
  return {
    device: {
      borrow(work) {
        try {
          return work();
        } finally {
          if (gpu.pending?.isUrgent) gpu.pending.submit();
        }
      },
      checkSurface(subject, surface) {
        if (surface instanceof Surface && surface.gpu !== gpu)
          throw new FuseError('invalid_argument', `${subject} is a WebGpuMat of another device`);
      },
      ownsCanvas: (canvas) => configuredContext(gpu, canvas) !== undefined,
      lossError: () => gpu.lossError(),
    },
    load: (plan, { pool }) =>
      openSession(gpu, plan, pool, (kernel) => dispatchesOf(kernel, plan.values, limitsOf(gpu))),
  };
}
