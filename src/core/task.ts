/** A pause until something outside JavaScript, such as a GPU, has finished. It never rejects. */
export interface Pause {
  (): Promise<void>;
  /** The task needs no shared memory after this pause, so the next may start meanwhile. */
  readonly handsOver?: boolean;
  /** It waits for a user's code, which may take any time. */
  readonly isForeign?: boolean;
}

/**
 * Work that may pause. An async caller awaits each pause; a sync caller ignores it, and the task then blocks on the
 * result instead. So `run` and `runSync` share one implementation.
 */
export type Task<T> = Generator<Pause, T, void>;

/** Asked between pieces of work, by a task that must leave room for others. */
export type Pace = () => Pause | undefined;

/** A task that has nothing to wait for. */
export function* finished<T>(value: T): Task<T> {
  yield* [];
  return value;
}

/** Waits for a promise within a task. `blocked` makes the error for a caller that cannot wait. */
export function* awaited<T>(promise: PromiseLike<T>, blocked: () => Error, isForeign = false): Task<T> {
  const outcomes: PromiseSettledResult<T>[] = [];
  const settled = Promise.allSettled([promise]).then(([outcome]) => void outcomes.push(outcome));
  yield Object.assign(() => settled, { isForeign });
  const outcome = outcomes.at(0);
  if (outcome?.status === 'fulfilled') return outcome.value;
  throw outcome ? outcome.reason : blocked();
}

/** Taken now, so that a test's fake timers do not stop the runs. */
const immediately = /* @__PURE__ */ (() => (globalThis as Partial<typeof globalThis>).setImmediate)();

const clock = performance;

/** In milliseconds. Node looks the global up through a getter each time. */
export const now = (): number => clock.now();

/** Lets timers and I/O through. A timer of its own would be held to 4 ms, and to a second in a hidden tab. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    if (immediately) {
      immediately(resolve);
      return;
    }
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(undefined);
  });
}

/** A pace that pauses whenever `ms` have passed since it last did. */
export function everyMs(ms: number): Pace {
  let since = now();
  const pause = async (): Promise<void> => {
    await nextTurn();
    since = now();
  };
  return () => (now() - since >= ms ? pause : undefined);
}

/** Wakes all who wait for something to change. */
export class Changes {
  #waiting: (() => void)[] = [];

  notify(): void {
    if (this.#waiting.length > 0) for (const wake of this.#waiting.splice(0)) wake();
  }

  async until(holds: () => boolean): Promise<void> {
    while (!holds()) await new Promise<void>((wake) => this.#waiting.push(wake));
  }
}

/** Runs a task to its end, blocking where it would pause. */
export function blockOn<T>(task: Task<T>): T {
  for (;;) {
    const state = task.next();
    if (state.done) return state.value;
  }
}

/** Runs a task to its end, awaiting its pauses. */
export async function complete<T>(task: Task<T>): Promise<T> {
  for (;;) {
    const state = task.next();
    if (state.done) return state.value;
    await state.value();
  }
}

/** The same task, with `prepare` called before each of its pauses. */
export function* beforePauses<T>(task: Task<T>, prepare: () => void): Task<T> {
  try {
    for (let state = task.next(); ; state = task.next()) {
      if (state.done) return state.value;
      prepare();
      yield state.value;
    }
  } finally {
    task.return(undefined as T);
  }
}

/** The same task, with `around` called for each stretch between its pauses. */
export function* eachSlice<T>(task: Task<T>, around: <Result>(slice: () => Result) => Result): Task<T> {
  try {
    for (let state = around(() => task.next()); ; state = around(() => task.next())) {
      if (state.done) return state.value;
      yield state.value;
    }
  } finally {
    around(() => task.return(undefined as T));
  }
}
