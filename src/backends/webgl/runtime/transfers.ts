// Moves regions to and from Mats, buffers and each other.
import { cached } from '../../../core/collections.js';
import { pixelBytes, type MatDesc, type Size } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import { cloneMat, type Mat } from '../../../core/mat.js';
import type { Task } from '../../../core/task.js';
import type { Allocator, Lease } from '../../buffer-pool.js';
import type { Temporary } from '../codegen/draw.js';
import { formatOf, texelsOf, type TextureFormat } from '../codegen/packing.js';
import { repackDraws } from '../codegen/repack.js';
import { contextLost, type GL } from './context.js';
import { copyRegion, drawingTo, helperOf, linearTexels, Region, wholeOf } from './region.js';
import { resetUnpacking } from './state.js';
import { texelBuffer, texelsFor } from './texel-buffer.js';
import { takeTexture, type Texture } from './textures.js';

/** A graph's images have been held against the device's limit already, but those of a `GpuMat` have not. */
export function takeChecked(gl: GL, pool: Allocator, format: TextureFormat, size: Size): Lease<Texture> {
  if (gl.isContextLost()) throw contextLost();
  const [most, { width, height }] = [gl.getParameter(gl.MAX_TEXTURE_SIZE) as number, size];
  if (Math.max(width, height) > most)
    throw new FuseError('limit_exceeded', `a texture of ${width}x${height} is above this device's limit of ${most}`);
  return takeTexture(gl, pool, format, size);
}

function withTexture<T>(
  gl: GL,
  pool: Allocator,
  desc: MatDesc,
  arrangement: 'packed' | 'linear',
  use: (texture: Texture, region: Region) => T,
): T {
  const lease = takeChecked(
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

/** The texture with a Mat's rows for a packed one, and the draw from one to the other. Most images need neither. */
function repacking(
  gl: GL,
  pool: Allocator,
  packed: Texture,
  desc: MatDesc,
  isUpload: boolean,
): Lease<Texture> & { draw(): void } {
  const draw = repackDraws(0, desc, isUpload).at(0);
  if (!draw) return { memory: packed, release: () => undefined, draw: () => undefined };
  const rows = ((isUpload ? draw.sources : draw.targets)[0] as Temporary).desc as MatDesc;
  const lease = takeChecked(gl, pool, formatOf(rows.depth), texelsOf(rows));
  const [source, target] = isUpload ? [lease.memory, packed] : [packed, lease.memory];
  const resources = helperOf(gl);
  return {
    ...lease,
    draw: () =>
      drawingTo(gl, target.handle, null, (framebuffer) =>
        resources.draw({ program: resources.program(draw.shader), framebuffer, sources: [source], size: target }),
      ),
  };
}

/** A Mat of one pixel fills the region. */
export function uploadTo(to: Region, pixels: Mat, pool: Allocator): void {
  withTexture(to.gl, pool, pixels, 'packed', (texture, region) => {
    const rows = repacking(to.gl, pool, texture, pixels, true);
    try {
      helperOf(to.gl).upload(
        rows.memory,
        texelsFor(rows.memory, pixels, () => texelBuffer(pixels, rows.memory)),
      );
      rows.draw();
    } finally {
      rows.release();
    }
    copyRegion(region, to);
  });
}

/** The region has been read when the task first pauses. */
export function* downloadFrom(from: Region, pool: Allocator): Task<Mat> {
  const { gl, desc } = from;
  const lease = takeChecked(gl, pool, formatOf(desc.depth), texelsOf(desc));
  const resources = helperOf(gl);
  let rows;
  try {
    copyRegion(from, wholeOf(gl, lease.memory, desc));
    rows = repacking(gl, pool, lease.memory, desc, false);
    rows.draw();
    const pixels = texelBuffer(desc, rows.memory);
    yield* resources.read([[rows.memory, pixels.data]]);
    return pixels.stride === desc.width * desc.channels ? pixels : cloneMat(pixels);
  } finally {
    // Its framebuffer would keep the texture alive.
    resources.release([]);
    rows?.release();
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

const relays = new WeakMap<object, WebGLBuffer>();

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
  withTexture(gl, pool, desc, 'linear', (texture, linear) => {
    const { handle, format, width, height } = texture;
    resetUnpacking(gl);
    gl.bindBuffer(
      ours,
      cached(relays, resources, () => gl.createBuffer()),
    );
    gl.bufferData(ours, width * height * format.texelBytes, gl.STREAM_COPY);
    if (direction === 'to') {
      copyRegion(region, linear);
      resources.readInto(texture);
      resources.release([]);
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
