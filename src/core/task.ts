/** A pause until something outside JavaScript, such as a GPU, has finished. It never rejects. */
export type Pause = () => Promise<void>;

/**
 * Work that may pause. An async caller awaits each pause; a sync caller ignores it, and the task then blocks on the
 * result instead. So `run` and `runSync` share one implementation.
 */
export type Task<T> = Generator<Pause, T, void>;

/** A task that has nothing to wait for. */
export function* finished<T>(value: T): Task<T> {
  yield* [];
  return value;
}
