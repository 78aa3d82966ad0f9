import type { Channels, Depth } from '../../core/depth.js';
import { CallSite } from '../../graph/call-site.js';
import type { OpDefinition } from '../../graph/graph.js';
import type { ImageOperand } from '../../graph/operands.js';
import { applied, like, type Keepable } from '../../graph/state.js';
import type { GMat } from '../../graph/values.js';
import type { ValueRef } from '../../ir/language.js';
import { branching } from './runner.js';
import { SlowBranch } from './slow-branch.js';
import { splitGraph } from './split.js';

const DESYNC: OpDefinition = /* @__PURE__ */ (() => ({
  ...like('desync', ({ src }) => src as ValueRef),
  startsBranch: true,
}))();

/**
 * Marks all that is computed from `src` as a slow branch. In a stream it takes the latest frame whenever it is free, and its
 * outputs are present only on frames by which it has finished another. Outside a stream it changes nothing.
 *
 * @opencv `gapi::streaming::desync`
 * @example cornerHarris(desync(gray), 2, 3, 0.04)
 */
export function desync<T extends Keepable>(src: T): T;
export function desync<D extends Depth, C extends Channels>(src: ImageOperand<D, C>): GMat<D, C>;
export function desync(src: unknown): unknown {
  Object.assign(branching, { splitGraph, SlowBranch });
  return applied(DESYNC, new CallSite(new Error()), src);
}
