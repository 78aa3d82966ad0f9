import { cached, roundUp, total, unique } from '../../../core/collections.js';
import type { MatDesc } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import { eachSlice, finished, type Task } from '../../../core/task.js';
import { Table, type Type, type ValueId } from '../../../ir/forms.js';
import type { Kernel, Plan } from '../../../ir/plan.js';
import { boundDesc } from '../../../ir/shapes.js';
import { EXACT, isSized, type Sizes } from '../../../ir/sizes.js';
import type { HostStage, ScalarMeta } from '../../../ir/stage.js';
import type { DeviceMemory, Session, SessionReport } from '../../backend.js';
import type { Allocator } from '../../buffer-pool.js';
import type { Draw, TextureId } from '../codegen/draw.js';
import { drawsOf } from '../codegen/kernel.js';
import { formatOf, TABLE_WIDTH, texelsOf, textureBytes } from '../codegen/packing.js';
import { repackDraws } from '../codegen/repack.js';
import { viewOf, wordsOf } from '../codegen/syntax.js';
import { workAt } from '../codegen/work.js';
import { linked } from '../codegen/linked.js';
import { isShared, type GL } from './context.js';
import { fails } from './errors.js';
import type { PreparedCode, WebGlCode } from './native-code.js';
import { copyCanvas, presentingShader } from './present.js';
import { isRegion } from './surface.js';
import { Resources, type Program } from './resources.js';
import { preserving } from './state.js';
import { texelBuffer, texelsFor } from './texel-buffer.js';
import { UNPOOLED, type Texture } from './textures.js';

export const openSession = (gl: GL, plan: Plan, pool: Allocator): Task<Session> =>
  eachSlice(load(gl, plan, pool), (slice) => preserving(gl, slice));

function* load(gl: GL, plan: Plan, pool: Allocator): Task<Session> {
  const resources = new Resources(gl, pool);
  let session: Session | undefined;
  try {
    const compiling = new WebGlSession(gl, resources, plan);
    yield* resources.ready();
    compiling.warmUp();
    yield* resources.read([]);
    return (session = compiling);
  } finally {
    if (!session) resources.dispose();
  }
}

/** A driver's code for each character of a shader. */
const BYTES_PER_CHARACTER = 8;

const ONE_TEXEL = { width: 1, height: 1 };

type LoadedDraw = Draw & { readonly program: Program };

/** It is its own memory, since every copy is a draw with the same textures. */
class WebGlSession implements Session, DeviceMemory {
  readonly kind = 'device';
  readonly memory = this;
  readonly #gl: GL;
  readonly #resources: Resources;
  readonly #plan: Plan;
  /** Of each kernel, and for the repacking of each image in either direction. */
  readonly #draws = new Map<Kernel | string, readonly LoadedDraw[]>();
  readonly #textures = new Map<TextureId | Table, Texture>();
  readonly #texelBuffers = new Map<TextureId, Mat>();
  /** Of each kernel, at the sizes that are bound. */
  readonly #work = new Map<Kernel, number>();
  readonly #calls = new Map<HostStage, PreparedCode>();
  #sizes: Sizes | undefined;

  constructor(gl: GL, resources: Resources, plan: Plan) {
    this.#gl = gl;
    this.#resources = resources;
    this.#plan = plan;
    for (const step of plan.steps) {
      if (step.kind === 'host' && step.backend === 'webgl')
        this.#calls.set(step.stage, (step.stage.native as WebGlCode).prepare(gl, resources, step.stage, plan.values));
      if (step.kind === 'kernel' && step.backend === 'webgl') this.#load(step, () => drawsOf(step, plan.values));
      if (step.kind === 'transfer') this.#repacking(step.image, step.to === 'webgl');
    }
    for (const { backend, role, images } of plan.buffers)
      if (backend === 'webgl' && role !== 'scratch' && role !== 'state') this.#repacking(images[0], role !== 'output');
  }

  /** Most drivers finish a program only at its first draw, for the formats that it meets there. So each draws one texel now. */
  warmUp(): void {
    for (const draw of new Map(this.#allDraws.map((each) => [each.program, each])).values()) this.#draw(draw);
    this.#releaseTextures();
  }

  bind(sizes: Sizes): Task<boolean> {
    if (sizes === this.#sizes) return finished(false);
    this.#resources.checkAlive();
    this.#releaseTextures();
    this.#sizes = sizes;
    try {
      this.#allocate();
    } catch (error) {
      this.#sizes = undefined;
      throw error;
    }
    return finished(true);
  }

  #releaseTextures(): void {
    const stale = [...this.#textures].filter(([key]) => !(key instanceof Table) || isSized(key.values));
    this.#resources.release(stale.map(([, texture]) => texture));
    for (const [key] of stale) this.#textures.delete(key);
    this.#texelBuffers.clear();
    this.#work.clear();
  }

  #allocate(): void {
    const { buffers, states } = this.#plan;
    for (const { images } of buffers.filter(({ backend }) => backend === 'webgl')) {
      const texture = this.#textureOf(images[0]);
      for (const image of images) this.#textures.set(image, texture);
    }
    const draws = this.#allDraws;
    for (const { sources } of draws) for (const source of sources) this.#textureOf(source);
    // Where the buffers of a state change places, each arrangement has its framebuffers.
    const own = states.filter(({ previous, next }) => this.#textures.has(previous) && this.#textures.has(next));
    for (let turn = 0; turn < 2; turn++) {
      for (const { targets } of draws) this.#framebufferOf(targets);
      for (const { previous, next } of own) this.swap(previous, next);
    }
    fails(this.#gl);
    this.#resources.checkAlive();
  }

  get #allDraws(): LoadedDraw[] {
    return [...this.#draws.values()].flat();
  }

  get #bound(): Sizes {
    return this.#sizes ?? this.#plan.scope?.hints ?? EXACT;
  }

  get isLost(): boolean {
    return this.#resources.isLost;
  }

  report(): SessionReport {
    // The textures that transfers pass through hold no intermediates.
    const draws = this.#plan.steps.flatMap((step) => this.#draws.get(step as Kernel) ?? []);
    const temporaries = draws.flatMap(({ targets }) => targets.filter((target) => typeof target !== 'number'));
    const code = BYTES_PER_CHARACTER * total(draws.map(({ shader }) => shader.length));
    const textures = unique(this.#textures.values()).map(
      ({ width, height, format }) => width * height * format.texelBytes,
    );
    return {
      scratchBytes: total(temporaries.map(({ desc }) => this.#bound.of(textureBytes(desc)))),
      ownBytes: code + total(textures),
      notes: [],
    };
  }

  sourceOf(stage: HostStage): string {
    return (this.#calls.get(stage) as PreparedCode).source;
  }

  call(stage: HostStage, scalarOf: (scalar: ValueId) => readonly number[]): void {
    this.#calls.get(stage)?.call((image) => this.#textureOf(image), scalarOf);
  }

  sourcesOf(kernel: Kernel): string[] {
    return (this.#draws.get(kernel) ?? []).map(({ shader, scatter }) =>
      scatter ? `${scatter.shader}\n\n${shader}` : shader,
    );
  }

  write(image: ValueId, pixels: Mat): void {
    const draw = this.#repacking(image, true);
    const surface = (draw?.sources[0] ?? image) as TextureId;
    const texture = this.#textureOf(surface);
    this.#resources.upload(
      texture,
      texelsFor(texture, pixels, () => this.#texelBufferOf(image, surface)),
    );
    if (draw) this.#draw(draw);
  }

  upload(image: ValueId, source: object): boolean {
    // An upload that fails throws nothing, and leaves the previous frame in the texture.
    return !fails(this.#gl, () => this.#resources.upload(this.#textureOf(image), source as TexImageSource));
  }

  copyFrom(image: ValueId, surface: object): boolean {
    return isRegion(surface) && surface.copyTo(this.#textureOf(image), this.#descOf(image));
  }

  copyTo(image: ValueId, surface: object): boolean {
    return isRegion(surface) && surface.copyFrom(this.#textureOf(image), this.#descOf(image));
  }

  launch(kernel: Kernel, uniforms: readonly number[]): Task<void> {
    const sizes = this.#bound;
    const work = cached(this.#work, kernel, () => workAt(kernel, this.#plan, sizes));
    for (const draw of this.#draws.get(kernel) ?? []) {
      const scalars = new Int32Array(roundUp(2 * (uniforms.length + draw.dims.length), 4));
      kernel.uniforms.forEach(({ type }, index) => scalars.set(wordsOf(uniforms[index], type), 2 * index));
      draw.dims.forEach(({ dim, type }, index) =>
        scalars.set(wordsOf(sizes.of(dim), type), 2 * (uniforms.length + index)),
      );
      this.#draw(draw, scalars, work);
    }
    return finished(undefined);
  }

  *read(values: readonly ValueId[], isLast?: boolean): Task<(Mat | number[])[]> {
    const surfaces = values.map((id) => {
      const draw = this.#repacking(id, false);
      if (draw) this.#draw(draw);
      return draw?.targets[0] ?? id;
    });
    // The next run may bind other sizes while this one waits.
    const mats = surfaces.map((surface, index) => this.#texelBufferOf(values[index], surface));
    yield* this.#resources.read(
      surfaces.map((surface, index) => [this.#textureOf(surface), mats[index].data]),
      isLast,
    );
    return mats.map((texels, index) =>
      this.#plan.values[values[index]].kind === 'image'
        ? texels
        : [...new Float64Array(texels.data.buffer)].filter((_, at) => at % 2 === 0),
    );
  }

  present(image: ValueId, target: object): boolean {
    const [gl, canvas, desc] = [this.#gl, target as OffscreenCanvas, this.#descOf(image)];
    const { width, height } = desc;
    // The caller's own canvas is not for drawing on the way to another.
    const isOther = canvas !== gl.canvas;
    if (isOther && !isShared(gl)) return false;
    for (const [side, length] of Object.entries({ width, height }) as ['width', number][]) {
      if (canvas[side] !== length) canvas[side] = length;
      if (gl.canvas[side] < length) gl.canvas[side] = length;
    }
    if (isOther && (gl.drawingBufferWidth < gl.canvas.width || gl.drawingBufferHeight < gl.canvas.height)) return false;
    const program = this.#resources.program(presentingShader(desc, gl.getContextAttributes()?.premultipliedAlpha));
    this.#resources.draw({ program, framebuffer: null, sources: [this.#textureOf(image)], size: desc });
    this.#resources.checkAlive();
    if (isOther) copyCanvas(gl.canvas, canvas.getContext('2d') as OffscreenCanvasRenderingContext2D, desc);
    return true;
  }

  swap(a: ValueId, b: ValueId): void {
    const first = this.#textureOf(a);
    this.#textures.set(a, this.#textureOf(b)).set(b, first);
  }

  dispose(): void {
    this.#releaseTextures();
    this.#resources.dispose();
  }

  #load(key: Kernel | string, generate: () => Draw[]): readonly LoadedDraw[] {
    return cached(this.#draws, key, () =>
      generate().map((draw) => ({ ...draw, program: this.#resources.program(draw.shader, draw.scatter?.shader) })),
    );
  }

  #repacking(id: ValueId, isUpload: boolean): LoadedDraw | undefined {
    const meta = this.#plan.values[id];
    return this.#load(`${id} ${isUpload}`, () => (meta.kind === 'image' ? repackDraws(id, meta, isUpload) : []))[0];
  }

  /** A draw covers its targets. */
  #draw({ program, scatter, sources, targets }: LoadedDraw, scalars?: Int32Array, work?: number): void {
    this.#resources.draw(
      {
        program,
        work,
        framebuffer: this.#framebufferOf(targets),
        sources: sources.map((source) => this.#textureOf(source)),
        size: this.#textureOf(targets[0]),
        issue: scatter && (() => linked.addPoints(this.#gl, this.#sizes?.of(scatter.points) ?? 1)),
      },
      scalars,
    );
  }

  #descOf(surface: TextureId): MatDesc {
    const meta = typeof surface === 'number' ? this.#plan.values[surface] : surface.desc;
    return 'depth' in meta
      ? boundDesc(meta, this.#bound)
      : { width: (meta as ScalarMeta).channels, height: 1, depth: 'i32', channels: 4 };
  }

  #textureOf(source: TextureId | Table): Texture {
    return cached(this.#textures, source, () => {
      if (source instanceof Table) return tableTexture(this.#resources, source.type, this.#bound.of(source.values));
      const desc = this.#descOf(source);
      const format = formatOf(desc.depth);
      return this.#sizes
        ? this.#resources.texture(format, texelsOf(desc))
        : this.#resources.texture(format, ONE_TEXEL, UNPOOLED);
    });
  }

  #framebufferOf(targets: readonly TextureId[]): WebGLFramebuffer {
    return this.#resources.framebuffer(targets.map((target) => this.#textureOf(target)));
  }

  /** `surface` is the texture that the image's rows pass through. */
  #texelBufferOf(image: ValueId, surface: TextureId): Mat {
    return cached(this.#texelBuffers, surface, () => texelBuffer(this.#descOf(image), this.#textureOf(surface)));
  }
}

function tableTexture(resources: Resources, type: Type, values: readonly number[]): Texture {
  const size = { width: Math.min(values.length, TABLE_WIDTH), height: Math.ceil(values.length / TABLE_WIDTH) };
  const texels = new Int32Array(4 * size.width * size.height);
  const view = viewOf(texels, type);
  const step = 16 / view.BYTES_PER_ELEMENT;
  for (let index = 0; index < values.length; index++) view[step * index] = values[index];
  const texture = resources.texture(formatOf('i32'), size);
  resources.upload(texture, texels);
  return texture;
}
