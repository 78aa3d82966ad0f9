import { randomUUID } from 'node:crypto';
import { chmod, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalid } from '../core/check.js';

export function checkPath(subject: string, value: unknown, expected = 'a path or a file URL'): string {
  if (value instanceof URL && value.protocol === 'file:') return fileURLToPath(value);
  if (typeof value === 'string' && value !== '') return value;
  throw invalid(subject, expected, value);
}

/** Has `write` write beside the file, and then renames, so that a failure leaves an existing file as it was. */
export async function replacing<T>(path: string, write: (path: string) => Promise<T>): Promise<T> {
  const existing = await stat(path).catch(() => undefined);
  // Renaming over a device or a pipe would replace it instead of writing to it.
  if (existing && !existing.isFile()) return write(path);
  const target = existing ? await realpath(path) : path;
  const temporary = join(dirname(target), `.${randomUUID()}.tmp`);
  try {
    await writeFile(temporary, '', { flag: 'wx' });
    const result = await write(temporary);
    if (existing) await chmod(temporary, existing.mode);
    await rename(temporary, target);
    return result;
  } finally {
    await rm(temporary, { force: true });
  }
}
