import { FuseError } from '../core/errors.js';
import type { Task } from '../core/task.js';

interface Job {
  readonly task: Task<unknown>;
  readonly signal: AbortSignal | undefined;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: unknown) => void;
}

/** Takes the runs of one compiled graph in turn, since they share its memory. */
export class RunQueue {
  /** The first has started, and is paused. */
  readonly #jobs: Job[] = [];
  /** Tells the pause that the queue is waiting for from one that it has overtaken. */
  #turn = 0;

  get isBusy(): boolean {
    return this.#jobs.length > 0;
  }

  /** Starts at once if nothing is running. */
  run<T>(task: Task<T>, signal?: AbortSignal): Promise<T> {
    return new Promise<unknown>((resolve, reject) => {
      if (this.#jobs.push({ task, signal, resolve, reject }) === 1) this.#advance(false);
    }) as Promise<T>;
  }

  /** Finishes the earlier runs too, blocking where they would pause. */
  runSync<T>(task: Task<T>, signal?: AbortSignal): T {
    let outcome: { result: unknown } | { error: unknown } = { error: undefined };
    this.#jobs.push({
      task,
      signal,
      resolve: (result) => (outcome = { result }),
      reject: (error) => (outcome = { error }),
    });
    this.#advance(true);
    if ('result' in outcome) return outcome.result as T;
    throw outcome.error;
  }

  rejectAll(error: FuseError): void {
    this.#turn++;
    for (const { task, reject } of this.#jobs.splice(0)) {
      task.return(undefined);
      reject(error);
    }
  }

  #advance(isBlocking: boolean): void {
    const turn = ++this.#turn;
    for (let job = this.#jobs.at(0); job; job = this.#jobs.at(0)) {
      const { task, signal } = job;
      try {
        const state = signal?.aborted
          ? task.throw(new FuseError('aborted', 'the run was aborted', { cause: signal.reason }))
          : task.next();
        if (!state.done && isBlocking) continue;
        if (!state.done) {
          void state.value().then(() => {
            if (turn === this.#turn) this.#advance(false);
          });
          return;
        }
        job.resolve(state.value);
      } catch (error) {
        job.reject(error);
      }
      this.#jobs.shift();
    }
  }
}
