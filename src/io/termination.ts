// Cleans up when the process ends in the middle of some work, without changing whether or how it ends.

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const cleanups = new Set<() => void>();

/** The latest first, so that a program that writes a file is ended before the file is removed. */
function cleanUp(): void {
  for (const cleanup of [...cleanups].reverse()) {
    try {
      cleanup();
    } catch {
      // The others must still run, and nobody is left to tell.
    }
  }
  cleanups.clear();
}

/** First in line, so that it still sees a listener that was added with `once`. */
function listen(signal: NodeJS.Signals): void {
  if (cleanups.size > 0 && !process.listeners(signal).includes(onSignal)) process.prependListener(signal, onSignal);
}

function onSignal(signal: NodeJS.Signals): void {
  process.off(signal, onSignal);
  if (process.listenerCount(signal) === 0) {
    cleanUp();
    process.kill(process.pid, signal);
    return;
  }
  // The program decides. A library that ends the process only if it is the sole listener must find itself alone, and
  // when it leaves to raise the signal again, this listener must be back to catch that.
  const onLeave = (): void => {
    if (process.listenerCount(signal) === 0) listen(signal);
  };
  process.on('removeListener', onLeave);
  queueMicrotask(() => {
    process.off('removeListener', onLeave);
    listen(signal);
  });
}

/** Runs `cleanup`, which cannot wait, if the process exits or a signal ends it. Returns a function that calls that off. */
export function onTermination(cleanup: () => void): () => void {
  if (cleanups.size === 0) process.on('exit', cleanUp);
  cleanups.add(cleanup);
  SIGNALS.forEach(listen);
  return () => {
    if (!cleanups.delete(cleanup) || cleanups.size > 0) return;
    process.off('exit', cleanUp);
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
}
