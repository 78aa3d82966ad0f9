// From the arguments of a call to JSON.
import { isObject, show, tagOf } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import { checkMat, cloneMat, Mat, type MatLike } from '../core/mat.js';
import { isGValue, type GValue } from '../graph/values.js';
import { depthOfArray, specialName, writeElements } from './elements.js';
import { isPlain, MOST_LEVELS, type Json } from './format.js';
import type { Callable } from './ops.js';

export const unsaveable = (message: string): FuseError => new FuseError('unsupported', message);

/** Whether it is a Mat or an object that passes for one. Its rows may have gaps, which are not saved. */
function isMatLike(value: object): value is MatLike {
  if (value instanceof Mat) return true;
  if (!isPlain(value) || !('depth' in value && ArrayBuffer.isView(value.data))) return false;
  try {
    return Boolean(checkMat('', value));
  } catch {
    return false;
  }
}

/** The graph values and functions in an argument. It throws if anything else in it has no form in a file. */
export function referencesIn(subject: string, argument: unknown): (GValue | Callable)[] {
  const found: (GValue | Callable)[] = [];
  function visit(value: unknown, level: number): void {
    if (isGValue(value) || typeof value === 'function') found.push(value as GValue | Callable);
    else if (level > MOST_LEVELS) throw unsaveable(`${subject} contains itself, or nests deeper than ${MOST_LEVELS}`);
    else if (isObject(value) && (isMatLike(value) || (ArrayBuffer.isView(value) && depthOfArray(value)))) return;
    else if (Array.isArray(value) || isPlain(value))
      for (const member of Object.values(value)) visit(member, level + 1);
    else if (isObject(value) || typeof value === 'bigint' || typeof value === 'symbol') {
      const what =
        tagOf(value) === 'Object' ? `an object of the class ${(value as object).constructor.name}` : show(value);
      throw unsaveable(`${subject} holds ${what}, which a saved graph cannot`);
    }
  }
  visit(argument, 1);
  return found;
}

/** `value` has passed {@link referencesIn}. */
export function writeValue(value: unknown, writeReference: (reference: GValue | Callable) => Json): Json {
  if (value === undefined) return { $undefined: true };
  if (typeof value === 'number') {
    const name = specialName(value);
    return name === undefined ? value : { $number: name };
  }
  if (isGValue(value) || typeof value === 'function') return writeReference(value as GValue | Callable);
  if (!isObject(value)) return value as Json;
  if (isMatLike(value)) return writeMat(value);
  if (ArrayBuffer.isView(value))
    return { $array: { depth: depthOfArray(value) as string, ...writeElements(value as unknown as Uint8Array) } };
  if (Array.isArray(value)) return Array.from(value, (item) => writeValue(item, writeReference));
  return Object.fromEntries(
    Object.entries(value)
      .filter(([, member]) => member !== undefined)
      .map(([key, member]) => [key.startsWith('$') ? `$${key}` : key, writeValue(member, writeReference)]),
  );
}

export function writeMat(mat: unknown): Json {
  const { width, height, depth, channels, data } = cloneMat(checkMat('an image', mat));
  return { $mat: { width, height, depth, channels, ...writeElements(data) } };
}
