// What an op's definition builds expressions from, besides the methods of Expr.
import { checkInteger, checkOneOf } from '../core/check.js';
import { times } from '../core/collections.js';
import { saturate, type Channels, type Depth } from '../core/depth.js';
import { liesInside } from './bounds.js';
import { constant, Expr, languageError, lift, type Term } from './expr.js';
import { minus, type Extent } from './extents.js';
import {
  BORDER_MODES,
  MAX_EXPONENT,
  Table,
  typeOfDepth,
  type Border,
  type BorderMode,
  type ChannelChoice,
  type Gather,
  type Reducer,
  type TableOutline,
  type Type,
  type ValueId,
} from './forms.js';
import { rangeOfDepth } from './range.js';
import { imageDescOf, type FrameShape, type ImageDesc, type Shape } from './shapes.js';
import { hintOf, isSized, type BySize } from './sizes.js';

/** The border of a load that cannot leave the image. */
export const NO_BORDER: Border = { mode: 'replicate', values: [] };

/** The coordinates of the pixel being computed. */
export interface Position {
  readonly x: Expr;
  readonly y: Expr;
}

export function positionIn({ width, height }: Shape): Position {
  return { x: Expr.of({ op: 'x', count: width }, 'i32'), y: Expr.of({ op: 'y', count: height }, 'i32') };
}

/** A different expression for each channel. A single one serves every channel. */
export function byChannel(choices: readonly Expr[]): Expr {
  const { type } = choices[0];
  const checked = choices.map((choice) => lift(choice, type));
  return checked.length === 1 ? checked[0] : Expr.of({ op: 'byChannel' }, type, checked);
}

/** A reader of constant data. A position outside the table reads its nearest end. Values that depend on the sizes must be of the type. */
export function tableOf(
  values: BySize<readonly number[]>,
  type: Exclude<Type, 'bool'>,
  outline?: TableOutline,
): (position: Expr) => Expr {
  const stored = isSized(values) ? values : values.map((value) => saturate(value, type));
  const table = new Table(type, stored, outline);
  return (position) => Expr.of({ op: 'lookup', table }, type, [inside(position, table.length)]);
}

/** `values[position]`, for a table that is read once. */
export function lookup(values: readonly number[], type: Exclude<Type, 'bool'>, position: Expr): Expr {
  return tableOf(values, type)(position);
}

/** `2 ** exponent`, with the exponent clamped to those of normal floats. */
export function powerOfTwo(exponent: Expr, type: 'f32' | 'f64'): Expr {
  return Expr.of({ op: 'pow2' }, type, [lift(exponent, 'i32').clamp(1 - MAX_EXPONENT[type], MAX_EXPONENT[type])]);
}

let loops = 0;

/** Combines `term(0)` to `term(count - 1)`, in that order, in code whose size does not depend on `count`. */
export function loop(reducer: Reducer, count: Extent, term: (index: Expr) => Expr): Expr {
  return loopTogether(reducer, count, (index) => [term(index)])[0];
}

/** Several totals from one loop, which computes what their terms share once. */
export function loopTogether(reducer: Reducer, count: Extent, terms: (index: Expr) => readonly Expr[]): Expr[] {
  checkInteger('the count of a loop', hintOf(count), 1);
  const index = Expr.of({ op: 'index', count, loop: loops++ }, 'i32');
  return terms(index).map((term) => {
    if (term.type === 'bool') throw languageError('a loop combines numbers, but got bool');
    return Expr.of({ op: 'loop', reducer }, term.type, [index, term]);
  });
}

function inside(position: Term, count: Extent): Expr {
  const checked = lift(position, 'i32');
  return liesInside(checked, count) ? checked : checked.clamp(0, minus(count, 1));
}

/** An image, as an op's definition reads it. */
export class ImageRef implements ImageDesc {
  readonly kind = 'image';
  readonly width: Extent;
  readonly height: Extent;
  readonly depth: Depth;
  readonly channels: Channels;

  /** @internal */
  readonly id: ValueId;

  /** @internal */
  constructor(id: ValueId, desc: ImageDesc) {
    this.id = id;
    this.width = desc.width;
    this.height = desc.height;
    this.depth = desc.depth;
    this.channels = desc.channels;
  }

  /** The desc of an image that is like this one but for `changes`. */
  desc(changes: Partial<ImageDesc>): ImageDesc {
    return { ...imageDescOf(this), ...changes };
  }

  /** The element at the pixel and channel being computed. One channel serves every channel. */
  get value(): Expr {
    return this.at(0, 0, NO_BORDER);
  }

  /** One channel of the pixel being computed. */
  channel(channel: number): Expr {
    return this.at(0, 0, NO_BORDER, channel);
  }

  /** The element at an offset that is constant or follows a loop's counter. */
  at(dx: Term, dy: Term, beyond: Border | BorderMode = 'reflect_101', channel: ChannelChoice = 'same'): Expr {
    const border = typeof beyond === 'string' ? this.border(beyond) : beyond;
    const offsets = [lift(dx, 'i32'), lift(dy, 'i32')];
    if (offsets.some(({ varies, scope }) => varies !== 0 || scope)) {
      throw languageError('the offsets of at() must be known when compiling; use sample() for computed positions');
    }
    const isCentre = offsets.every((offset) => offset.constant === 0);
    const form = { op: 'load', ...this.#read(channel), border: isCentre ? NO_BORDER : border } as const;
    return Expr.of(form, typeOfDepth(this.depth), offsets);
  }

  /** The element at computed coordinates, which are clamped to the image. */
  sample(x: Term, y: Term, channel: ChannelChoice = 'same'): Expr {
    const position = [inside(x, this.width), inside(y, this.height)];
    return Expr.of({ op: 'gather', ...this.#read(channel) }, typeOfDepth(this.depth), position);
  }

  /** A border for reading this image. `values` count for `constant` only: one for all channels, or one each. */
  border(mode: BorderMode, values: readonly number[] = [0]): Border {
    if (checkOneOf('the border', mode, BORDER_MODES) !== 'constant') return { mode, values: [] };
    return { mode, values: times(this.channels, (channel) => saturate(values[channel] ?? values[0], this.depth)) };
  }

  #read(channel: ChannelChoice): Omit<Gather, 'op'> {
    if (channel !== 'same' && !(Number.isInteger(channel) && channel >= 0 && channel < this.channels)) {
      throw languageError(`an image of ${this.channels} channels has no channel ${channel}`);
    }
    return {
      source: this.id,
      size: { width: this.width, height: this.height },
      channel: this.channels === 1 ? 0 : channel,
      stored: rangeOfDepth(this.depth),
    };
  }
}

/** One to four doubles, constant or supplied at run time, as an op's definition reads them. */
export class ScalarRef {
  readonly kind = 'scalar';
  readonly channels: Channels;
  /** The number for the channel being computed. One number serves every channel. */
  readonly value: Expr;

  /** The number for each channel. */
  readonly parts: readonly Expr[];
  /** Absent for a constant. @internal */
  readonly id: ValueId | undefined;
  /** Its number, if it is a width or a height. @internal */
  readonly extent: Extent | undefined;

  private constructor(id: ValueId | undefined, parts: readonly Expr[], extent?: Extent) {
    this.id = id;
    this.extent = extent;
    this.parts = parts;
    this.channels = parts.length as Channels;
    this.value = byChannel(parts);
  }

  /** @internal */
  static constant(values: readonly number[]): ScalarRef {
    const parts = values.map((value) => constant(value, 'f64'));
    return new ScalarRef(undefined, parts);
  }

  /** @internal */
  static variable(source: ValueId, channels: Channels): ScalarRef {
    const parts = times(channels, (channel) => Expr.of({ op: 'scalar', source, channel }, 'f64'));
    return new ScalarRef(source, parts);
  }

  /** The same number, as a width or a height. @internal */
  asSide(extent: Extent): ScalarRef {
    return new ScalarRef(this.id, this.parts, extent);
  }

  /** Whether every channel is known, when compiling, to be `value`. @internal */
  is(value: number): boolean {
    return this.parts.every((part) => part.constant === value);
  }
}

/** An array or an opaque value, which only a host stage can read. */
export interface HostRef {
  readonly kind: 'array' | 'opaque';
  /** @internal */
  readonly id: ValueId;
}

/** A video frame, as an op's definition reads it. */
export interface FrameRef extends FrameShape {
  readonly kind: 'frame';
  readonly planes: readonly ImageRef[];
}

export type ValueRef = ImageRef | ScalarRef | HostRef;
