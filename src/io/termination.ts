// Cleans up when the process ends in the middle of some work, without changing whether or how it ends.

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

type Signal = (typeof SIGNALS)[number];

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

/** First in line, so that it can step aside before the others look. */
function listen(signal: Signal): void {
  if (cleanups.size > 0 && !process.listeners(signal).includes(onSignal)) process.prependListener(signal, onSignal);
}

/** The signals that lost a listener just now. One that was added with `once` goes before it is called. */
const justLeft = new Set<Signal>();

function onLeave(event: unknown, listener: unknown): void {
  const signal = SIGNALS.find((each) => each === event);
  if (!signal || listener === onSignal) return;
  justLeft.add(signal);
  queueMicrotask(() => justLeft.delete(signal));
  // It may be about to raise the signal again, to end the process.
  listen(signal);
}

function onSignal(name: NodeJS.Signals): void {
  const signal = name as Signal;
  // Some libraries end the process only if they find themselves the sole listener.
  process.off(signal, onSignal);
  if (process.listenerCount(signal) > 0 || justLeft.has(signal)) {
    queueMicrotask(() => listen(signal));
    return;
  }
  cleanUp();
  // Windows can report a hang-up, but cannot raise one.
  process.kill(process.pid, process.platform === 'win32' ? 'SIGINT' : signal);
}

/** Runs `cleanup`, which cannot wait, if the process exits or a signal ends it. Returns a function that calls that off. */
export function onTermination(cleanup: () => void): () => void {
  if (cleanups.size === 0) process.on('exit', cleanUp).on('removeListener', onLeave);
  cleanups.add(cleanup);
  SIGNALS.forEach(listen);
  return () => {
    if (!cleanups.delete(cleanup) || cleanups.size > 0) return;
    process.off('exit', cleanUp).off('removeListener', onLeave);
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
}
