import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { chmod, realpath, rename, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalid } from '../core/check.js';
import { nextTurn } from '../core/task.js';
import { onTermination } from './termination.js';

export function checkPath(subject: string, value: unknown, expected = 'a path or a file URL'): string {
  if (value instanceof URL && value.protocol === 'file:') return fileURLToPath(value);
  if (typeof value === 'string' && value !== '') return value;
  throw invalid(subject, expected, value);
}

/** A file or a folder that goes when the process does, at the latest. */
export interface Temporary {
  readonly path: string;
  readonly remove: () => Promise<void>;
}

/** `create` cannot wait, so that no signal is handled while the thing is half made. */
export function temporary(create: () => string): Temporary {
  let path: string | undefined;
  const everything = { force: true, recursive: true };
  const release = onTermination(() => {
    if (path) rmSync(path, everything);
  });
  try {
    const made = (path = create());
    // A signal that has come but is not handled yet would be lost with its listener.
    return { path, remove: () => rm(made, everything).finally(nextTurn).finally(release) };
  } catch (error) {
    release();
    throw error;
  }
}

/** A new folder that only this user can read. */
export const temporaryFolder = (): Temporary => temporary(() => mkdtempSync(join(tmpdir(), 'fusecv-')));

/** Gives `use` an empty hidden file in the folder, for as long as it takes. */
export async function withHiddenFile<T>(folder: string, use: (path: string) => Promise<T>): Promise<T> {
  const { path, remove } = temporary(() => {
    const hidden = resolve(folder, `.${randomUUID()}.tmp`);
    writeFileSync(hidden, '', { flag: 'wx' });
    return hidden;
  });
  try {
    return await use(path);
  } finally {
    await remove();
  }
}

/** Has `write` write beside the file, and then renames, so that a failure or Ctrl-C leaves an existing file as it was. */
export async function replacing<T>(path: string, write: (path: string) => Promise<T>): Promise<T> {
  const existing = await stat(path).catch(() => undefined);
  // Renaming over a device or a pipe would replace it instead of writing to it.
  if (existing && !existing.isFile()) return write(path);
  const target = existing ? await realpath(path) : path;
  return withHiddenFile(dirname(target), async (hidden) => {
    const result = await write(hidden);
    if (existing) await chmod(hidden, existing.mode);
    await rename(hidden, target);
    return result;
  });
}
