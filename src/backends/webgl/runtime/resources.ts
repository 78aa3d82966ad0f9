// Shaders, framebuffers and draws. Results come back through a pixel buffer and a fence, so a read does not block.
import { cached } from '../../../core/collections.js';
import type { Point, Size } from '../../../core/desc.js';
import { FuseError, internalError } from '../../../core/errors.js';
import type { Task } from '../../../core/task.js';
import type { Allocator } from '../../buffer-pool.js';
import type { TextureFormat } from '../codegen/packing.js';
import { contextLost, until, type GL } from './context.js';
import { preserving, resetDrawing, resetUnpacking } from './state.js';
import { generationOf, takeTexture, type Texture } from './textures.js';

/** One triangle that covers the target. */
const VERTEX_SHADER = `#version 300 es
void main() {
  gl_Position = vec4(gl_VertexID == 1 ? 3.0 : -1.0, gl_VertexID == 2 ? 3.0 : -1.0, 0.0, 1.0);
}`;

export interface DrawCall {
  readonly program: WebGLProgram;
  readonly framebuffer: WebGLFramebuffer | null;
  readonly sources: readonly Pick<Texture, 'handle'>[];
  readonly size: Size;
  /** Of the part of the target that is drawn. */
  readonly origin?: Point;
  /** The components that are written. */
  readonly mask?: readonly boolean[];
  /** Points to add into a cleared target, instead of covering it. */
  readonly points: number | undefined;
}

type Explain = (log: string) => FuseError;

const ownFault: Explain = (log) => internalError(`A generated shader did not compile: ${log}`);

/** The GL objects of one session. The context may be shared, so every operation sets all the state that it depends on. */
export class Resources {
  readonly #gl: GL;
  readonly #pool: Allocator;
  /** It is also the sampler for all textures. */
  readonly #generation: object;
  readonly #cleanups: (() => void)[] = [];
  readonly #textures = new Map<Texture, () => void>();
  readonly #programs = new Map<string, WebGLProgram>();
  readonly #explainers = new Map<WebGLProgram, Explain>();
  readonly #scalars = new Map<WebGLProgram, WebGLUniformLocation | null>();
  readonly #framebuffers = new Map<string, WebGLFramebuffer>();
  readonly #spareBuffers: WebGLBuffer[] = [];
  readonly #vertices: WebGLVertexArrayObject;
  readonly #vertexShaders = new Map<string, WebGLShader>();
  #relayBuffer: WebGLBuffer | undefined;

  constructor(gl: GL, pool: Allocator) {
    this.#gl = gl;
    this.#pool = pool;
    this.#generation = generationOf(gl);
    this.#vertices = this.vertexArray();
  }

  get isLost(): boolean {
    return this.#gl.isContextLost() || generationOf(this.#gl) !== this.#generation;
  }

  /** For data on its way between a texture and a caller's buffer. */
  get relayBuffer(): WebGLBuffer {
    return (this.#relayBuffer ??= this.#own(this.#gl.createBuffer(), 'deleteBuffer'));
  }

  checkAlive(): void {
    if (this.isLost) throw contextLost();
  }

  onDispose(cleanup: () => void): void {
    this.#cleanups.push(cleanup);
  }

  dispose(): void {
    for (const cleanup of this.#cleanups.splice(0)) cleanup();
    this.release([...this.#textures.keys()]);
  }

  vertexArray(): WebGLVertexArrayObject {
    return this.#own(this.#gl.createVertexArray(), 'deleteVertexArray');
  }

  texture(format: TextureFormat, size: Size): Texture {
    const { memory, release } = takeTexture(this.#gl, this.#pool, format, size);
    this.#textures.set(memory, release);
    return memory;
  }

  /** Gives textures back to the pool. Framebuffers are made again as they are needed. */
  release(textures: readonly Texture[]): void {
    for (const framebuffer of this.#framebuffers.values()) this.#gl.deleteFramebuffer(framebuffer);
    this.#framebuffers.clear();
    for (const texture of textures) {
      this.#textures.get(texture)?.();
      this.#textures.delete(texture);
    }
  }

  /** Gives `use` a framebuffer for a texture that this device does not own, or else `other`. */
  drawingTo(
    texture: WebGLTexture | undefined,
    other: WebGLFramebuffer | null | undefined,
    use: (framebuffer: WebGLFramebuffer | null) => void,
  ): void {
    const gl = this.#gl;
    const framebuffer = texture
      ? cached(this.#framebuffers, '', () => this.#created(gl.createFramebuffer()))
      : (other ?? null);
    const attach = (attached: WebGLTexture | null): void => {
      gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
      if (texture) gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, attached, 0);
    };
    attach(texture ?? null);
    try {
      use(framebuffer);
    } finally {
      attach(null);
    }
  }

  framebuffer(targets: readonly Texture[]): WebGLFramebuffer {
    const gl = this.#gl;
    return cached(this.#framebuffers, targets.map(({ id }) => id).join(), () => {
      const framebuffer = this.#created(gl.createFramebuffer());
      gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
      targets.forEach(({ handle }, index) => {
        gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0 + index, gl.TEXTURE_2D, handle, 0);
      });
      gl.drawBuffers(targets.map((_, index) => gl.COLOR_ATTACHMENT0 + index));
      return framebuffer;
    });
  }

  /** Starts compiling. Before `ready`, a draw with the program blocks. */
  program(source: string, vertexSource = VERTEX_SHADER, explain = ownFault): WebGLProgram {
    const gl = this.#gl;
    return cached(this.#programs, vertexSource + source, () => {
      const program = this.#own(gl.createProgram(), 'deleteProgram');
      gl.attachShader(
        program,
        cached(this.#vertexShaders, vertexSource, () => this.#shader(gl.VERTEX_SHADER, vertexSource)),
      );
      gl.attachShader(program, this.#shader(gl.FRAGMENT_SHADER, source));
      gl.linkProgram(program);
      this.#explainers.set(program, explain);
      return program;
    });
  }

  /** Waits for the programs, without blocking where the device and the caller allow. */
  *ready(): Task<void> {
    const gl = this.#gl;
    const parallel = gl.getExtension('KHR_parallel_shader_compile');
    for (const program of this.#programs.values()) {
      if (parallel) yield () => until(() => gl.getProgramParameter(program, parallel.COMPLETION_STATUS_KHR) !== false);
      this.#scalars.set(
        program,
        preserving(gl, () => this.#prepare(program)),
      );
    }
    this.checkAlive();
  }

  /** Checks that all memory was granted. */
  checkMemory(): void {
    this.checkAlive();
    if (this.#gl.getError() === this.#gl.OUT_OF_MEMORY)
      throw new FuseError('limit_exceeded', 'the GPU is out of memory');
  }

  upload({ handle, format, width, height }: Texture, texels: ArrayBufferView | TexImageSource): void {
    const gl = this.#gl;
    resetUnpacking(gl);
    gl.bindTexture(gl.TEXTURE_2D, handle);
    // A video gets the colours that a 2D canvas would give it.
    gl.pixelStorei(
      gl.UNPACK_COLORSPACE_CONVERSION_WEBGL,
      ArrayBuffer.isView(texels) ? gl.NONE : gl.BROWSER_DEFAULT_WEBGL,
    );
    gl.texSubImage2D(
      gl.TEXTURE_2D,
      0,
      0,
      0,
      width,
      height,
      gl[format.format],
      gl[format.type],
      texels as ArrayBufferView,
    );
  }

  /** Sets what a draw reads. */
  use(program: WebGLProgram, sources: DrawCall['sources'], scalars: Int32Array): void {
    const gl = this.#gl;
    const location = cached(this.#scalars, program, () => this.#prepare(program));
    gl.bindVertexArray(this.#vertices);
    gl.useProgram(program);
    sources.forEach(({ handle }, unit) => {
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(gl.TEXTURE_2D, handle);
      gl.bindSampler(unit, this.#generation);
    });
    if (location) gl.uniform4iv(location, scalars);
  }

  draw({ program, framebuffer, sources, size, origin, mask, points }: DrawCall, scalars: Int32Array): void {
    const gl = this.#gl;
    resetDrawing(gl);
    if (mask) gl.colorMask(mask[0], mask[1], mask[2], mask[3]);
    gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
    gl.viewport(origin?.x ?? 0, origin?.y ?? 0, size.width, size.height);
    this.use(program, sources, scalars);
    if (points === undefined) {
      gl.drawArrays(gl.TRIANGLES, 0, 3);
      return;
    }
    gl.clearBufferfv(gl.COLOR, 0, [0, 0, 0, 0]);
    gl.enable(gl.BLEND);
    gl.blendEquation(gl.FUNC_ADD);
    gl.blendFunc(gl.ONE, gl.ONE);
    gl.drawArrays(gl.POINTS, 0, points);
  }

  /**
   * Copies textures to pixel buffers, and pauses until the GPU has done all that was asked of it. `take` then gets a function
   * that fills an array, for each. The textures are free as soon as it pauses.
   */
  *read<T>(
    reads: readonly { texture: Texture; bytes: number }[],
    handsOver: boolean,
    take: (fill: (target: ArrayBufferView) => void, index: number) => T,
  ): Task<T[]> {
    const gl = this.#gl;
    this.checkAlive();
    const buffers = reads.map(({ texture, bytes }) => this.#startRead(texture, bytes));
    const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
    gl.flush();
    let isWanted = true;
    try {
      const isDone = (): boolean => !isWanted || !fence || gl.clientWaitSync(fence, 0, 0) !== gl.TIMEOUT_EXPIRED;
      yield Object.assign(() => until(isDone), { handsOver });
      const results = buffers.map((buffer, index) =>
        take((target) => {
          gl.bindBuffer(gl.PIXEL_PACK_BUFFER, buffer);
          gl.getBufferSubData(gl.PIXEL_PACK_BUFFER, 0, target);
          gl.bindBuffer(gl.PIXEL_PACK_BUFFER, null);
        }, index),
      );
      // A lost context leaves a target as it was, which would be the previous frame.
      this.checkAlive();
      return results;
    } finally {
      isWanted = false;
      gl.deleteSync(fence);
      this.#spareBuffers.push(...buffers.reverse());
    }
  }

  #startRead(texture: Texture, bytes: number): WebGLBuffer {
    const gl = this.#gl;
    const buffer = this.#spareBuffers.pop() ?? this.#own(gl.createBuffer(), 'deleteBuffer');
    gl.bindBuffer(gl.PIXEL_PACK_BUFFER, buffer);
    // Chrome drops its quick copy of a buffer that is written twice, and warns, unless the storage is specified anew.
    gl.bufferData(gl.PIXEL_PACK_BUFFER, bytes, gl.STREAM_READ);
    this.readInto(texture);
    gl.bindBuffer(gl.PIXEL_PACK_BUFFER, null);
    return buffer;
  }

  /** Copies a texture to the pixel buffer that is bound. */
  readInto({ handle, format, width, height }: Omit<Texture, 'id'>): void {
    const gl = this.#gl;
    gl.pixelStorei(gl.PACK_ALIGNMENT, 1);
    for (const setting of [gl.PACK_ROW_LENGTH, gl.PACK_SKIP_PIXELS, gl.PACK_SKIP_ROWS]) gl.pixelStorei(setting, 0);
    this.drawingTo(handle, null, () => gl.readPixels(0, 0, width, height, gl[format.format], gl[format.readType], 0));
  }

  /** Checks that a program linked, and gives each sampler its unit. Returns where its scalars go. */
  #prepare(program: WebGLProgram): WebGLUniformLocation | null {
    const gl = this.#gl;
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) {
      this.checkAlive();
      const logs = (gl.getAttachedShaders(program) ?? []).map((shader) => gl.getShaderInfoLog(shader));
      throw (this.#explainers.get(program) ?? ownFault)(
        [...logs, gl.getProgramInfoLog(program)].join(' ').replaceAll('\0', '').trim(),
      );
    }
    gl.useProgram(program);
    for (let index = 0; index < (gl.getProgramParameter(program, gl.ACTIVE_UNIFORMS) as number); index++) {
      const name = gl.getActiveUniform(program, index)?.name ?? '';
      if (name.startsWith('source'))
        gl.uniform1i(gl.getUniformLocation(program, name), Number(name.slice('source'.length)));
    }
    return gl.getUniformLocation(program, 'scalars');
  }

  #shader(type: GLenum, source: string): WebGLShader {
    const shader = this.#own(this.#gl.createShader(type), 'deleteShader');
    this.#gl.shaderSource(shader, source);
    this.#gl.compileShader(shader);
    return shader;
  }

  #own<T extends object>(created: T | null, remove: `delete${'Buffer' | 'Program' | 'Shader' | 'VertexArray'}`): T {
    const object = this.#created(created);
    this.#cleanups.push(() => {
      this.#gl[remove](object);
    });
    return object;
  }

  #created<T extends object>(object: T | null): T {
    if (!object || this.#gl.isContextLost()) throw contextLost();
    return object;
  }
}
