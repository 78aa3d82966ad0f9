// Moves regions to and from Mats, buffers and each other.
import { pixelBytes, type MatDesc } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import { cloneMat, type Mat } from '../../../core/mat.js';
import type { Task } from '../../../core/task.js';
import type { Allocator } from '../../buffer-pool.js';
import { formatOf, texelsOf } from '../codegen/packing.js';
import type { GL } from './context.js';
import { copyRegion, helperOf, linearTexels, Region, wholeOf } from './region.js';
import { resetUnpacking } from './state.js';
import { TexelBuffer } from './texel-buffer.js';
import { takeTexture, type Texture } from './textures.js';

function withTexture<T>(
  gl: GL,
  pool: Allocator,
  desc: MatDesc,
  arrangement: 'packed' | 'linear',
  use: (texture: Texture, region: Region) => T,
): T {
  const lease = takeTexture(
    gl,
    pool,
    formatOf(desc.depth),
    arrangement === 'linear' ? linearTexels(desc) : texelsOf(desc),
  );
  try {
    return use(lease.memory, wholeOf(gl, lease.memory, desc, arrangement));
  } finally {
    lease.release();
  }
}

/** A Mat of one pixel fills the region. */
export function uploadTo(to: Region, pixels: Mat, pool: Allocator): void {
  withTexture(to.gl, pool, pixels, 'packed', (texture, region) => {
    helperOf(to.gl).upload(texture, new TexelBuffer(pixels).pack(pixels));
    copyRegion(region, to);
  });
}

/** The region has been read when the task first pauses. */
export function* downloadFrom(from: Region, pool: Allocator): Task<Mat> {
  const { gl, desc } = from;
  const [resources, texelBuffer] = [helperOf(gl), new TexelBuffer(desc)];
  const lease = takeTexture(gl, pool, formatOf(desc.depth), texelsOf(desc));
  try {
    copyRegion(from, wholeOf(gl, lease.memory, desc));
    const [pixels] = yield* resources.read([{ texture: lease.memory, bytes: texelBuffer.readBytes }], false, (fill) =>
      texelBuffer.unpack(fill),
    );
    return pixels.stride === desc.width * desc.channels ? pixels : cloneMat(pixels);
  } finally {
    lease.release();
  }
}

/** The two may overlap. */
export function copyBetween(from: Region, to: Region, pool: Allocator): void {
  if (to.surface.texture && from.surface.texture !== to.surface.texture) {
    copyRegion(from, to);
    return;
  }
  // A framebuffer may have the source attached.
  withTexture(from.gl, pool, from.desc, 'packed', (_, between) => {
    copyRegion(from, between);
    copyRegion(between, to);
  });
}

/** Elements lie in the buffer as in a contiguous Mat. They pass through another buffer, since texels may reach further. */
export function copyWithBuffer(
  region: Region,
  buffer: WebGLBuffer,
  offset: number,
  direction: 'to' | 'from',
  pool: Allocator,
): void {
  const { gl, desc } = region;
  if (!gl.isBuffer(buffer))
    throw new FuseError(
      'invalid_argument',
      "the buffer is not one of this GpuMat's context, has never been bound, or was deleted",
    );
  const bytes = desc.width * desc.height * pixelBytes(desc);
  const [theirs, ours] =
    direction === 'to' ? [gl.COPY_WRITE_BUFFER, gl.PIXEL_PACK_BUFFER] : [gl.COPY_READ_BUFFER, gl.PIXEL_UNPACK_BUFFER];
  gl.bindBuffer(theirs, buffer);
  const size = gl.getBufferParameter(theirs, gl.BUFFER_SIZE) as number;
  if (offset + bytes > size)
    throw new FuseError('size_mismatch', `the buffer has ${size} bytes, but ${bytes} from ${offset} on are needed`);
  const resources = helperOf(gl);
  withTexture(gl, pool, desc, 'linear', ({ handle, format, width, height }, linear) => {
    resetUnpacking(gl);
    gl.bindBuffer(ours, resources.relayBuffer);
    gl.bufferData(ours, width * height * format.texelBytes, gl.STREAM_COPY);
    if (direction === 'to') {
      copyRegion(region, linear);
      resources.readInto({ handle, format, width, height });
      gl.copyBufferSubData(ours, theirs, 0, offset, bytes);
    } else {
      gl.copyBufferSubData(theirs, ours, offset, 0, bytes);
      gl.bindTexture(gl.TEXTURE_2D, handle);
      gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, 0, width, height, gl[format.format], gl[format.type], 0);
      copyRegion(linear, region);
    }
    gl.bindBuffer(ours, null);
  });
}
