// Checks of values that arrive from JavaScript, where the types promise nothing.
import { FuseError, mismatch } from './errors.js';

/** A short description of any value, for an error message. */
export function show(value: unknown, nested = false): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'bigint') return `${value}n`;
  if (Array.isArray(value)) {
    const isShort = value.length <= 6 && !nested;
    return isShort ? `[${value.map((item) => show(item, true)).join(', ')}]` : `an array of ${value.length}`;
  }
  if (!isObject(value)) return String(value);
  const tag = tagOf(value);
  return tag === 'Object' ? 'an object' : `${/^[AEIO]/.test(tag) ? 'an' : 'a'} ${tag}`;
}

/** The class name that survives minifiers and other realms, unlike `constructor.name` and `instanceof`. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

export function invalid(subject: string, expected: string, actual: unknown): FuseError {
  return mismatch('invalid_argument', subject, expected, show(actual));
}

export function checkFinite(subject: string, value: unknown): number {
  if (typeof value !== 'number' || !Number.isFinite(value)) throw invalid(subject, 'a finite number', value);
  return value;
}

export function checkInteger(subject: string, value: unknown, least: number, most = Infinity): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  const bounds = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw invalid(subject, `an integer ${bounds}`, value);
}

export function checkOneOf<const T>(subject: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw invalid(subject, `one of ${choices.map((choice) => show(choice)).join(', ')}`, value);
}

export function checkFlag(subject: string, value: unknown): boolean {
  return typeof value === 'boolean' ? value : checkOneOf(subject, value, [true, false]);
}

export function checkList(subject: string, value: unknown): unknown[] {
  if (!Array.isArray(value)) throw invalid(subject, 'a list', value);
  return value;
}

/** A list of at least one of `choices`. */
export function checkChoices<const T>(subject: string, value: unknown, choices: readonly T[]): T[] {
  if (!Array.isArray(value) || value.length === 0) throw invalid(subject, 'a list of at least one item', value);
  return value.map((item, index) => checkOneOf(`${subject}[${index}]`, item, choices));
}

/** One number or a list of one to four, as a fresh list. */
export function checkNumbers(subject: string, value: unknown): number[] {
  if (typeof value === 'number') return [checkFinite(subject, value)];
  if (!Array.isArray(value) || value.length < 1 || value.length > 4) {
    throw invalid(subject, 'a number or a list of 1 to 4 numbers', value);
  }
  return Array.from(value, (item, index) => checkFinite(`${subject}[${index}]`, item));
}

/** An object whose keys are names, as opposed to an array or an instance of a known class. */
export function checkRecord(subject: string, value: unknown): Record<string, unknown> {
  if (!isObject(value) || (value.constructor !== Object && !['Object', 'Module'].includes(tagOf(value)))) {
    throw invalid(subject, 'an object with named members', value);
  }
  return value;
}

/** The first key that is not among `known`. */
function unknownKey(record: object, known: readonly string[]): string | undefined {
  for (const key in record) if (!known.includes(key) && Object.hasOwn(record, key)) return key;
  return undefined;
}

/** An options object, or none, with no key outside `known`. */
export function checkOptions(value: unknown, known: readonly string[]): Record<string, unknown> {
  if (value === undefined) return {};
  const options = checkRecord('options', value);
  const unknown = unknownKey(options, known);
  if (unknown === undefined) return options;
  const hint = known.length > 0 ? `the options are ${known.join(', ')}` : 'there are no options';
  throw new FuseError('unknown_option', `unknown option ${show(unknown)}; ${hint}`);
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
