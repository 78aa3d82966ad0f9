import type { HostRef, ValueRef } from '../ir/language.js';
import type { StageBuilder } from '../ir/stage-builder.js';
import { isRef } from './host-values.js';

/** What a host stage gets for {@link settingsOf}. */
export type Settings<T> = { readonly [Name in keyof T]: Exclude<T[Name], HostRef> };

/** One input for a host stage, with the values that some `setting` arguments have in the run. */
export function settingsOf(stages: StageBuilder, settings: object): ValueRef {
  const changing = Object.entries(settings).filter((entry): entry is [string, ValueRef] => isRef(entry[1]));
  return stages.host(
    { kind: 'opaque' },
    changing.map(([, ref]) => ref),
    (values) => ({ ...settings, ...Object.fromEntries(changing.map(([name], at) => [name, values[at]])) }),
  );
}
