// The handles that users hold. Each stands for a value that exists only during a run.
import { checkOptions, tagOf } from '../core/check.js';
import type { Channels, Depth } from '../core/depth.js';
import { checkChannels, checkDepth } from '../core/desc.js';
import { FuseError } from '../core/errors.js';
import type { YuvFrame } from '../core/frame.js';
import type { Mat } from '../core/mat.js';
import { linkYuvReaders } from '../io/yuv-readers.js';
import type { ImageRef, ScalarRef } from '../ir/language.js';
import { blaming, CallSite } from './call-site.js';
import { frameWriter, JOIN_PLANES } from './frame-output.js';
import type { Recipe } from './graph.js';
import { callbackOn } from './host-values.js';

declare const CONTENT: unique symbol;

/** Any value in a graph. */
export type GValue = GMat | GScalar | GArray | GOpaque | GFrame;

/** What a run gives for a graph value. */
export type OutputFor<V> =
  V extends GMat<infer D, infer C>
    ? Mat<D, C>
    : V extends GScalar
      ? number[]
      : V extends GArray<infer T>
        ? T[]
        : V extends GOpaque<infer T>
          ? T
          : V extends GFrame<infer T>
            ? T
            : never;

/** What a run gives for a graph value, or for lists and objects of them. */
export type Evaluated<V> = V extends GValue ? OutputFor<V> : { -readonly [Key in keyof V]: Evaluated<V[Key]> };

// Kept beside the handles, so that they have no members that users could come to rely on.
const recipes = new WeakMap<object, Recipe<GValue>>();

/** An image in a graph: a placeholder for an input, or the result of an op. */
export class GMat<D extends Depth = Depth, C extends Channels = Channels> {
  readonly kind = 'image';
  /** Unknown until compiling, if it depends on a placeholder that accepts any type. */
  readonly depth: D | undefined;
  /** Unknown until compiling, if it depends on a placeholder that accepts any type. */
  readonly channels: C | undefined;

  /** Within the `define` of an op: the element at the pixel and channel being computed. */
  declare readonly value: ImageRef['value'];
  /** Within the `define` of an op: one channel of the pixel being computed. */
  declare readonly channel: ImageRef['channel'];
  /** Within the `define` of an op: the element at an offset. */
  declare readonly at: ImageRef['at'];
  /** Within the `define` of an op: the element at computed coordinates. */
  declare readonly sample: ImageRef['sample'];

  /** A placeholder. Whatever is left out, it accepts any of. */
  constructor(depth?: D, channels?: C) {
    const site = new CallSite(new Error());
    blaming('GMat', site, () => {
      if (depth !== undefined) checkDepth('depth', depth);
      if (channels !== undefined) checkChannels('channels', channels);
    });
    this.depth = depth;
    this.channels = channels;
    recipes.set(this, { kind: 'input', site });
  }

  /** A value that `change` makes in each run from a copy of the pixels. It may be async. */
  map<T>(change: (mat: Mat<D, C>) => T): GOpaque<Awaited<T>> {
    return mapped(this, new Error(), change);
  }

  get [Symbol.toStringTag](): string {
    return 'GMat';
  }
}

/** One to four numbers in a graph. They may change on every run without a recompile. */
export class GScalar {
  readonly kind = 'scalar';
  /** Unknown until compiling, if it depends on a placeholder that accepts any type. */
  readonly channels: Channels | undefined;

  /** Within the `define` of an op: the number for the channel being computed. */
  declare readonly value: ScalarRef['value'];

  /** A placeholder for one number, or for `channels` of them. */
  constructor(options?: { readonly channels?: Channels }) {
    const site = new CallSite(new Error());
    this.channels = blaming('GScalar', site, () =>
      checkChannels('channels', checkOptions(options, ['channels']).channels ?? 1),
    );
    recipes.set(this, { kind: 'input', site });
  }

  /** A value that `change` makes in each run from the numbers, one for each channel. It may be async. */
  map<T>(change: (numbers: number[]) => T): GOpaque<Awaited<T>> {
    return mapped(this, new Error(), change);
  }

  get [Symbol.toStringTag](): string {
    return 'GScalar';
  }
}

/** A list in a graph, which is a `T[]` at run time. */
export class GArray<T = unknown> {
  readonly kind = 'array';
  declare readonly [CONTENT]?: T;

  /** A placeholder. */
  constructor() {
    recipes.set(this, { kind: 'input', site: new CallSite(new Error()) });
  }

  /** A list of what `change` makes of each item, in each run. `derive` gets the whole list. */
  map<U>(change: (item: T, index: number) => U): GArray<U> {
    return handleFor({ kind: 'array' }, callbackOn('mapItems', new CallSite(new Error()), [this], change)) as GArray<U>;
  }

  /** A list of the items for which `keeps` is true, in each run. */
  filter<U extends T>(keeps: (item: T, index: number) => item is U): GArray<U>;
  /** A list of the items for which `keeps` is true, in each run. */
  filter(keeps: (item: T, index: number) => unknown): GArray<T>;
  filter(keeps: unknown): unknown {
    return handleFor({ kind: 'array' }, callbackOn('filter', new CallSite(new Error()), [this], keeps));
  }

  get [Symbol.toStringTag](): string {
    return 'GArray';
  }
}

/** Any other value in a graph, which is a `T` at run time. */
export class GOpaque<T = unknown> {
  readonly kind = 'opaque';
  declare readonly [CONTENT]?: T;

  /** A placeholder. */
  constructor() {
    recipes.set(this, { kind: 'input', site: new CallSite(new Error()) });
  }

  /** A value that `change` makes of this one in each run. It may be async. */
  map<U>(change: (value: T) => U): GOpaque<Awaited<U>> {
    return mapped(this, new Error(), change);
  }

  get [Symbol.toStringTag](): string {
    return 'GOpaque';
  }
}

/**
 * A video frame in a graph. `fromFrame` gives its pixels, and `toFrame` makes one. An input takes a `YuvFrame` or a
 * `VideoFrame`. An output is a `T`: a `YuvFrame`, or a Mat for an input that came as RGBA.
 */
export class GFrame<T = YuvFrame | Mat<'u8', 4>> {
  readonly kind = 'frame';
  declare readonly [CONTENT]?: T;

  /** A placeholder for any format, matrix and range. */
  constructor() {
    linkFrames();
    recipes.set(this, { kind: 'input', site: new CallSite(new Error()) });
  }

  get [Symbol.toStringTag](): string {
    return 'GFrame';
  }
}

function mapped<T>(value: GValue, trace: Error, change: unknown): GOpaque<T> {
  return handleFor({ kind: 'opaque' }, callbackOn('map', new CallSite(trace), [value], change)) as GOpaque<T>;
}

/** While a user's op is being defined, `expand` adds the stages of a value, and gives what the pixel language reads it by. */
export const definition: { expand?: (value: GValue) => object } = {};

function notComputed(value: GValue, what: string): FuseError {
  return new FuseError(
    'invalid_argument',
    `a ${tagOf(value)} has no ${what}, since it is not computed yet. Use await evaluate(value), or value.map(…) within a graph`,
  );
}

// What only a result has, and would otherwise be undefined or NaN far from the mistake.
for (const [{ prototype }, keys] of [
  [GMat, 'data width height rows cols roi clone toImageData value channel at sample'],
  [GScalar, '0 value'],
  [GArray, '0 length forEach'],
  [GOpaque, 'x y width height'],
] as const) {
  for (const key of keys.split(' ')) {
    Object.defineProperty(prototype, key, {
      get(this: GValue): unknown {
        const ref = (definition.expand?.(this) ?? {}) as Record<string, unknown>;
        const member = ref[key];
        if (member === undefined) throw notComputed(this, key);
        return typeof member === 'function' ? member.bind(ref) : member;
      },
    });
  }
  Object.defineProperty(prototype, Symbol.toPrimitive, {
    value(this: GValue, hint: string): string {
      if (hint === 'number' || (hint === 'default' && this.kind === 'scalar')) throw notComputed(this, 'number');
      return `[object ${tagOf(this)}]`;
    },
  });
}

const loopEnds = new WeakMap<GValue, GValue>();

/** A graph that uses `start` needs `end` too, even if no output depends on it. */
export function closeLoop(start: GValue, end: GValue): void {
  loopEnds.set(start, end);
}

export const loopEndOf = (start: GValue): GValue | undefined => loopEnds.get(start);

export function isGValue(value: unknown): value is GValue {
  return recipes.has(value as object);
}

export function recipeOf(value: GValue): Recipe<GValue> {
  return recipes.get(value) as Recipe<GValue>;
}

/** What is known of a value before compiling. */
export type ValueType = Pick<GValue, 'kind'> & Partial<Pick<GMat, 'depth' | 'channels'>>;

/** A handle's own members are what is known of its type. */
export const typeOf = (handle: object): ValueType => ({ ...handle }) as ValueType;

const HANDLES: Partial<Record<GValue['kind'], new () => GValue>> = {
  image: GMat,
  scalar: GScalar,
  array: GArray,
  opaque: GOpaque,
};

/** What a graph with frames needs for its outputs. */
export const frames: {
  /** What a run computes for a frame; nothing for other values. */
  asOutput?: (name: string, value: GValue) => GValue | undefined;
  writerFor?: typeof frameWriter;
} = {};

function asOutput(name: string, src: GValue): GValue | undefined {
  if (src.kind !== 'frame') return undefined;
  const { site } = recipeOf(src) as { site: CallSite };
  // The name gives each output a frame of its own.
  return handleFor({ kind: 'opaque' }, { kind: 'op', op: JOIN_PLANES, inputs: { src }, params: { name }, site });
}

/** Whatever brings a frame into a graph calls this. */
export function linkFrames(): void {
  HANDLES.frame = GFrame;
  Object.assign(frames, { asOutput, writerFor: frameWriter });
  linkYuvReaders();
}

/** The handle of a computed value, with what is known so far of its type. */
export function handleFor(type: ValueType, recipe: Recipe<GValue>): GValue {
  const value = Object.assign(Object.create(HANDLES[type.kind]?.prototype as object) as GValue, type);
  recipes.set(value, recipe);
  return value;
}
