// FileStorage files in Node.
import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { checkOneOf, checkOptions, show } from '../core/check.js';
import { FuseError, messageOf } from '../core/errors.js';
import { checkPath, replacing } from '../io/files.js';
import { isGzip, sourceOf } from './decode.js';
import { pako } from './libraries.js';
import { formatOf, parseStorage, settle, type ParseStorageOptions } from './parse.js';
import { checkFormat, membersText, stringifyStorage, SYNTAX, type StringifyStorageOptions } from './stringify.js';
import { DEFAULT_LIMITS, type Source, type StorageFormat, type StorageMap } from './values.js';

/** The options of {@link writeStorage}. */
export interface WriteStorageOptions extends StringifyStorageOptions {
  /** Default: by the extension, which is `.xml`, `.yml`, `.yaml` or `.json`, and may have `.gz` after it. */
  readonly format?: StorageFormat;
  /** Whether to add the members to those of an existing file, which must not have their keys. Default: false. */
  readonly append?: boolean;
}

/** Stops one byte past the limit, which is enough to refuse it. */
async function bytesOf(path: string, most: number): Promise<Uint8Array> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    if ((length += chunk.length) > most) break;
  }
  return Buffer.concat(chunks);
}

async function naming<T>(action: string, path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    throw new FuseError(
      cause instanceof FuseError ? cause.code : 'io',
      `cannot ${action} ${JSON.stringify(path)}: ${messageOf(cause)}`,
      { cause },
    );
  }
}

/** Reads a file as {@link parseStorage} does, whatever its name is. */
export async function readStorage(path: string | URL, options?: ParseStorageOptions): Promise<StorageMap> {
  const [file, { limits }] = [checkPath('readStorage: path', path), settle(options)];
  return naming('read', file, async () => parseStorage(await bytesOf(file, limits.maxBytes), options));
}

/** The old text stays, with its comments and its kinds of number. */
function appended({ text: old, failedEncoding }: Source, value: object, base64: unknown): string {
  if (failedEncoding)
    throw new FuseError(
      'invalid_data',
      `its text is not valid ${failedEncoding}, and would be damaged; save it as UTF-8`,
    );
  const [format, present] = [formatOf(old), parseStorage(old)];
  const members = membersText(value, format, base64);
  const taken = Object.keys(value).find((key) => Object.hasOwn(present, key));
  if (taken !== undefined)
    throw new FuseError('invalid_argument', `it already has ${show(taken)}, which would hide the new one`);
  if (members === '') return old;
  const isEmpty = Object.keys(present).length === 0;
  const end = format === 'yaml' ? old.length : old.lastIndexOf(format === 'xml' ? '</opencv_storage' : '}');
  const joint = { xml: '', yaml: isEmpty ? '\n' : '\n...\n---\n', json: isEmpty ? '' : ',\n' }[format];
  // It is saved as UTF-8, whatever it declared.
  const start = old.slice(0, end).replace(/^\s*<\?xml[^>]*>/, '<?xml version="1.0"?>');
  const text = start + joint + members + SYNTAX[format].tail;
  const keys = Object.keys(parseStorage(text));
  if (keys.length !== Object.keys(present).length + Object.keys(value).length)
    throw new FuseError('invalid_data', 'its end was not found');
  return text;
}

/** Appends to one file take turns, or the later would undo the earlier. */
let lastAppend: Promise<unknown> = Promise.resolve();

/** Writes a file as {@link stringifyStorage} does, gzipped if its name ends in `.gz`. A failure leaves an existing file as it was. */
export async function writeStorage(path: string | URL, value: object, options?: WriteStorageOptions): Promise<void> {
  const file = checkPath('writeStorage: path', path);
  const { format, append = false, base64 } = checkOptions(options, ['format', 'append', 'base64']);
  const [, extension, gz] = /(?:\.(xml|ya?ml|json))?(\.gz)?$/.exec(file.toLowerCase()) as (string | undefined)[];
  const write = (): Promise<void> =>
    naming('write', file, async () => {
      if ((format ?? extension) === undefined)
        throw new FuseError(
          'invalid_argument',
          'its extension is not .xml, .yml, .yaml or .json; give the option "format"',
        );
      let text = stringifyStorage(value, checkFormat(format ?? extension?.replace('yml', 'yaml')), {
        base64: base64 as boolean | undefined,
      });
      const old = append ? await bytesOf(file, DEFAULT_LIMITS.maxBytes).catch(ifMissing) : new Uint8Array();
      if (old.length > 0) text = appended(sourceOf(old, DEFAULT_LIMITS, undefined), value, base64);
      await replacing(file, (temporary) => writeFile(temporary, (gz ?? isGzip(old)) ? pako.gzip(text) : text));
    });
  if (!checkOneOf('append', append, [true, false])) return write();
  const turn = lastAppend.then(write);
  lastAppend = turn.catch(() => undefined);
  return turn;
}

function ifMissing(error: unknown): Uint8Array {
  if ((error as NodeJS.ErrnoException).code === 'ENOENT') return new Uint8Array();
  throw error;
}
