// Images that an op is given in place of graph values. `evaluate` makes inputs of them, and a `GComputation` copies them.
import { isObject } from '../core/check.js';
import { checkChannels, checkDepth, descOf, type PixelFormat } from '../core/desc.js';
import { checkMat, cloneMat } from '../core/mat.js';
import { browserDesc } from '../io/canvas.js';
import type { CallSite } from './call-site.js';
import type { OpDefinition, Recipe } from './graph.js';
import { handleFor, type GValue, type ValueType } from './values.js';

/** Its parameter is a function, which keeps the compiler from freezing or comparing what the user owns. */
type Read = () => unknown;

const GIVEN: OpDefinition = {
  name: 'constant',
  infer: ({ read }) => ({ kind: 'image', ...descOf(checkMat('the image', (read as Read)())) }),
  define: ({ read }, stages) => stages.constant(cloneMat(checkMat('the image', (read as Read)()))),
};

/** The format of anything that can stand for a `GMat`; nothing for other values. */
export function formatOfImage(subject: string, value: unknown): PixelFormat | undefined {
  const shown = browserDesc(subject, value);
  if (shown || !isObject(value) || !('depth' in value)) return shown;
  if (value.kind !== 'image' && !('isOnDevice' in value))
    return 'data' in value && 'width' in value ? checkMat(subject, value) : undefined;
  return { depth: checkDepth(subject, value.depth), channels: checkChannels(subject, value.channels) };
}

/** A handle for `value`, which is not read yet. */
export function given(type: ValueType, value: unknown, site: CallSite): GValue {
  return handleFor(type, { kind: 'op', op: GIVEN, inputs: {}, params: { read: () => value }, site });
}

/** What a node from {@link given} holds; nothing for any other. */
export const givenIn = (node: Recipe<unknown>): unknown =>
  node.kind === 'op' && node.op === GIVEN ? (node.params.read as Read)() : undefined;
