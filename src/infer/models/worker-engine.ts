// ONNX Runtime on a thread of its own, in Node. Its `run` gives a promise, but computes on the thread that calls it, which would
// stop a stream's other work, and all timers and I/O, for as long as a network takes.
import { Worker, type MessagePort } from 'node:worker_threads';
import { FuseError, messageOf } from '../../core/errors.js';
import type { TensorData } from '../tensor.js';
import type { Engine, HostTensor, SessionOptions } from './engine.js';
import type { Runtime } from './local-engine.js';

/** The words that both threads see. */
const Word = { isBusy: 0, isClosing: 1 } as const;

interface Setup {
  readonly source: string | Uint8Array;
  readonly options: SessionOptions;
  readonly words: Int32Array;
}

interface Request {
  readonly feeds: Readonly<Record<string, HostTensor>>;
  readonly fetches: readonly string[];
}

type Reply = { readonly value: unknown } | { readonly error: string; readonly isMissing?: boolean };

/** The worker's whole program, which it gets as text. It answers the setup and then each request, in order. */
function serve(port: MessagePort, load: () => Runtime, { source, options, words }: Setup, word: typeof Word): void {
  let ort: Runtime | undefined;
  let session: Awaited<ReturnType<Runtime['InferenceSession']['create']>> | undefined;
  let last = Promise.resolve();
  const answer = (work: () => Promise<[value: unknown, moved: ArrayBuffer[]]>): void => {
    last = last.then(async () => {
      Atomics.store(words, word.isBusy, 1);
      try {
        if (Atomics.load(words, word.isClosing)) throw new Error('it is closing');
        const [value, moved] = await work();
        port.postMessage({ value }, moved);
      } catch (error) {
        port.postMessage({ error: (error as Partial<Error>).message ?? String(error), isMissing: !ort });
      }
      Atomics.store(words, word.isBusy, 0);
      Atomics.notify(words, word.isBusy);
    });
  };
  // Halves then stay in a Uint16Array, which every release of the native binding takes.
  Reflect.deleteProperty(globalThis, 'Float16Array');
  answer(async () => {
    ort = load();
    session = await ort.InferenceSession.create(source as string, options);
    return [{ inputs: session.inputMetadata, outputs: session.outputMetadata }, []];
  });
  port.on('message', (request: Request | undefined) => {
    if (!request) {
      last = last.then(() => session?.release()).finally(() => port.close());
      return;
    }
    answer(async () => {
      const { Tensor } = ort as Runtime;
      const feeds = Object.entries(request.feeds);
      const tensors = feeds.map(([name, { type, data, dims }]) => [name, new Tensor(type, data, dims)] as const);
      const results = Object.entries((await session?.run(Object.fromEntries(tensors), request.fetches)) ?? {});
      const outputs = results.map(([name, { type, dims, data }]) => [name, { type, dims, data }] as const);
      const spent = feeds.map(([, { data }]) => data.buffer as ArrayBuffer);
      const made = outputs.map(([, { data }]) => (data as TensorData).buffer as ArrayBuffer);
      return [{ outputs: Object.fromEntries(outputs), spent }, [...new Set([...spent, ...made])]];
    });
  });
}

const SOURCE = /* @__PURE__ */ (() =>
  `const { parentPort, workerData } = require('node:worker_threads');
  (${String(serve)})(parentPort, () => require(workerData.library), workerData, ${JSON.stringify(Word)});`)();

/** The words of the workers that have not ended. */
const living = new Set<Int32Array>();

/** How long the end of the process waits for a run. */
const MOST_WAIT_MS = 60_000;

/** A thread that is ended inside the native binding aborts the whole process. */
function awaitWorkers(): void {
  for (const words of living) Atomics.store(words, Word.isClosing, 1);
  for (const words of living) Atomics.wait(words, Word.isBusy, 1, MOST_WAIT_MS);
}

/** `library` is the path of ONNX Runtime's module. */
export async function openInWorker(
  library: string,
  source: string | Uint8Array,
  options: SessionOptions,
): Promise<Engine> {
  const words = new Int32Array(new SharedArrayBuffer(8));
  const worker = new Worker(SOURCE, { eval: true, execArgv: [], workerData: { library, source, options, words } });
  const waiting: { resolve: (value: never) => void; reject: (error: Error) => void }[] = [];
  let loss: FuseError | undefined;

  function reply<T>(): Promise<T> {
    worker.ref();
    return new Promise<T>((resolve, reject) => waiting.push({ resolve, reject }));
  }

  function lose(reason: string): void {
    loss ??= new FuseError('worker_lost', `the thread of the model has ended: ${reason}`);
    for (const { reject } of waiting.splice(0)) reject(loss);
    if (living.delete(words) && living.size === 0) process.off('exit', awaitWorkers);
  }

  function release(): void {
    Atomics.store(words, Word.isClosing, 1);
    // The process waits until the session is gone.
    worker.ref();
    worker.postMessage(undefined);
  }

  if (living.add(words).size === 1) process.on('exit', awaitWorkers);
  worker.on('error', (error) => lose(messageOf(error)));
  worker.on('exit', (code) => lose(`it exited with code ${code}`));
  worker.on('message', (message: Reply) => {
    const asker = waiting.shift();
    if (waiting.length === 0 && !Atomics.load(words, Word.isClosing)) worker.unref();
    if ('value' in message) asker?.resolve(message.value as never);
    else if (message.isMissing) asker?.reject(missingRuntime(message.error));
    else asker?.reject(new Error(message.error));
  });
  try {
    const { inputs, outputs } = await reply<Pick<Engine, 'inputs' | 'outputs'>>();
    const run: Engine['run'] = (feeds, fetches) => {
      if (loss) return Promise.reject(loss);
      const moved = Object.values(feeds as Request['feeds']).map(({ data }) => data.buffer as ArrayBuffer);
      worker.postMessage({ feeds, fetches }, moved);
      return reply();
    };
    return { inputs, outputs, device: undefined, run, release };
  } catch (error) {
    release();
    throw error;
  }
}

export const missingRuntime = (reason: string): FuseError =>
  new FuseError(
    'missing_dependency',
    `it needs onnxruntime-node. Run: npm install onnxruntime-node (${reason.split('\n')[0]})`,
  );
