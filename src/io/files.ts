import { randomUUID } from 'node:crypto';
import { chmod, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalid } from '../core/check.js';
import { FuseError, messageOf } from '../core/errors.js';

export function checkPath(subject: string, value: unknown, expected = 'a path or a file URL'): string {
  if (value instanceof URL && value.protocol === 'file:') return fileURLToPath(value);
  if (typeof value === 'string' && value !== '') return value;
  throw invalid(subject, expected, value);
}

/** Turns a failure of the file system or of a codec into an error that says what was being done. */
export async function explaining<T>(doing: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (cause) {
    if (cause instanceof FuseError) throw cause;
    throw new FuseError('io', `${doing}: ${messageOf(cause)}`, { cause });
  }
}

/** Writes beside the file and then renames, so that a failure leaves an existing file as it was. */
export async function replaceFile(path: string, bytes: Uint8Array): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  // Renaming over a device or a pipe would replace it instead of writing to it.
  if (existing && !existing.isFile()) return writeFile(path, bytes);
  const target = existing ? await realpath(path) : path;
  const temporary = join(dirname(target), `.${randomUUID()}.tmp`);
  try {
    await writeFile(temporary, bytes, { flag: 'wx' });
    if (existing) await chmod(temporary, existing.mode);
    await rename(temporary, target);
  } finally {
    await rm(temporary, { force: true });
  }
}
