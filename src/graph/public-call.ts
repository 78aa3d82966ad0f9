// The call of a public function that made a value. A saved graph is made of these, and so knows nothing of nodes.
import { cloneMat, Mat } from '../core/mat.js';
import { mapLeaves } from './composite.js';

/** What was called: a function, or only the name of a part of one. */
export interface Callee {
  readonly name: string;
}

/** The kinds of the positional arguments and of the options, by name. */
export interface Signatures {
  readonly args: Readonly<Record<string, unknown>>;
  readonly options?: Readonly<Record<string, unknown>>;
}

export type PublicCall = readonly [callee: Callee, args: readonly unknown[], result: unknown, signatures?: Signatures];

/** By each value that a call gave. */
export const publicCalls = new WeakMap<object, PublicCall>();

/** The functions that make a kernel or a matrix, and add a node only if an argument comes from the graph. */
export const helpers = /* @__PURE__ */ new WeakSet<object>();

/** A small Mat may be a kernel that the user fills again for the next call. Instances of other classes are not looked into. */
function copyOf(value: unknown, levels: number): unknown {
  if (value instanceof Mat && value.width * value.height < 1e4) return cloneMat(value as Mat);
  const isOpen = levels > 0 && (Array.isArray(value) || (value as object | undefined)?.constructor === Object);
  return isOpen ? mapLeaves(value, (member) => copyOf(member, levels - 1), 1) : value;
}

/**
 * Notes where `result` came from, and returns it. The user may go on changing the arguments, so the outer levels are copied. To copy
 * all would slow `evaluate` down, so saving checks the rest against `signatures`.
 */
export function recorded<T>(callee: Callee, args: readonly unknown[], result: T, signatures?: Signatures): T {
  const call: PublicCall = [callee, copyOf(args, 3) as unknown[], result, signatures];
  mapLeaves(result, (value) => publicCalls.set(value as object, call));
  return result;
}
