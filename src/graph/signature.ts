// Turns the arguments of a call into a node's inputs and parameters, and back into an op's named arguments.
import { checkOptions, isObject } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import type { Arg } from './args.js';
import type { Arguments, Caller } from './graph.js';
import { isGValue, type GValue } from './values.js';

export type Signature = Readonly<Record<string, Arg<unknown>>>;

/** Graph values inside an array or an object become one input each, named like `images[0]` or `rect[x]`. */
export function parseCall(
  args: Signature,
  options: Signature,
  given: readonly unknown[],
  caller?: Caller,
): { inputs: Record<string, GValue>; params: Arguments } {
  const names = Object.keys(args);
  if (given.length > names.length + 1) {
    throw new FuseError(
      'invalid_argument',
      `takes (${names.join(', ')}) and options, but got ${given.length} arguments`,
    );
  }
  const inputs: Record<string, GValue> = {};
  const params: Record<string, unknown> = {};
  const take = (name: string, value: unknown): void => {
    const members = !isGValue(value) && isObject(value) ? Object.entries(value) : [];
    for (const [key, member] of members) if (isGValue(member)) inputs[`${name}[${key}]`] = member;
    const constants = members.filter(([, member]) => !isGValue(member));
    if (isGValue(value)) inputs[name] = value;
    else
      params[name] =
        constants.length === members.length ? value : Array.isArray(value) ? [] : Object.fromEntries(constants);
  };
  for (const [index, name] of names.entries()) take(name, args[name].parse(name, given[index], caller));
  const chosen = checkOptions(given[names.length], Object.keys(options));
  for (const [name, arg] of Object.entries(options)) take(name, arg.parse(name, chosen[name]));
  return { inputs, params };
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
