// An ffmpeg whose pipes a worker thread serves. A pipe holds a hundredth of a large frame, so if the main thread served it,
// ffmpeg would stand still whenever a graph runs.
import { Worker } from 'node:worker_threads';
import { messageOf } from '../../../core/errors.js';
import { Changes } from '../../../core/task.js';
import { onTermination } from '../../../io/termination.js';

/** How a process ended. */
export interface Exit {
  readonly code: number | null;
  readonly signal?: string | null;
  /** Why it could not start. */
  readonly failure?: string;
  /** What it wrote to stderr, or the two ends of that. */
  readonly log: string;
  /** Bytes of output that made no whole frame. */
  readonly leftover?: number;
}

interface Message {
  readonly frame?: ArrayBufferLike;
  readonly lines?: string;
  readonly fed?: boolean;
  readonly written?: SharedArrayBuffer;
  readonly exit?: Exit;
  /** Under Deno, a worker cannot end itself. */
  readonly cannotClose?: boolean;
}

/** How to read frames from a process. */
interface FrameReading {
  readonly frameBytes: number;
  /** Whether frames come back to be filled again. */
  readonly lends: boolean;
  /** The log is handed to `onLine` in batches, at the latest when this text comes. */
  readonly marker: string;
  readonly onLine: (line: string) => void;
  /** Whether it could go on by itself after this process has ended, as it could while it waits for a network. */
  readonly lingers: boolean;
}

/** In a process group of its own, ffmpeg misses the terminal's Ctrl-C, so what that means is the program's decision. */
export const SPAWNING = { detached: true, windowsHide: true } as const;

/** Where ffmpeg writes frames. Bun reads a child's stdout without pause, however much piles up. */
export const FRAME_PIPE = 'pipe:3';

/** Frames between the two threads. */
const FRAMES_AHEAD = 2;
const LOG_LENGTH = 4000;

/**
 * As text, so that no bundler can lose it. With `frameBytes` it reads frames, and otherwise it writes. Buffers that are used
 * again are shared, since V8 counts each one that is transferred towards its next full collection.
 */
const WORKER_SOURCE = `
const { parentPort: port, workerData: { command, args, pid, frameBytes, lends, marker } } = require('node:worker_threads');
const stdio = ['pipe', 'ignore', 'pipe', ...(frameBytes ? ['pipe'] : [])];
const child = require('node:child_process').spawn(command, args, { stdio, ...${JSON.stringify(SPAWNING)} });
Atomics.store(new Int32Array(pid), 0, child.pid ?? 0);
const { stdin, stderr } = child, frames = child.stdio?.[3];
const spares = [];
let log = '', failure, frame, filled = 0, wanted = ${FRAMES_AHEAD};

stderr?.setEncoding('utf8').on('data', (text) => {
  log += text;
  if (!marker) {
    if (log.length > ${2 * LOG_LENGTH}) log = log.slice(0, ${LOG_LENGTH}) + '\\n' + log.slice(-${LOG_LENGTH});
  } else if (log.length > ${LOG_LENGTH} || log.includes(marker)) {
    const end = log.lastIndexOf('\\n');
    if (end >= 0) port.postMessage({ lines: log.slice(0, end) });
    log = log.slice(end + 1).slice(-${LOG_LENGTH});
  }
});
frames?.on('data', (chunk) => {
  for (let at = 0; at < chunk.length; ) {
    frame ??= spares.pop() ?? (lends ? Buffer.from(new SharedArrayBuffer(frameBytes)) : Buffer.allocUnsafeSlow(frameBytes));
    const count = chunk.copy(frame, filled, at);
    at += count;
    filled += count;
    if (filled < frameBytes) break;
    port.postMessage({ frame: frame.buffer }, lends ? [] : [frame.buffer]);
    frame = undefined;
    filled = 0;
    if (--wanted <= 0) frames.pause();
  }
});
// The exit status says more than a broken pipe does.
for (const pipe of [stdin, frames]) pipe?.on('error', () => {});
child.on('error', (error) => (failure = error.message));
child.on('exit', () => Atomics.store(new Int32Array(pid), 0, 0));
// Not every host waits for a fourth pipe before it calls the child closed.
const closings = [child, frames].map((each) => each && new Promise((done) => each.on('close', done).on('end', done)));
Promise.all(closings).then(() => {
  const exit = { code: child.exitCode, signal: child.signalCode, failure, log, leftover: filled };
  port.postMessage({ lines: marker && log, exit, cannotClose: !port.close });
  port.close?.();
});

port.on('message', ({ more, spare, chunk, head, body, end, kill }) => {
  if (more && ++wanted > 0) frames?.resume();
  if (spare) spares.push(Buffer.from(spare));
  if (chunk) stdin?.write(chunk, (error) => error || port.postMessage({ fed: true }));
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
  /** Buffers that were written, to fill again. */
  readonly spares: SharedArrayBuffer[] = [];
  readonly #worker: Worker;
  readonly #frames: ArrayBufferLike[] = [];
  readonly #changes = new Changes();
  #writing = 0;
  #waiters = 0;
  #exit: Exit | undefined;

  constructor(command: string, args: readonly string[], reading?: FrameReading) {
    const { onLine, lingers = true, ...how } = reading ?? {};
    const pid = new SharedArrayBuffer(4);
    this.#worker = new Worker(WORKER_SOURCE, { eval: true, execArgv: [], workerData: { command, args, pid, ...how } });
    const kill = (): void => {
      const id = Atomics.load(new Int32Array(pid), 0);
      if (id > 0) process.kill(id, 'SIGKILL');
    };
    const release = lingers ? onTermination(kill) : undefined;
    const take = ({ frame, lines, fed, written, exit, cannotClose }: Message): void => {
      if (frame) this.#frames.push(frame);
      if (written) this.spares.push(written);
      if (written ?? fed) this.#writing--;
      for (const line of lines?.split('\n') ?? []) onLine?.(line);
      if (exit) release?.();
      if (cannotClose) void this.#worker.terminate();
      this.#exit ??= exit;
      this.#changes.notify();
    };
    this.#worker.on('message', take);
    this.#worker.on('error', (error) => take({ exit: { code: null, failure: messageOf(error), log: '' } }));
    this.#worker.unref();
  }

  /** Gives it the chunks to read, as fast as it takes them. That alone does not keep Node alive. */
  async feed(chunks: AsyncIterable<Uint8Array> | readonly Uint8Array[]): Promise<void> {
    for await (const part of chunks) {
      const chunk = new Uint8Array(part);
      this.#writing++;
      this.#worker.postMessage({ chunk }, [chunk.buffer]);
      await this.#changes.until(() => this.#exit !== undefined || this.#writing < FRAMES_AHEAD);
      if (this.#exit) return;
    }
    this.#worker.postMessage({ end: true });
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
