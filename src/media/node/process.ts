// An ffmpeg whose pipes a worker thread serves. A pipe holds a hundredth of a large frame, so if the main thread served it,
// ffmpeg would stand still whenever a graph runs.
import { Worker } from 'node:worker_threads';
import { messageOf } from '../../core/errors.js';
import { Changes } from '../../core/task.js';

/** How a process ended. */
export interface Exit {
  readonly code: number | null;
  readonly signal?: string | null;
  /** Why it could not start. */
  readonly failure?: string;
  /** The end of what it wrote to stderr. */
  readonly log: string;
  /** Bytes of output that made no whole frame. */
  readonly leftover?: number;
}

interface Message {
  readonly frame?: ArrayBufferLike;
  readonly notes?: string;
  readonly written?: SharedArrayBuffer;
  readonly exit?: Exit;
}

/** Frames between the two threads. */
const FRAMES_AHEAD = 2;
const LOG_LENGTH = 4000;

/**
 * As text, so that no bundler can lose it. With `frameBytes` it reads frames, and otherwise it writes. Buffers that are used
 * again are shared, since V8 counts each one that is transferred towards its next full collection.
 */
const WORKER_SOURCE = `
const { parentPort: port, workerData: { command, args, frameBytes, lends } } = require('node:worker_threads');
const stdio = frameBytes ? ['ignore', 'pipe', 'pipe', 'pipe'] : ['pipe', 'ignore', 'pipe'];
const child = require('node:child_process').spawn(command, args, { stdio, windowsHide: true });
const { stdin, stdout, stderr } = child;
const spares = [];
let log = '', failure, frame, filled = 0, wanted = ${FRAMES_AHEAD};

stderr?.setEncoding('utf8').on('data', (text) => (log = (log + text).slice(-${LOG_LENGTH})));
child.stdio?.[3]?.setEncoding('utf8').on('data', (notes) => port.postMessage({ notes }));
stdout?.on('data', (chunk) => {
  for (let at = 0; at < chunk.length; ) {
    frame ??= spares.pop() ?? (lends ? Buffer.from(new SharedArrayBuffer(frameBytes)) : Buffer.allocUnsafeSlow(frameBytes));
    const count = chunk.copy(frame, filled, at);
    at += count;
    filled += count;
    if (filled < frameBytes) break;
    port.postMessage({ frame: frame.buffer }, lends ? [] : [frame.buffer]);
    frame = undefined;
    filled = 0;
    if (--wanted <= 0) stdout.pause();
  }
});
// The exit status says more than a broken pipe does.
stdin?.on('error', () => {});
child.on('error', (error) => (failure = error.message));
child.on('close', (code, signal) => {
  port.postMessage({ exit: { code, signal, failure, log, leftover: filled } });
  port.close();
});

port.on('message', ({ more, spare, head, body, end, kill }) => {
  if (more && ++wanted > 0) stdout?.resume();
  if (spare) spares.push(Buffer.from(spare));
  if (head) stdin?.write(head);
  if (body) stdin?.write(new Uint8Array(body), (error) => error || port.postMessage({ written: body }));
  if (end) stdin?.end();
  if (kill) {
    child.kill('SIGKILL');
    for (const pipe of child.stdio ?? []) pipe?.destroy();
  }
});
`;

export class PipedProcess {
  /** What it wrote to its fourth pipe and nobody has taken. */
  notes = '';
  /** Buffers that were written, to fill again. */
  readonly spares: SharedArrayBuffer[] = [];
  readonly #worker: Worker;
  readonly #frames: ArrayBufferLike[] = [];
  readonly #changes = new Changes();
  #writing = 0;
  #waiters = 0;
  #exit: Exit | undefined;

  constructor(command: string, args: readonly string[], reading?: { frameBytes: number; lends: boolean }) {
    this.#worker = new Worker(WORKER_SOURCE, { eval: true, execArgv: [], workerData: { command, args, ...reading } });
    this.#worker.on('message', ({ frame, notes = '', written, exit }: Message) => {
      if (frame) this.#frames.push(frame);
      if (written) this.spares.push(written);
      if (written) this.#writing--;
      this.notes += notes;
      this.#exit ??= exit;
      this.#changes.notify();
    });
    this.#worker.on('error', (error) => {
      this.#exit ??= { code: null, failure: messageOf(error), log: '' };
      this.#changes.notify();
    });
    this.#worker.unref();
  }

  /** Nothing once it has exited. */
  async read(): Promise<ArrayBufferLike | undefined> {
    await this.until(() => this.#frames.length > 0);
    this.#worker.postMessage({ more: true });
    return this.#frames.shift();
  }

  /** Gives a frame that was read back, to be filled again. */
  recycle(spare: ArrayBufferLike): void {
    this.#worker.postMessage({ spare });
  }

  /** `body` is the other thread's until it is among the spares. False if the process has exited. */
  async write(head: Uint8Array, body: SharedArrayBuffer): Promise<boolean> {
    this.#writing++;
    this.#worker.postMessage({ head, body });
    await this.until(() => this.#writing < FRAMES_AHEAD);
    return !this.#exit;
  }

  /** Ends its input, and waits for it. */
  finish(): Promise<Exit> {
    this.#worker.postMessage({ end: true });
    return this.#exited();
  }

  kill(): Promise<Exit> {
    this.#frames.length = 0;
    this.#worker.postMessage({ kill: true });
    return this.#exited();
  }

  /** Or until it exits. Only waiting keeps Node alive, so a source that is dropped half read does not. */
  async until(holds: () => boolean): Promise<void> {
    if (this.#waiters++ === 0) this.#worker.ref();
    await this.#changes.until(() => this.#exit !== undefined || holds());
    if (--this.#waiters === 0) this.#worker.unref();
  }

  async #exited(): Promise<Exit> {
    await this.until(() => false);
    return this.#exit as Exit;
  }
}
