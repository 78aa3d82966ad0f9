import type { Expr } from '../../../ir/expr.js';
import type { Extent } from '../../../ir/extents.js';
import { typeOfDepth, type Table, type Type, type ValueId } from '../../../ir/forms.js';
import { imageOf, type Kernel, type Metas } from '../../../ir/plan.js';
import type { ImageDesc } from '../../../ir/shapes.js';
import type { PixelStage } from '../../../ir/stage.js';
import type { TextureId, TypedDim } from './draw.js';
import { formatOf, pixelsPerTexel, TABLE_WIDTH } from './packing.js';
import { block, fromBits, fromWords, literal, PRELUDE, vectorType } from './syntax.js';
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
  readonly #resident: TextureId | undefined;
  readonly #names = new Map<string, string>();
  readonly #declarations: string[] = [];

  /** `resident` holds the kernel's resident uniforms. Without it, the shader is the one that computes them. */
  constructor(kernel: Kernel, values: Metas, resident?: TextureId) {
    this.#kernel = kernel;
    this.#values = values;
    this.#resident = resident;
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
    const [index, resident] = [this.#kernel.uniforms.indexOf(expr), this.#kernel.residentUniforms.indexOf(expr)];
    if (index >= 0) return scalarAt(index, type);
    if (form.op === 'size') return this.extent(form.dim, type);
    if (resident >= 0 && this.#resident) return this.#words(this.#resident, `${resident}, 0`, type);
    return form.op === 'scalar' ? this.#words(form.source, `${form.channel}, 0`, type) : undefined;
  }

  need(library: string): void {
    this.#declare('library', library, () => library);
  }

  lookup(table: Table, position: string): string {
    return this.#words(table, `${position} & ${TABLE_WIDTH - 1}, ${position} >> ${Math.log2(TABLE_WIDTH)}`, table.type);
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
      const lines =
        perTexel === 2
          ? [`${vector} pair = ${texel}(x >> 1, y);`, 'return (x & 1) == 0 ? pair : pair.zwxy;']
          : [`return ${vector}(${texel}(x >> 2, y)[x & 3]);`];
      return block(`${vector} ${name}(int x, int y)`, lines);
    });
  }

  #words(source: TextureId | Table, at: string, type: Type): string {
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
    const known = this.#names.get(`${kind} ${key}`);
    if (known) return known;
    const name = `${kind}${this.#names.size}`;
    this.#names.set(`${kind} ${key}`, name);
    const text = define(name);
    this.#declarations.push(text);
    return name;
  }
}
