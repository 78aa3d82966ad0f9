import { allocatorOf, type Allocator, type BufferPool } from '../../backends/buffer-pool.js';
import type { BackendPlugin } from '../../backends/plugin.js';
import { checkFlag, invalid } from '../../core/check.js';
import { sameItems } from '../../core/collections.js';
import { Rewrite } from '../../graph/substitutions.js';
import type { BrowserType } from '../../core/platform.js';
import { checkChoice, type BackendChoice, type BackendName } from '../../backends/defaults.js';
import { Implementation } from './implementation.js';

/** The options of `compile`. */
export interface CompileOptions {
  /**
   * `'auto'`, the default, takes WebGL on the context in `gl` or where a GPU pays for its transfers, else wasm, else the reference.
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

const NONE: readonly never[] = [];

function listOf<T>(subject: string, value: unknown, kind: new (...args: never[]) => T, maker: string): T[] {
  if (Array.isArray(value) && value.every((each) => each instanceof kind)) return [...(value as T[])];
  throw invalid(subject, `a list of what ${maker} returns`, value);
}

/** The compile options among `given`, checked and with their defaults. Every `apply` passes here, so nothing is spread. */
export function settle(given: Record<string, unknown>): Settled {
  const { threads = 'auto', fuse = true, fallback = true, kernels, rewrites } = given;
  if (threads !== 'auto' && !(Number.isInteger(threads) && (threads as number) >= 1))
    throw invalid('threads', 'a positive integer or "auto"', threads);
  const { backend, gl } = checkChoice(given);
  return {
    backend,
    gl,
    threads: threads as Settled['threads'],
    fuse: checkFlag('fuse', fuse),
    fallback: checkFlag('fallback', fallback),
    pool: allocatorOf(given.pool),
    kernels: kernels === undefined ? NONE : listOf('kernels', kernels, Implementation, 'implement'),
    rewrites: rewrites === undefined ? NONE : listOf('rewrites', rewrites, Rewrite, 'defineRewrite'),
  };
}

export function sameOptions(a: Settled, b: Settled): boolean {
  return (
    a.backend === b.backend &&
    a.gl === b.gl &&
    a.threads === b.threads &&
    a.fuse === b.fuse &&
    a.fallback === b.fallback &&
    a.pool === b.pool &&
    sameItems(a.kernels, b.kernels) &&
    sameItems(a.rewrites, b.rewrites)
  );
}
