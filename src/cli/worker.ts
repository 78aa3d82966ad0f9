// `fusecv worker`
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Job } from 'bullmq';
import { FuseError, messageOf, type FuseErrorCode } from '../core/errors.js';
import { Changes } from '../core/task.js';
import { folderFlag, integerFlag, misuse, parseFlags, QUIET, sharedFlags, TEXT } from './arguments.js';
import type { FrameCount, Work } from './compute/messages.js';
import { ProcessPool } from './compute/pool.js';
import { graphPathOf } from './files/out-folder.js';
import { portableRelative } from './files/paths.js';
import { addressOf } from './queue/address.js';
import { connect, QUEUE_NAME } from './queue/connection.js';
import { answerTo, parseJob } from './queue/job.js';
import { interruption, whenAborted } from './signals.js';
import { complain, printable, say } from './terminal.js';

const [DEFAULT_STALL_SECONDS, LONGEST_STALL_SECONDS] = [30, 86_400];

/** A file that crashes takes only a process of the pool along, so a job that stalls is seldom to blame. */
const MOST_STALLS = 5;

/** What may go better another time, or on another machine. */
const PASSING: readonly FuseErrorCode[] = [
  'io',
  'worker_lost',
  'op_failed',
  'limit_exceeded',
  'missing_dependency',
  'backend_unavailable',
  'context_lost',
];

/** How long a server that may be away is waited for at the end. */
const PARTING_MS = 5000;

export async function work(args: string[]): Promise<number> {
  const { values: flags, positionals } = parseFlags(args, { queue: TEXT, root: TEXT, stall: TEXT, quiet: QUIET });
  if (flags.queue === undefined || positionals.length > 0)
    throw misuse('worker needs --queue ADDRESS, and takes no files');
  const address = addressOf(flags.queue);
  const root = folderFlag('root', flags.root ?? '.');
  // That is where a service starts, unless it is told otherwise.
  if (flags.root === undefined && dirname(root) === root) throw misuse('worker needs --root FOLDER');
  const stallMs = 1000 * (integerFlag('stall', flags.stall, LONGEST_STALL_SECONDS) ?? DEFAULT_STALL_SECONDS);
  const { backend, threads, ops } = sharedFlags(flags);
  const tell = flags.quiet ? (): void => undefined : say;
  const [signal, pool] = [interruption(), new ProcessPool(threads)];

  /** The graph's path ends in .json, so nothing that a job names is ever imported. */
  async function perform(job: Job, setName: (name: string) => void): Promise<string> {
    const { graph, batch, item } = parseJob(job.data, root);
    const name = printable(portableRelative(root, item.input));
    setName(name);
    const task: Work = {
      pipeline: { path: join(batch.out, graphPathOf(graph)), digest: graph, ops },
      batch: batch.backend === 'auto' ? { ...batch, backend } : batch,
      item,
      threads: Math.floor(threads / pool.size),
      root,
    };
    const onFrames = (count: FrameCount): void => void job.updateProgress(count).catch(() => undefined);
    const isWritten = await pool.call('perform', task, { alone: item.kind === 'video', onFrames });
    tell(`${name}: ${isWritten ? 'done' : 'up to date'}`);
    return answerTo({ batch, item });
  }

  try {
    const [{ bullmq, client, onError }] = await Promise.all([
      connect(address, signal),
      pool.call('check', { backend, ops }),
    ]);
    let active = 0;
    const changes = new Changes();
    const process = async (job: Job): Promise<string> => {
      let name = `job ${printable(job.id ?? '')}`;
      active++;
      try {
        return await perform(job, (known) => (name = known));
      } catch (error) {
        complain(`${name}: ${messageOf(error)}`);
        const mayPass = error instanceof FuseError && PASSING.includes(error.code);
        throw new (mayPass ? Error : bullmq.UnrecoverableError)(messageOf(error));
      } finally {
        active--;
        changes.notify();
      }
    };
    const worker = new bullmq.Worker(QUEUE_NAME, process, {
      connection: client,
      // One more than there are processes hides the way to Redis, and keeps few long videos from other workers.
      concurrency: pool.size + 1,
      lockDuration: stallMs,
      stalledInterval: stallMs,
      maxStalledCount: MOST_STALLS,
    }).on('error', onError);
    // It rejects if the server is too old.
    await Promise.race([worker.waitUntilReady(), whenAborted(signal)]);
    tell(`Taking jobs from ${address.shown} for ${root}`);

    await whenAborted(signal);
    if (active > 0) tell('Finishing the jobs in hand. A second signal leaves them to other workers.');
    const closing = worker.close().catch(onError);
    // A job that was on its way may still start.
    do {
      await changes.until(() => active === 0);
      await Promise.race([closing, sleep(PARTING_MS)]);
    } while (active > 0);
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    await pool.close();
  }
  return 0;
}
