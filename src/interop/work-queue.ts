// Ordered asynchronous work, after the streams and events of OpenCV's GPU module.
import { invalid } from '../core/check.js';
import type { Channels, Depth } from '../core/depth.js';
import { FuseError, messageOf } from '../core/errors.js';
import type { Mat, MatLike } from '../core/mat.js';
import type { GCompiled } from '../runtime/compile/types.js';
import type { Inputs, NamedValues, Outputs, RunOptions, Targets } from '../runtime/ports/types.js';
import { isGpuMat, type GpuMat } from './gpu-mat.js';

function checkGpuMat<T>(subject: string, value: T): T {
  if (!isGpuMat(value)) throw invalid(subject, 'a GpuMat', value);
  return value;
}

/**
 * A line of work. Each item starts when the one before it has finished, and reads its arguments then. After a failure, the
 * items behind it are rejected with the same error, until `waitForCompletion` has reported it.
 */
export class Stream {
  #last: Promise<unknown> = Promise.resolve();
  #pending = 0;

  /** Enqueues a run. */
  run<I extends NamedValues, O extends NamedValues, Into extends Targets<O> = object>(
    compiled: GCompiled<I, O>,
    inputs: Inputs<NoInfer<I>>,
    options?: RunOptions<Into>,
  ): Promise<Outputs<O, Into>> {
    if (typeof (compiled as Partial<GCompiled> | undefined)?.run !== 'function')
      throw invalid('Stream.run: compiled', 'a compiled graph', compiled);
    return this.enqueueHostCallback(() => compiled.run(inputs, options));
  }

  /** Enqueues a transfer to the GPU. */
  upload<D extends Depth, C extends Channels>(mat: MatLike<D, C>, target: GpuMat<D, C>): Promise<GpuMat<D, C>> {
    checkGpuMat('Stream.upload: target', target);
    return this.enqueueHostCallback(() => target.upload(mat));
  }

  /** Enqueues a transfer from the GPU. */
  download<D extends Depth, C extends Channels>(source: GpuMat<D, C>): Promise<Mat<D, C>> {
    checkGpuMat('Stream.download: source', source);
    return this.enqueueHostCallback(() => source.download());
  }

  /** Enqueues a copy on the GPU. */
  copy<D extends Depth, C extends Channels>(source: GpuMat<D, C>, target: GpuMat<D, C>): Promise<GpuMat<D, C>> {
    checkGpuMat('Stream.copy: source', source);
    return this.enqueueHostCallback(() => source.copyTo(target));
  }

  /** Enqueues a function, which may be async but must not wait for this stream. */
  enqueueHostCallback<T>(callback: () => T | PromiseLike<T>): Promise<T> {
    if (typeof callback !== 'function') throw invalid('enqueueHostCallback: callback', 'a function', callback);
    const attempt = async (): Promise<T> => {
      try {
        return await callback();
      } catch (cause) {
        throw cause instanceof FuseError
          ? cause
          : new FuseError('op_failed', `a host callback failed: ${messageOf(cause)}`, { cause });
      }
    };
    this.#pending++;
    const done = this.#last.then(attempt).finally(() => this.#pending--);
    // The caller may leave the failure to waitForCompletion.
    (this.#last = done.then(() => undefined)).catch(() => undefined);
    return done;
  }

  /** Makes what is enqueued from now on wait for the event, as it was last recorded. */
  waitEvent(event: Event): void {
    if (!((event as unknown) instanceof Event)) throw invalid('waitEvent: event', "one of fusecv's Events", event);
    const reached = event.waitForCompletion();
    reached.catch(() => undefined);
    void this.enqueueHostCallback(() => reached);
  }

  /** Whether nothing is waiting or running. */
  queryIfComplete(): boolean {
    return this.#pending === 0;
  }

  /** Waits for all that is enqueued now, and rejects with its first failure. */
  async waitForCompletion(): Promise<void> {
    const last = this.#last;
    this.#last = last.catch(() => undefined);
    await last;
  }
}

/** A point in a {@link Stream}, for another stream to wait for, or to time. */
export class Event {
  #record: { reached: Promise<unknown>; time?: number; isComplete: boolean } = {
    reached: Promise.resolve(),
    isComplete: true,
  };

  /** Puts it behind all that the stream has now. Returns itself. */
  record(stream: Stream): this {
    if (!((stream as unknown) instanceof Stream)) throw invalid('Event.record: stream', 'a Stream', stream);
    const reached = stream
      .enqueueHostCallback(() => (record.time = performance.now()))
      .finally(() => (record.isComplete = true));
    const record: { reached: Promise<unknown>; time?: number; isComplete: boolean } = { reached, isComplete: false };
    reached.catch(() => undefined);
    this.#record = record;
    return this;
  }

  /** Whether its stream has got this far, or has failed before. One that was never recorded is complete. */
  queryIfComplete(): boolean {
    return this.#record.isComplete;
  }

  /** Rejects if its stream failed before it. */
  async waitForCompletion(): Promise<void> {
    await this.#record.reached;
  }

  /** The milliseconds from one event to another. */
  static elapsedTime(start: Event, end: Event): number {
    const [from, to] = [start, end].map((event) =>
      (event as unknown) instanceof Event ? event.#record.time : undefined,
    );
    if (from === undefined || to === undefined)
      throw new FuseError('invalid_argument', 'elapsedTime: both events must have been recorded and reached');
    return to - from;
  }
}
