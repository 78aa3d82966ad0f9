import { isObject, tagOf } from './check.js';

/** Whether two values have equal contents, as lists, records and Mats do. Functions are equal only to themselves. */
export function sameData(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (!isObject(a) || !isObject(b) || a.constructor !== b.constructor) return false;
  if (ArrayBuffer.isView(a)) {
    const [first, second] = [a, b] as unknown as number[][];
    return first.length === second.length && first.every((element, at) => Object.is(element, second[at]));
  }
  const keys = Object.keys(a);
  // The platform's objects, such as a DOMRect, keep their contents out of sight.
  if (keys.length === 0 && !['Object', 'Array'].includes(tagOf(a))) return false;
  return keys.length === Object.keys(b).length && keys.every((key) => key in b && sameData(a[key], b[key]));
}
