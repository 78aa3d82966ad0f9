// Buffers from a pool. A device tells only later that it could not make one, so each carries that verdict along.
import { FuseError } from '../../../core/errors.js';
import type { Allocator } from '../../buffer-pool.js';
import { BUFFER } from './flags.js';
import type { Gpu, Verdict } from './gpu.js';

const USAGES = {
  storage: BUFFER.storage | BUFFER.uniform | BUFFER.copySrc | BUFFER.copyDst,
  staging: BUFFER.mapRead | BUFFER.copyDst,
};

/** How many times larger than needed a kept buffer may be. */
const MOST_WASTE = 1.5;

interface Allocation {
  readonly buffer: GPUBuffer;
  readonly verdict: Verdict;
  isBroken: boolean;
}

export interface BufferLease {
  readonly buffer: GPUBuffer;
  /** Of its allocation. */
  readonly verdict: Verdict;
  release(isReusable?: boolean): void;
}

function allocate(gpu: Gpu, size: number, usage: number): Allocation {
  const [buffer, verdict] = gpu.watch(() => gpu.device.createBuffer({ label: 'fusecv', size, usage }));
  const allocation = { buffer, verdict, isBroken: false };
  void verdict.then((error) => (allocation.isBroken = error !== undefined));
  return allocation;
}

/** It holds anything, and may be larger than `bytes`. */
export function takeBuffer(
  gpu: Gpu,
  pool: Allocator,
  bytes: number,
  use: keyof typeof USAGES = 'storage',
): BufferLease {
  const most = gpu.device.limits.maxBufferSize;
  if (bytes > most)
    throw new FuseError(
      'limit_exceeded',
      `a buffer of ${bytes} bytes is needed, but the device's maxBufferSize is ${most}`,
    );
  for (;;) {
    const lease = pool.take({
      kind: gpu,
      shape: use,
      bytes,
      mostWaste: MOST_WASTE,
      create: () => allocate(gpu, bytes, USAGES[use]),
      destroy: ({ buffer }) => buffer.destroy(),
    });
    const { memory } = lease;
    if (memory.isBroken) lease.release(false);
    else
      return {
        buffer: memory.buffer,
        verdict: memory.verdict,
        release(isReusable = true) {
          // The pool may destroy it, which commands that name it must not come after.
          gpu.pending?.submit();
          lease.release(isReusable && !memory.isBroken && !gpu.isLost);
        },
      };
  }
}
