// Textures, from a pool.
import { cached } from '../../../core/collections.js';
import type { Size } from '../../../core/desc.js';
import { allocatorOf, BufferPool, type Allocator, type Lease } from '../../buffer-pool.js';
import type { TextureFormat } from '../codegen/packing.js';
import { contextLost, isShared, type GL } from './context.js';

export interface Texture extends Size {
  readonly id: number;
  readonly handle: WebGLTexture;
  readonly format: TextureFormat;
}

const generations = new WeakMap<GL, WebGLSampler>();

/**
 * An object that stands for the context until it is lost, since objects stay invalid after it is restored. It is a sampler
 * without filtering: a caller's texture would read as zeros if it lacked the mipmaps that its own filter asks for.
 */
export function generationOf(gl: GL): object {
  if (gl.isContextLost()) throw contextLost();
  if (generations.has(gl) && !gl.isSampler(generations.get(gl) as WebGLSampler)) generations.delete(gl);
  return cached(generations, gl, () => {
    const sampler = gl.createSampler();
    for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER])
      gl.samplerParameteri(sampler, filter, gl.NEAREST);
    return sampler;
  });
}

/** For small textures that serve once, and are no business of a user's pool. */
export const UNPOOLED = /* @__PURE__ */ allocatorOf(/* @__PURE__ */ new BufferPool({ keep: 0 }));

let count = 0;

export function takeTexture(gl: GL, pool: Allocator, format: TextureFormat, { width, height }: Size): Lease<Texture> {
  const lease = pool.take({
    kind: generationOf(gl),
    shape: `${format.internal} ${width}`,
    bytes: width * height * format.texelBytes,
    create(): Texture {
      const handle = gl.createTexture();
      gl.bindTexture(gl.TEXTURE_2D, handle);
      gl.texStorage2D(gl.TEXTURE_2D, 1, gl[format.internal], width, height);
      return { id: count++, handle, format, width, height };
    },
    destroy({ handle }) {
      gl.deleteTexture(handle);
    },
  });
  // The default pool lasts for ever, and must not keep a caller's context alive.
  const isKept = isShared(gl) || pool !== allocatorOf();
  return { memory: lease.memory, release: () => lease.release(isKept && !gl.isContextLost()) };
}
