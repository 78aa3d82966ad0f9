// What a GpuMat is a view of.
import { allocatorOf, type Allocator } from '../../backends/pool.js';
import { contextLost, sharedContext, type GL } from '../../backends/webgl/context.js';
import { formatOf, texelsOf } from '../../backends/webgl/packing.js';
import { Region, type Surface } from '../../backends/webgl/region.js';
import { preserving } from '../../backends/webgl/state.js';
import { generationOf, takeTexture } from '../../backends/webgl/textures.js';
import { uploadTo } from '../../backends/webgl/transfers.js';
import { invalid, tagOf } from '../../core/check.js';
import { pixelBytes, type MatDesc, type Rect } from '../../core/desc.js';
import { FuseError } from '../../core/errors.js';
import { Mat } from '../../core/mat.js';

export function checkContext(subject: string, gl: unknown): GL {
  if (tagOf(gl) !== 'WebGL2RenderingContext') throw invalid(subject, 'a WebGL2RenderingContext', gl);
  return gl as GL;
}

type Place = { readonly gl: GL; readonly generation: object; readonly surface: Surface } | { readonly mat: Mat };

export class Storage {
  #place: Place | undefined;

  private constructor(
    place: Place,
    readonly pool: Allocator,
    readonly release: () => void,
  ) {
    this.#place = place;
  }

  /** Of zeros. It is in ordinary memory if there is no context, or no texture for the depth. */
  static allocate(desc: MatDesc, pool: Allocator, gl = sharedContext()): Storage {
    if (!gl || desc.depth === 'f64') {
      const lease = pool.take({
        kind: Mat,
        shape: '',
        bytes: desc.width * desc.height * pixelBytes(desc),
        create: () => new Mat(desc),
      });
      return new Storage({ mat: lease.memory }, pool, () => lease.release(false));
    }
    return preserving(gl, () => {
      const lease = takeTexture(gl, pool, formatOf(desc.depth), texelsOf(desc));
      const surface = { arrangement: 'packed', texture: lease.memory.handle } as const;
      try {
        uploadTo(new Region(gl, surface, desc), new Mat({ ...desc, width: 1, height: 1 }), allocatorOf());
      } catch (error) {
        lease.release();
        throw error;
      }
      return new Storage({ gl, generation: generationOf(gl), surface }, pool, lease.release);
    });
  }

  /** The surface stays the caller's. */
  static wrap(gl: GL, surface: Surface): Storage {
    return new Storage({ gl, generation: generationOf(gl), surface }, allocatorOf(), () => undefined);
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
