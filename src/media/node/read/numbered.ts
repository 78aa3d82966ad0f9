// Numbered images, such as frames/%04d.png.
import { copyFile, readdir, symlink } from 'node:fs/promises';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { temporaryFolder, type Temporary } from '../../../io/files.js';

/** Files in the order of their numbers. */
export interface Numbered {
  readonly files: readonly string[];
  /** For ffmpeg, with the first number, if none is missing. */
  readonly run: { readonly pattern: string; readonly first: number } | undefined;
}

export const escapePattern = (name: string): string => name.replaceAll('%', '%%');

/** Nothing if the name has no place for a number, or no file fits it. */
export async function numberedFiles(pattern: string): Promise<Numbered | undefined> {
  const parts = basename(pattern).split(/%(\d{0,2})d/);
  if (parts.length !== 3) return undefined;
  const [before, digits, after] = parts;
  const folder = resolve(dirname(pattern));
  const nameOf = (number: number): string => before + `${number}`.padStart(Number(digits), '0') + after;
  const numbers = (await readdir(folder))
    .flatMap((name) => {
      const number = Number(name.slice(before.length, name.length - after.length));
      return Number.isSafeInteger(number) && number >= 0 && name === nameOf(number) ? [number] : [];
    })
    .sort((a, b) => a - b);
  if (numbers.length === 0) return undefined;
  const [first, last] = [numbers[0], numbers[numbers.length - 1]];
  const escaped = `${escapePattern(join(folder, 'x').slice(0, -1) + before)}%${digits}d${escapePattern(after)}`;
  return {
    files: numbers.map((number) => join(folder, nameOf(number))),
    run: last - first === numbers.length - 1 && last < 2 ** 30 ? { pattern: escaped, first } : undefined,
  };
}

/** A folder of links to the files, numbered from 0 and with the extension of the first. */
export async function linksTo(files: readonly string[]): Promise<Temporary> {
  const folder = temporaryFolder();
  try {
    for (const [index, file] of files.entries()) {
      const link = join(folder.path, `${index}${extname(files[0])}`);
      // Windows lets few users make links.
      await symlink(resolve(file), link).catch(() => copyFile(file, link));
    }
    return folder;
  } catch (error) {
    await folder.remove();
    throw error;
  }
}
