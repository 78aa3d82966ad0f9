import { show } from '../core/check.js';
import type { Channels, Depth } from '../core/depth.js';
import type { Mat } from '../core/mat.js';
import { Expr, languageError } from './expr.js';
import { equal } from './extents.js';
import { Varies, type Type, type ValueId } from './forms.js';
import { ImageRef, positionIn, ScalarRef, type Position, type ValueRef } from './language.js';
import { imageOf, type BackendTraits, type State } from './plan.js';
import { checkImageDesc, imageDescOf, shapesMatch, showShape, type ImageDesc } from './shapes.js';
import { isValid } from './sizes.js';
import type { Domain, HostFunction, HostStage, Meta, OptionalKind, Origin, Stage } from './stage.js';
import { nodesOf } from './walk.js';

/** An expression, or a function that makes one from the coordinates of the pixel being computed. */
export type Body = Expr | ((position: Position) => Expr);

/** The stages and values of a compilation, while ops are adding to them. */
export interface StageList {
  readonly values: Meta[];
  readonly stages: Stage[];
  readonly states: State[];
  /** For each value that `state` gave, what it reads. */
  readonly loops: Map<ValueId, Omit<State, 'next'>>;
  /** The backend that the stages are meant for. */
  readonly backend: Pick<BackendTraits, 'isGpu' | 'stageKinds'>;
}

export const emptyList = (backend: StageList['backend']): StageList => ({
  values: [],
  stages: [],
  states: [],
  loops: new Map(),
  backend,
});

export function refTo(id: ValueId, meta: Meta): ValueRef {
  if (meta.kind === 'frame') throw languageError('a stage cannot give a frame');
  if (meta.kind === 'image') return new ImageRef(id, meta);
  return meta.kind === 'scalar' ? ScalarRef.variable(id, meta.channels) : { kind: meta.kind, id };
}

type Unplaced<S> = S extends unknown ? Omit<S, 'id' | 'origins'> : never;

/** What an op's definition adds its stages with. The other kinds of stage are functions of it, in src/stages. */
export class StageBuilder {
  readonly list: StageList;
  /** Whether one of the op's named results may be read. Unused stages are pruned anyway, so only a host stage that makes several asks. */
  readonly isUsed: (result: string) => boolean;
  readonly #origins: readonly Origin[];

  constructor(list: StageList, origins: readonly Origin[], isUsed: StageBuilder['isUsed'] = () => true) {
    this.list = list;
    this.isUsed = isUsed;
    this.#origins = origins;
  }

  /** An image whose every element is `body`, rounded and saturated to the depth. */
  map(desc: ImageDesc, body: Body): ImageRef {
    const domain = domainOf(checkImageDesc('the desc of a stage', desc));
    const stored = this.checked(body, domain).saturate(desc.depth);
    return this.image(desc, { kind: 'map', domain, body: stored });
  }

  /** Adds a stage of any kind, whose result is described by `meta`. */
  add(meta: Meta, stage: Unplaced<Stage>): ValueId {
    const id = this.declare(meta);
    this.list.stages.push({ ...stage, id, origins: this.#origins });
    return id;
  }

  image(desc: ImageDesc, stage: Unplaced<Stage>): ImageRef {
    return new ImageRef(this.add({ kind: 'image', ...imageDescOf(desc) }, stage), desc);
  }

  /** An image that is known now. `pixels` must not change afterwards. */
  constant(pixels: Mat): ImageRef {
    return this.image(pixels, { kind: 'constant', pixels });
  }

  /** Whether the stages are meant for a GPU. */
  get isGpu(): boolean {
    return this.list.backend.isGpu;
  }

  /** Whether a stage of this kind has to become maps. Doubles leave a GPU for the CPU, which has every kind. */
  expands(kind: OptionalKind, type: Type = 'i32'): boolean {
    return !this.list.backend.stageKinds.includes(kind) && !(this.isGpu && type === 'f64');
  }

  /** The axis that a separable filter should take first, where its result allows a choice. On a CPU, rows of the source are smaller to keep than rows of sums. */
  get firstAxis(): 'x' | 'y' {
    return this.isGpu ? 'x' : 'y';
  }

  /** The type to add up floats in, for images of `depths`: doubles, unless a GPU can do without them. */
  accumulatorFor(...depths: readonly Depth[]): 'f32' | 'f64' {
    return this.isGpu && !depths.includes('f64') ? 'f32' : 'f64';
  }

  /** A scalar computed from other scalars. */
  scalar(channels: Channels, body: Expr): ScalarRef {
    if (body.varies & Varies.pixels) throw languageError('a scalar cannot read an image; reduce it first');
    const value = this.checked(body, { width: 1, height: 1, channels }).to('f64');
    return ScalarRef.variable(
      this.add({ kind: 'scalar', channels }, { kind: 'scalar', channels, body: value }),
      channels,
    );
  }

  /** A value computed by TypeScript. */
  host(
    result: Meta,
    refs: readonly ValueRef[],
    run: HostFunction | undefined,
    more?: Pick<HostStage, 'native' | 'isAsync' | 'isTask' | 'repeatsFrom' | 'takesAnyRows' | 'isDelivery'>,
  ): ValueRef {
    const inputs = refs.map((ref) => this.idOf(ref));
    return refTo(this.add(result, { kind: 'host', inputs, run, ...more }), result);
  }

  /** Constants live inside expressions, and get a stage only when something needs them as a value. */
  idOf(ref: ValueRef): ValueId {
    if (ref.kind !== 'scalar') return ref.id;
    return ref.id ?? this.idOf(this.scalar(ref.channels, ref.value));
  }

  /** A value that no stage computes. */
  declare(meta: Meta): ValueId {
    return this.list.values.push(meta) - 1;
  }

  /** Backends read without bounds checks, so a definition that strays is stopped here. */
  checked(body: Body, domain: Domain): Expr {
    const root = typeof body === 'function' ? body(positionIn(domain)) : body;
    if (!((root as unknown) instanceof Expr)) throw languageError(`a stage needs an expression, but got ${show(root)}`);
    if (root.type === 'bool') throw languageError('a stage stores numbers, but got bool; use select()');
    if (root.indices.length > 0) throw languageError("a loop's counter is used outside its loop");
    for (const { form, args } of nodesOf(root)) {
      if (form.op === 'byChannel') checkChannelCount(args.length, domain);
      if (
        (form.op === 'x' || form.op === 'y') &&
        !isValid(equal(form.count, form.op === 'x' ? domain.width : domain.height))
      ) {
        throw languageError('a coordinate of one stage is used in a stage of another size');
      }
      if (form.op !== 'load' && form.op !== 'gather') continue;
      const source = imageOf(this.list.values, form.source);
      if (form.channel === 'same') checkChannelCount(source.channels, domain);
      if (form.op === 'load' && !shapesMatch(source, domain)) {
        throw languageError(`a ${showShape(domain)} stage must read a ${showShape(source)} image with sample()`);
      }
    }
    return root;
  }
}

export function domainOf({ width, height, channels }: Domain): Domain {
  return { width, height, channels };
}

function checkChannelCount(count: number, { channels }: Domain): void {
  if (count !== channels) throw languageError(`a stage of ${channels} channels uses a value of ${count} channels`);
}
