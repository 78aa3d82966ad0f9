// The texture formats whose texels are pixels of a Mat.
import type { Channels, Depth } from '../../core/depth.js';
import type { MatDesc } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';

const DEPTH_OF: Readonly<Record<string, Depth | undefined>> = {
  '8unorm': 'u8',
  '8unorm-srgb': 'u8',
  '8uint': 'u8',
  '8sint': 'i8',
  '16uint': 'u16',
  '16unorm': 'u16',
  '16sint': 'i16',
  '32sint': 'i32',
  '32float': 'f32',
};

/** Of the first mip level. */
export function descOfTexture(subject: string, texture: GPUTexture): MatDesc {
  const { width, height, format, dimension, depthOrArrayLayers, sampleCount } = texture;
  if (dimension !== '2d' || depthOrArrayLayers !== 1 || sampleCount !== 1)
    throw mismatch(
      'invalid_argument',
      subject,
      '2d, with one layer and one sample',
      `${dimension}, with ${depthOrArrayLayers} and ${sampleCount}`,
    );
  const [, components = '', type = ''] = /^(r|rg|rgba|bgra)(\d.*)$/.exec(format) ?? [];
  const depth = DEPTH_OF[type];
  if (!depth) throw mismatch('type_mismatch', subject, 'of bytes, 16-bit integers, 32sint or 32float', format);
  return { width, height, depth, channels: components.length as Channels };
}
