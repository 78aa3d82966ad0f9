// Each session has one memory of its final size. It never grows, so views of it stay valid.
import { isShared } from '../../core/copy-bytes.js';
import { FuseError } from '../../core/errors.js';
import { allocate } from '../../core/limits.js';

const PAGE = 65536;

/** Addresses are signed 32-bit integers in the generated code. */
const MOST_BYTES = 2 ** 31 - PAGE;

const MOST_SPARE_BYTES = 2 ** 26;
/** How many times larger than needed a spare may be. */
const MOST_WASTE = 4;

/** An engine frees a memory only by collecting it, a shared one in every thread. Reusing the last of each kind spares most of that. */
const spares = new Map<boolean, WebAssembly.Memory>();

/** Its content is arbitrary. The maximum is the size, since phones refuse to reserve a large shared one. */
export function takeMemory(bytes: number, shared: boolean): WebAssembly.Memory {
  if (bytes > MOST_BYTES) {
    throw new FuseError(
      'limit_exceeded',
      `the graph needs ${bytes} bytes, above the wasm memory limit of ${MOST_BYTES}`,
    );
  }
  const pages = Math.ceil(bytes / PAGE);
  const found = spares.get(shared);
  if (found && found.buffer.byteLength >= bytes && found.buffer.byteLength <= MOST_WASTE * pages * PAGE) {
    spares.delete(shared);
    return found;
  }
  return allocate(bytes, () => new WebAssembly.Memory({ initial: pages, maximum: pages, shared }));
}

/** Nothing may view the memory any more. */
export function recycleMemory(memory: WebAssembly.Memory): void {
  if (memory.buffer.byteLength <= MOST_SPARE_BYTES) spares.set(isShared(memory), memory);
}
