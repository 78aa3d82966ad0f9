import { allocatorOf, type Allocator } from '../backends/pool.js';
import { checkOneOf, invalid } from '../core/check.js';
import { Implementation, Rewrite } from '../graph/substitutions.js';
import { checkContext } from './device/storage.js';
import type { CompileOptions } from './types.js';

export const COMPILE_OPTIONS = ['backend', 'threads', 'fuse', 'fallback', 'gl', 'pool', 'kernels', 'rewrites'];

export type Settled = Required<Omit<CompileOptions, 'gl' | 'pool'>> &
  Pick<CompileOptions, 'gl'> & { readonly pool: Allocator };

function listOf<T>(subject: string, value: unknown, kind: new (...args: never[]) => T, maker: string): T[] {
  if (Array.isArray(value) && value.every((each) => each instanceof kind)) return [...(value as T[])];
  throw invalid(subject, `a list of what ${maker} returns`, value);
}

/** The compile options, checked and with their defaults. */
export function settle({
  backend = 'auto',
  threads = 'auto',
  fuse = true,
  fallback = true,
  gl,
  pool,
  kernels = [],
  rewrites = [],
}: Record<string, unknown>): Settled {
  if (threads !== 'auto' && !(Number.isInteger(threads) && Number(threads) >= 1)) {
    throw invalid('threads', 'a positive integer or "auto"', threads);
  }
  return {
    backend: checkOneOf('backend', backend, ['auto', 'wasm', 'webgl', 'reference']),
    threads: threads as Settled['threads'],
    fuse: checkOneOf('fuse', fuse, [true, false]),
    fallback: checkOneOf('fallback', fallback, [true, false]),
    gl: gl === undefined ? gl : checkContext('gl', gl),
    pool: allocatorOf(pool),
    kernels: listOf('kernels', kernels, Implementation, 'implement'),
    rewrites: listOf('rewrites', rewrites, Rewrite, 'defineRewrite'),
  };
}
