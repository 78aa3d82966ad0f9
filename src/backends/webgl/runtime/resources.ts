// Shaders, framebuffers and draws. Results come back through a pixel buffer and a fence, so a read does not block.
import { cached } from '../../../core/collections.js';
import type { Size } from '../../../core/desc.js';
import { internalError, type FuseError } from '../../../core/errors.js';
import type { Task } from '../../../core/task.js';
import type { Allocator } from '../../buffer-pool.js';
import type { TextureFormat } from '../codegen/packing.js';
import { PRELUDE } from '../codegen/syntax.js';
import { contextLost, faults, until, type GL } from './context.js';
import { resetDrawing, resetPixelStore, resetUnpacking } from './state.js';
import { generationOf, takeTexture, type Texture } from './textures.js';

/** One triangle that covers the target. */
const VERTEX_SHADER = `${PRELUDE}
void main() { gl_Position = vec4((gl_VertexID & ivec2(1, 2)) * ivec2(4, 2) - 1, 0, 1); }`;

/** Drivers reset a GPU whose batch of work runs for two seconds. This many operations take a slow one a tenth of a second. */
const MOST_WORK = 2 ** 30;

export interface Program {
  readonly handle: WebGLProgram;
  /** The error for a user's shader that does not compile. */
  readonly explain: Explain | undefined;
  /** Where its scalars go, once it is known to have linked. */
  scalars?: WebGLUniformLocation | null;
}

export interface DrawCall {
  readonly program: Program;
  readonly framebuffer: WebGLFramebuffer | null;
  readonly sources: readonly Pick<Texture, 'handle'>[];
  readonly size: Size;
  /** In arithmetic operations, if it may be long. */
  readonly work?: number;
  /** Draws in its own way, instead of covering the target. */
  readonly issue?: () => void;
}

type Explain = (log: string) => FuseError;

/** The GL objects of one session. The context may be shared, so every operation sets all the state that it depends on. */
export class Resources {
  readonly #gl: GL;
  readonly #pool: Allocator;
  /** It is also the sampler for all textures. */
  readonly #generation: object;
  readonly #cleanups: (() => void)[] = [];
  readonly #textures = new Map<Texture, () => void>();
  readonly #programs = new Map<string, Program>();
  readonly #framebuffers = new Map<string, WebGLFramebuffer>();
  readonly #spareBuffers: WebGLBuffer[] = [];
  readonly #vertices: WebGLVertexArrayObject;
  /** The work since the last flush. */
  #queued = 0;

  constructor(gl: GL, pool: Allocator) {
    this.#gl = gl;
    this.#pool = pool;
    this.#generation = generationOf(gl);
    this.#vertices = this.vertexArray();
  }

  get isLost(): boolean {
    return this.#gl.isContextLost() || generationOf(this.#gl) !== this.#generation;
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

  texture(format: TextureFormat, size: Size, pool = this.#pool): Texture {
    const { memory, release } = takeTexture(this.#gl, pool, format, size);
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

  framebuffer(targets: readonly Texture[]): WebGLFramebuffer {
    const gl = this.#gl;
    return cached(this.#framebuffers, targets.map(({ id }) => id).join(), () => {
      const framebuffer = gl.createFramebuffer();
      gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
      targets.forEach(({ handle }, index) => {
        gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0 + index, gl.TEXTURE_2D, handle, 0);
      });
      gl.drawBuffers(targets.map((_, index) => gl.COLOR_ATTACHMENT0 + index));
      return framebuffer;
    });
  }

  /** Starts compiling. Before `ready`, a draw with the program blocks. */
  program(source: string, vertexSource = VERTEX_SHADER, explain?: Explain): Program {
    const gl = this.#gl;
    return cached(this.#programs, vertexSource + source, () => {
      const handle = this.#own(gl.createProgram(), 'deleteProgram');
      [source, vertexSource].forEach((text, isVertex) => {
        const shader = this.#own(gl.createShader(isVertex ? gl.VERTEX_SHADER : gl.FRAGMENT_SHADER), 'deleteShader');
        gl.shaderSource(shader, text);
        gl.compileShader(shader);
        gl.attachShader(handle, shader);
      });
      gl.linkProgram(handle);
      return { handle, explain };
    });
  }

  /** Waits for the programs, without blocking where the caller allows. */
  *ready(): Task<void> {
    const gl = this.#gl;
    const parallel = gl.getExtension('KHR_parallel_shader_compile');
    // Without that extension, shaders compile in the order of all commands.
    if (!parallel) yield* this.read([]);
    for (const program of this.#programs.values()) {
      if (parallel)
        yield () => until(() => gl.getProgramParameter(program.handle, parallel.COMPLETION_STATUS_KHR) !== false);
      this.#prepare(program);
    }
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
  use(program: Program, sources: DrawCall['sources'], scalars: Int32Array): void {
    const gl = this.#gl;
    if (program.scalars === undefined) this.#prepare(program);
    gl.bindVertexArray(this.#vertices);
    gl.useProgram(program.handle);
    sources.forEach(({ handle }, unit) => {
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(gl.TEXTURE_2D, handle);
      gl.bindSampler(unit, this.#generation);
    });
    if (program.scalars) gl.uniform4iv(program.scalars, scalars);
  }

  /** A long draw is cut into bands of rows, or into parts of rows. */
  draw(
    { program, framebuffer, sources, size: { width, height }, work = 0, issue }: DrawCall,
    scalars: Int32Array = new Int32Array(4),
  ): void {
    const gl = this.#gl;
    resetDrawing(gl);
    gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
    gl.viewport(0, 0, width, height);
    this.use(program, sources, scalars);
    if (issue) {
      issue();
      return;
    }
    const rows = Math.min(Math.ceil((height * MOST_WORK) / work), height);
    const columns = Math.min(Math.ceil((width * height * MOST_WORK) / work), width);
    for (let y = 0; y < height; y += rows)
      for (let x = 0; x < width; x += columns) {
        gl.viewport(x, y, columns, rows);
        gl.drawArrays(gl.TRIANGLES, 0, 3);
        if ((this.#queued += work) < MOST_WORK) continue;
        gl.flush();
        this.#queued = 0;
      }
  }

  /**
   * Copies textures of bytes or words to arrays, and pauses until the GPU has done all that was asked of it. The textures are
   * free as soon as it pauses, and the arrays are not written until it goes on.
   */
  *read(reads: readonly (readonly [Texture, ArrayBufferView])[], handsOver = false): Task<void> {
    const gl = this.#gl;
    this.checkAlive();
    const buffers = reads.map(([texture, { byteLength }]) => {
      const buffer = this.#spareBuffers.pop() ?? this.#own(gl.createBuffer(), 'deleteBuffer');
      gl.bindBuffer(gl.PIXEL_PACK_BUFFER, buffer);
      // Chrome drops its quick copy of a buffer that is written twice, and warns, unless the storage is specified anew.
      gl.bufferData(gl.PIXEL_PACK_BUFFER, byteLength, gl.STREAM_READ);
      this.readInto(texture);
      return buffer;
    });
    const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
    gl.flush();
    let isWanted = true;
    try {
      const isDone = (): boolean => !isWanted || !fence || gl.clientWaitSync(fence, 0, 0) !== gl.TIMEOUT_EXPIRED;
      yield Object.assign(() => until(isDone), { handsOver });
      buffers.forEach((buffer, index) => {
        gl.bindBuffer(gl.PIXEL_PACK_BUFFER, buffer);
        gl.getBufferSubData(gl.PIXEL_PACK_BUFFER, 0, reads[index][1]);
      });
      // A lost context leaves an array as it was, which would be the previous frame.
      this.checkAlive();
    } finally {
      isWanted = false;
      gl.bindBuffer(gl.PIXEL_PACK_BUFFER, null);
      gl.deleteSync(fence);
      this.#spareBuffers.push(...buffers.reverse());
    }
  }

  /** Copies a texture of bytes or words to the pixel buffer that is bound. */
  readInto(texture: Texture): void {
    const gl = this.#gl;
    const { format, width, height } = texture;
    resetPixelStore(gl, 'PACK');
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.framebuffer([texture]));
    gl.readPixels(0, 0, width, height, gl[format.format], gl[format.type], 0);
  }

  /** Checks that a program linked, and gives each sampler its unit. */
  #prepare(program: Program): void {
    const gl = this.#gl;
    const { handle, explain } = program;
    if (!gl.getProgramParameter(handle, gl.LINK_STATUS)) {
      this.checkAlive();
      const logs = (gl.getAttachedShaders(handle) ?? []).map((shader) => gl.getShaderInfoLog(shader));
      const log = [...logs, gl.getProgramInfoLog(handle)].join(' ').replaceAll('\0', '').trim();
      if (explain) throw explain(log);
      const fault = `WebGL rejected a generated shader: ${log}`;
      faults.set(gl, fault);
      throw internalError(fault);
    }
    gl.useProgram(handle);
    // A sampler that the program lacks has no location, and setting that does nothing.
    for (let unit = gl.getParameter(gl.MAX_TEXTURE_IMAGE_UNITS) as number; unit--;)
      gl.uniform1i(gl.getUniformLocation(handle, `source${unit}`), unit);
    program.scalars = gl.getUniformLocation(handle, 'scalars');
  }

  #own<T extends object>(object: T | null, remove: `delete${'Buffer' | 'Program' | 'Shader' | 'VertexArray'}`): T {
    if (!object || this.#gl.isContextLost()) throw contextLost();
    this.onDispose(() => this.#gl[remove](object));
    return object;
  }
}
