import { isObject } from '../core/check.js';
import { mapValues, times } from '../core/collections.js';
import { DEPTH_NAMES, type Channels, type Depth } from '../core/depth.js';
import { sameSize, type MatDesc, type Size } from '../core/desc.js';
import type { Mat } from '../core/mat.js';
import { GMat, GScalar, isGValue, recipeOf, type GValue } from '../graph/values.js';
import * as library from '../index.js';
import type { Meta as OpenMeta, ScalarMeta } from '../ir/stage.js';
import { AWKWARD_HEIGHTS, AWKWARD_WIDTHS, randomMat } from './pixels.js';
import { Choices } from './random.js';

/** A sketch knows the sizes of its inputs. */
interface ImageMeta extends MatDesc {
  readonly kind: 'image';
}

type Meta = Exclude<OpenMeta, { kind: 'image' }> | ImageMeta;

/** A graph value with its name in the printed code. */
export class Named<M extends Meta = Meta> {
  /** Whether backends may disagree on it within their tolerance, so that nothing further may depend on it. */
  isApproximate = false;

  constructor(
    readonly name: string,
    readonly handle: GValue,
    readonly meta: M,
  ) {}
}

export type Image = Named<ImageMeta>;

export interface Call {
  readonly name: string;
  readonly op: string;
  /** As the op takes them, with a `Named` for each graph value. */
  readonly args: readonly unknown[];
  readonly results: readonly Named[];
}

export interface Wanted {
  readonly depths?: readonly Depth[];
  readonly channels?: readonly Channels[];
  readonly size?: Size;
}

export interface SketchOptions {
  readonly specials: boolean;
  readonly depths: readonly Depth[];
  /** Every operand is a new input, so that a call tests one op alone. */
  readonly isolated?: boolean;
}

/** Bytes are the commonest depth and have the most code paths. */
const DEPTH_WEIGHTS: readonly Depth[] = ['u8', 'u8', 'f32', ...DEPTH_NAMES];

/** Keeps chains of ops that enlarge from growing without bound. */
const LARGEST_OPERAND = 2500;

/** Replaces the values in nested arrays and plain objects. */
export function mapLeaves(value: unknown, change: (leaf: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => mapLeaves(item, change));
  const isPlain = isObject(value) && Object.getPrototypeOf(value) === Object.prototype;
  return isPlain ? mapValues(value, (item) => mapLeaves(item, change)) : change(value);
}

/** A well-typed graph under construction. Whatever the choices are, it can supply an operand of any type. */
export class Sketch {
  readonly inputs = new Map<Named, unknown>();
  readonly calls: Call[] = [];
  readonly options: SketchOptions;
  choose = new Choices([]);
  /** Set by a sampler whose op is about to add up floats. */
  isSummingFloats = false;
  readonly #values: Named[] = [];
  readonly #metas = new Map<GValue, Meta>();

  constructor(options: SketchOptions) {
    this.options = options;
  }

  depth(among: readonly Depth[] = DEPTH_NAMES): Depth {
    const allowed = DEPTH_WEIGHTS.filter((depth) => among.includes(depth) && this.options.depths.includes(depth));
    return this.choose.pick(allowed.length > 0 ? allowed : among);
  }

  size(): Size {
    return { width: this.choose.pick(AWKWARD_WIDTHS), height: this.choose.pick(AWKWARD_HEIGHTS) };
  }

  /** A recent image that fits, converted if only its depth does not; otherwise a new input. */
  image({ depths = DEPTH_NAMES, channels = [1, 2, 3, 4], size }: Wanted = {}): Image {
    const images = (this.#recent('image') as Image[]).filter(
      ({ meta }) => size ?? meta.width * meta.height <= LARGEST_OPERAND,
    );
    const shaped = images.filter(({ meta }) => channels.includes(meta.channels) && (!size || sameSize(meta, size)));
    const fitting = shaped.filter(({ meta }) => depths.includes(meta.depth));
    if (shaped.length > 0 && !this.choose.oneIn(8)) {
      if (fitting.length > 0) return fitting[this.choose.pick([0, 0, 0, 1, 1, 2, 3, 5]) % fitting.length];
      return this.call('convertTo', shaped[0], this.depth(depths)).results[0] as Image;
    }
    const { width, height } = size ?? images.at(0)?.meta ?? this.size();
    return this.input({
      kind: 'image',
      width,
      height,
      depth: this.depth(depths),
      channels: this.choose.pick(channels),
    });
  }

  input(meta: ImageMeta): Image {
    const pixels = randomMat(meta, this.choose.integer(0, 2 ** 20), this.options.specials);
    return this.#addInput(new GMat(meta.depth, meta.channels), meta, pixels);
  }

  like({ meta }: Image, changes: Wanted = {}): Image {
    return this.image({ depths: [meta.depth], channels: [meta.channels], size: meta, ...changes });
  }

  mask(like: Image, channels: readonly Channels[] = [1]): Image {
    const mask = this.like(like, { depths: ['u8'], channels });
    if (!this.options.isolated) return this.call('threshold', mask, 100, 255, 'tozero').results[0] as Image;
    const { data } = this.inputs.get(mask) as Mat;
    data.set(data.map((value) => (value % 3 === 0 ? 0 : value)));
    return mask;
  }

  numbers(channels: number, least: number, most: number): number | number[] {
    const number = (): number => this.choose.real(least, most);
    return channels > 1 && this.choose.oneIn(2) ? times(channels, number) : number();
  }

  /** A constant, a run-time input, or the result of an earlier op, whatever its range. */
  scalar(channels: number, least: number, most: number): number | number[] | Named<ScalarMeta> {
    const source = this.choose.pick(['constant', 'constant', 'input', 'computed']);
    const scalars = this.#recent('scalar') as Named<ScalarMeta>[];
    const computed = scalars.find((each) => !this.inputs.has(each) && [1, channels].includes(each.meta.channels));
    if (source === 'computed' && computed) return computed;
    return this.#given(this.numbers(channels, least, most), source === 'input');
  }

  /** A constant or a run-time input, for an op that refuses other values. An earlier result could be any, even NaN. */
  scalarWithin(channels: number, least: number, most: number): number | number[] | Named<ScalarMeta> {
    const isInput = this.choose.pick([false, false, true, false]);
    return this.#given(this.numbers(channels, least, most), isInput);
  }

  #given(value: number | number[], isInput: boolean): number | number[] | Named<ScalarMeta> {
    if (!isInput) return value;
    const count = [value].flat().length as Channels;
    return this.#addInput(new GScalar({ channels: count }), { kind: 'scalar', channels: count }, value);
  }

  call(op: string, ...args: unknown[]): Call {
    const unwrapped = mapLeaves(args, (leaf) => (leaf instanceof Named ? leaf.handle : leaf)) as unknown[];
    const returned = (library as unknown as Record<string, (...args: unknown[]) => object>)[op](...unwrapped);
    const name = `n${this.calls.length}`;
    const parts: [string, GValue][] = isGValue(returned)
      ? [[name, returned]]
      : Object.entries(returned).map(([key, part]) => [
          Array.isArray(returned) ? `${name}[${key}]` : `${name}.${key}`,
          part as GValue,
        ]);
    const results = parts.map(([path, handle]) => new Named(path, handle, this.#metaOf(handle)));
    this.#values.push(...results);
    this.calls.push({ name, op, args, results });
    return this.calls[this.calls.length - 1];
  }

  #recent(kind: Meta['kind']): Named[] {
    return this.options.isolated
      ? []
      : this.#values.filter(({ meta, isApproximate }) => meta.kind === kind && !isApproximate).reverse();
  }

  #addInput<M extends Meta>(handle: GValue, meta: M, value: unknown): Named<M> {
    const named = new Named(`in${this.inputs.size}`, handle, meta);
    this.#metas.set(handle, meta);
    this.#values.push(named);
    this.inputs.set(named, value);
    return named;
  }

  #metaOf(handle: GValue): Meta {
    const recipe = recipeOf(handle);
    if (recipe.kind === 'constant') return { kind: 'scalar', channels: recipe.values.length as Channels };
    if (recipe.kind === 'op' && !this.#metas.has(handle)) {
      this.#metas.set(
        handle,
        recipe.op.infer({ ...recipe.params, ...mapValues(recipe.inputs, (input) => this.#metaOf(input)) }) as Meta,
      );
    }
    return this.#metas.get(handle) as Meta;
  }
}
