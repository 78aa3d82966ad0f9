// How a window along one axis is put together. Floats round by the order of their terms, so backends share it.
import type { Expr, Term } from './expr.js';
import type { Border, Load, Reducer } from './forms.js';
import type { ImageRef } from './language.js';
import type { WindowStage } from './stage.js';

/** The elements from `before` ahead of a pixel, `length` in all. */
export interface Window {
  readonly axis: 'x' | 'y';
  readonly length: number;
  readonly before: number;
  readonly border: Border;
}

/** A chunk of level `n` joins this many of level `n - 1`. One of level 0 is an element. */
export const CHUNK_RADIX = 4;

export interface Chunk {
  readonly level: number;
  readonly offset: number;
}

/** The chunks that make up a window, longest first. They may overlap in a minimum or maximum. */
export function chunksIn(length: number, reducer: Reducer): Chunk[] {
  let top = 0;
  while (2 * CHUNK_RADIX ** (top + 1) <= length) top++;
  const chunks: Chunk[] = [];
  let done = 0;
  for (let level = top; level >= 0 && done < length; level--) {
    const size = CHUNK_RADIX ** level;
    for (; done + size <= length; done += size) chunks.push({ level, offset: done });
    if (reducer !== 'add' && done < length) return [...chunks, { level, offset: length - size }];
  }
  return chunks;
}

/** What a stage's body says. */
export function windowOf({ axis, body }: WindowStage): Window & { reducer: Reducer; form: Load } {
  const [index, tap] = body.args;
  const form = tap.form as Load;
  const { reducer } = body.form as { reducer: Reducer };
  const before = 0 - tap.args[axis === 'x' ? 0 : 1].range.min;
  return { axis, length: index.range.max + 1, before, border: form.border, reducer, form };
}

export const along = (axis: 'x' | 'y', image: ImageRef, offset: Term, border: Border): Expr =>
  axis === 'x' ? image.at(offset, 0, border) : image.at(0, offset, border);
