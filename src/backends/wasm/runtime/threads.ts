// Starts workers, in Node or in a browser.
import { messageOf } from '../../../core/errors.js';
import { nodeModule } from '../../../core/platform.js';
import { WORKER_SOURCE } from './worker-protocol.js';

export interface Thread {
  post(message: unknown): void;
  stop(): void;
}

/** Why this platform has no threads for wasm, if it has none. */
export function threadObstacle(): string | undefined {
  if (
    typeof SharedArrayBuffer === 'undefined' ||
    (globalThis as { crossOriginIsolated?: boolean }).crossOriginIsolated === false
  ) {
    return 'the page is not cross-origin isolated, so there is no shared memory';
  }
  return nodeModule || typeof Worker !== 'undefined'
    ? undefined
    : 'there are no workers, or this is a Node before 20.16';
}

export function coreCount(): number {
  return nodeModule ? nodeModule('node:os').availableParallelism() : navigator.hardwareConcurrency || 1;
}

/** `onEnd` is told why, if the thread fails to start or dies. */
export function startThread(onEnd: (reason: string) => void): Thread {
  if (nodeModule) {
    const source = `const port = process.getBuiltinModule('node:worker_threads').parentPort;${WORKER_SOURCE}`;
    const worker = new (nodeModule('node:worker_threads').Worker)(source, { eval: true, execArgv: [] });
    worker.on('error', (error) => {
      onEnd(messageOf(error));
    });
    worker.on('exit', (code) => {
      onEnd(`it exited with code ${code}`);
    });
    worker.unref();
    return { post: worker.postMessage.bind(worker), stop: () => void worker.terminate() };
  }
  const url = URL.createObjectURL(new Blob([`const port = self;${WORKER_SOURCE}`], { type: 'text/javascript' }));
  const worker = new Worker(url);
  URL.revokeObjectURL(url);
  worker.onerror = (event) => {
    event.preventDefault();
    onEnd(event.message || 'it could not start, as under a Content-Security-Policy without worker-src blob:');
  };
  return { post: worker.postMessage.bind(worker), stop: worker.terminate.bind(worker) };
}
