// Moves images between Mats and buffers in the backend's layout.
import { isShared } from '../../../core/copy-bytes.js';
import { DEPTHS } from '../../../core/depth.js';
import { descOf, type MatDesc } from '../../../core/desc.js';
import { FuseError, messageOf } from '../../../core/errors.js';
import { allocate } from '../../../core/limits.js';
import { copyPixels, Mat } from '../../../core/mat.js';
import { rowBytesOf } from '../codegen/layout.js';
import type { BufferLease } from './buffers.js';
import type { Commands } from './commands.js';
import { MAP_READ } from './flags.js';
import type { Verdict } from './gpu.js';

export const imageBytes = (desc: MatDesc): number => rowBytesOf(desc) * desc.height;

/** A Mat whose bytes lie as in a buffer. */
export function paddedMat(desc: MatDesc): Mat {
  const [{ array, bytes }, size] = [DEPTHS[desc.depth], imageBytes(desc)];
  const data = allocate(size, () => new array(size / bytes));
  return new Mat({ ...descOf(desc), stride: rowBytesOf(desc) / bytes }, data);
}

/** `spare` gives a padded Mat, for pixels that lie otherwise. */
export function writePixels(commands: Commands, buffer: GPUBuffer, pixels: Mat, spare = () => paddedMat(pixels)): void {
  const bytes = imageBytes(pixels);
  let source = pixels;
  const isPadded = pixels.stride * pixels.data.BYTES_PER_ELEMENT === rowBytesOf(pixels);
  // Dawn in Node ends the process when it is handed shared memory.
  if (!isPadded || pixels.data.byteLength < bytes || isShared(pixels.data)) copyPixels(pixels, (source = spare()));
  const { data } = source;
  commands.enqueue(buffer, (queue) =>
    queue.writeBuffer(buffer, 0, new Uint8Array(data.buffer, data.byteOffset, bytes)),
  );
}

/** The start of some buffers, on its way to the CPU. */
export class ReadBack {
  /** When it is there, or never will be. */
  readonly verdict: Verdict;
  readonly #stagings: BufferLease[] = [];

  /** It submits the commands. */
  constructor(commands: Commands, sources: readonly { readonly buffer: GPUBuffer; readonly bytes: number }[]) {
    const { gpu } = commands;
    try {
      for (const { buffer, bytes } of sources) {
        const staging = commands.take(bytes, 'staging');
        this.#stagings.push(staging);
        commands.encode([buffer], (encoder) => encoder.copyBufferToBuffer(buffer, 0, staging.buffer, 0, bytes));
      }
    } catch (error) {
      this.release();
      throw error;
    }
    const work = commands.finish();
    const maps = sources.map(
      ({ bytes }, at) => gpu.watch(() => this.#stagings[at].buffer.mapAsync(MAP_READ, 0, bytes))[0],
    );
    this.verdict = Promise.all(maps).then(
      () => work,
      async (cause: unknown) => {
        const error = await work;
        if (error ?? gpu.isLost) return error ?? gpu.lossError();
        // The news of a loss may come after the maps that it aborts.
        return (cause as Error).name === 'AbortError'
          ? gpu.lossError()
          : new FuseError('limit_exceeded', `a WebGPU buffer cannot be read: ${messageOf(cause)}`, { cause });
      },
    );
  }

  /** After a verdict of no error. */
  copyTo(index: number, { buffer, byteOffset, byteLength }: ArrayBufferView): void {
    const mapped = this.#stagings[index].buffer.getMappedRange(0, byteLength);
    new Uint8Array(buffer, byteOffset, byteLength).set(new Uint8Array(mapped));
  }

  /** Whether the bytes are still there. Destroying a device takes them away at once. */
  get isMapped(): boolean {
    return this.#stagings.every(({ buffer }) => buffer.mapState === 'mapped');
  }

  release(): void {
    for (const staging of this.#stagings.splice(0)) {
      const isMapped = staging.buffer.mapState === 'mapped';
      if (isMapped) staging.buffer.unmap();
      staging.release(isMapped);
    }
  }
}
