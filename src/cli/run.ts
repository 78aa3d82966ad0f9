// `fusecv run`
import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { plural } from '../core/check.js';
import { times } from '../core/collections.js';
import { messageOf } from '../core/errors.js';
import { explaining } from '../io/explaining.js';
import { ProcessPool } from './compute/pool.js';
import type { Description } from './compute/messages.js';
import { misuse } from './arguments.js';
import { digestOf, digestOfFile } from './digest.js';
import { localExecutor, type Executor } from './executor.js';
import { findInputs, type Found, type Report } from './files/find.js';
import { KINDS } from './files/formats.js';
import { OutFolder } from './files/out-folder.js';
import { regularFile } from './files/paths.js';
import { planBatch, type Planned } from './files/plan.js';
import type { Batch } from './files/task.js';
import { JOINED, joinValues } from './files/values.js';
import { fileInputOf, settingsOf } from './pipeline/ports.js';
import { Progress, showDuration } from './progress.js';
import { runOptionsOf, type RunOptions } from './run-options.js';
import { interruption, type Ending } from './signals.js';
import { complain, printable, say } from './terminal.js';

async function batchOf(options: RunOptions, { ports, fingerprint }: Description): Promise<Batch> {
  const { out, backend, quality, codec, assignments } = options;
  const settings = settingsOf(ports, assignments);
  fileInputOf(settings);
  const images = settings.images.map(([{ name }, path]) => [name, regularFile(undefined, resolve(path))] as const);
  const contents = await Promise.all(images.map(async ([name, path]) => [name, await digestOfFile(path)]));
  return {
    out,
    signature: digestOf(fingerprint, settings.values, contents, backend),
    values: assignments.filter(([name]) => !images.some(([image]) => image === name)),
    images,
    backend,
    quality,
    codec,
    force: options.force ? randomUUID() : undefined,
  };
}

/** Someone who asks for PNG of a video expects its frames, and would not notice until the end. */
function checkFormats({ formats }: RunOptions, { files }: Found): void {
  const asked = KINDS.filter((kind) => formats[kind]);
  if (asked.length === 0 || files.length === 0 || files.some(({ kind }) => asked.includes(kind))) return;
  throw misuse(
    `--format ${formats[asked[0]] as string} is for ${asked[0]}s, but every input is ${asked[0] === 'image' ? 'a video or a GIF' : 'an image'}`,
  );
}

/** Resolves to those that went well. */
async function performAll(
  todo: readonly Planned[],
  executor: Executor,
  progress: Progress | undefined,
  report: Report,
  signal: AbortSignal,
): Promise<Planned[]> {
  const [pending, written] = [todo.values(), [] as Planned[]];
  const drain = async (): Promise<void> => {
    for (const item of pending) {
      try {
        await executor.perform(item, (count) => progress?.advance(item, count));
        written.push(item);
      } catch (error) {
        if (signal.aborted) return;
        report(item.path, messageOf(error));
      }
      progress?.end(item);
    }
  };
  await Promise.all(times(Math.min(executor.capacity, todo.length), drain));
  return written;
}

async function runBatch(options: RunOptions, pool: ProcessPool, signal: AbortSignal): Promise<number> {
  const { pipeline, backend, queue, formats, base } = options;
  let failures = 0;
  const report: Report = (path, reason) => {
    failures++;
    complain(`${printable(path)}: ${reason}`);
  };
  const folder = new OutFolder(options.out);
  const [description, found, connected] = await Promise.all([
    (async () => {
      if (!queue) await pool.call('check', { backend });
      return pool.call('describe', { pipeline, saves: !!queue });
    })(),
    findInputs(options.inputs, folder.path, report, signal).then((inputs) => {
      // Where nothing is done yet, processes may as well start while the batch is planned.
      if (!queue && folder.isNew()) pool.warm(inputs.files.length);
      return inputs;
    }),
    queue && import('./queue/submit.js').then(({ connectSubmitter }) => connectSubmitter(queue, options.quiet, signal)),
  ]);
  const { ports } = description;
  const batch = await batchOf(options, description);
  if (ports.pictures.length > 0) checkFormats(options, found);
  const alsoRead = [...description.sources, ...batch.images.map(([, path]) => path)];
  const { todo, done, sources } = await explaining(`cannot write to ${JSON.stringify(folder.path)}`, () =>
    planBatch(found.files, { batch, ports, folder, formats, base, alsoRead, report, signal }),
  );

  if (connected) await pool.close();
  const executor =
    connected?.(batch, ports, description.saved as string) ??
    localExecutor(pool, pipeline, batch, options.threads, todo.length);
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= executor.close());
  signal.throwIfAborted();
  signal.addEventListener('abort', () => void close());
  const progress = options.quiet ? undefined : new Progress(todo);
  const written = await performAll(todo, executor, progress, report, signal);
  progress?.stop();
  await close();

  // A queue's workers go on with the files that they have.
  if (!(queue && signal.aborted)) folder.sweep([...todo, ...done].map(({ name }) => name));
  if (ports.values.length > 0 && !signal.aborted) {
    await joinValues(folder, [...done, ...written], sources, signal).catch((error: unknown) => {
      if (!signal.aborted) report(JOINED, messageOf(error));
    });
  }
  const counts = [
    `${plural(written.length, 'file')} done in ${showDuration(process.uptime())}`,
    done.length > 0 && `${done.length} skipped as up to date`,
    failures > 0 && `${failures} failed`,
    found.others > 0 && `${found.others} passed over as no image or video`,
  ];
  const summary = counts.filter(Boolean).join(', ');
  if (!options.quiet) say(signal.aborted ? `Stopped: ${summary}. Run the same command to go on.` : `${summary}.`);
  return failures > 0 ? 1 : 0;
}

export async function run(args: string[]): Promise<Ending> {
  const options = runOptionsOf(args);
  const [signal, pool] = [interruption(), new ProcessPool(options.threads)];
  signal.addEventListener('abort', () => void pool.close());
  try {
    const status = await runBatch(options, pool, signal);
    if (!signal.aborted) return status;
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    await pool.close();
  }
  return signal.reason as NodeJS.Signals;
}
