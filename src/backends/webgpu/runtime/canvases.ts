// Takes pixels from canvases and video frames, and shows images on canvases, without passing the CPU.
import { cached } from '../../../core/collections.js';
import type { MatDesc, Size } from '../../../core/desc.js';
import type { ValueId } from '../../../ir/forms.js';
import type { Lease } from '../../buffer-pool.js';
import { rowBytesOf } from '../codegen/layout.js';
import type { Commands } from './commands.js';
import { TEXTURE } from './flags.js';
import type { Gpu } from './gpu.js';
import { imageBytes } from './host-copies.js';
import { copyWith } from './surfaces.js';

/** For `u8` with one, three or four channels. */
const SHADER = `override channels: u32;
override premultiplies: bool;
@group(0) @binding(0) var<storage, read> source: array<u32>;

struct Corner { @builtin(position) position: vec4f, @location(0) @interpolate(flat, either) pitch: u32 }

@vertex fn corner(@builtin(vertex_index) index: u32, @builtin(instance_index) pitch: u32) -> Corner {
  return Corner(vec4f(f32(index & 1u) * 4.0 - 1.0, f32(index >> 1u) * 4.0 - 1.0, 0.0, 1.0), pitch);
}

fn level(place: u32) -> f32 { return unpack4x8unorm(source[place >> 2u] >> (8u * (place & 3u))).x; }

@fragment fn colour(at: Corner) -> @location(0) vec4f {
  let place = u32(at.position.y) * at.pitch + u32(at.position.x) * channels;
  if (channels == 1u) { return vec4f(vec3f(level(place)), 1.0); }
  if (channels == 3u) { return vec4f(level(place), level(place + 1u), level(place + 2u), 1.0); }
  let pixel = unpack4x8unorm(source[place >> 2u]);
  return vec4f(pixel.rgb * select(1.0, pixel.a, premultiplies), pixel.a);
}`;

function contextOf(canvas: OffscreenCanvas): GPUCanvasContext | null {
  return canvas.getContext('webgpu' as OffscreenRenderingContextId) as GPUCanvasContext | null;
}

/** The context of a canvas that the caller has configured for this device. */
export function configuredContext({ device }: Gpu, canvas: unknown): GPUCanvasContext | undefined {
  try {
    // Asking a fresh canvas for a context decides its kind, which is 2D unless the caller has chosen.
    const context = (canvas as OffscreenCanvas).getContext('2d') ? null : contextOf(canvas as OffscreenCanvas);
    return context?.getConfiguration()?.device === device ? context : undefined;
  } catch {
    return undefined;
  }
}

function resize(canvas: Size, { width, height }: Size): void {
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
}

/** A picture for a 2D canvas, which is drawn only once the run is known to be sound. */
export class Showing {
  bitmap: ImageBitmap | undefined;

  constructor(readonly canvas: OffscreenCanvas) {}

  /** Like `putImageData`, it ignores how the context was set to draw. */
  draw(): void {
    const [bitmap, context] = [
      this.bitmap as ImageBitmap,
      this.canvas.getContext('2d') as OffscreenCanvasRenderingContext2D,
    ];
    resize(this.canvas, bitmap);
    context.save();
    context.resetTransform();
    Object.assign(context, {
      globalCompositeOperation: 'copy',
      globalAlpha: 1,
      filter: 'none',
      shadowColor: 'transparent',
    });
    context.drawImage(bitmap, 0, 0);
    context.restore();
  }
}

/** The textures and canvases that one session's images pass through. */
export class Canvases {
  readonly #commands: Commands;
  readonly #inlets = new Map<ValueId, Lease<GPUTexture>>();
  readonly #outlets = new Map<ValueId, GPUCanvasContext | null>();
  #showings: Showing[] = [];

  constructor(commands: Commands) {
    this.#commands = commands;
  }

  upload(image: ValueId, buffer: GPUBuffer, desc: MatDesc, source: object): boolean {
    const [commands, { width, height }] = [this.#commands, desc];
    if (!this.#fitsTexture(desc)) return false;
    const texture = cached(this.#inlets, image, () => this.#takeTexture(desc)).memory;
    try {
      commands.enqueue(texture, (queue) =>
        queue.copyExternalImageToTexture({ source: source as OffscreenCanvas }, { texture }, { width, height }),
      );
    } catch {
      // Not every browser takes every kind of source. If nothing can read it, the 2D canvas says why.
      return false;
    }
    copyWith(commands, buffer, desc, 'from', { texture });
    return true;
  }

  present(image: ValueId, buffer: GPUBuffer, desc: MatDesc, canvas: OffscreenCanvas): boolean {
    const commands = this.#commands;
    const { gpu } = commands;
    if (!this.#fitsTexture(desc) || imageBytes(desc) > gpu.device.limits.maxStorageBufferBindingSize) return false;
    const own = configuredContext(gpu, canvas);
    const context = own ?? cached(this.#outlets, image, () => this.#createOutlet());
    if (!context) return false;
    commands.encode([buffer], (encoder) => this.#draw(encoder, context, buffer, desc));
    commands.isUrgent = true;
    if (own) return true;
    const showing = new Showing(canvas);
    this.#showings.push(showing);
    commands.afterSubmit(() => (showing.bitmap = (context.canvas as OffscreenCanvas).transferToImageBitmap()));
    return true;
  }

  /** Those since the last call. The caller closes their bitmaps. */
  takeShowings(): Showing[] {
    return this.#showings.splice(0);
  }

  release(): void {
    this.#commands.submit();
    // A texture that could not be had must not be used again, and nothing here tells which that is.
    for (const lease of this.#inlets.values()) lease.release(false);
    for (const context of this.#outlets.values()) context?.unconfigure();
    for (const { bitmap } of this.takeShowings()) bitmap?.close();
    this.#inlets.clear();
    this.#outlets.clear();
  }

  #fitsTexture({ width, height }: Size): boolean {
    return Math.max(width, height) <= this.#commands.gpu.device.limits.maxTextureDimension2D;
  }

  #takeTexture({ width, height }: Size): Lease<GPUTexture> {
    const { gpu, pool } = this.#commands;
    const usage = TEXTURE.copySrc | TEXTURE.copyDst | TEXTURE.renderAttachment;
    const create = (): GPUTexture => {
      const [texture, verdict] = gpu.watch(() =>
        gpu.device.createTexture({ size: { width, height }, format: 'rgba8unorm', usage }),
      );
      this.#commands.dependOn(verdict);
      return texture;
    };
    return pool.take({
      kind: gpu,
      shape: 'inlet',
      bytes: 4 * width * height,
      create,
      destroy: (texture) => texture.destroy(),
    });
  }

  #createOutlet(): GPUCanvasContext | null {
    const context = typeof OffscreenCanvas === 'undefined' ? null : contextOf(new OffscreenCanvas(1, 1));
    const { device } = this.#commands.gpu;
    context?.configure({ device, format: navigator.gpu.getPreferredCanvasFormat(), alphaMode: 'premultiplied' });
    return context;
  }

  #draw(encoder: GPUCommandEncoder, context: GPUCanvasContext, buffer: GPUBuffer, desc: MatDesc): void {
    const { gpu } = this.#commands;
    const { format, alphaMode } = context.getConfiguration() as GPUCanvasConfiguration;
    const constants = { channels: desc.channels, premultiplies: Number(alphaMode === 'premultiplied') };
    const pipeline = gpu.helper(`present ${format} ${desc.channels} ${constants.premultiplies}`, (device) => {
      const module = device.createShaderModule({ code: SHADER });
      return device.createRenderPipeline({
        layout: 'auto',
        vertex: { module, entryPoint: 'corner' },
        fragment: { module, entryPoint: 'colour', constants, targets: [{ format }] },
      });
    });
    resize(context.canvas, desc);
    const view = context.getCurrentTexture().createView();
    const pass = encoder.beginRenderPass({ colorAttachments: [{ view, loadOp: 'clear', storeOp: 'store' }] });
    const entries = [{ binding: 0, resource: { buffer, size: imageBytes(desc) } }];
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, gpu.device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }));
    // The pitch travels as the number of the instance, which saves a uniform buffer.
    pass.draw(3, 1, 0, rowBytesOf(desc));
    pass.end();
  }
}
