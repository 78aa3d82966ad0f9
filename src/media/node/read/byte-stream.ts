// A stream of bytes, whose start is kept so that it can be looked at before it is read.
import { invalid, tagOf } from '../../../core/check.js';
import { checkLimit } from '../../../core/limits.js';
import { SourceReader } from '../../../core/sources.js';

/** A larger chunk is handed on in parts, so that no part of it waits in a copy. */
const LARGEST_PART = 2 ** 20;

/** Nothing if it is neither a buffer nor a view of one. */
export function bytesOf(value: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return tagOf(value).endsWith('ArrayBuffer') ? new Uint8Array(value as ArrayBuffer) : undefined;
}

export class ByteStream {
  readonly #source: object;
  readonly #reader: SourceReader;
  readonly #chunks: Uint8Array[] = [];
  /** The positions of the first byte that is kept, and of the first that has not come yet. */
  #start = 0;
  #end = 0;
  #pulling: Promise<void> | undefined;
  #isOver = false;
  #failure: { readonly cause: unknown } | undefined;

  constructor(source: object) {
    this.#source = source;
    this.#reader = new SourceReader(source);
  }

  /** Whether all of it is kept. */
  get isWhole(): boolean {
    return this.#isOver && this.#start === 0 && !this.#failure;
  }

  /** A stream that fails just ends, so that what came before can be used. This throws its error. */
  check(): void {
    if (this.#failure) throw this.#failure.cause;
  }

  /** From the start. To `consume` is to keep nothing, and `kept` waits for nothing more. */
  async *chunks(mode: 'peek' | 'consume' | 'kept'): AsyncGenerator<Uint8Array> {
    for (let index = 0; ;) {
      while (index >= this.#chunks.length && !this.#isOver && mode !== 'kept') await this.#pull();
      const chunk = this.#chunks.at(index);
      if (!chunk) return;
      if (mode === 'consume') this.forget(this.#start + chunk.length);
      else index++;
      for (let at = 0; at < chunk.length; at += LARGEST_PART) yield chunk.subarray(at, at + LARGEST_PART);
    }
  }

  /** Waits until the bytes before a position have come, or the end. */
  async reach(position: number): Promise<number> {
    while (this.#end < position && !this.#isOver) await this.#pull();
    return Math.min(position, this.#end);
  }

  readonly read = async (into: Uint8Array, position: number): Promise<number> => {
    const end = await this.reach(position + into.length);
    let at = this.#start;
    for (const chunk of this.#chunks) {
      if (at >= end) break;
      if (at + chunk.length > position)
        into.set(chunk.subarray(Math.max(position - at, 0), end - at), Math.max(at - position, 0));
      at += chunk.length;
    }
    return Math.max(end - position, 0);
  };

  /** Lets go of what lies before a position. */
  forget(position: number): void {
    let count = 0;
    while (count < this.#chunks.length && this.#start + this.#chunks[count].length <= position)
      this.#start += this.#chunks[count++].length;
    this.#chunks.splice(0, count);
  }

  async close(): Promise<void> {
    const stopped = this.#reader.stop();
    // The iterator of a Node stream would first wait for the next chunk. One that has ended may still be written to.
    if (!this.#isOver || this.#failure) (this.#source as { destroy?: () => void }).destroy?.();
    this.forget(Infinity);
    await stopped;
  }

  #pull(): Promise<void> {
    return (this.#pulling ??= this.#reader
      .next((chunk) => {
        const bytes = bytesOf(chunk);
        if (!bytes) throw invalid('readVideo: a chunk of the stream', 'bytes', chunk);
        checkLimit(
          'readVideo: what is kept of the stream, in bytes,',
          this.#end - this.#start + bytes.length,
          'memory',
        );
        // The source may fill its buffer again.
        this.#chunks.push(new Uint8Array(bytes));
        return (this.#end += bytes.length);
      })
      .catch((cause: unknown) => void (this.#failure = { cause }))
      .then((end) => {
        this.#isOver = end === undefined;
        this.#pulling = undefined;
      }));
  }
}
