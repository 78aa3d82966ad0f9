// Values as host stages get and give them, and the op behind `derive`, `map` and `filter`.
import { invalid, isObject } from '../core/check.js';
import { cloneMat, type Mat } from '../core/mat.js';
import type { ValueRef } from '../ir/language.js';
import type { HostMeta } from '../ir/stage.js';
import type { StageBuilder } from '../ir/stage-builder.js';
import { blaming, type CallSite } from './call-site.js';
import { definitions, type OpCall, type OpDefinition, type Varying } from './graph.js';

export const isRef = (value: unknown): value is ValueRef => isObject(value) && 'kind' in value && 'id' in value;

/** What a host stage can take as an input, for a value of the run or a constant. */
export const refOf = (stages: StageBuilder, value: unknown): ValueRef =>
  isRef(value) ? value : stages.host({ kind: 'opaque' }, [], () => value);

/** A copy that a user's function may keep or change. The items of a list are shared. */
export function ownValue({ kind }: ValueRef, value: unknown): unknown {
  return kind === 'image' ? cloneMat(value as Mat) : kind === 'opaque' ? value : [...(value as unknown[])];
}

/** A constant that only host stages read, which can as well arrive in each run. */
export const ANY_VALUE: Varying = { parse: (_, value) => value, vary: (value, standIn) => standIn(value) };

type Callback = (...values: unknown[]) => unknown;

const definitionFor = (name: string, kind: HostMeta['kind']): OpDefinition => ({
  name,
  args: { callback: ANY_VALUE },
  infer: () => ({ kind }),
  define({ callback, ...operands }, stages) {
    const refs = Object.values(operands) as ValueRef[];
    const run = ([call, ...given]: readonly unknown[]): unknown => {
      const values = refs.map((ref, at) => ownValue(ref, given[at]));
      if (kind === 'opaque') return (call as Callback)(...values);
      // An op would take the index for its options.
      const each = definitions.has(call as Callback) ? (item: unknown) => (call as Callback)(item) : (call as Callback);
      return (values[0] as unknown[])[name as 'map'](each);
    };
    return stages.host({ kind }, [refOf(stages, callback), ...refs], run, { isAsync: kind === 'opaque' });
  },
});

const CALLS = {
  derive: definitionFor('derive', 'opaque'),
  map: definitionFor('map', 'opaque'),
  mapItems: definitionFor('map', 'array'),
  filter: definitionFor('filter', 'array'),
};

/** A call of a user's function in each run. */
export function callbackOn<Input>(
  use: keyof typeof CALLS,
  site: CallSite,
  operands: readonly Input[],
  callback: unknown,
): OpCall<Input> {
  const op = CALLS[use];
  blaming(op.name, site, () => {
    if (typeof callback !== 'function') throw invalid('the callback', 'a function', callback);
  });
  return { kind: 'op', op, inputs: Object.fromEntries(operands.entries()), params: { callback }, site };
}
