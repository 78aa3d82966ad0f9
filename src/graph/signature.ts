// Turns the arguments of a call into a node's inputs and parameters, and back into an op's named arguments.
import { checkOptions, isObject } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import type { Arg } from './args.js';
import { composite } from './composite.js';
import type { Arguments, Caller } from './graph.js';
import { isGValue, type GValue } from './values.js';

export type Signature = Readonly<Record<string, Arg<unknown>>>;

export interface Parsed {
  readonly inputs: Record<string, GValue>;
  readonly params: Record<string, unknown>;
}

/** Graph values inside an array or an object become one input each, named like `images[0]` or `rect[x]`. */
export function addArgument({ inputs, params }: Parsed, name: string, value: unknown): void {
  if (isGValue(value)) {
    inputs[name] = value;
    return;
  }
  const members = isObject(value) ? Object.entries(value) : [];
  for (const [key, member] of members) if (isGValue(member)) inputs[`${name}[${key}]`] = member;
  const constants = members.filter(([, member]) => !isGValue(member));
  params[name] =
    constants.length === members.length ? value : Array.isArray(value) ? [] : Object.fromEntries(constants);
}

/** `pinned` names the inputs that stand for constants, and become parameters when a run has told them. */
export function parseCall(
  args: Signature,
  options: Signature,
  given: readonly unknown[],
  caller?: Caller,
): Parsed & { readonly pinned: readonly string[] } {
  const names = Object.keys(args);
  if (given.length > names.length + 1) {
    throw new FuseError(
      'invalid_argument',
      `takes (${names.join(', ')}) and options, but got ${given.length} arguments`,
    );
  }
  const parsed = { inputs: {}, params: {}, pinned: [] as string[] };
  const take = (name: string, arg: Arg<unknown>, value: unknown): void => {
    const isPinned = caller && arg.pins?.(value);
    if (isPinned) parsed.pinned.push(name);
    addArgument(
      parsed,
      name,
      isPinned
        ? composite({ kind: 'opaque' }, arg.parse, name, value, caller, 'constant')
        : arg.parse(name, value, caller),
    );
  };
  for (const [index, name] of names.entries()) take(name, args[name], given[index]);
  const chosen = checkOptions(given[names.length], Object.keys(options));
  for (const [name, arg] of Object.entries(options)) take(name, arg, chosen[name]);
  return parsed;
}

/** `flat` lists the parameters before the inputs. */
export function regroup(flat: Arguments): Arguments {
  const grouped: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(flat)) {
    const [name, member] = key.split(/[[\]]/);
    const whole = grouped[name];
    grouped[name] = name === key ? value : Object.assign(Array.isArray(whole) ? [] : {}, whole, { [member]: value });
  }
  return grouped;
}
