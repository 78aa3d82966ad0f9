// From a value of a graph to the public call that makes it again.
import { isObject } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import type { Arg } from '../graph/args.js';
import { CallSite } from '../graph/call-site.js';
import { givenIn } from '../graph/given.js';
import { definitions, type OpCall } from '../graph/graph.js';
import { publicCalls, type Callee, type PublicCall, type Signatures } from '../graph/public-call.js';
import { parseCall } from '../graph/signature.js';
import { isGValue, recipeOf, type GValue } from '../graph/values.js';
import { builtInOps, type Callable } from './ops.js';
import { givesSame } from './same.js';
import { referencesIn, unsaveable } from './write-values.js';

export interface Call {
  readonly callee: Callee;
  /** Whether the user has defined it, whatever its name is. */
  readonly isOwn: boolean;
  readonly args: readonly unknown[];
  /** With the defaults spelled out. */
  readonly options: Readonly<Record<string, unknown>>;
}

export const isGiven = (value: GValue): boolean => givenIn(recipeOf(value)) !== undefined;

const ofCallbacks = new WeakMap<GValue, PublicCall>();

/** One object for all the results of a call; nothing for a placeholder, or for a node that only the compiler knows. */
export function publicCallOf(value: GValue): PublicCall | undefined {
  const recipe = recipeOf(value);
  if (publicCalls.has(value) || recipe.kind !== 'op' || !recipe.op.args?.callback) return publicCalls.get(value);
  // `derive`, `map` and `filter` are in every bundle, and their nodes tell all that there is to know.
  const [{ op, inputs, params }, known] = [recipe, ofCallbacks.get(value)];
  const operands = Object.values(inputs);
  const call: PublicCall = known ?? [op, [op.name === 'derive' ? operands : operands[0], params.callback], value];
  ofCallbacks.set(value, call);
  return call;
}

/** The node that has the arguments. Each of several results is a node of its own, which picks from that one. */
function nodeOf(result: unknown): OpCall<GValue> {
  if (isGValue(result)) return recipeOf(result) as OpCall<GValue>;
  return nodeOf(nodeOf(Object.values(result as object)[0]).inputs.whole);
}

/** The first of some candidates that `test` passes without an error, in a list; or an empty list. */
function firstThat<T>(candidates: readonly T[], test: (candidate: T) => boolean): T[] {
  for (const candidate of candidates) {
    try {
      if (test(candidate)) return [candidate];
    } catch {
      // It does not fit.
    }
  }
  return [];
}

/**
 * An argument that can be saved, and that gives the node what it has now. What was passed may have changed since, or be of the
 * user's own class. The op's copy then stands in for it.
 */
function settle(node: OpCall<GValue>, name: string, arg: Arg<unknown>, passed: unknown): unknown {
  const inputs = Object.entries(node.inputs).filter(([key]) => key.split('[')[0] === name);
  const wanted = [Object.fromEntries(inputs), node.params[name]];
  // An image that was passed is read when the GComputation is made, so its node stands for it.
  let value = passed;
  for (const [key, input] of inputs.filter(([, each]) => isGiven(each))) {
    const member = key.slice(name.length + 1, -1);
    value = key === name ? input : Object.assign(Array.isArray(value) ? [] : {}, value, { [member]: input });
  }
  const candidates = [
    ...(value === undefined ? [arg.fallback] : []),
    value,
    ...(inputs.length === 0 ? [node.params[name]] : []),
  ];
  const found = firstThat(candidates, (candidate) => {
    referencesIn(name, candidate);
    return givesSame(() => {
      const parsed = parseCall({ [name]: arg }, {}, [candidate], { name: node.op.name, site: new CallSite(undefined) });
      return [parsed.inputs, parsed.params[name]];
    }, wanted);
  });
  if (found.length > 0) return found[0];
  for (const candidate of candidates) referencesIn(name, candidate);
  throw unsaveable(`${name} has changed since the call; pass a copy that stays as it is`);
}

function settleAll(
  node: OpCall<GValue>,
  signatures: Signatures,
  passed: readonly unknown[],
): Pick<Call, 'args' | 'options'> {
  const [args, options] = [signatures.args, signatures.options ?? {}].map(Object.entries<unknown>) as [
    string,
    Arg<unknown>,
  ][][];
  const chosen = passed[args.length];
  return {
    args: args.map(([name, arg], at) => settle(node, name, arg, passed[at])),
    options: Object.fromEntries(
      options
        .map(([name, arg]) => [name, settle(node, name, arg, isObject(chosen) ? chosen[name] : undefined)] as const)
        .filter(([, value]) => value !== undefined),
    ),
  };
}

/** As a file's node is called: the options come last, if there are any. */
export const allArguments = (args: readonly unknown[], options: object): unknown[] =>
  Object.keys(options).length > 0 ? [...args, options] : [...args];

/** The arguments with which `op`, which chooses among several definitions, makes this node; nothing if none do. */
function argumentsFor(
  op: Callable,
  node: OpCall<GValue>,
  { args, options }: Pick<Call, 'args' | 'options'>,
): unknown[] | undefined {
  const forms = [args.filter((each) => each !== undefined), [...args]];
  return firstThat(forms, (form) =>
    givesSame(() => {
      const again = nodeOf(op(...allArguments(form, options)));
      return [again.op === node.op, again.inputs, again.params];
    }, [true, node.inputs, node.params]),
  ).at(0);
}

export function callFor([callee, passed, result, signatures]: PublicCall): Call {
  if (!signatures) return { callee, isOwn: false, args: passed, options: {} };
  const node = nodeOf(result);
  const { args, options } = settleAll(node, signatures, passed);
  const op = builtInOps().get(callee.name);
  const builtIn = op === callee ? args : op && argumentsFor(op, node, { args, options });
  // It would otherwise pass for the user's.
  if (!builtIn && op && definitions.get(op) === node.op)
    throw new FuseError('unsupported', 'its arguments cannot be saved in a form that it takes again');
  return { callee, isOwn: !builtIn, args: builtIn ?? args, options };
}
