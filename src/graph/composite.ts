// Arguments that have graph values in them, such as `[[1, 0, dx], [0, 1, dy]]`. A host stage puts one together in each run,
// and checks it as a constant would have been checked.
import { isObject, tagOf } from '../core/check.js';
import { mapValues } from '../core/collections.js';
import { cloneMat, Mat } from '../core/mat.js';
import type { ValueRef } from '../ir/language.js';
import type { Meta } from '../ir/stage.js';
import { Pinned, type Binding, type Caller, type OpDefinition } from './graph.js';
import { ownValue } from './host-values.js';
import { handleFor, isGValue, type GValue, type ValueType } from './values.js';

/** No argument nests deeper, and a user's object may contain itself. */
const MOST_LEVELS = 5;

const isContainer = (value: unknown): value is Record<string, unknown> =>
  Array.isArray(value) || (isObject(value) && tagOf(value) === 'Object' && !(value instanceof Hole));

/** The place of a value that comes later. */
export class Hole {
  constructor(readonly index: number) {}
}

/** A copy of nested lists and records, with each other value changed. */
export function mapLeaves(value: unknown, change: (leaf: unknown) => unknown, levels = MOST_LEVELS): unknown {
  if (levels === 0 || !isContainer(value)) return change(value);
  const inner = (member: unknown): unknown => mapLeaves(member, change, levels - 1);
  return Array.isArray(value) ? value.map(inner) : mapValues(value, inner);
}

/** Whether it is a graph value that passes the test, or has one in it. */
export function hasValue(value: unknown, test: (value: GValue) => boolean = Boolean, levels = MOST_LEVELS): boolean {
  if (!isObject(value)) return false;
  if (isGValue(value)) return test(value);
  return levels > 0 && isContainer(value) && Object.values(value).some((member) => hasValue(member, test, levels - 1));
}

type Check = (subject: string, value: unknown) => unknown;

const infer: OpDefinition['infer'] = ({ meta }) => meta as Meta;

const define: OpDefinition['define'] = ({ meta, subject, template, check, isPinned, ...operands }, stages) => {
  const refs = Object.values(operands) as ValueRef[];
  return stages.host(meta as Meta, refs, (inputs) => {
    const values = refs.map((ref, at) => {
      const value = ownValue(ref, inputs[at]);
      return ref.kind === 'scalar' && ref.channels === 1 ? (value as number[])[0] : value;
    });
    const filled = mapLeaves(template, (leaf) => (leaf instanceof Hole ? values[leaf.index] : leaf));
    const checked = (check as Check)(subject as string, filled);
    return isPinned ? new Pinned(checked) : checked;
  });
};

/** A value that is `check(subject, value)` in each run. With `binds`, what reads it is built when it is known. */
export function composite(
  type: ValueType,
  check: Check,
  subject: string,
  value: unknown,
  { name, site }: Caller,
  binds?: Binding,
): GValue {
  const operands: GValue[] = [];
  const template = mapLeaves(value, (leaf) =>
    isGValue(leaf) ? new Hole(operands.push(leaf) - 1) : leaf instanceof Mat ? cloneMat(leaf as Mat) : leaf,
  );
  return handleFor(type, {
    kind: 'op',
    op: { name, binds, infer, define },
    inputs: Object.fromEntries(operands.entries()),
    params: { meta: binds ? { kind: 'opaque' } : type, subject, template, check, isPinned: binds === 'constant' },
    site,
  });
}
