import { checkList } from '../core/check.js';
import { blaming, CallSite } from './call-site.js';
import { callbackOn } from './host-values.js';
import { checkKeepable } from './state.js';
import { handleFor, type GOpaque, type GValue, type OutputFor } from './values.js';

/**
 * A value that `compute` makes from others in each run. It gets what a run would give for each, and may be async. Ops take the
 * result as a number, a size, a rect, a matrix or a list, whichever it holds.
 */
export function derive<const Values extends readonly GValue[], T>(
  values: Values,
  compute: (...values: { -readonly [At in keyof Values]: OutputFor<Values[At]> }) => T,
): GOpaque<Awaited<T>> {
  const site = new CallSite(new Error());
  const operands = blaming('derive', site, () =>
    checkList('values', values).map((value, at) => checkKeepable(`values[${at}]`, value, site)),
  );
  return handleFor({ kind: 'opaque' }, callbackOn('derive', site, operands, compute)) as GOpaque<Awaited<T>>;
}
