// Textures, from a pool.
import { cached } from '../../../core/collections.js';
import type { Size } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import { allocatorOf, type Allocator, type Lease } from '../../buffer-pool.js';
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

let count = 0;

export function takeTexture(gl: GL, pool: Allocator, format: TextureFormat, { width, height }: Size): Lease<Texture> {
  const most = gl.getParameter(gl.MAX_TEXTURE_SIZE) as number;
  const kind = generationOf(gl);
  if (Math.max(width, height) > most)
    throw new FuseError('limit_exceeded', `a texture of ${width}x${height} is above this device's limit of ${most}`);
  const lease = pool.take({
    kind,
    shape: `${format.internal} ${width}`,
    bytes: width * height * format.texelBytes,
    create(): Texture {
      const handle = gl.createTexture();
      gl.bindTexture(gl.TEXTURE_2D, handle);
      gl.texStorage2D(gl.TEXTURE_2D, 1, gl[format.internal], width, height);
      // For other libraries, which bind no sampler.
      for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER])
        gl.texParameteri(gl.TEXTURE_2D, filter, gl.NEAREST);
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
