// Each session has one memory of its final size. It never grows, so views of it stay valid.
import { FuseError } from '../../../core/errors.js';
import { allocate } from '../../../core/limits.js';
import type { Allocator, Lease } from '../../buffer-pool.js';

const PAGE = 65536;
/** Addresses are signed 32-bit integers in the generated code. */
const MOST_BYTES = 2 ** 31 - PAGE;

/**
 * Its content is arbitrary. The maximum is the size, since phones refuse to reserve a large shared one. An engine frees a
 * memory only by collecting it, a shared one in every thread, so even one that is much too large is worth reusing.
 */
export function takeMemory(pool: Allocator, bytes: number, shared: boolean): Lease<WebAssembly.Memory> {
  if (bytes > MOST_BYTES)
    throw new FuseError(
      'limit_exceeded',
      `the graph needs ${bytes} bytes, above the wasm memory limit of ${MOST_BYTES}`,
    );
  const pages = Math.ceil(bytes / PAGE);
  const create = (): WebAssembly.Memory =>
    allocate(bytes, () => new WebAssembly.Memory({ initial: pages, maximum: pages, shared }));
  return pool.take({
    kind: 'wasm',
    shape: String(shared),
    bytes: pages * PAGE,
    mostWaste: pool.limit < Infinity ? 1 : 4,
    create,
  });
}
