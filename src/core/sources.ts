// Reads any kind of source, one frame at a time.
import { isObject } from './check.js';
import { closeFrame } from './video.js';

/** A `ReadableStream`, in a browser that cannot iterate over one too. */
export interface Readable<T> {
  getReader(): { read(): Promise<{ done: boolean; value?: T }> };
}

/** What frames can be taken from. */
export type Source<T> = AsyncIterable<T> | Readable<T>;

export const isSource = (value: unknown): boolean =>
  isObject(value) && (Symbol.asyncIterator in value || typeof value.getReader === 'function');

export const isCollection = (value: unknown): boolean =>
  isObject(value) && Symbol.iterator in value && !ArrayBuffer.isView(value);

/** How long a source that cannot be interrupted, such as an async generator, gets for the frame that it is working on. */
export const PATIENCE_MS = 250;

type Next = IteratorResult<unknown>;

export class SourceReader {
  readonly #iterator: AsyncIterator<unknown> | Iterator<unknown>;
  #interrupt: (() => void) | undefined;
  #isOver = false;

  constructor(source: unknown) {
    const { getReader, [Symbol.asyncIterator]: iterate } = source as Partial<ReadableStream & AsyncIterable<unknown>>;
    if (getReader) {
      const reader = (source as ReadableStream).getReader();
      this.#iterator = { next: () => reader.read() as Promise<Next>, return: () => reader.cancel().then(() => DONE) };
    } else {
      this.#iterator = iterate ? iterate.call(source) : (source as Iterable<unknown>)[Symbol.iterator]();
    }
  }

  /** `take` sees each frame the moment that it arrives. Resolves to nothing at the end, or as soon as `stop` is called. */
  next<T>(take: (frame: unknown) => T): Promise<T | undefined> {
    if (this.#isOver) return Promise.resolve(undefined);
    return new Promise((resolve, reject) => {
      this.#interrupt = () => {
        resolve(undefined);
      };
      const read = async (): Promise<T | undefined> => {
        let result: Next = DONE;
        try {
          result = await this.#iterator.next();
        } finally {
          this.#interrupt = undefined;
          this.#isOver ||= result.done === true;
        }
        if (!this.#isOver) return take(result.value);
        closeFrame(result.value);
        return undefined;
      };
      read().then(resolve, reject);
    });
  }

  /** Never rejects: the reason for stopping matters more than a failure to. */
  async stop(): Promise<void> {
    if (this.#isOver) return;
    this.#isOver = true;
    const isWaiting = this.#interrupt !== undefined;
    this.#interrupt?.();
    const stopped = (async () => this.#iterator.return?.())().catch(() => undefined);
    let timer: ReturnType<typeof setTimeout> | undefined;
    await (isWaiting
      ? Promise.race([stopped, new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE_MS)))])
      : stopped);
    clearTimeout(timer);
  }
}

export const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined };

/** One pass over a source of this package. `close` may come at any time, and makes a `read` that waits end. */
export interface Reading<T> {
  read(): Promise<T | undefined>;
  close(): Promise<void> | void;
}

/** As an async generator, but one whose `return` does not queue behind a `next` that waits. */
export function iterated<T>(open: () => Promise<Reading<T>> | Reading<T>): AsyncIterableIterator<T> {
  let opened: Promise<Reading<T>> | undefined;
  let closed: Promise<void> | undefined;
  let turn: Promise<unknown> = Promise.resolve();
  const close = async (): Promise<typeof DONE> => {
    await (closed ??= (opened ?? Promise.resolve(undefined)).then(
      (pass) => pass?.close(),
      () => undefined,
    ));
    return DONE;
  };
  const isClosed = (): boolean => closed !== undefined;
  const read = async (): Promise<IteratorResult<T>> => {
    try {
      const pass = isClosed() ? undefined : await (opened ??= (async () => open())());
      const value = isClosed() ? undefined : await pass?.read();
      if (value !== undefined && !isClosed()) return { done: false, value };
      closeFrame(value);
    } catch (error) {
      const wasClosed = isClosed();
      await close();
      if (!wasClosed) throw error;
    }
    return close();
  };
  return {
    next: () => (turn = turn.then(read, read)),
    return: close,
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
