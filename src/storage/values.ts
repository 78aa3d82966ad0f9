// What a FileStorage file holds, and the rules that its three formats share.
import { FuseError } from '../core/errors.js';
import type { Mat } from '../core/mat.js';
import type { MatND } from '../core/mat-nd.js';

/** Null stands for an empty matrix. */
export type StorageValue = number | string | null | Mat | MatND | StorageValue[] | StorageMap;

/** The top of a file is always a map. */
export interface StorageMap {
  [key: string]: StorageValue;
}

/** The formats of FileStorage. */
export type StorageFormat = 'xml' | 'yaml' | 'json';

/** Bounds on what is read. */
export interface StorageLimits {
  /** Of the text, after decompression. Default: 256 MiB. */
  readonly maxBytes: number;
  /** Of maps and sequences inside one another. Default: 128. */
  readonly maxDepth: number;
  /** Of the values in YAML and JSON, outside long lists of numbers, since each costs much more memory than text. Default: 8,000,000. */
  readonly maxValues: number;
}

export const DEFAULT_LIMITS: StorageLimits = { maxBytes: 2 ** 28, maxDepth: 128, maxValues: 8e6 };

/** The text of a file. */
export interface Source {
  readonly text: string;
  /** The encoding that it was read in, if some bytes were not valid in it. They have become U+FFFD. */
  readonly failedEncoding?: string;
}

export const malformed = (line: number, cause: string): FuseError =>
  new FuseError('invalid_data', `line ${line}: ${cause}`);

export function checkBound(subject: string, value: number, limits: StorageLimits, name: keyof StorageLimits): void {
  if (value > limits[name])
    throw new FuseError('limit_exceeded', `${subject} is above the ${name} limit of ${limits[name]}`);
}

/** JavaScript engines end the program when an array grows much longer. */
const LONGEST_LIST = 1e8;

export function checkLength(length: number, line: number): void {
  if (length > LONGEST_LIST)
    throw new FuseError('limit_exceeded', `line ${line}: a list has more than ${LONGEST_LIST} numbers`);
}

/** Bytes of another encoding do no harm in comments, but a key or a string would be lost. */
export function checkDecoded(part: string, { failedEncoding }: Source, line: number): string {
  if (failedEncoding === undefined || !part.includes('\ufffd')) return part;
  throw malformed(line, `the text is not valid ${failedEncoding}; name its encoding in the option "encoding"`);
}

/** Leaves only the line breaks, so that later errors name the right line. */
export const blanked = (text: string): string => text.replace(/[^\n]+/g, '');

/** As in OpenCV, `0x` starts a hexadecimal integer, and `0` an octal one. */
export function numberIn(word: string): number | undefined {
  if (/^[-+]?0(x[\da-f]+|[0-7]+)$/i.test(word)) return parseInt(word, /x/i.test(word) ? 16 : 8);
  if (/^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(word)) return Number(word);
  if (/^[-+]?\.inf$/i.test(word)) return word.startsWith('-') ? -Infinity : Infinity;
  return /^[-+]?\.nan$/i.test(word) ? NaN : undefined;
}

/** Of keys that repeat, the first counts, as in OpenCV. Any key is an own property. */
export function mapOf(entries: readonly (readonly [string, StorageValue])[]): StorageMap {
  const firsts = new Map<string, StorageValue>();
  for (const [key, value] of entries) if (!firsts.has(key)) firsts.set(key, value);
  return Object.fromEntries(firsts);
}
