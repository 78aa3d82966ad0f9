// What a GpuMat is a view of.
import { allocatorOf, type Allocator } from '../backends/buffer-pool.js';
import { formatOf, texelsOf } from '../backends/webgl/codegen/packing.js';
import { contextLost, sharedContext, type GL } from '../backends/webgl/runtime/context.js';
import { Region, type Surface } from '../backends/webgl/runtime/region.js';
import { preserving } from '../backends/webgl/runtime/state.js';
import { generationOf } from '../backends/webgl/runtime/textures.js';
import { takeChecked, uploadTo } from '../backends/webgl/runtime/transfers.js';
import type { Depth } from '../core/depth.js';
import { pixelBytes, type MatDesc, type Rect } from '../core/desc.js';
import { FuseError, mismatch } from '../core/errors.js';
import { Mat } from '../core/mat.js';

type Place = { readonly gl: GL; readonly generation: object; readonly surface: Surface } | { readonly mat: Mat };

export class GpuStorage {
  #place: Place | undefined;

  private constructor(
    place: Place,
    readonly pool: Allocator,
    readonly release: () => void,
  ) {
    this.#place = place;
  }

  /** Of zeros. It is in ordinary memory if there is no context, or no texture for the depth. */
  static allocate(desc: MatDesc, pool: Allocator, gl = sharedContext()): GpuStorage {
    if (!gl || desc.depth === 'f64') {
      const lease = pool.take({
        kind: Mat,
        shape: '',
        bytes: desc.width * desc.height * pixelBytes(desc),
        create: () => new Mat(desc),
      });
      return new GpuStorage({ mat: lease.memory }, pool, () => lease.release(false));
    }
    return preserving(gl, () => {
      const lease = takeChecked(gl, pool, formatOf(desc.depth), texelsOf(desc));
      const surface = { arrangement: 'packed', texture: lease.memory.handle } as const;
      try {
        uploadTo(new Region(gl, surface, desc), new Mat({ ...desc, width: 1, height: 1 }), allocatorOf());
      } catch (error) {
        lease.release();
        throw error;
      }
      return new GpuStorage({ gl, generation: generationOf(gl), surface }, pool, lease.release);
    });
  }

  /** The surface stays the caller's. */
  static wrap(gl: GL, surface: Surface): GpuStorage {
    return new GpuStorage({ gl, generation: generationOf(gl), surface }, allocatorOf(), () => undefined);
  }

  get isOnDevice(): boolean {
    return this.#place !== undefined && 'gl' in this.#place;
  }

  partAt(subject: string, rect: Rect & MatDesc): Region | Mat {
    const place = this.#place;
    if (!place) throw new FuseError('disposed', `${subject} is a GpuMat that was disposed`);
    if ('mat' in place) return place.mat.roi(rect);
    if (generationOf(place.gl) !== place.generation) throw contextLost();
    const { x, y, ...desc } = rect;
    return new Region(place.gl, place.surface, desc, x, y);
  }

  dispose(): void {
    if (this.#place) this.release();
    this.#place = undefined;
  }
}

/** GL would read and write nothing, with no error that could be seen at once, if the caller's surface were of another kind. */
export function checkComponents(subject: string, gl: GL, { texture, framebuffer }: Surface, depth: Depth): void {
  const kinds: Record<number, string | undefined> = {
    [gl.UNSIGNED_NORMALIZED]: 'normalised bytes',
    [gl.FLOAT]: 'floats',
    [gl.INT]: 'signed integers',
    [gl.UNSIGNED_INT]: 'unsigned integers',
  };
  const wanted =
    depth === 'u8' ? gl.UNSIGNED_NORMALIZED : depth === 'f32' ? gl.FLOAT : depth === 'u16' ? gl.UNSIGNED_INT : gl.INT;
  const [target, attachment] = [gl.READ_FRAMEBUFFER, gl.COLOR_ATTACHMENT0];
  const before = gl.getParameter(gl.READ_FRAMEBUFFER_BINDING) as WebGLFramebuffer | null;
  const own = texture && gl.createFramebuffer();
  gl.bindFramebuffer(target, own ?? framebuffer ?? null);
  if (texture) gl.framebufferTexture2D(target, attachment, gl.TEXTURE_2D, texture, 0);
  const ask = (name: number): number => gl.getFramebufferAttachmentParameter(target, attachment, name) as number;
  const actual = ask(gl.FRAMEBUFFER_ATTACHMENT_OBJECT_TYPE) && ask(gl.FRAMEBUFFER_ATTACHMENT_COMPONENT_TYPE);
  gl.bindFramebuffer(target, before);
  if (own) gl.deleteFramebuffer(own);
  if (actual !== wanted)
    throw mismatch(
      'type_mismatch',
      subject,
      `of ${kinds[wanted] ?? ''} for ${depth}`,
      `of ${kinds[actual] ?? 'no such type'}`,
    );
}
