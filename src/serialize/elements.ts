// Numbers, and the elements of Mats and typed arrays, in JSON.
import { tagOf } from '../core/check.js';
import { numberKey } from '../core/collections.js';
import { DEPTH_NAMES, DEPTHS, isFloatDepth, type Depth, type DepthArrays } from '../core/depth.js';
import { FuseError } from '../core/errors.js';
import { allocate } from '../core/limits.js';
import { listIn, malformed, textIn, type JsonRecord } from './format.js';

type Elements = DepthArrays[Depth];

/** A table of bytes is still written as numbers, which people can read. */
const MOST_LISTED = 256;

/** Few enough to be the arguments of one call, and a multiple of three, so that pieces of base64 can be joined. */
const PIECE = 3 * 2 ** 12;

const SPECIALS: readonly unknown[] = ['NaN', 'Infinity', '-Infinity', '-0'];

/** The name of a number that JSON lacks; nothing for the others. */
export const specialName = (value: number): string | undefined =>
  Number.isFinite(value) && !Object.is(value, -0) ? undefined : numberKey(value);

export function specialNamed(subject: string, name: unknown): number {
  if (!SPECIALS.includes(name)) throw malformed(subject, '"NaN", "Infinity", "-Infinity" or "-0"', name);
  return Number(name);
}

export const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

/** Nothing for a view that no Mat could hold. */
export const depthOfArray = (view: ArrayBufferView): Depth | undefined =>
  DEPTH_NAMES.find((depth) => DEPTHS[depth].array.name === tagOf(view).replace('Clamped', ''));

/** The members `data` or `base64`. Only bytes keep the payload of a NaN. */
export function writeElements(elements: Elements): JsonRecord {
  if (elements.length <= MOST_LISTED && !elements.some(Number.isNaN))
    return { data: Array.from(elements, (value) => specialName(value) ?? value) };
  const bytes = bytesOf(elements);
  let base64 = '';
  for (let at = 0; at < bytes.length; at += PIECE)
    base64 += btoa(Reflect.apply(String.fromCharCode, undefined, bytes.subarray(at, at + PIECE)) as string);
  return { base64 };
}

/** The memory that this takes follows from the length of the text, and never from a size that the file claims. */
export function readElements(subject: string, depth: Depth, { data, base64 }: Record<string, unknown>): Elements {
  if ((data === undefined) === (base64 === undefined))
    throw new FuseError('invalid_data', `${subject} must have either data or base64`);
  return data === undefined
    ? fromBase64(`${subject}.base64`, depth, base64)
    : fromList(`${subject}.data`, depth, listIn(`${subject}.data`, data));
}

function zeros(depth: Depth, length: number): Elements {
  return allocate(length * DEPTHS[depth].bytes, () => new DEPTHS[depth].array(length));
}

function fromList(subject: string, depth: Depth, items: readonly unknown[]): Elements {
  const [elements, isFloat] = [zeros(depth, items.length), isFloatDepth(depth)];
  for (const [at, item] of items.entries()) {
    const isSpecial = isFloat && SPECIALS.includes(item);
    if (!isSpecial && typeof item !== 'number') throw malformed(`${subject}[${at}]`, 'a number', item);
    elements[at] = Number(item);
    const fits = isFloat ? isSpecial || Number.isFinite(elements[at]) : elements[at] === item;
    if (!fits) throw malformed(`${subject}[${at}]`, `a number that ${depth} holds`, item);
  }
  return elements;
}

function fromBase64(subject: string, depth: Depth, value: unknown): Elements {
  const text = textIn(subject, value);
  let binary: string;
  try {
    binary = atob(text);
  } catch {
    throw malformed(subject, 'base64', text);
  }
  const { bytes: step } = DEPTHS[depth];
  if (binary.length % step !== 0)
    throw new FuseError('invalid_data', `${subject} has ${binary.length} bytes, but each ${depth} takes ${step}`);
  const elements = zeros(depth, binary.length / step);
  const bytes = bytesOf(elements);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  return elements;
}
