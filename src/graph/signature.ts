// Turns the arguments of a call into a node's inputs and parameters, and back into an op's named arguments.
import { checkOptions } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import type { Arg } from './args.js';
import type { Arguments } from './graph.js';
import { isGValue, type GValue } from './values.js';

export type Signature = Readonly<Record<string, Arg<unknown>>>;

/** An array of graph values becomes one input each, named like `images[0]`. */
export function parseCall(
  args: Signature,
  options: Signature,
  given: readonly unknown[],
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
    if (Array.isArray(value) && isGValue(value[0]))
      value.forEach((item, index) => (inputs[`${name}[${index}]`] = item as GValue));
    else if (isGValue(value)) inputs[name] = value;
    else params[name] = value;
  };
  for (const [index, name] of names.entries()) take(name, args[name].parse(name, given[index]));
  const chosen = checkOptions(given[names.length], Object.keys(options));
  for (const [name, arg] of Object.entries(options)) take(name, arg.parse(name, chosen[name]));
  return { inputs, params };
}

export function regroup(flat: Arguments): Arguments {
  const grouped: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(flat)) {
    const [name, index] = key.split('[');
    if (name === key) grouped[name] = value;
    else ((grouped[name] ??= []) as unknown[])[parseInt(index)] = value;
  }
  return grouped;
}
