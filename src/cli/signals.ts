/** An exit status, or the signal that stopped the work. */
export type Ending = number | NodeJS.Signals;

/** `npx` passes on a Ctrl-C that the terminal has sent here too. */
const ECHO_MS = 500;

/** Aborts at the first Ctrl-C, `SIGTERM` or `SIGHUP`, with its name as the reason. A second one ends the process. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  let first: number | undefined;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, () => {
      first ??= performance.now();
      if (performance.now() - first > ECHO_MS) process.removeAllListeners(name).kill(process.pid, name);
      controller.abort(name);
    });
  }
  return controller.signal;
}

export function whenAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    signal.addEventListener('abort', () => resolve());
  });
}
