import { messageOf } from '../../../core/errors.js';
import { startThread, threadObstacle, type Thread } from './threads.js';
import { PoolWord, SlotState, type SessionMessage } from './worker-protocol.js';

/** Beyond this, copying rows in and out on the main thread is the limit. */
export const MOST_THREADS = 16;

/** Workers that die this often in a row, without finishing a band between, are not started again. */
const MOST_FAILURES = 3;

/** Starting a worker costs the main thread about as long as this many operations, and it comes too late to help with them. */
const WORK_BEFORE_STARTING = 2e8;

interface Member {
  readonly id: number;
  readonly thread: Thread;
  readonly sessions: Set<number>;
}

/** The one set of workers that all graphs share. They start when there has been enough to share, and never keep a process alive. */
class WorkerPool {
  lastFailure = '';
  #failures = 0;
  #workOffered = 0;
  #nextId: number = SlotState.firstWorker;
  #words: Int32Array | undefined;
  readonly #members: (Member | undefined)[] = [];

  /** Why bands run on one thread, if they must. */
  get obstacle(): string | undefined {
    return (
      threadObstacle() ?? (this.#failures >= MOST_FAILURES ? `workers keep failing: ${this.lastFailure}` : undefined)
    );
  }

  /** Whether a launch of this many operations is to be shared. */
  takes(work: number): boolean {
    return (this.#workOffered += work) >= WORK_BEFORE_STARTING && this.obstacle === undefined;
  }

  /** Turns `count` workers to a session, or to one that is `lent` its memory. */
  engage(message: SessionMessage, count: number, lent?: SessionMessage): void {
    const words = (this.#words ??= new Int32Array(new SharedArrayBuffer(4 * (PoolWord.asleep + MOST_THREADS))));
    Atomics.store(words, PoolWord.session, (lent ?? message).session);
    for (let index = 0; index < count && this.#failures < MOST_FAILURES; index++) {
      const member = (this.#members[index] ??= this.#start(words, index));
      if (!member) continue;
      const news = (lent ? [message, lent] : [message]).filter(({ session }) => !member.sessions.has(session));
      for (const each of news) {
        member.thread.post(each);
        member.sessions.add(each.session);
      }
      if (news.length === 0 && Atomics.exchange(words, PoolWord.asleep + index, 0) === 1) member.thread.post({});
    }
    this.signal();
  }

  /** Tells the workers to look for a band. */
  signal(): void {
    if (!this.#words) return;
    Atomics.add(this.#words, PoolWord.signal, 1);
    Atomics.notify(this.#words, PoolWord.signal);
  }

  noteProgress(): void {
    this.#failures = 0;
  }

  release(session: number, bytes: number): void {
    for (const member of this.#members) if (member?.sessions.delete(session)) member.thread.post({ session, bytes });
  }

  isAlive(id: number): boolean {
    return this.#members.some((member) => member?.id === id);
  }

  /** Stops a worker, if it has not stopped by itself. The next run starts another. */
  dismiss(id: number, reason: string): void {
    const index = this.#members.findIndex((member) => member?.id === id);
    if (index < 0) return;
    this.#members[index]?.thread.stop();
    this.#members[index] = undefined;
    this.#noteFailure(reason);
  }

  #noteFailure(reason: string): void {
    this.#failures++;
    this.lastFailure = reason;
  }

  #start(pool: Int32Array, index: number): Member | undefined {
    const id = this.#nextId++;
    try {
      const thread = startThread((reason) => {
        this.dismiss(id, reason);
      });
      thread.post({ pool, index, id });
      return { id, thread, sessions: new Set() };
    } catch (error) {
      this.#noteFailure(messageOf(error));
      return undefined;
    }
  }
}

export const workerPool = /* @__PURE__ */ new WorkerPool();
