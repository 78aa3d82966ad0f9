// A stream between a WritableStream and a ReadableStream.
import { checkRecord } from '../../core/check.js';
import { FuseError } from '../../core/errors.js';
import { DONE, PATIENCE_MS } from '../../core/sources.js';
import { Changes } from '../../core/task.js';
import { closeFrame } from '../../core/video.js';
import { namedPorts, type Graph } from '../../graph/graph.js';
import type { Results } from '../ports/types.js';
import { FrameStream } from './stream.js';
import type { GTransformStream, StreamOptions } from './types.js';

/** Hands each chunk from the writer to the sources of the inputs that it fills. */
class Handoff {
  readonly #changes = new Changes();
  /** For each input, its part of the current chunk, until that is taken. */
  readonly #parts = new Map<string, unknown>();
  #ending: { error?: unknown } | undefined;

  constructor(readonly names: readonly string[]) {}

  get hasEnded(): boolean {
    return this.#ending !== undefined;
  }

  async write(chunk: unknown): Promise<void> {
    const record =
      this.names.length === 1 ? { [this.names[0]]: chunk } : checkRecord('a chunk for several inputs', chunk);
    for (const name of this.names) this.#parts.set(name, record[name]);
    this.#changes.notify();
    await this.#changes.until(() => this.#parts.size === 0 || this.#ending !== undefined);
    this.#parts.forEach(closeFrame);
    this.#parts.clear();
  }

  end(ending: { error?: unknown } = {}): void {
    this.#ending ??= ending;
    this.#changes.notify();
  }

  sourceFor(name: string): AsyncIterable<unknown> {
    const next = async (): Promise<IteratorResult<unknown>> => {
      await this.#changes.until(() => this.#parts.has(name) || this.#ending !== undefined);
      if (this.#ending && 'error' in this.#ending) throw this.#ending.error;
      if (this.#ending) return DONE;
      const value = this.#parts.get(name);
      this.#parts.delete(name);
      this.#changes.notify();
      return { done: false, value };
    };
    return { [Symbol.asyncIterator]: () => ({ next }) };
  }
}

export function transformStream(graph: Graph, inputs: unknown, options: unknown): GTransformStream<unknown, Results> {
  const given = inputs === undefined ? {} : checkRecord('the inputs', inputs);
  const handoff = new Handoff(
    namedPorts(graph.inputs)
      .map(({ name }) => name)
      .filter((name) => !Object.hasOwn(given, name)),
  );
  if (handoff.names.length === 0)
    throw new FuseError('invalid_argument', 'transformStream: leave out the input that is written to it');
  const stream = new FrameStream(
    graph,
    { ...given, ...Object.fromEntries(handoff.names.map((name) => [name, handoff.sourceFor(name)])) },
    options,
  );
  (options as StreamOptions | undefined)?.syncPolicy?.checkChunk(handoff.names);

  let writer: WritableStreamDefaultController;
  let stopped: { reason: unknown; timer: ReturnType<typeof setTimeout> } | undefined;
  const stop = (reason: unknown): void => {
    handoff.end();
    // A pipe drops the frame that it holds when its destination fails, so the failure waits a moment for that frame.
    stopped ??= {
      reason,
      timer: setTimeout(() => {
        writer.error(reason);
      }, PATIENCE_MS),
    };
  };
  const writable = new WritableStream({
    start: (controller) => void (writer = controller),
    async write(chunk) {
      await handoff.write(chunk).catch((error: unknown) => {
        handoff.end({ error });
        throw error;
      });
      clearTimeout(stopped?.timer);
      if (stopped) throw stopped.reason;
    },
    close: () => {
      handoff.end();
    },
    abort: (error) => {
      handoff.end({ error });
    },
  });
  const readable = new ReadableStream(
    {
      async pull(controller) {
        const result = await stream.next().catch((error: unknown) => {
          stop(error);
          throw error;
        });
        if (!result.done) {
          controller.enqueue(result.value);
          return;
        }
        if (!handoff.hasEnded) stop(new FuseError('disposed', 'the stream has ended'));
        controller.close();
      },
      async cancel(reason) {
        stop(reason);
        await stream.return();
      },
    },
    { highWaterMark: 0 },
  );
  // A transformer of the platform's can neither run ahead of its reader, nor close the frame that it was about to get.
  return Object.defineProperties(new TransformStream(), {
    readable: { value: readable },
    writable: { value: writable },
    stats: { get: () => stream.stats },
  }) as GTransformStream<unknown, Results>;
}
