import { isObject, tagOf } from '../core/check.js';
import { sameItems } from '../core/collections.js';
import { cloneMat, Mat } from '../core/mat.js';
import { CallSite } from '../graph/call-site.js';
import { isGValue, recipeOf, type GValue } from '../graph/values.js';
import { bytesOf } from './elements.js';
import { isPlain } from './format.js';

const TRIAL = 'a trial';

/** Whether what `parse` gives makes an op do the same as `wanted`. Closures cannot be compared, and pass. */
export function givesSame(parse: () => unknown, wanted: unknown): boolean {
  const compared = new Map<object, object>();
  function same(a: unknown, b: unknown): boolean {
    if (Object.is(a, b) || (typeof a === 'function' && typeof b === 'function')) return true;
    if (!isObject(a) || !isObject(b)) return false;
    if (compared.get(a) === b) return true;
    compared.set(a, b);
    if (isGValue(a) || isGValue(b)) return isGValue(a) && isGValue(b) && sameHidden(a, b);
    if (a instanceof Mat && b instanceof Mat)
      return same({ ...(cloneMat(a as Mat) as object) }, { ...(cloneMat(b as Mat) as object) });
    if (ArrayBuffer.isView(a) && ArrayBuffer.isView(b)) return sameElements(a, b);
    if (tagOf(a) !== tagOf(b) || isPlain(a) !== isPlain(b)) return false;
    if (a instanceof Map || a instanceof Set) return same([...a], [...(b as unknown as Iterable<unknown>)]);
    for (const key in a) if (!same(a[key], b[key])) return false;
    for (const key in b) if (!(key in a) && b[key] !== undefined) return false;
    return true;
  }
  /** The nodes that parsing adds are made anew each time. Those that the user holds are equal only to themselves. */
  function sameHidden(a: GValue, b: GValue): boolean {
    const [x, y] = [recipeOf(a), recipeOf(b)];
    if (x.kind === 'constant' && y.kind === 'constant') return same(x.values, y.values);
    if (x.kind !== 'op' || y.kind !== 'op' || x.site.toString() !== TRIAL) return false;
    return same(x.inputs, y.inputs) && same(x.params, y.params);
  }
  return same(CallSite.within({ place: TRIAL }, parse), wanted);
}

function sameElements(a: ArrayBufferView, b: ArrayBufferView): boolean {
  const [typeA, typeB] = [a, b].map((each) => tagOf(each).replace('Clamped', ''));
  return typeA === typeB && sameItems(bytesOf(a) as unknown as number[], bytesOf(b) as unknown as number[]);
}
