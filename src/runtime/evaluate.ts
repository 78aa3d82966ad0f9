// Computes values whose graph has images in it instead of placeholders.
import { checkOptions, invalid, isObject, tagOf } from '../core/check.js';
import type { Channels, Depth } from '../core/depth.js';
import { FuseError } from '../core/errors.js';
import type { Mat } from '../core/mat.js';
import { imageFrom } from '../graph/args.js';
import { CallSite } from '../graph/call-site.js';
import { capture } from '../graph/capture.js';
import type { ImageOperand } from '../graph/operands.js';
import { outlineOf, withSites } from '../graph/outline.js';
import { isGValue, type GValue, type OutputFor } from '../graph/values.js';
import { APPLY_OPTIONS } from './compile/apply-cache.js';
import type { CompileOptions } from './compile/options.js';
import { applyOutlined } from './outline-cache.js';
import type { Outputs, RunOptions, Targets } from './ports/types.js';

/**
 * Computes the result of ops that were called on images, as in `await evaluate(gaussianBlur(mat, 5))`. The images are read
 * before it returns. A graph of one shape is compiled once, whatever its images, sizes and scalars. It takes the options of
 * `apply`, where `into` is the one target.
 */
export function evaluate<
  V extends GValue,
  Into extends Targets<{ result: V }>['result' & keyof Targets<{ result: V }>] | undefined = undefined,
>(value: V, options?: CompileOptions & RunOptions<Into>): Promise<Into extends Mat | undefined ? OutputFor<V> : Into>;
/** Computes a list of values together, so that what they share is computed once. */
export function evaluate<const Values extends readonly GValue[]>(
  values: Values,
  options?: CompileOptions & Omit<RunOptions, 'into'>,
): Promise<{ -readonly [At in keyof Values]: OutputFor<Values[At]> }>;
/** Computes several values together, so that what they share is computed once. `into` names its targets. */
export function evaluate<O extends Record<keyof O, GValue>, Into extends Targets<O> = object>(
  values: O,
  options?: CompileOptions & RunOptions<Into>,
): Promise<Outputs<O, Into>>;
/** An image that no op has changed gives a copy. */
export function evaluate<D extends Depth, C extends Channels>(
  image: ImageOperand<D, C>,
  options?: CompileOptions & Omit<RunOptions, 'into'>,
): Promise<Mat<D, C>>;
export async function evaluate(values: unknown, options?: unknown): Promise<unknown> {
  const caller = { name: 'evaluate', site: new CallSite(new Error()) };
  const valueOf = (subject: string, value: unknown): GValue | undefined =>
    isGValue(value) ? value : imageFrom(subject, value, caller);
  const only = valueOf('evaluate: the value', values);
  const several = isObject(values) && ['Object', 'Array'].includes(tagOf(values)) ? Object.entries(values) : [];
  if (!only && several.length === 0)
    throw invalid('evaluate: the value', 'the result of an op, or a list or an object of them', values);
  const outputs = (only ? [['result', only] as const] : several).map(([name, given]) => {
    const value = valueOf(`evaluate: ${name}`, given);
    if (!value) throw invalid(`evaluate: ${name}`, 'the result of an op', given);
    return [name, value] as const;
  });
  const checked = checkOptions(options, APPLY_OPTIONS);
  const graph = capture({ inputs: [], outputs }, 'evaluate');
  try {
    const into = only && checked.into !== undefined ? { result: checked.into } : checked.into;
    const results = await applyOutlined(outlineOf(graph), { ...checked, into });
    return only ? results.result : Array.isArray(values) ? Object.values(results) : results;
  } catch (error) {
    if (error instanceof FuseError && error.message.includes('\0'))
      throw new FuseError(error.code, withSites(error.message, graph), { cause: error.cause });
    throw error;
  }
}
