import { expect } from 'vitest';

/** vitest takes microseconds for each element of a typed array. Arrays that differ are still left to it. */
expect.addEqualityTesters([
  (a: any, b: any) => {
    if (!ArrayBuffer.isView(a) || a instanceof DataView || a.constructor !== b?.constructor) return undefined;
    const own = a as Uint8Array;
    return (own.length === b.length && own.every((value, at) => Object.is(value, b[at]))) || undefined;
  },
]);
