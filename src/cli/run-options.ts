// The arguments of `fusecv run`.
import { resolve } from 'node:path';
import { invalid } from '../core/check.js';
import {
  assignmentsOf,
  folderFlag,
  integerFlag,
  misuse,
  parseFlags,
  QUIET,
  sharedFlags,
  SWITCH,
  TEXT,
  TEXTS,
} from './arguments.js';
import { formatsOf, type Formats } from './files/formats.js';
import { confined } from './files/paths.js';
import type { Batch } from './files/task.js';
import { isModule, type PipelineFile } from './pipeline/load.js';
import type { Assignment } from './pipeline/ports.js';
import { addressOf, type Address } from './queue/address.js';

export interface QueueOptions {
  readonly address: Address;
  /** If it is set, jobs have their paths from there. Otherwise they have whole paths. */
  readonly root: string | undefined;
  readonly attempts: number;
}

export interface RunOptions extends Pick<Batch, 'out' | 'backend' | 'quality' | 'codec'> {
  readonly pipeline: PipelineFile;
  readonly inputs: readonly string[];
  readonly assignments: readonly Assignment[];
  readonly formats: Formats;
  readonly base: string | undefined;
  readonly threads: number;
  readonly force: boolean;
  readonly quiet: boolean;
  readonly queue: QueueOptions | undefined;
}

const FLAGS = {
  out: { ...TEXT, short: 'o' },
  set: TEXTS,
  format: TEXTS,
  quality: TEXT,
  codec: TEXT,
  base: TEXT,
  force: SWITCH,
  quiet: QUIET,
  queue: TEXT,
  root: TEXT,
  attempts: TEXT,
};

const [DEFAULT_ATTEMPTS, MOST_ATTEMPTS] = [3, 10];

type QueueFlags = Partial<Record<'queue' | 'root' | 'attempts' | 'threads', string>>;

function queueOptionsOf({ queue, root, attempts, threads }: QueueFlags): QueueOptions | undefined {
  if (queue === undefined) {
    if ((root ?? attempts) !== undefined) throw misuse(`--${root ? 'root' : 'attempts'} goes with --queue`);
    return undefined;
  }
  if (threads !== undefined) throw misuse('with --queue, each worker has --threads of its own');
  return {
    address: addressOf(queue),
    root: root && folderFlag('root', root),
    attempts: integerFlag('attempts', attempts, MOST_ATTEMPTS) ?? DEFAULT_ATTEMPTS,
  };
}

export function runOptionsOf(args: string[]): RunOptions {
  const { values: flags, positionals } = parseFlags(args, FLAGS);
  const [path, ...inputs] = positionals;
  if (inputs.length === 0) throw misuse('run needs a pipeline and at least one input');
  if (flags.out === undefined) throw misuse('run needs --out FOLDER');
  const { backend, threads, ops } = sharedFlags(flags);
  if (ops && isModule(path) && !flags.queue)
    throw misuse('--ops goes with a saved graph or --queue; a module imports its ops itself');
  if (flags.codec !== undefined && !/^\w[\w-]*$/.test(flags.codec))
    throw invalid('--codec', 'the name of an encoder', flags.codec);
  const queue = queueOptionsOf(flags);
  return {
    pipeline: { path: resolve(path), ops },
    inputs,
    out: confined(queue?.root, resolve(flags.out)),
    assignments: assignmentsOf(flags.set),
    formats: formatsOf(flags.format),
    quality: integerFlag('quality', flags.quality, 100),
    codec: flags.codec,
    base: flags.base && folderFlag('base', flags.base),
    backend,
    threads,
    force: flags.force ?? false,
    quiet: flags.quiet ?? false,
    queue,
  };
}
