import { cached } from '../../../core/collections.js';
import type { Depth } from '../../../core/depth.js';
import type { Expr } from '../../../ir/expr.js';
import type { Extent } from '../../../ir/extents.js';
import { typeOfDepth, type Table, type Type, type ValueId } from '../../../ir/forms.js';
import { imageOf, type Kernel, type Metas } from '../../../ir/plan.js';
import type { ImageDesc } from '../../../ir/shapes.js';
import type { PixelStage } from '../../../ir/stage.js';
import type { TextureId, TypedDim } from './draw.js';
import { formatOf, pixelsPerTexel, TABLE_WIDTH } from './packing.js';
import { block, componentOf, fromBits, fromWords, literal, PRELUDE, vectorType } from './syntax.js';
import { TexelCode, type Declarations } from './texel-code.js';

const scalarAt = (index: number, type: Type): string =>
  fromWords(`scalars[${index >> 1}].${index & 1 ? 'zw' : 'xy'}`, type);

/**
 * The declarations of one fragment shader, added as its code asks for them. Names come from counters, never from users.
 * An image is read through functions, which fetch it from a texture or, for a stage of this kernel, compute it.
 */
export class Shader implements Declarations {
  /** What to bind to each texture unit. The sampler of unit `n` is `sourceN`. */
  readonly sources: (TextureId | Table)[] = [];
  readonly dims: TypedDim[] = [];
  readonly #kernel: Kernel;
  readonly #values: Metas;
  readonly #names = new Map<string, string>();
  readonly #declarations: string[] = [];
  #count = 0;

  constructor(kernel: Kernel, values: Metas) {
    this.#kernel = kernel;
    this.#values = values;
  }

  /** The declaration of all numbers that have been asked for. */
  get scalars(): string[] {
    const count = this.#kernel.uniforms.length + this.dims.length;
    return count > 0 ? [`uniform ivec4 scalars[${Math.ceil(count / 2)}];`] : [];
  }

  finish(...rest: string[]): string {
    return [PRELUDE, ...this.scalars, ...this.#declarations, ...rest].join('\n\n');
  }

  extent(dim: Extent, type: Type = 'i32'): string {
    if (typeof dim === 'number') return literal(dim, type);
    const known = this.dims.findIndex((each) => each.dim === dim && each.type === type);
    return scalarAt(this.#kernel.uniforms.length + (known < 0 ? this.dims.push({ dim, type }) - 1 : known), type);
  }

  descOf(image: ValueId): ImageDesc {
    return imageOf(this.#values, image);
  }

  stageOf(image: ValueId): PixelStage | undefined {
    return this.#kernel.stages.find(({ id }) => id === image);
  }

  uniform(expr: Expr): string | undefined {
    if (!expr.isUniform) return undefined;
    const { form, type } = expr;
    const index = this.#kernel.uniforms.indexOf(expr);
    if (index >= 0) return scalarAt(index, type);
    return form.op === 'size' ? this.extent(form.dim, type) : undefined;
  }

  need(library: string): void {
    this.#declare('library', library, () => library);
  }

  lookup(table: Table, position: string): string {
    return this.words(table, `${position} & ${TABLE_WIDTH - 1}, ${position} >> ${Math.log2(TABLE_WIDTH)}`, table.type);
  }

  texel(image: ValueId): string {
    return this.#declare('texel', `${image}`, (name) => {
      const stage = this.stageOf(image);
      if (!stage) {
        const { depth } = this.descOf(image);
        const fetched = `texelFetch(${this.#sampler(image, formatOf(depth).prefix)}, ivec2(column, y), 0)`;
        const value =
          depth === 'u8' ? `ivec4(${fetched} * 255.0 + 0.5)` : fromBits(`ivec4(${fetched})`, typeOfDepth(depth));
        return block(`${vectorType(typeOfDepth(depth))} ${name}(int column, int y)`, [`return ${value};`]);
      }
      const code = new TexelCode(this, stage.domain);
      const result = code.texelOf(stage);
      return block(`${vectorType(stage.body.type)} ${name}(int column, int y)`, [...code.lines, `return ${result};`]);
    });
  }

  pixel(image: ValueId): string {
    const desc = this.descOf(image);
    const perTexel = pixelsPerTexel(desc);
    const texel = this.texel(image);
    if (perTexel === 1) return texel;
    return this.#declare('pixel', `${image}`, (name) => {
      const vector = vectorType(typeOfDepth(desc.depth));
      return block(`${vector} ${name}(int x, int y)`, [
        `${vector} t = ${texel}(x >> ${perTexel / 2}, y);`,
        `return ${perTexel === 2 ? '(x & 1) == 0 ? t : t.zwxy' : `${vector}(${componentOf('t', 'x & 3')})`};`,
      ]);
    });
  }

  /** The GLSL for the value in the first two words of a texel. */
  words(source: TextureId | Table, at: string, type: Type): string {
    return fromWords(`texelFetch(${this.#sampler(source, 'i')}, ivec2(${at}), 0).xy`, type);
  }

  #sampler(source: TextureId | Table, prefix: string): string {
    if (!this.sources.includes(source)) {
      this.#declarations.push(`uniform ${prefix}sampler2D source${this.sources.push(source) - 1};`);
    }
    return `source${this.sources.indexOf(source)}`;
  }

  /** Whatever `define` asks for in turn is declared first. */
  #declare(kind: string, key: string, define: (name: string) => string): string {
    return cached(this.#names, kind + key, () => {
      const name = `${kind}${this.#count++}`;
      this.#declarations.push(define(name));
      return name;
    });
  }
}

/** For a draw that belongs to no kernel. It reads one texture, as the image 0 with one channel. */
export const shaderOver = (depth: Depth): Shader =>
  new Shader({ stages: [], uniforms: [] } as unknown as Kernel, { 0: { depth, channels: 1 } } as unknown as Metas);
