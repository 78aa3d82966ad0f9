// What the writer and the reader of a saved graph agree on. docs/saved-graphs.md is the specification.
import { isObject, show } from '../core/check.js';
import { FuseError, mismatch } from '../core/errors.js';

export const FORMAT = 'fusecv-graph';

/** The one that is written. Every earlier one is still read. */
export const VERSION = 1;

export type Json = null | boolean | number | string | readonly Json[] | JsonRecord;

export interface JsonRecord {
  readonly [key: string]: Json;
}

/** How deep lists and objects may nest in an argument. */
export const MOST_LEVELS = 64;

export const malformed = (subject: string, expected: string, actual: unknown): FuseError =>
  mismatch('invalid_data', subject, expected, actual === undefined ? 'missing' : show(actual));

/** Whether it is what `{}` makes, in any realm. */
export function isPlain(value: unknown): value is Record<string, unknown> {
  if (!isObject(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** An object of the file, with no member outside `known` if that is given. */
export function recordIn(subject: string, value: unknown, known?: readonly string[]): Record<string, unknown> {
  if (!isPlain(value)) throw malformed(subject, 'an object', value);
  const unknown = known && Object.keys(value).find((key) => !known.includes(key));
  if (unknown === undefined) return value;
  throw new FuseError(
    'invalid_data',
    `${subject} has the unknown member ${show(unknown)}; it takes ${known?.join(', ')}`,
  );
}

export function textIn(subject: string, value: unknown): string {
  if (typeof value !== 'string') throw malformed(subject, 'text', value);
  return value;
}

export function listIn(subject: string, value: unknown): unknown[] {
  if (!Array.isArray(value)) throw malformed(subject, 'a list', value);
  return value;
}
