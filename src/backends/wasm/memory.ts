// Each session has one memory of its final size. It never grows, so views of it stay valid.
import { isShared } from '../../core/copy-bytes.js';
import { FuseError } from '../../core/errors.js';
import { allocate } from '../../core/limits.js';

const PAGE = 65536;

/** Addresses are signed 32-bit integers in the generated code. */
const MOST_BYTES = 2 ** 31 - PAGE;

const MOST_SPARE_BYTES = 2 ** 27;

/** An engine frees a memory only by collecting it, a shared one in every thread. Reusing the last spares most of that. */
let spare: WebAssembly.Memory | undefined;

/** Its content is arbitrary. The maximum is the size, since phones refuse to reserve a large shared one. */
export function takeMemory(bytes: number, shared: boolean): WebAssembly.Memory {
  if (bytes > MOST_BYTES) {
    throw new FuseError(
      'limit_exceeded',
      `the graph needs ${bytes} bytes, above the wasm memory limit of ${MOST_BYTES}`,
    );
  }
  const pages = Math.ceil(bytes / PAGE);
  const found = spare;
  if (
    found &&
    isShared(found) === shared &&
    found.buffer.byteLength >= bytes &&
    found.buffer.byteLength <= 2 * pages * PAGE
  ) {
    spare = undefined;
    return found;
  }
  return allocate(bytes, () => new WebAssembly.Memory({ initial: pages, maximum: pages, shared }));
}

/** Nothing may view the memory any more. */
export function recycleMemory(memory: WebAssembly.Memory): void {
  if (memory.buffer.byteLength <= MOST_SPARE_BYTES) spare = memory;
}
