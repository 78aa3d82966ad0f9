// The functions that a saved graph may name. They are found among the package's exports, so a new op needs no entry here.
import { checkRecord, invalid, show } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import { definitions } from '../graph/graph.js';
import { helpers } from '../graph/public-call.js';
import * as library from '../index.js';
// This part of `fusecv/infer` loads no ONNX Runtime.
import * as networks from '../infer/index.js';

/** Your own ops and functions: by the names that a saved graph knows them by, or as a list, under the names that they have. */
export type OwnOps =
  Readonly<Record<string, (...args: never[]) => unknown>> | readonly ((...args: never[]) => unknown)[];

export type Callable = (...args: unknown[]) => unknown;

/** These add a node without being made by `defineOp`. */
const WRITTEN_OUT: readonly string[] = ['delay', 'desync', 'imageFromTensor', 'seqId', 'timestamp', 'toFrame'];

let found: ReadonlyMap<string, Callable> | undefined;

/** By name. The rest of the exports, such as `setLimits` and `glslKernel`, are out of a file's reach. */
export function builtInOps(): ReadonlyMap<string, Callable> {
  const isOp = ([name, value]: [string, object]): boolean =>
    definitions.has(value) || helpers.has(value) || WRITTEN_OUT.includes(name);
  return (found ??= new Map(Object.entries<object>({ ...library, ...networks }).filter(isOp) as [string, Callable][]));
}

export function checkOwnOps(ops: unknown = {}): ReadonlyMap<string, Callable> {
  const named = new Map<string, Callable>();
  const isList = Array.isArray(ops);
  for (const [key, op] of Object.entries(isList ? ops : checkRecord('ops', ops))) {
    if (typeof op !== 'function') throw invalid(isList ? `ops[${key}]` : `ops.${key}`, 'an op or a function', op);
    const name = isList ? (op as Callable).name : key;
    if (name === '') throw new FuseError('invalid_argument', 'one of ops has no name; pass ops as { name: op }');
    if ((named.get(name) ?? op) !== op)
      throw new FuseError('invalid_argument', `two of ops are named ${show(name)}; pass ops as { name: op }`);
    named.set(name, op as Callable);
  }
  return named;
}
