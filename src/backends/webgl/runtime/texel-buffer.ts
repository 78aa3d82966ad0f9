// Mats whose rows lie as those of a texture do.
import { DEPTHS } from '../../../core/depth.js';
import { descOf, type MatDesc } from '../../../core/desc.js';
import { copyPixels, Mat } from '../../../core/mat.js';
import type { Texture } from './textures.js';

const strideOf = ({ depth }: MatDesc, { width, format }: Texture): number =>
  (width * format.texelBytes) / DEPTHS[depth].bytes;

export function texelBuffer(desc: MatDesc, texture: Texture): Mat {
  const stride = strideOf(desc, texture);
  return new Mat({ ...descOf(desc), stride }, new DEPTHS[desc.depth].array(stride * desc.height));
}

/** What to upload: the Mat's own data if it has the layout already, and else a copy in `buffer`. */
export function texelsFor(texture: Texture, mat: Mat, buffer: () => Mat): ArrayBufferView {
  const fits = mat.stride === strideOf(mat, texture) && mat.stride === mat.width * mat.channels;
  const rows = fits ? mat : buffer();
  if (!fits) copyPixels(mat, rows);
  const { data } = rows;
  return data instanceof Float32Array ? new Int32Array(data.buffer, data.byteOffset, data.length) : data;
}
