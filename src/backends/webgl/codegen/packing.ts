// How images lie in textures. Every texture is RGBA, since RGB is not renderable and only RGBA is sure to be readable.
import { times } from '../../../core/collections.js';
import { DEPTHS, type Channels, type Depth } from '../../../core/depth.js';
import type { Size } from '../../../core/desc.js';
import { product, quotientUp, type Extent } from '../../../ir/extents.js';
import { areaOf, type ImageDesc, type Shape } from '../../../ir/shapes.js';
import type { Domain } from '../../../ir/stage.js';

/** A texel holds four pixels of one channel, two of two, or one of three or four. */
export function pixelsPerTexel({ channels }: { readonly channels: Channels }): number {
  return channels === 3 ? 1 : 4 / channels;
}

export function texelsOf(desc: Size & { readonly channels: Channels }): Size;
export function texelsOf(desc: Domain): Shape;
export function texelsOf(desc: Domain): Shape {
  return { width: quotientUp(desc.width, pixelsPerTexel(desc)), height: desc.height };
}

/** The pixel, counted from the texel's first, and the channel in each component that is used. */
export function componentsOf(desc: { readonly channels: Channels }): { pixel: number; channel: number }[] {
  const { channels } = desc;
  return times(pixelsPerTexel(desc) * channels, (at) => ({ pixel: Math.floor(at / channels), channel: at % channels }));
}

export interface TextureFormat {
  readonly internal: 'RGBA8' | 'RGBA8I' | 'RGBA16UI' | 'RGBA16I' | 'RGBA32I' | 'RGBA32F';
  readonly texelBytes: number;
  readonly format: 'RGBA' | 'RGBA_INTEGER';
  readonly type: 'UNSIGNED_BYTE' | 'BYTE' | 'UNSIGNED_SHORT' | 'SHORT' | 'INT';
  /** What GLSL puts before `sampler2D` and `vec4`. */
  readonly prefix: '' | 'i' | 'u';
}

const WORDS: TextureFormat = {
  internal: 'RGBA32I',
  texelBytes: 16,
  format: 'RGBA_INTEGER',
  type: 'INT',
  prefix: 'i',
};

/** Bytes are normalised, which lets them be read back as bytes. Floats are kept as their bits, which needs no extension. */
const FORMATS: Readonly<Record<Exclude<Depth, 'f64'>, TextureFormat>> = {
  u8: {
    internal: 'RGBA8',
    texelBytes: 4,
    format: 'RGBA',
    type: 'UNSIGNED_BYTE',
    prefix: '',
  },
  i8: { ...WORDS, internal: 'RGBA8I', texelBytes: 4, type: 'BYTE' },
  u16: { ...WORDS, internal: 'RGBA16UI', texelBytes: 8, type: 'UNSIGNED_SHORT', prefix: 'u' },
  i16: { ...WORDS, internal: 'RGBA16I', texelBytes: 8, type: 'SHORT' },
  i32: WORDS,
  f32: WORDS,
};

/** For other libraries. It is never uploaded or read. */
export const FLOATS: TextureFormat = /* @__PURE__ */ (() => ({ ...WORDS, internal: 'RGBA32F', prefix: '' }))();

export function formatOf(depth: Depth): TextureFormat {
  return FORMATS[depth as keyof typeof FORMATS];
}

export function textureBytes(desc: ImageDesc): Extent {
  return product(areaOf(texelsOf(desc)), 4 * DEPTHS[desc.depth].bytes);
}

/** Tables lie in rows of this many entries, the least texture width that WebGL2 allows a device. */
export const TABLE_WIDTH = 2048;
