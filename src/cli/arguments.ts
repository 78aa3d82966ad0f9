// Reads and checks the flags that the subcommands share.
import { realpathSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs, type ParseArgsConfig } from 'node:util';
import { checkInteger, checkOneOf, invalid } from '../core/check.js';
import { FuseError, messageOf } from '../core/errors.js';
import { BACKENDS, type Backend } from './pipeline/backend.js';
import type { Assignment } from './pipeline/ports.js';

export const TEXT = { type: 'string' } as const;
export const TEXTS = { type: 'string', multiple: true } as const;
export const SWITCH = { type: 'boolean' } as const;
export const QUIET = { type: 'boolean', short: 'q' } as const;

const SHARED = { backend: TEXT, threads: TEXT, ops: TEXT };
const MOST_THREADS = 1024;

type Flags = NonNullable<ParseArgsConfig['options']>;
type Parsed<F extends Flags> = ReturnType<typeof parseArgs<{ options: F & typeof SHARED; allowPositionals: true }>>;

export const misuse = (message: string): FuseError =>
  new FuseError('invalid_argument', `${message} (see fusecv --help)`);

export function parseFlags<F extends Flags>(args: string[], own: F): Parsed<F> {
  const options = { ...own, ...SHARED };
  try {
    const parsed = parseArgs({ args, options, allowPositionals: true });
    // As a shell's variable that is not set leaves it. An empty path would mean the current folder.
    const empty = Object.entries(parsed.values).find(([, value]) => value === '');
    if (empty || parsed.positionals.includes(''))
      throw new Error(`${empty ? `--${empty[0]}` : 'an argument'} is empty`);
    return parsed;
  } catch (error) {
    const isUnknown = (error as NodeJS.ErrnoException).code === 'ERR_PARSE_ARGS_UNKNOWN_OPTION';
    if (!isUnknown) throw misuse(messageOf(error));
    const known = Object.keys(options).map((name) => `--${name}`);
    throw new FuseError('unknown_option', `${messageOf(error).split('. ')[0]}; the options are ${known.join(', ')}`);
  }
}

/** Any other argument may be quoted in an error, and an address may hold a password. */
export function refuseStrayAddress(args: readonly string[]): void {
  const isStray = (arg: string, at: number): boolean =>
    /rediss?:\/\/|:\/\/.*@/i.test(arg) && (at === 0 || !(args[at - 1] === '--queue' || arg.startsWith('--queue=')));
  if (args.some(isStray)) throw misuse("an address belongs after --queue, and that after the command's name");
}

export function integerFlag(name: string, text: string | undefined, most: number): number | undefined {
  return text === undefined ? text : checkInteger(`--${name}`, /^\d+$/.test(text) ? Number(text) : text, 1, most);
}

/** Its real path. */
export function folderFlag(name: string, path: string): string {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return realpathSync.native(path);
  throw invalid(`--${name}`, 'a folder that exists', path);
}

export function assignmentsOf(texts: readonly string[] = []): Assignment[] {
  return texts.map((text) => {
    const at = text.indexOf('=');
    if (at < 1) throw invalid('--set', 'NAME=VALUE', text);
    return [text.slice(0, at), text.slice(at + 1)];
  });
}

interface Shared {
  readonly backend: Backend;
  readonly threads: number;
  readonly ops: string | undefined;
}

export function sharedFlags({ backend, threads, ops }: Partial<Record<keyof typeof SHARED, string>>): Shared {
  return {
    backend: checkOneOf('--backend', backend ?? 'auto', BACKENDS),
    threads: integerFlag('threads', threads === 'auto' ? undefined : threads, MOST_THREADS) ?? availableParallelism(),
    ops: ops && resolve(ops),
  };
}
