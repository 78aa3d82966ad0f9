import { invalid } from '../core/check.js';
import { blaming, CallSite } from './call-site.js';
import { callbackOn } from './host-values.js';
import { handleFor, isGValue, type GOpaque, type GValue, type OutputFor } from './values.js';

/**
 * A value that `compute` makes from others in each run. It gets what a run would give for each, and may be async. Ops take the
 * result as a number, a size, a rect, a matrix or a list, whichever it holds.
 */
export function derive<const Values extends readonly GValue[], T>(
  values: Values,
  compute: (...values: { -readonly [At in keyof Values]: OutputFor<Values[At]> }) => T,
): GOpaque<Awaited<T>> {
  const site = new CallSite(new Error());
  blaming('derive', site, () => {
    if (!Array.isArray(values) || !values.every((value) => isGValue(value) && value.kind !== 'frame'))
      throw invalid('values', 'a list of GMats, GScalars, GArrays and GOpaques', values);
  });
  return handleFor({ kind: 'opaque' }, callbackOn('derive', site, values, compute)) as GOpaque<Awaited<T>>;
}
