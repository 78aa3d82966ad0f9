// The handles that users hold. Each stands for a value that exists only during a run.
import { checkOptions } from '../core/check.js';
import type { Channels, Depth } from '../core/depth.js';
import { checkChannels, checkDepth } from '../core/desc.js';
import { blaming, CallSite } from './call-site.js';
import type { Recipe } from './graph.js';

declare const CONTENT: unique symbol;

/** Any value in a graph. */
export type GValue = GMat | GScalar | GArray | GOpaque | GFrame;

// Kept beside the handles, so that they have no members that users could come to rely on.
const recipes = new WeakMap<object, Recipe<GValue>>();

/** An image in a graph: a placeholder for an input, or the result of an op. */
export class GMat<D extends Depth = Depth, C extends Channels = Channels> {
  readonly kind = 'image';
  /** Unknown until compiling, if it depends on a placeholder that accepts any type. */
  readonly depth: D | undefined;
  /** Unknown until compiling, if it depends on a placeholder that accepts any type. */
  readonly channels: C | undefined;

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

  get [Symbol.toStringTag](): string {
    return 'GMat';
  }
}

/** One to four numbers in a graph. They may change on every run without a recompile. */
export class GScalar {
  readonly kind = 'scalar';
  /** Unknown until compiling, if it depends on a placeholder that accepts any type. */
  readonly channels: Channels | undefined;

  /** A placeholder for one number, or for `channels` of them. */
  constructor(options?: { readonly channels?: Channels }) {
    const site = new CallSite(new Error());
    this.channels = blaming('GScalar', site, () =>
      checkChannels('channels', checkOptions(options, ['channels']).channels ?? 1),
    );
    recipes.set(this, { kind: 'input', site });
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

  get [Symbol.toStringTag](): string {
    return 'GOpaque';
  }
}

/** A video frame among a graph's inputs: a `YuvFrame` or a `VideoFrame` at run time. `fromFrame` gives its pixels. */
export class GFrame {
  readonly kind = 'frame';

  /** A placeholder for any format, matrix and range. */
  constructor() {
    recipes.set(this, { kind: 'input', site: new CallSite(new Error()) });
  }

  get [Symbol.toStringTag](): string {
    return 'GFrame';
  }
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

const HANDLES = { image: GMat, scalar: GScalar, array: GArray, opaque: GOpaque, frame: GFrame };

/** The handle of a computed value, with what is known so far of its type. */
export function derive(type: ValueType, recipe: Recipe<GValue>): GValue {
  const value = Object.assign(Object.create(HANDLES[type.kind].prototype) as GValue, type);
  recipes.set(value, recipe);
  return value;
}
