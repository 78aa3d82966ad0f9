import type { Channels } from '../core/depth.js';
import { descOf, sameSize, showSize, type MatDesc } from '../core/desc.js';
import { Expr, languageError } from './expr.js';
import { Varies, type ValueId } from './forms.js';
import { ImageRef, positionIn, ScalarRef, type Position, type ValueRef } from './language.js';
import { imageOf } from './plan.js';
import type { Domain, HostFunction, Meta, Origin, Stage } from './stage.js';
import { nodesOf } from './walk.js';

/** An expression, or a function that makes one from the coordinates of the pixel being computed. */
export type Body = Expr | ((position: Position) => Expr);

/** The stages and values of a compilation, while ops are adding to them. */
export interface StageList {
  readonly values: Meta[];
  readonly stages: Stage[];
}

export function refTo(id: ValueId, meta: Meta): ValueRef {
  if (meta.kind === 'image') return new ImageRef(id, meta);
  return meta.kind === 'scalar' ? ScalarRef.variable(id, meta.channels) : { kind: meta.kind, id };
}

/** What an op's definition adds its stages with. */
export class StageBuilder {
  readonly #list: StageList;
  readonly #origins: readonly Origin[];

  constructor(list: StageList, origins: readonly Origin[]) {
    this.#list = list;
    this.#origins = origins;
  }

  /** An image whose every element is `body`, rounded and saturated to the depth. */
  map(desc: MatDesc, body: Body): ImageRef {
    const domain = domainOf(desc);
    const stored = this.#checked(body, domain).saturate(desc.depth);
    const id = this.#declare({ kind: 'image', ...descOf(desc) });
    this.#list.stages.push({ kind: 'map', id, origins: this.#origins, domain, body: stored });
    return new ImageRef(id, desc);
  }

  /** The sum of `body` over all pixels, for each channel. */
  sum(over: Domain, body: Body): ScalarRef {
    const domain = domainOf(over);
    const term = this.#checked(body, domain);
    const id = this.#declare({ kind: 'scalar', channels: domain.channels });
    this.#list.stages.push({ kind: 'sum', id, origins: this.#origins, domain, body: term });
    return ScalarRef.variable(id, domain.channels);
  }

  /** A scalar computed from other scalars. */
  scalar(channels: Channels, body: Expr): ScalarRef {
    if (body.varies & Varies.pixels) throw languageError('a scalar cannot read an image; reduce it first');
    const value = this.#checked(body, { width: 1, height: 1, channels }).to('f64');
    const id = this.#declare({ kind: 'scalar', channels });
    this.#list.stages.push({ kind: 'scalar', id, origins: this.#origins, channels, body: value });
    return ScalarRef.variable(id, channels);
  }

  /** A value computed by TypeScript. */
  host(result: Meta, refs: readonly ValueRef[], run: HostFunction): ValueRef {
    const inputs = refs.map((ref) => this.idOf(ref));
    const id = this.#declare(result);
    this.#list.stages.push({ kind: 'host', id, origins: this.#origins, inputs, run });
    return refTo(id, result);
  }

  /** Constants live inside expressions, and get a stage only when something needs them as a value. */
  idOf(ref: ValueRef): ValueId {
    if (ref.kind !== 'scalar') return ref.id;
    return ref.id ?? this.idOf(this.scalar(ref.channels, ref.value));
  }

  #declare(meta: Meta): ValueId {
    return this.#list.values.push(meta) - 1;
  }

  /** Backends read without bounds checks, so a definition that strays is stopped here. */
  #checked(body: Body, domain: Domain): Expr {
    const root = body instanceof Expr ? body : body(positionIn(domain));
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
