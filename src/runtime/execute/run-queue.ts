import type { FuseError } from '../../core/errors.js';
import { Changes, type Pause, type Task } from '../../core/task.js';
import { abortError } from '../../core/video.js';
import { afterTurn, announce, announceNow, isTurnDue, timed, TURN } from './turns.js';

interface Job {
  readonly task: Task<unknown>;
  readonly signal: AbortSignal | undefined;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: unknown) => void;
  /** Tells the pause that the job is waiting for from one that it has overtaken. */
  turn: number;
}

/** Takes the runs of one compiled graph in turn, since they share its memory. They finish in order. */
export class RunQueue {
  /** The first has started, and is paused. */
  readonly #jobs: Job[] = [];
  /** Those that have handed the memory over, and only wait for their results. */
  readonly #finishing: Job[] = [];
  readonly #changes = new Changes();
  #pause: Pause | undefined;
  #isStepping = false;

  /** Whether other code may run before a new run starts. */
  wouldWait(isBlocking: boolean): boolean {
    return this.#jobs.length > 0 || (!isBlocking && isTurnDue());
  }

  /** Whether its first run waits for a user's promise, or is calling the code that asks. */
  get isStalled(): boolean {
    return this.#isStepping || (this.#jobs.length > 0 && this.#pause?.isForeign === true);
  }

  /** Until a run would start at once, unless other graphs keep the thread busy. */
  async whenFree(): Promise<void> {
    await this.#changes.until(() => this.#jobs.length === 0);
    if (isTurnDue()) await new Promise<void>((resolve) => afterTurn(resolve, false));
  }

  /** Starts at once, unless it would wait. */
  run<T>(task: Task<T>, signal?: AbortSignal): Promise<T> {
    return new Promise<unknown>((resolve, reject) => {
      if (this.#jobs.push({ task, signal, resolve, reject, turn: 0 }) === 1) this.#advance(false);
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
      turn: 0,
    });
    this.#finishThrough(this.#finishing.length - 1, true);
    this.#advance(true);
    if ('result' in outcome) return outcome.result as T;
    throw outcome.error;
  }

  rejectAll(error: FuseError): void {
    for (const job of [...this.#finishing.splice(0), ...this.#jobs.splice(0)]) {
      job.turn++;
      job.task.return(undefined);
      job.reject(error);
    }
    this.#changes.notify();
  }

  #advance(isBlocking: boolean): void {
    while (this.#jobs.length > 0) {
      const job = this.#jobs[0];
      const mustWait = !isBlocking && job.turn === 0 && isTurnDue();
      this.#isStepping = true;
      const pause = (this.#pause = mustWait ? TURN : step(job, isBlocking));
      this.#isStepping = false;
      if (pause && isBlocking) continue;
      if (pause) {
        this.#wait(job, pause);
        if (!pause.handsOver) return;
        this.#finishing.push(job);
      }
      if (this.#jobs[0] === job) this.#jobs.shift();
    }
    this.#changes.notify();
  }

  #wait(job: Job, pause: Pause): void {
    const { turn } = job;
    const resume = (): void => {
      if (turn !== job.turn) return;
      if (pause.handsOver) this.#finishThrough(this.#finishing.indexOf(job), false);
      else this.#advance(false);
    };
    if (pause === TURN) afterTurn(resume, turn > 0);
    else void unlessAborted(pause(), job.signal).then(resume);
  }

  #finishThrough(last: number, isBlocking: boolean): void {
    for (const job of this.#finishing.splice(0, last + 1)) while (step(job, isBlocking));
  }
}

/** A user's op may keep a run waiting for ever. */
function unlessAborted(pause: Promise<void>, signal: AbortSignal | undefined): Promise<void> {
  if (!signal) return pause;
  return new Promise((resolve) => {
    const wake = (): void => {
      signal.removeEventListener('abort', wake);
      resolve();
    };
    signal.addEventListener('abort', wake);
    void pause.then(wake);
  });
}

/** Runs a job up to its next pause, or else settles it. */
function step(job: Job, isBlocking: boolean): Pause | undefined {
  const { task, signal } = job;
  const next = (): IteratorResult<Pause, unknown> =>
    signal?.aborted ? task.throw(abortError('the run', signal)) : task.next();
  let tell: () => void;
  job.turn++;
  try {
    const state = isBlocking ? next() : timed(next);
    if (!state.done) return state.value;
    tell = () => job.resolve(state.value);
  } catch (error) {
    tell = () => job.reject(error);
  }
  announce(tell);
  if (isBlocking) announceNow();
  return undefined;
}
