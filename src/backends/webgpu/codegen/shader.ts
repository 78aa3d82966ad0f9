import { cached, roundUp, times, total } from '../../../core/collections.js';
import type { Expr } from '../../../ir/expr.js';
import { plus, product, quotient, type Extent } from '../../../ir/extents.js';
import type { Table, Type, ValueId } from '../../../ir/forms.js';
import { imageOf, type Kernel, type Metas } from '../../../ir/plan.js';
import type { ImageDesc } from '../../../ir/shapes.js';
import { derived, isSized, type BySize, type Sizes } from '../../../ir/sizes.js';
import type { PixelStage } from '../../../ir/stage.js';
import { partsOf, rangeOfBand, type BandedImage, type Part, type Work } from './bands.js';
import type { Binding, ByteRange, DeviceLimits, Dispatch, Launch, Resource, Scratch } from './dispatch.js';
import { DOUBLES } from './doubles.js';
import { FLOATS } from './floats.js';
import { bytesOf, rowBytesOf, TOTALS_BYTES } from './layout.js';
import type { Memory, WritableMemory } from './memory.js';
import { pieceBytesOf, type Source, type Sources } from './sources.js';
import { block, fromPair, fromWord, scalarType, wordsOf } from './syntax.js';
import { THREADS } from './tiles.js';

const LIBRARY = [...Object.entries(FLOATS), ...Object.entries(DOUBLES)];

/** What all dispatches of a kernel share. */
export interface KernelContext {
  readonly kernel: Kernel;
  readonly values: Metas;
  readonly limits: DeviceLimits;
  readonly sources: Sources;
  /** Holds the kernel's resident uniforms. Without it, a shader computes them. */
  readonly resident?: Scratch;
  /** Holds the bundled sources, one after another. */
  readonly bundle?: Scratch;
}

/** A member of the uniform buffer. */
interface Field {
  readonly name: string;
  readonly type: Type;
  readonly value: (part: Part, uniforms: readonly number[]) => number;
}

const wordsIn = (type: Type): number => (type === 'f64' ? 2 : 1);

/** The declarations of one compute shader, added as its code asks for them. Names come from counters, never from users. */
export class Shader {
  readonly context: KernelContext;
  readonly #fields = new Map<string, Field>();
  readonly #bindings: (Binding & { readonly range: (part: Part) => ByteRange })[] = [];
  readonly #banded: BandedImage[] = [];
  readonly #declarations: string[] = [];
  readonly #names = new Map<unknown, string>();
  readonly #memories = new Map<ValueId, Memory>();
  readonly #tables: Table[] = [];
  #count = 0;

  constructor(context: KernelContext) {
    this.context = context;
    this.given('zero', () => 0);
    this.given('firstRow', ({ band }) => band.first);
    this.given('endRow', ({ band }) => band.end);
    this.given('firstAcross', ({ corner }) => corner[0]);
    this.given('firstDown', ({ corner }) => corner[1]);
  }

  descOf(image: ValueId): ImageDesc {
    return imageOf(this.context.values, image);
  }

  /** The stage that computes an image, if it is in this kernel. */
  stageOf(image: ValueId): PixelStage | undefined {
    return this.context.kernel.stages.find(({ id }) => id === image);
  }

  /** A number that each launch is given. */
  given(name: string, value: Field['value'], type: Type = 'i32'): string {
    cached(this.#fields, name, () => ({ name, type, value }));
    return type === 'bool' ? `(given.${name} != 0)` : `given.${name}`;
  }

  /** A size is a uniform even if it is known, so that one pipeline serves many. `role` names it, where no `Dim` does. */
  size(role: string, extent: Extent, type: Type = 'i32'): string {
    const key = `${isSized(extent) ? extent.id : `${role} ${extent}`} ${type}`;
    const name = cached(this.#names, key, () => `${role}${this.#fields.size}`);
    return this.given(name, ({ sizes }) => sizes.of(extent), type);
  }

  /** The WGSL for a value that the shader does not compute itself. */
  uniform(expr: Expr): string | undefined {
    if (!expr.isUniform) return undefined;
    const { kernel, resident } = this.context;
    const { form, type } = expr;
    const [index, held] = [kernel.uniforms.indexOf(expr), kernel.residentUniforms.indexOf(expr)];
    if (index >= 0) return this.given(`scalar${index}`, (_, uniforms) => uniforms[index], type);
    if (form.op === 'size') return this.size('size', form.dim, type);
    if (held >= 0 && resident) return this.#pairIn(resident, resident.bytes as number, held, type);
    return form.op === 'scalar' ? this.#pairIn(form.source, TOTALS_BYTES, form.channel, type) : undefined;
  }

  lookup(table: Table, position: string): string {
    if (!this.#tables.includes(table)) this.#tables.push(table);
    const before = this.#tables.slice(0, this.#tables.indexOf(table));
    const start = before.reduce<Extent>((words, { length, type }) => plus(words, product(length, wordsIn(type))), 0);
    const first = `${isSized(start) ? this.size('table', start) : start} + ${position}`;
    return table.type === 'f64'
      ? `vec2u(tableWord(${first} * 2), tableWord(${first} * 2 + 1))`
      : fromWord(`tableWord(${first})`, table.type);
  }

  /** A function or a variable of the module. Whatever `define` asks for in turn is declared first. */
  declare(kind: string, key: string | number, define: (name: string) => string): string {
    return cached(this.#names, `${kind} ${key}`, () => {
      const name = `${kind}${this.#count++}`;
      this.#declarations.push(define(name));
      return name;
    });
  }

  /** Binds all of a resource, and gives the name of its variable. */
  whole(resource: Resource, bytes: BySize<number>, type: Binding['type'], holds = 'array<u32>'): string {
    return cached(this.#names, resource, () =>
      this.#bind(resource, type, holds, ({ sizes }) => ({ offset: 0, size: sizes.of(bytes) })),
    );
  }

  /** An image from outside the kernel. */
  source(image: ValueId): Memory {
    return cached(this.#memories, image, () => {
      const { sources, bundle } = this.context;
      const desc = this.descOf(image);
      const { reach, pieces } = sources.images.get(image) as Source;
      if (bundle && sources.bundled.includes(image)) {
        const load = this.#loader(this.whole(bundle, bundle.bytes, 'read-only-storage'));
        const [stride, start] = [this.#strideOf(desc), this.size('start', bundledAt(this.context, image))];
        return { rowStart: (y) => `${y} * ${stride} + ${start}`, load: (index) => `${load}(${index})` };
      }
      if (reach < Infinity) return this.#inBands(image, desc, reach, 'read-only-storage');
      const [load, stride] = [this.#inPieces(image, pieces), this.#strideOf(desc)];
      return { rowStart: (y) => `${y} * ${stride}`, load: (index) => `${load}(${index})` };
    });
  }

  /** An image to write, in which the rows up to `reach` above the band can be read. */
  target(resource: ValueId | Scratch, desc: ImageDesc, reach = 0): WritableMemory {
    return this.#inBands(resource, desc, reach, 'storage');
  }

  /** The launches, for a later dispatch that depends on them. */
  partsFor(work: Work, sizes: Sizes): Part[] {
    return partsOf(work, sizes, this.#banded, this.context.limits);
  }

  finish(work: Work, main: readonly string[]): Dispatch {
    if (this.#tables.length > 0) this.#bindTables();
    // Doubles come first, where they are aligned.
    const fields = [...this.#fields.values()].sort((a, b) => wordsIn(b.type) - wordsIn(a.type));
    const uniformBytes = roundUp(4 * total(fields.map(({ type }) => wordsIn(type))), 16);
    const launchOf = (part: Part): Launch => ({
      workgroups: [...part.counts, 1],
      ranges: this.#bindings.map(({ range }) => range(part)),
      words(uniforms) {
        const words = new Uint32Array(uniformBytes / 4);
        let at = 0;
        for (const { type, value } of fields)
          for (const word of wordsOf(value(part, uniforms), type)) words[at++] = word;
        return words;
      },
    });
    return {
      shader: this.#text(fields, work, main),
      uniformBytes,
      bindings: this.#bindings.map(({ resource, type }) => ({ resource, type })),
      launches: (sizes) => this.partsFor(work, sizes).map(launchOf),
    };
  }

  #text(fields: readonly Field[], { threads = THREADS }: Work, main: readonly string[]): string {
    const members = fields.map(({ name, type }) => `${name}: ${type === 'bool' ? 'i32' : scalarType(type)},`);
    const entry = block(
      `@compute @workgroup_size(${threads})\nfn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32)`,
      ['let group = vec2i(id.xy) + vec2i(given.firstAcross, given.firstDown);', 'let thread = i32(lane);', ...main],
    );
    const own = [...this.#declarations, entry].join('\n\n');
    const callsIn = (text: string): string[] => text.match(/\b[a-z]\w*(?=\()/g) ?? [];
    const called = new Set(callsIn(own));
    for (const [name, text] of [...LIBRARY].reverse())
      if (called.has(name)) for (const callee of callsIn(text)) called.add(callee);
    return [
      block('struct Given', members),
      '@group(0) @binding(0) var<uniform> given: Given;',
      ...LIBRARY.filter(([name]) => called.has(name)).map(([, text]) => text),
      own,
    ].join('\n\n');
  }

  #bind(resource: Resource, type: Binding['type'], holds: string, range: (part: Part) => ByteRange): string {
    const binding = this.#bindings.push({ resource, type, range });
    const space = { uniform: 'uniform', 'read-only-storage': 'storage', storage: 'storage, read_write' }[type];
    this.#declarations.push(`@group(0) @binding(${binding}) var<${space}> buffer${binding}: ${holds};`);
    return `buffer${binding}`;
  }

  #pairIn(resource: Resource, bytes: number, index: number, type: Type): string {
    const name = this.whole(resource, bytes, 'uniform', `array<vec4u, ${bytes / 16}>`);
    return fromPair(`${name}[${index >> 1}].${index & 1 ? 'zw' : 'xy'}`, type);
  }

  /** A pixel that nothing needs may read from anywhere, and WGSL lets a read outside a binding end the thread. */
  #loader(buffer: string): string {
    return this.declare('word', buffer, (name) => loaderOf(name, buffer));
  }

  #strideOf(desc: ImageDesc): string {
    const rowBytes = rowBytesOf(desc);
    return this.given(`stride${this.#fields.size}`, ({ sizes }) => sizes.of(rowBytes) / 4);
  }

  #inBands(resource: Resource, desc: ImageDesc, reach: number, type: Binding['type']): WritableMemory {
    const image = { height: desc.height, rowBytes: rowBytesOf(desc), reach };
    const range = (part: Part): ByteRange => rangeOfBand(image, part, this.context.limits);
    this.#banded.push(image);
    const buffer = this.#bind(resource, type, 'array<u32>', range);
    const stride = this.#strideOf(desc);
    const origin = this.given(`origin${this.#fields.size}`, (part) => range(part).offset / 4);
    return {
      stride,
      rowStart: (y) => `${y} * ${stride} - ${origin}`,
      load: (index) => `${this.#loader(buffer)}(${index})`,
      store: (index, word) => `${buffer}[${index}] = ${word};`,
    };
  }

  #inPieces(image: ValueId, count: number): string {
    const [bytes, pieceBytes] = [bytesOf(this.descOf(image)), pieceBytesOf(this.context.limits)];
    const loaders = times(count, (piece) => {
      const offset = piece * pieceBytes;
      const range = ({ sizes }: Part): ByteRange => ({ offset, size: Math.min(sizes.of(bytes) - offset, pieceBytes) });
      return this.#loader(this.#bind(image, 'read-only-storage', 'array<u32>', range));
    });
    if (count === 1) return loaders[0];
    const choices = loaders.map((load, piece) => {
      const line = `return ${load}(index - ${(piece * pieceBytes) / 4});`;
      return piece === count - 1 ? line : `if (index < ${((piece + 1) * pieceBytes) / 4}) { ${line} }`;
    });
    return this.declare('piece', image, (name) => block(`fn ${name}(index: i32) -> u32`, choices));
  }

  #bindTables(): void {
    const types = this.#tables.map(({ type }) => type);
    const words = derived(
      this.#tables.map(({ values }) => values),
      (...tables) => tableWords(tables, types),
    );
    const range = ({ sizes }: Part): ByteRange => ({ offset: 0, size: sizes.of(words).byteLength });
    const buffer = this.#bind({ kind: 'constants', words }, 'read-only-storage', 'array<u32>', range);
    this.#declarations.push(loaderOf('tableWord', buffer));
  }
}

const loaderOf = (name: string, buffer: string): string =>
  `fn ${name}(index: i32) -> u32 { return ${buffer}[min(u32(index), arrayLength(&${buffer}) - 1u)]; }`;

function tableWords(tables: readonly (readonly number[])[], types: readonly Table['type'][]): Uint32Array {
  const arrays = { i32: Int32Array, f32: Float32Array, f64: Float64Array };
  const parts = tables.map((values, at) => new Uint32Array(new arrays[types[at]](values).buffer));
  const words = new Uint32Array(total(parts.map(({ length }) => length)));
  let start = 0;
  for (const part of parts) {
    words.set(part, start);
    start += part.length;
  }
  return words;
}

/** The word at which a bundled source starts. Without one, the length of the bundle. */
export function bundledAt({ sources: { bundled }, values }: KernelContext, image?: ValueId): Extent {
  return bundled
    .slice(0, image === undefined ? undefined : bundled.indexOf(image))
    .reduce<Extent>((words, each) => plus(words, quotient(bytesOf(imageOf(values, each)), 4)), 0);
}
