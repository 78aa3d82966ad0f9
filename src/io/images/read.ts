import { readFile } from 'node:fs/promises';
import { checkOptions } from '../../core/check.js';
import type { Channels, Depth } from '../../core/depth.js';
import { checkChannels, checkDepth } from '../../core/desc.js';
import { FuseError } from '../../core/errors.js';
import type { Mat } from '../../core/mat.js';
import { explaining } from '../explaining.js';
import { checkPath } from '../files.js';
import { BMP_SIGNATURE } from './bmp/header.js';
import { decodeBmp } from './bmp/read.js';
import { convert } from './convert.js';
import { bufferOf, type Decoded } from './decoded.js';
import { decodeJpeg } from './jpeg.js';
import { explainFailure } from './other-formats.js';
import { decodePnm, PNM_SIGNATURE } from './pnm.js';
import { decodeWithSharp } from './profile.js';
import { decodeRadiance, RADIANCE_SIGNATURE } from './radiance.js';
import { loadSharp } from './sharp.js';
import { TIFF_SIGNATURE } from './tiff/directory.js';
import { decodeTiff } from './tiff/read.js';

/** The options of {@link readImage}. */
export interface ReadImageOptions<D extends Depth = Depth, C extends Channels = Channels> {
  /**
   * 1 for grey, 2 for grey with alpha, 3 for RGB or 4 for RGBA. Grey has the weights of `cvtColor`, and alpha is dropped
   * or added as opaque. Default: the file's.
   */
  readonly channels?: C;
  /**
   * Samples are scaled so that the file's white becomes 255 in `u8`, 65535 in `u16` and 1 in `f32` and `f64`. Signed
   * integers have no white, so to or from them values are only rounded and saturated. Default: the file's, unscaled.
   */
  readonly depth?: D;
}

/** Decodes an image file, or its bytes, to the channels and depth that are asked for. */
export function readImage<D extends Depth = Depth, C extends Channels = Channels>(
  source: string | URL | Uint8Array | ArrayBuffer,
  options: ReadImageOptions<D, C> | undefined,
): Promise<Mat<NoInfer<D>, NoInfer<C>>>;
/**
 * Decodes a PNG, JPEG, WebP, AVIF, TIFF, GIF, BMP, PBM, PGM, PPM, PAM, PFM or Radiance HDR file, or its bytes, turned
 * upright. The Mat has the file's depth and samples, and is grey, grey with alpha, RGB or RGBA. Palettes are expanded.
 * CMYK, Lab, and 8- or 16-bit RGB with a profile other than sRGB become sRGB.
 */
export function readImage(source: string | URL | Uint8Array | ArrayBuffer): Promise<Mat>;
export async function readImage(source: unknown, ...rest: unknown[]): Promise<Mat> {
  const bytes = source instanceof ArrayBuffer ? new Uint8Array(source) : source;
  const file =
    bytes instanceof Uint8Array ? bytes : checkPath('readImage: source', source, 'a path, a file URL or bytes');
  // `paths.map(readImage)` passes an index and the array.
  const options = checkOptions(Array.isArray(rest[1]) ? undefined : rest[0], ['channels', 'depth']);
  const channels = options.channels === undefined ? undefined : checkChannels('readImage: channels', options.channels);
  const depth = options.depth === undefined ? undefined : checkDepth('readImage: depth', options.depth);
  const isPath = typeof file === 'string';
  // A name that promises one of sharp's formats asks for sharp at once, whatever else is wrong.
  if (isPath && /\.(png|jpe?g|webp|avif|gif)$/i.test(file)) await loadSharp('readImage');
  return explaining(`readImage: cannot read ${isPath ? JSON.stringify(file) : 'the bytes'}`, async () =>
    convert(await decode(isPath ? await readFile(file) : bufferOf(file)), channels, depth),
  );
}

/** Goes by the first bytes, as the name of a file is often wrong. */
async function decode(bytes: Buffer): Promise<Decoded> {
  if (bytes.length === 0) throw new Error('it is empty');
  const start = bytes.toString('latin1', 0, 64);
  const pnm = PNM_SIGNATURE.exec(start);
  if (pnm) return decodePnm(bytes, pnm);
  if (TIFF_SIGNATURE.test(start)) return decodeTiff(bytes);
  if (BMP_SIGNATURE.test(start)) return { mat: await decodeBmp(bytes) };
  if (RADIANCE_SIGNATURE.test(start)) return { mat: decodeRadiance(bytes) };
  if (start.startsWith('\xff\xd8')) return { mat: await decodeJpeg(bytes) };
  try {
    return { mat: await decodeWithSharp(bytes) };
  } catch (error) {
    throw error instanceof FuseError ? error : explainFailure(bytes, error);
  }
}
