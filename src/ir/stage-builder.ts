import { show } from '../core/check.js';
import type { Channels, Depth } from '../core/depth.js';
import { checkDesc, descOf, sameSize, showSize, type MatDesc, type Size } from '../core/desc.js';
import { copyPixels, type Mat } from '../core/mat.js';
import { AGAIN } from './repeats.js';
import { Expr, languageError } from './expr.js';
import { isFloat, Varies, type Border, type Reducer, type ValueId } from './forms.js';
import { rankByCounting, scanInPasses, sweepInPasses, windowInLevels } from './gpu-forms.js';
import { ImageRef, loop, positionIn, ScalarRef, type Position, type ValueRef } from './language.js';
import { imageOf, type State } from './plan.js';
import {
  showMeta,
  type Domain,
  type HostFunction,
  type HostStage,
  type MapStage,
  type Meta,
  type Origin,
  type Stage,
  type SweepStep,
} from './stage.js';
import { nodesOf } from './walk.js';
import type { Window } from './windows.js';

/** An expression, or a function that makes one from the coordinates of the pixel being computed. */
export type Body = Expr | ((position: Position) => Expr);

/** The stages and values of a compilation, while ops are adding to them. */
export interface StageList {
  readonly values: Meta[];
  readonly stages: Stage[];
  readonly states: State[];
  /** For each value that `state` gave, what it reads. */
  readonly loops: Map<ValueId, Omit<State, 'next'>>;
  /** Whether the stages are meant for a GPU. */
  readonly isGpu: boolean;
}

export const emptyList = (isGpu: boolean): StageList => ({
  values: [],
  stages: [],
  states: [],
  loops: new Map(),
  isGpu,
});

export function refTo(id: ValueId, meta: Meta): ValueRef {
  if (meta.kind === 'frame') throw languageError('a stage cannot give a frame');
  if (meta.kind === 'image') return new ImageRef(id, meta);
  return meta.kind === 'scalar' ? ScalarRef.variable(id, meta.channels) : { kind: meta.kind, id };
}

/** What an op's definition adds its stages with. */
export class StageBuilder {
  readonly #list: StageList;
  readonly #origins: readonly Origin[];

  /** @internal */
  constructor(list: StageList, origins: readonly Origin[]) {
    this.#list = list;
    this.#origins = origins;
  }

  /** An image whose every element is `body`, rounded and saturated to the depth. */
  map(desc: MatDesc, body: Body): ImageRef {
    const domain = domainOf(checkDesc('the desc of a stage', desc));
    const stored = this.#checked(body, domain).saturate(desc.depth);
    const id = this.#declare({ kind: 'image', ...descOf(desc) });
    this.#list.stages.push({ kind: 'map', id, origins: this.#origins, domain, body: stored });
    return new ImageRef(id, desc);
  }

  /** The sum of `body` over all pixels, for each channel. */
  sum(over: Domain, body: Body): ScalarRef {
    return this.reduce('add', over, body);
  }

  /** `min` and `max` pass over NaN, and give the far end of the type's range if there is nothing else. */
  reduce(reducer: Reducer, over: Domain, body: Body): ScalarRef {
    const domain = domainOf(over);
    const value = this.#checked(body, domain);
    // Adding 0 turns -0 into 0, so that the order of comparisons cannot show.
    const term = reducer !== 'add' && isFloat(value.type) ? value.add(0) : value;
    const id = this.#declare({ kind: 'scalar', channels: domain.channels });
    this.#list.stages.push({ kind: 'reduce', reducer, id, origins: this.#origins, domain, body: term });
    return ScalarRef.variable(id, domain.channels);
  }

  /** The running sums of `body` along an axis, in its own type. */
  scan(axis: 'x' | 'y', over: Domain, body: Body): ImageRef {
    const domain = domainOf(over);
    const term = this.#checked(body, domain);
    const desc = { ...domain, depth: term.type as Depth };
    if (this.#list.isGpu && term.type !== 'f64') return scanInPasses(this, axis, this.map(desc, term));
    const id = this.#declare({ kind: 'image', ...desc });
    this.#list.stages.push({ kind: 'scan', axis, id, origins: this.#origins, domain, body: term });
    return new ImageRef(id, desc);
  }

  /**
   * The cheapest way to each pixel from those above it or to its left: the least of `body`, and of a step's cost plus the result where that
   * step starts. It takes one channel of `i16` or `i32` from 0 to `far`, which eight steps must not take out of that depth.
   * @internal
   */
  sweep(desc: MatDesc, body: Body, steps: readonly SweepStep[], far: number): ImageRef {
    const domain = domainOf(desc);
    const term = this.#checked(body, domain).clamp(0, far);
    if (this.#list.isGpu) return sweepInPasses(this, this.map(desc, term), { steps, far });
    const id = this.#declare({ kind: 'image', ...descOf(desc) });
    this.#list.stages.push({
      kind: 'scan',
      axis: steps[0].dy === 0 ? 'x' : 'y',
      sweep: { steps, far },
      id,
      origins: this.#origins,
      domain,
      body: term,
    });
    return new ImageRef(id, desc);
  }

  /**
   * A loop whose length is decided at run time. `driver` gets the values of `refs`, on loan until its first yield. For each
   * image of `desc` that it yields, it is lent what `round` makes of that. What it returns is the result.
   * @internal
   */
  iterate(
    desc: MatDesc,
    refs: readonly ValueRef[],
    round: (current: ImageRef) => ImageRef,
    driver: (inputs: readonly unknown[]) => Generator<Mat, unknown, Mat>,
  ): ValueRef {
    interface Progress {
      readonly rounds: Generator<Mat, unknown, Mat>;
      last: IteratorResult<Mat, unknown>;
    }
    const progress = this.host({ kind: 'opaque' }, refs, (inputs): Progress => {
      const rounds = driver(inputs);
      return { rounds, last: rounds.next() };
    });
    const start = this.host({ kind: 'image', ...descOf(desc) }, [progress], ([own], output) => {
      const { last } = own as Progress;
      if (!last.done) copyPixels(last.value, output as Mat);
    }) as ImageRef;
    const advance = ([own, made]: readonly unknown[]): unknown => {
      const state = own as Progress;
      if (!state.last.done) state.last = state.rounds.next(made as Mat);
      return state.last.done ? state.last.value : AGAIN;
    };
    // The end depends on the start even if a round is simplified until it does not.
    return this.host({ kind: 'opaque' }, [progress, round(start), start], advance, { repeatsFrom: start.id });
  }

  /**
   * The sum, minimum or maximum of a window along one axis, at a cost that barely follows its length. A sum is in the type
   * of the elements, so integers may wrap. `min` and `max` pass over NaN.
   */
  window(reducer: Reducer, src: ImageRef, window: Window): ImageRef {
    const { axis, length, before, border } = window;
    const desc = src.desc({ depth: reducer === 'add' ? (src.value.type as Depth) : src.depth });
    if (this.#list.isGpu && src.depth !== 'f64') return windowInLevels(this, reducer, src, window, desc.depth);
    const body = loop(reducer, length, (tap) =>
      axis === 'x' ? src.at(tap.sub(before), 0, border) : src.at(0, tap.sub(before), border),
    );
    const id = this.#declare({ kind: 'image', ...desc });
    this.#list.stages.push({ kind: 'window', axis, id, origins: this.#origins, domain: domainOf(src), body });
    return new ImageRef(id, desc);
  }

  /** Counts each value below `bins` in one channel of integers that are never negative: a row of `i32` for each tile. */
  histogram(indices: ImageRef, bins: number, tile: Size = indices): ImageRef {
    if (indices.channels !== 1 || indices.value.type !== 'i32') {
      throw languageError('a histogram counts one channel of integers');
    }
    const { width, height } = tile;
    const tiles = Math.ceil(indices.width / width) * Math.ceil(indices.height / height);
    const desc = { width: bins, height: tiles, depth: 'i32', channels: 1 } as const;
    const id = this.#declare({ kind: 'image', ...desc });
    this.#list.stages.push({
      kind: 'histogram',
      tile: { width, height },
      id,
      origins: this.#origins,
      domain: domainOf(indices),
      body: indices.value,
    });
    return new ImageRef(id, desc);
  }

  /** The element of `rank`, from 0, among the bytes up to `reach` pixels away along each axis. @internal */
  rank(src: ImageRef, reach: number, border: Border, rank: number): ImageRef {
    if (src.depth !== 'u8') throw languageError(`a rank is taken of u8, but got ${src.depth}`);
    if (this.#list.isGpu) return rankByCounting(this, src, reach, border, rank);
    const id = this.#declare({ kind: 'image', ...descOf(src) });
    const body = src.at(-reach, -reach, border).min(src.at(reach, reach, border));
    this.#list.stages.push({ kind: 'rank', rank, id, origins: this.#origins, domain: domainOf(src), body });
    return new ImageRef(id, src);
  }

  /** An image that is known now. `pixels` must not change afterwards. */
  constant(pixels: Mat): ImageRef {
    const id = this.#declare({ kind: 'image', ...descOf(pixels) });
    this.#list.stages.push({ kind: 'constant', id, origins: this.#origins, pixels });
    return new ImageRef(id, pixels);
  }

  /** Whether the stages are meant for a GPU. @internal */
  get isGpu(): boolean {
    return this.#list.isGpu;
  }

  /** The axis that a separable filter should take first, where its result allows a choice. On a CPU, rows of the source are smaller to keep than rows of sums. @internal */
  get firstAxis(): 'x' | 'y' {
    return this.#list.isGpu ? 'x' : 'y';
  }

  /** The type to add up floats in, for images of `depths`: doubles, unless a GPU can do without them. @internal */
  accumulatorFor(...depths: readonly Depth[]): 'f32' | 'f64' {
    return this.#list.isGpu && !depths.includes('f64') ? 'f32' : 'f64';
  }

  /** A scalar computed from other scalars. */
  scalar(channels: Channels, body: Expr): ScalarRef {
    if (body.varies & Varies.pixels) throw languageError('a scalar cannot read an image; reduce it first');
    const value = this.#checked(body, { width: 1, height: 1, channels }).to('f64');
    const id = this.#declare({ kind: 'scalar', channels });
    this.#list.stages.push({ kind: 'scalar', id, origins: this.#origins, channels, body: value });
    return ScalarRef.variable(id, channels);
  }

  /** A value computed by TypeScript. @internal */
  host(
    result: Meta,
    refs: readonly ValueRef[],
    run: HostFunction | undefined,
    more?: Pick<HostStage, 'gpu' | 'isAsync' | 'repeatsFrom' | 'takesAnyRows'>,
  ): ValueRef {
    const inputs = refs.map((ref) => this.idOf(ref));
    const id = this.#declare(result);
    this.#list.stages.push({ kind: 'host', id, origins: this.#origins, inputs, run, ...more });
    return refTo(id, result);
  }

  /** A value that is `initial` on the first frame, and afterwards what `carry` was given on the frame before. */
  state<T extends ValueRef>(initial: T): T {
    const { values, loops } = this.#list;
    const meta: Meta = initial.kind === 'scalar' ? { kind: 'scalar', channels: initial.channels } : values[initial.id];
    const first = [...loops.values()].at(0)?.first ?? this.#declare({ kind: 'scalar', channels: 1 });
    const [flag, previous] = [ScalarRef.variable(first, 1), refTo(this.#declare(meta), meta)];
    const chosen = (): Expr => flag.value.eq(1).select((initial as ImageRef).value, (previous as ImageRef).value);
    const current =
      meta.kind === 'image'
        ? this.map(meta, chosen)
        : meta.kind === 'scalar'
          ? this.scalar(meta.channels, chosen())
          : this.host(meta, [flag, initial, previous], ([isFirst, start, kept]) =>
              (isFirst as number[])[0] ? start : kept,
            );
    loops.set(this.idOf(current), { previous: this.idOf(previous), first });
    return current as T;
  }

  /** Sets what a value from `state` is on the next frame. */
  carry<T extends ValueRef>(state: T, next: T): void {
    const { loops, states, stages, values } = this.#list;
    const loop = loops.get(this.idOf(state));
    if (!loop || states.some(({ previous }) => previous === loop.previous))
      throw languageError('carry takes each value from state once');
    const id = this.idOf(next.kind === 'image' ? this.map(next, next.value) : next);
    if (showMeta(values[id]) !== showMeta(values[loop.previous]))
      throw languageError(`a state of ${showMeta(values[loop.previous])} cannot become ${showMeta(values[id])}`);
    if (next.kind === 'image') stages.push({ ...(stages.pop() as MapStage), becomes: loop.previous });
    states.push({ ...loop, next: id });
  }

  /** Constants live inside expressions, and get a stage only when something needs them as a value. @internal */
  idOf(ref: ValueRef): ValueId {
    if (ref.kind !== 'scalar') return ref.id;
    return ref.id ?? this.idOf(this.scalar(ref.channels, ref.value));
  }

  #declare(meta: Meta): ValueId {
    return this.#list.values.push(meta) - 1;
  }

  /** Backends read without bounds checks, so a definition that strays is stopped here. */
  #checked(body: Body, domain: Domain): Expr {
    const root = typeof body === 'function' ? body(positionIn(domain)) : body;
    if (!((root as unknown) instanceof Expr)) throw languageError(`a stage needs an expression, but got ${show(root)}`);
    if (root.type === 'bool') throw languageError('a stage stores numbers, but got bool; use select()');
    if (root.indices.length > 0) throw languageError("a loop's counter is used outside its loop");
    for (const { form, args } of nodesOf(root)) {
      if (form.op === 'byChannel') checkChannelCount(args.length, domain);
      if ((form.op === 'x' && form.count !== domain.width) || (form.op === 'y' && form.count !== domain.height)) {
        throw languageError('a coordinate of one stage is used in a stage of another size');
      }
      if (form.op !== 'load' && form.op !== 'gather') continue;
      const source = imageOf(this.#list.values, form.source);
      if (form.channel === 'same') checkChannelCount(source.channels, domain);
      if (form.op === 'load' && !sameSize(source, domain)) {
        throw languageError(`a ${showSize(domain)} stage must read a ${showSize(source)} image with sample()`);
      }
    }
    return root;
  }
}

function domainOf({ width, height, channels }: Domain): Domain {
  return { width, height, channels };
}

function checkChannelCount(count: number, { channels }: Domain): void {
  if (count !== channels) throw languageError(`a stage of ${channels} channels uses a value of ${count} channels`);
}
