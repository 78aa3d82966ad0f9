import { checkOneOf, invalid, tagOf } from '../core/check.js';
import type { CompileOptions } from './types.js';

export const COMPILE_OPTIONS = ['backend', 'threads', 'fuse', 'fallback', 'gl'];

export type Settled = Required<Omit<CompileOptions, 'gl'>> & Pick<CompileOptions, 'gl'>;

/** The compile options, checked and with their defaults. */
export function settle({
  backend = 'auto',
  threads = 'auto',
  fuse = true,
  fallback = true,
  gl,
}: Record<string, unknown>): Settled {
  if (threads !== 'auto' && !(Number.isInteger(threads) && Number(threads) >= 1)) {
    throw invalid('threads', 'a positive integer or "auto"', threads);
  }
  if (gl !== undefined && tagOf(gl) !== 'WebGL2RenderingContext') throw invalid('gl', 'a WebGL2RenderingContext', gl);
  return {
    backend: checkOneOf('backend', backend, ['auto', 'wasm', 'webgl', 'reference']),
    threads: threads as Settled['threads'],
    fuse: checkOneOf('fuse', fuse, [true, false]),
    fallback: checkOneOf('fallback', fallback, [true, false]),
    gl: gl as Settled['gl'],
  };
}
