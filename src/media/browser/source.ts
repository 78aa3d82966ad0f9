// Where the bytes of a video come from.
import type { Source as BunnySource } from 'mediabunny';
import { invalid, tagOf } from '../../core/check.js';
import { checkLimit } from '../../core/limits.js';
import { isSource, SourceReader } from '../../core/sources.js';
import type { Mediabunny } from './mediabunny.js';
import { Outline } from './outline.js';
import type { VideoSource } from './request.js';

export interface Bytes {
  readonly source: BunnySource;
  /** Whether they can be read only in their order. */
  readonly isSequential: boolean;
  /** Whether they end within frames, as far as that can be told. */
  readonly isCut: () => Promise<boolean>;
  /** A stream that fails just ends, so that the frames before can be given. This throws its error. */
  readonly check?: () => void;
}

const RETRIES = 2;
const WINDOW = 2 ** 16;

const isBytes = (value: unknown): boolean => ArrayBuffer.isView(value) || tagOf(value) === 'ArrayBuffer';

function viewOf(bytes: unknown): Uint8Array {
  if (!isBytes(bytes)) throw invalid('readVideo: a chunk of the stream', 'bytes or a Blob', bytes);
  return ArrayBuffer.isView(bytes)
    ? new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength)
    : new Uint8Array(bytes as ArrayBuffer);
}

export const isAddress = (data: unknown): data is string | URL => typeof data === 'string' || data instanceof URL;

export function checkSource(data: unknown): void {
  if (!(data instanceof Blob || isAddress(data) || isBytes(data) || isSource(data)))
    throw invalid('readVideo: data', 'a File, a Blob, bytes, a stream of bytes or a URL', data);
}

/** `signal` stops a stream. */
export async function openBytes(bunny: Mediabunny, data: VideoSource, signal: AbortSignal): Promise<Bytes> {
  if (data instanceof Blob)
    return whole(new bunny.BlobSource(data), data.size, async (at) =>
      viewOf(await data.slice(at, at + WINDOW).arrayBuffer()),
    );
  if (isSource(data)) return openStream(bunny, new SourceReader(data), signal);
  if (isAddress(data)) {
    // Left alone, it would retry for ever.
    const source = new bunny.UrlSource(data, {
      getRetryDelay: (attempts) => (attempts <= RETRIES ? attempts / 4 : null),
    });
    return { source, isSequential: false, isCut: () => Promise.resolve(false) };
  }
  const bytes = viewOf(data);
  return whole(new bunny.BufferSource(bytes), bytes.length, (at) => bytes.subarray(at));
}

function whole(
  source: BunnySource,
  size: number,
  readAt: (position: number) => Promise<Uint8Array> | Uint8Array,
): Bytes {
  async function isCut(): Promise<boolean> {
    const outline = new Outline();
    for (let at = 0; at < size; at = outline.wanted) outline.feed(await readAt(at), at);
    return outline.isCutAt(size);
  }
  return { source, isSequential: false, isCut };
}

async function openStream(bunny: Mediabunny, reader: SourceReader, signal: AbortSignal): Promise<Bytes> {
  if (signal.aborted) await reader.stop();
  signal.addEventListener('abort', () => void reader.stop());
  const outline = new Outline();
  let size = 0;
  let isOver = false;
  let failure: { readonly cause: unknown } | undefined;
  const check = (): void => {
    if (failure) throw failure.cause;
  };
  async function next(): Promise<Uint8Array<ArrayBuffer> | undefined> {
    // The source may fill its buffer again.
    const chunk = await reader
      .next((each) => (each instanceof Blob ? each.arrayBuffer() : new Uint8Array(viewOf(each)).buffer))
      .catch((cause: unknown) => void (failure = { cause }));
    isOver = !chunk;
    if (!chunk) return undefined;
    const bytes = new Uint8Array(chunk);
    outline.feed(bytes, size);
    size += bytes.length;
    return bytes;
  }
  const early: Uint8Array<ArrayBuffer>[] = [];
  while (outline.indexIsLast !== false) {
    const chunk = await next();
    check();
    if (!chunk) return openBytes(bunny, new Blob(early), signal);
    checkLimit('readVideo: what is kept of the stream, in bytes,', size, 'memory');
    early.push(chunk);
  }
  const stream = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const chunk = early.shift() ?? (await next());
      if (chunk) controller.enqueue(chunk);
      else controller.close();
    },
  });
  return {
    source: new bunny.ReadableStreamSource(stream),
    isSequential: true,
    check,
    isCut: () => Promise.resolve(isOver && outline.isCutAt(size)),
  };
}
