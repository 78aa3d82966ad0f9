import { cached, roundUp, total, unique } from '../../../core/collections.js';
import type { MatDesc } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';
import { finished, type Task } from '../../../core/task.js';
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
import { wordsOf } from '../codegen/syntax.js';
import { isShared, type GL } from './context.js';
import type { PreparedCode, WebGlCode } from './native-code.js';
import { copyCanvas, presentingShader } from './present.js';
import { isRegion } from './surface.js';
import { Resources } from './resources.js';
import { preserving } from './state.js';
import { TexelBuffer } from './texel-buffer.js';
import type { Texture } from './textures.js';

export function* openSession(gl: GL, plan: Plan, pool: Allocator): Task<Session> {
  const resources = preserving(gl, () => new Resources(gl, pool));
  let session: Session | undefined;
  try {
    const compiling = preserving(gl, () => new WebGlSession(gl, resources, plan));
    yield* resources.ready();
    return (session = compiling);
  } finally {
    if (!session) resources.dispose();
  }
}

/** A driver's code for each character of a shader. */
const BYTES_PER_CHARACTER = 8;

const NO_SCALARS = new Int32Array();

/** It is its own memory, since every copy is a draw with the same textures. */
class WebGlSession implements Session, DeviceMemory {
  readonly kind = 'device';
  readonly memory = this;
  readonly #gl: GL;
  readonly #resources: Resources;
  readonly #plan: Plan;
  readonly #draws = new Map<Kernel, readonly (Draw & { readonly program: WebGLProgram })[]>();
  readonly #textures = new Map<TextureId | Table, Texture>();
  readonly #texelBuffers = new Map<TextureId, TexelBuffer>();
  readonly #calls = new Map<HostStage, PreparedCode>();
  readonly #presenters = new Map<ValueId, WebGLProgram>();
  #sizes: Sizes | undefined;

  constructor(gl: GL, resources: Resources, plan: Plan) {
    this.#gl = gl;
    this.#resources = resources;
    this.#plan = plan;
    for (const step of plan.steps) {
      if (step.kind === 'host' && step.backend === 'webgl')
        this.#calls.set(step.stage, (step.stage.native as WebGlCode).prepare(gl, resources, step.stage, plan.values));
      if (step.kind !== 'kernel' || step.backend !== 'webgl') continue;
      this.#draws.set(
        step,
        drawsOf(step, plan.values).map((draw) => ({
          ...draw,
          program: resources.program(draw.shader, draw.scatter?.shader),
        })),
      );
    }
  }

  bind(sizes: Sizes): Task<boolean> {
    if (sizes === this.#sizes) return finished(false);
    this.#resources.checkAlive();
    const isKept = (key: TextureId | Table): boolean => key instanceof Table && !isSized(key.values);
    const stale = [...this.#textures].filter(([key]) => !isKept(key));
    this.#resources.release(stale.map(([, texture]) => texture));
    for (const [key] of stale) this.#textures.delete(key);
    this.#texelBuffers.clear();
    this.#sizes = sizes;
    try {
      this.#allocate();
    } catch (error) {
      this.#sizes = undefined;
      throw error;
    }
    return finished(true);
  }

  #allocate(): void {
    const { buffers, states } = this.#plan;
    for (const { images } of buffers.filter(({ backend }) => backend === 'webgl')) {
      const texture = this.#textureOf(images[0]);
      for (const image of images) this.#textures.set(image, texture);
    }
    const draws = [...this.#draws.values()].flat();
    for (const { sources } of draws) for (const source of sources) this.#textureOf(source);
    // Where the buffers of a state change places, each arrangement has its framebuffers.
    const own = states.filter(({ previous, next }) => this.#textures.has(previous) && this.#textures.has(next));
    for (let turn = 0; turn < 2; turn++) {
      for (const { targets } of draws) this.#framebufferOf(targets);
      for (const { previous, next } of own) this.swap(previous, next);
    }
    this.#resources.checkMemory();
  }

  get #bound(): Sizes {
    return this.#sizes ?? this.#plan.scope?.hints ?? EXACT;
  }

  get isLost(): boolean {
    return this.#resources.isLost;
  }

  report(): SessionReport {
    const draws = [...this.#draws.values()].flat();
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
    this.#resources.upload(this.#textureOf(image), this.#texelBufferOf(image).pack(pixels));
  }

  upload(image: ValueId, source: object): boolean {
    this.#resources.upload(this.#textureOf(image), source as TexImageSource);
    // An upload that fails throws nothing, and leaves the previous frame in the texture.
    return !this.#gl.getError();
  }

  copyFrom(image: ValueId, surface: object): boolean {
    if (isRegion(surface)) surface.copyTo(this.#textureOf(image), this.#descOf(image));
    return isRegion(surface);
  }

  copyTo(image: ValueId, surface: object): boolean {
    if (isRegion(surface)) surface.copyFrom(this.#textureOf(image), this.#descOf(image));
    return isRegion(surface);
  }

  launch(kernel: Kernel, uniforms: readonly number[]): Task<void> {
    const sizes = this.#bound;
    for (const { program, scatter, sources, targets, size, dims } of this.#draws.get(kernel) ?? []) {
      const scalars = new Int32Array(roundUp(2 * (uniforms.length + dims.length), 4));
      kernel.uniforms.forEach(({ type }, index) => scalars.set(wordsOf(uniforms[index], type), 2 * index));
      dims.forEach(({ dim, type }, index) => scalars.set(wordsOf(sizes.of(dim), type), 2 * (uniforms.length + index)));
      this.#resources.draw(
        {
          program,
          points: scatter && sizes.of(scatter.points),
          framebuffer: this.#framebufferOf(targets),
          sources: sources.map((source) => this.#textureOf(source)),
          size: { width: sizes.of(size.width), height: sizes.of(size.height) },
        },
        scalars,
      );
    }
    return finished(undefined);
  }

  *read(values: readonly ValueId[], isLast = false): Task<(Mat | number[])[]> {
    // The next run may bind other sizes while this one waits.
    const buffers = values.map((id) => this.#texelBufferOf(id));
    const results = yield* this.#resources.read(
      values.map((id, index) => ({ texture: this.#textureOf(id), bytes: buffers[index].readBytes })),
      isLast,
      (fill, index) => buffers[index].unpack(fill),
    );
    return results.map((texels, index) =>
      this.#plan.values[values[index]].kind === 'image'
        ? texels
        : [...new Float64Array(texels.data.buffer)].filter((_, at) => at % 2 === 0),
    );
  }

  present(image: ValueId, target: object): boolean {
    const [gl, canvas, desc] = [this.#gl, target as OffscreenCanvas, this.#descOf(image)];
    const { width, height } = desc;
    // The caller's own canvas is not for drawing on the way to another.
    if (canvas !== gl.canvas && !isShared(gl)) return false;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    if (gl.canvas.width < width || gl.canvas.height < height)
      Object.assign(gl.canvas, { width: Math.max(gl.canvas.width, width), height: Math.max(gl.canvas.height, height) });
    if (canvas !== gl.canvas && (gl.drawingBufferWidth < gl.canvas.width || gl.drawingBufferHeight < gl.canvas.height))
      return false;
    const program = cached(this.#presenters, image, () =>
      this.#resources.program(presentingShader(desc, gl.getContextAttributes()?.premultipliedAlpha ?? true)),
    );
    this.#resources.draw(
      { program, points: undefined, framebuffer: null, sources: [this.#textureOf(image)], size: desc },
      NO_SCALARS,
    );
    this.#resources.checkAlive();
    if (canvas !== gl.canvas) copyCanvas(gl.canvas, canvas.getContext('2d') as OffscreenCanvasRenderingContext2D, desc);
    return true;
  }

  swap(a: ValueId, b: ValueId): void {
    const first = this.#textureOf(a);
    this.#textures.set(a, this.#textureOf(b)).set(b, first);
  }

  dispose(): void {
    this.#resources.dispose();
    this.#texelBuffers.clear();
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
      return this.#resources.texture(formatOf(desc.depth), texelsOf(desc));
    });
  }

  #framebufferOf(targets: readonly TextureId[]): WebGLFramebuffer {
    return this.#resources.framebuffer(targets.map((target) => this.#textureOf(target)));
  }

  #texelBufferOf(surface: TextureId): TexelBuffer {
    return cached(this.#texelBuffers, surface, () => new TexelBuffer(this.#descOf(surface)));
  }
}

function tableTexture(resources: Resources, type: Type, values: readonly number[]): Texture {
  const size = { width: Math.min(values.length, TABLE_WIDTH), height: Math.ceil(values.length / TABLE_WIDTH) };
  const texels = new Int32Array(4 * size.width * size.height);
  const view =
    type === 'f64' ? new Float64Array(texels.buffer) : type === 'f32' ? new Float32Array(texels.buffer) : texels;
  const step = 16 / view.BYTES_PER_ELEMENT;
  for (let index = 0; index < values.length; index++) view[step * index] = values[index];
  const texture = resources.texture(formatOf('i32'), size);
  resources.upload(texture, texels);
  return texture;
}
