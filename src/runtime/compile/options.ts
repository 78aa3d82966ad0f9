import { allocatorOf, type Allocator, type BufferPool } from '../../backends/buffer-pool.js';
import type { BackendPlugin } from '../../backends/plugin.js';
import { checkOneOf, invalid } from '../../core/check.js';
import { Rewrite } from '../../graph/substitutions.js';
import type { BrowserType } from '../ports/types.js';
import { checkChoice, type BackendChoice, type BackendName } from './default-backends.js';
import { Implementation } from './implementation.js';

/** The options of `compile`. */
export interface CompileOptions {
  /**
   * `'auto'`, the default, takes WebGL on a hardware GPU or on the context in `gl`, else wasm, else the reference.
   * Naming a backend that the platform lacks is an error. A backend that comes as a value is given here too.
   */
  readonly backend?: 'auto' | BackendName | BackendPlugin;
  /** The most threads that wasm may use. Default: `'auto'`, one for each core. */
  readonly threads?: number | 'auto';
  /** False stores the result of every op. Results are the same. Default: true. */
  readonly fuse?: boolean;
  /** False makes it an error that WebGL cannot run an op, which otherwise runs on the CPU. Default: true. */
  readonly fallback?: boolean;
  /** The context for WebGL to use instead of the one that all graphs share. Its state is left as it was. */
  readonly gl?: BrowserType<'WebGL2RenderingContext'>;
  /** Where its memory comes from. Default: `BufferPool.default`. */
  readonly pool?: BufferPool;
  /** Other implementations of ops, from `implement`. The last for an op wins. */
  readonly kernels?: readonly Implementation[];
  /** Rules from `defineRewrite`. The first that matches at a node wins, and what it makes is not matched again. */
  readonly rewrites?: readonly Rewrite[];
}

export const COMPILE_OPTIONS = ['backend', 'threads', 'fuse', 'fallback', 'gl', 'pool', 'kernels', 'rewrites'];

export type Settled = Required<Omit<CompileOptions, keyof BackendChoice | 'pool'>> &
  BackendChoice & { readonly pool: Allocator };

function listOf<T>(subject: string, value: unknown, kind: new (...args: never[]) => T, maker: string): T[] {
  if (Array.isArray(value) && value.every((each) => each instanceof kind)) return [...(value as T[])];
  throw invalid(subject, `a list of what ${maker} returns`, value);
}

/** The compile options, checked and with their defaults. */
export function settle({
  threads = 'auto',
  fuse = true,
  fallback = true,
  pool,
  kernels = [],
  rewrites = [],
  ...choice
}: Record<string, unknown>): Settled {
  if (threads !== 'auto' && !(Number.isInteger(threads) && Number(threads) >= 1)) {
    throw invalid('threads', 'a positive integer or "auto"', threads);
  }
  return {
    ...checkChoice(choice),
    threads: threads as Settled['threads'],
    fuse: checkOneOf('fuse', fuse, [true, false]),
    fallback: checkOneOf('fallback', fallback, [true, false]),
    pool: allocatorOf(pool),
    kernels: listOf('kernels', kernels, Implementation, 'implement'),
    rewrites: listOf('rewrites', rewrites, Rewrite, 'defineRewrite'),
  };
}

export function sameOptions(a: Settled, b: Settled): boolean {
  return (COMPILE_OPTIONS as (keyof Settled)[]).every((key) => {
    const [first, second]: unknown[] = [a[key], b[key]];
    if (!Array.isArray(first) || !Array.isArray(second)) return first === second;
    return first.length === second.length && first.every((item, at) => item === second[at]);
  });
}
