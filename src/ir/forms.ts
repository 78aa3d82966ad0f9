// The vocabulary of the pixel language. semantics.ts gives each operator its meaning.
import type { Depth } from '../core/depth.js';
import { internalError } from '../core/errors.js';
import { maxOf, minOf, minus, type Dim, type Extent } from './extents.js';
import type { Shape } from './shapes.js';
import { isSized, type BySize } from './sizes.js';

/** Every integer is an `i32` that wraps; backends narrow it where its range allows. */
export type Type = 'bool' | 'i32' | 'f32' | 'f64';

/** Names an image, scalar, array or opaque value within one compilation. */
export type ValueId = number;

/** Bounds on a value. For floats they hold for everything but NaN, and do not tell `-0` from `0`. */
export interface Range {
  readonly min: number;
  readonly max: number;
  readonly nan: boolean;
}

export const BORDER_MODES = ['constant', 'replicate', 'reflect', 'reflect_101', 'wrap'] as const;

/** How an image continues past its edges. */
export type BorderMode = (typeof BORDER_MODES)[number];

export interface Border {
  readonly mode: BorderMode;
  /** For `constant`: one storable value per channel. Otherwise empty. */
  readonly values: readonly number[];
}

/** A fixed channel, or whichever one is being computed. */
export type ChannelChoice = number | 'same';

/** The least and the greatest value of an integer, in terms of the sizes. */
export interface Bounds {
  readonly min: Extent;
  readonly max: Extent;
}

/** From 0 to `count - 1`. */
export const below = (count: Extent): Bounds => ({ min: 0, max: minus(count, 1) });

/** What holds for a table at every size. */
export interface TableOutline {
  readonly length: Extent;
  readonly bounds: Bounds;
}

/** Data that is known once the sizes are. A class, so that it stays out of immer's drafts. */
export class Table {
  static #count = 0;
  readonly id = Table.#count++;
  readonly length: Extent;
  readonly range: Range;
  readonly bounds: Bounds;

  /** Values that depend on the sizes need an `outline`, and hold no NaN. */
  constructor(
    readonly type: Exclude<Type, 'bool'>,
    readonly values: BySize<readonly number[]>,
    outline?: TableOutline,
  ) {
    if (isSized(values)) {
      if (!outline) throw internalError('A table that depends on the sizes has no outline');
      ({ length: this.length, bounds: this.bounds } = outline);
      this.range = { min: minOf(outline.bounds.min), max: maxOf(outline.bounds.max), nan: false };
      return;
    }
    const numbers = values.filter((value) => !Number.isNaN(value));
    this.length = values.length;
    this.range = {
      min: numbers.reduce((least, value) => Math.min(least, value), numbers[0] ?? 0),
      max: numbers.reduce((most, value) => Math.max(most, value), numbers[0] ?? 0),
      nan: numbers.length < values.length,
    };
    this.bounds = this.range;
  }
}

/** Operators whose result depends on nothing but their arguments. */
export type Operator =
  | 'add'
  | 'sub'
  | 'mul'
  | 'div'
  | 'min'
  | 'max'
  | 'abs'
  | 'sqrt'
  | 'floor'
  | 'and'
  | 'or'
  | 'xor'
  | 'not'
  | 'shl'
  | 'shr'
  | 'shru'
  | 'lt'
  | 'le'
  | 'eq'
  | 'select'
  | 'cast'
  | 'pow2'
  | 'exponent';

export type Reducer = 'add' | 'min' | 'max';

interface ImageRead {
  readonly source: ValueId;
  readonly size: Shape;
  readonly channel: ChannelChoice;
  /** What the source is known to hold. */
  readonly stored: Range;
}

/** Arguments `[dx, dy]`, the same for every pixel: a stencil tap. */
export interface Load extends ImageRead {
  readonly op: 'load';
  readonly border: Border;
}

/** Arguments `[x, y]`, which lie inside the source. */
export interface Gather extends ImageRead {
  readonly op: 'gather';
}

/** The part of an expression that is not its arguments. */
export type Form =
  | { readonly op: Operator }
  | { readonly op: 'const'; readonly value: number }
  /** A number that depends on the sizes. Like a constant, it varies with nothing in a run. */
  | { readonly op: 'size'; readonly dim: Dim }
  /** A coordinate of the pixel being computed, or the counter of loop number `loop`: from 0 to `count - 1`. */
  | {
      readonly op: 'x' | 'y';
      readonly count: Extent;
      /** Set where code serves only part of a row. */ readonly from?: number;
    }
  | { readonly op: 'index'; readonly count: Extent; readonly loop: number }
  /** One channel of a run-time scalar. */
  | { readonly op: 'scalar'; readonly source: ValueId; readonly channel: number }
  /** One argument per channel; its value is that of the channel being computed. */
  | { readonly op: 'byChannel' }
  /** Argument `[position]`, which lies inside the table. */
  | { readonly op: 'lookup'; readonly table: Table }
  /** Arguments `[index, term]`: the reducer's identity, combined with the term at each index in turn. */
  | { readonly op: 'loop'; readonly reducer: Reducer }
  | Load
  | Gather;

/** What an expression's value can change with, as bits. */
export const Varies = { x: 1, y: 2, channel: 4, pixels: 8, scalars: 16 } as const;

/** The type in which the language holds an element of `depth`. */
export function typeOfDepth(depth: Depth): Exclude<Type, 'bool'> {
  return depth === 'f32' || depth === 'f64' ? depth : 'i32';
}

export function isFloat(type: Type): type is 'f32' | 'f64' {
  return type === 'f32' || type === 'f64';
}

/** The largest exponent of a finite float, which is also the bias of its exponent field. */
export const MAX_EXPONENT = { f32: 127, f64: 1023 } as const;
