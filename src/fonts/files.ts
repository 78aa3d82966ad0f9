// Font files in Node.
import { readFile, stat } from 'node:fs/promises';
import { FuseError, messageOf } from '../core/errors.js';
import { checkLimit } from '../core/limits.js';
import { checkPath } from '../io/files.js';
import type { Font } from '../ops/vision/drawing/text.js';
import { parseFont, type FontOptions } from './parse.js';

/** Reads a file as {@link parseFont} does, whatever its name is. */
export async function readFont(path: string | URL, options?: FontOptions): Promise<Font> {
  const file = checkPath('readFont: path', path);
  try {
    const found = await stat(file);
    // A device or a pipe might never end.
    if (!found.isFile()) throw new Error('it is not a file');
    checkLimit('its size', found.size, 'memory');
    return parseFont(await readFile(file), options);
  } catch (cause) {
    const code = cause instanceof FuseError ? cause.code : 'io';
    throw new FuseError(code, `cannot read ${JSON.stringify(file)}: ${messageOf(cause)}`, { cause });
  }
}
