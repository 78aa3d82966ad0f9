// Computes values whose graph has images in it instead of placeholders.
import { checkOptions, invalid, tagOf } from '../core/check.js';
import { mapValues } from '../core/collections.js';
import type { Channels, Depth } from '../core/depth.js';
import { FuseError } from '../core/errors.js';
import type { Mat } from '../core/mat.js';
import { imageFrom } from '../graph/args.js';
import { CallSite } from '../graph/call-site.js';
import { capture } from '../graph/capture.js';
import type { ImageOperand } from '../graph/operands.js';
import { outlineOf, withSites } from '../graph/outline.js';
import { isGValue, type Evaluated, type GValue, type OutputFor } from '../graph/values.js';
import { APPLY_OPTIONS } from './compile/apply-cache.js';
import type { CompileOptions } from './compile/options.js';
import { applyOutlined } from './outline-cache.js';
import type { Outputs, Results, RunOptions, Targets } from './ports/types.js';

/** The name of a value that comes alone. */
const ONLY = 'the value';

/** A user's object may contain itself. */
const MOST_NESTING = 8;

/**
 * Computes the result of ops that were called on images, as in `await evaluate(gaussianBlur(mat, 5))`. The images are read
 * before it returns. A graph of one shape is compiled once, whatever its images, sizes and scalars. It takes the options of
 * `apply`, where `into` is the one target.
 */
export function evaluate<
  V extends GValue,
  Into extends Targets<{ result: V }>['result' & keyof Targets<{ result: V }>] | undefined = undefined,
>(
  value: V,
  options?: CompileOptions & RunOptions<Into>,
): Promise<Into extends Mat | undefined ? OutputFor<V> : NoInfer<Into>>;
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
/** Lists and objects may nest, as when ops have several results. */
export function evaluate<const V extends object>(
  values: V,
  options?: CompileOptions & Omit<RunOptions, 'into'>,
): Promise<Evaluated<V>>;
export async function evaluate(values: unknown, options?: unknown): Promise<unknown> {
  const caller = { name: 'evaluate', site: new CallSite(new Error()) };
  const outputs: [string, GValue][] = [];
  /** Adds the outputs in `given`, and returns what puts their results in its shape. */
  function collect(path: readonly string[], given: unknown): (results: Results) => unknown {
    const subject = `evaluate: ${path.join('.') || 'the value'}`;
    const value = isGValue(given) ? given : imageFrom(subject, given, caller);
    if (value) {
      const name = path.length === 0 ? ONLY : path.length === 1 ? path[0] : JSON.stringify(path);
      outputs.push([name, value]);
      return (results) => results[name];
    }
    if (!['Object', 'Array'].includes(tagOf(given)) || path.length > MOST_NESTING)
      throw invalid(subject, 'the result of an op, or a list or an object of them', given);
    const members = mapValues(given as Results, (member, key) => collect([...path, key], member));
    return (results) => {
      const filled = mapValues(members, (member) => member(results));
      return Array.isArray(given) ? Object.values(filled) : filled;
    };
  }
  const arrange = collect([], values);
  const checked = checkOptions(options, APPLY_OPTIONS);
  if (outputs.length === 0) return arrange({});
  const isOne = outputs[0][0] === ONLY;
  const graph = capture({ inputs: [], outputs }, 'evaluate');
  try {
    const into = isOne && checked.into !== undefined ? { [outputs[0][0]]: checked.into } : checked.into;
    return arrange(await applyOutlined(outlineOf(graph), { ...checked, into }));
  } catch (error) {
    if (error instanceof FuseError && error.message.includes('\0'))
      throw new FuseError(error.code, withSites(error.message, graph), { cause: error.cause });
    throw error;
  }
}
