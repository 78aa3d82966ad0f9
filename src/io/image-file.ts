import { readFile, writeFile } from 'node:fs/promises';
import { extname } from 'node:path';
import type { default as sharp, Sharp } from 'sharp';
import { checkInteger, checkOptions, show } from '../core/check.js';
import { DEPTHS, type Channels, type Depth } from '../core/depth.js';
import { checkSize, showFormat } from '../core/desc.js';
import { FuseError, mismatch } from '../core/errors.js';
import { checkMat, cloneMat, Mat, type MatLike } from '../core/mat.js';
import { explaining } from './explaining.js';
import { checkPath, replacing } from './files.js';
import { loadOptional } from './optional.js';

async function loadSharp(purpose: string): Promise<typeof sharp> {
  return (await loadOptional('sharp', purpose, () => import('sharp'))).default;
}

/** sharp's names for the depths. */
const SAMPLE_FORMATS = {
  u8: 'uchar',
  i8: 'char',
  u16: 'ushort',
  i16: 'short',
  i32: 'int',
  f32: 'float',
  f64: 'double',
} as const;

/**
 * Decodes a PNG, JPEG, WebP, AVIF, TIFF or GIF file, or its bytes, turned upright by its EXIF orientation. The Mat has the
 * file's depth, and is grey, grey with alpha, RGB or RGBA. Palettes are expanded; CMYK and ICC-tagged colour become sRGB.
 */
export async function readImage(source: string | URL | Uint8Array | ArrayBuffer): Promise<Mat> {
  const isBytes = source instanceof Uint8Array || source instanceof ArrayBuffer;
  const path = isBytes ? undefined : checkPath('readImage: source', source, 'a path, a file URL or bytes');
  const decoder = await loadSharp('readImage');
  return explaining(`readImage: cannot read ${path === undefined ? 'the bytes' : JSON.stringify(path)}`, async () => {
    // Given a path, libvips would take a suffix in brackets for options, and would cache the file by its name.
    const bytes = path === undefined ? source : await readFile(path);
    const image = decoder(bytes as Uint8Array, { limitInputPixels: false, failOn: 'error' });
    const { depth: format, channels, hasAlpha, ...metadata } = await image.metadata();
    checkSize('readImage: the image', metadata);
    const depth = (Object.keys(SAMPLE_FORMATS) as Depth[]).find((name) => SAMPLE_FORMATS[name] === format);
    if (!depth) throw new Error(`its samples are of type ${format}`);
    // sharp converts tagged 16-bit colour to Display P3.
    if (metadata.hasProfile && metadata.space === 'rgb16') image.withIccProfile('srgb');
    return decode(image.autoOrient(), depth, channels - Number(hasAlpha) === 1, hasAlpha, metadata.space);
  });
}

/** Left alone, sharp makes everything 8-bit sRGB. */
async function decode(image: Sharp, depth: Depth, isGrey: boolean, hasAlpha: boolean, space: string): Promise<Mat> {
  if (depth === 'u8' && isGrey && hasAlpha) {
    // Raw 8-bit grey comes without its alpha.
    const { width, height, data } = (await rawMat(image.toColourspace('srgb'), depth)) as Mat<'u8'>;
    return new Mat(
      { width, height, depth, channels: 2 },
      data.filter((_, index) => index % 4 === 0 || index % 4 === 3),
    );
  }
  if (depth === 'u8' || depth === 'u16') return rawMat(image.toColourspace(spaceOf(depth, isGrey)), depth);
  const kept = image.pipelineColourspace(space).toColourspace(space);
  if (depth !== 'i16' || !space.endsWith('16')) return rawMat(kept, depth);
  // These spaces are unsigned to sharp, so the samples pass through shifted.
  const { width, height, channels, data } = await rawMat(kept.linear(1, 32768), 'u16');
  return new Mat(
    { width, height, depth, channels },
    Int16Array.from(data, (value) => value - 32768),
  );
}

function spaceOf(depth: Depth, isGrey: boolean): string {
  return depth === 'u8' ? (isGrey ? 'b-w' : 'srgb') : isGrey ? 'grey16' : 'rgb16';
}

async function rawMat(image: Sharp, depth: Depth): Promise<Mat> {
  const { data, info } = await image.raw({ depth: SAMPLE_FORMATS[depth] }).toBuffer({ resolveWithObject: true });
  const { width, height, channels } = info;
  return new Mat({ width, height, depth, channels }, new DEPTHS[depth].array(new Uint8Array(data).buffer));
}

/** The options of {@link writeImage}. */
export interface WriteImageOptions {
  /** From 1 to 100, for JPEG, WebP and AVIF. Default: 95. */
  readonly quality?: number;
}

interface Encoding {
  readonly format: 'png' | 'jpeg' | 'webp' | 'avif' | 'tiff';
  readonly depths: readonly Depth[];
  readonly channels: readonly Channels[];
}

const ANY_CHANNELS = [1, 2, 3, 4] as const;
const JPEG: Encoding = { format: 'jpeg', depths: ['u8'], channels: [1, 3] };
const TIFF: Encoding = { format: 'tiff', depths: ['u8', 'u16'], channels: ANY_CHANNELS };
const ENCODINGS: Readonly<Record<string, Encoding | undefined>> = {
  '.png': { format: 'png', depths: ['u8', 'u16'], channels: ANY_CHANNELS },
  '.jpg': JPEG,
  '.jpeg': JPEG,
  '.webp': { format: 'webp', depths: ['u8'], channels: ANY_CHANNELS },
  '.avif': { format: 'avif', depths: ['u8'], channels: ANY_CHANNELS },
  '.tif': TIFF,
  '.tiff': TIFF,
};

/**
 * Encodes an image in the format of the path's extension: PNG or TIFF (`u8` or `u16`, lossless), or JPEG, WebP or AVIF
 * (`u8`). JPEG has no alpha, so it takes an alpha channel only if that is opaque. A failure leaves an existing file as it was.
 */
export async function writeImage(path: string | URL, image: MatLike, options?: WriteImageOptions): Promise<void> {
  const target = checkPath('writeImage: path', path);
  const mat = cloneMat(checkMat('writeImage: image', image));
  const quality = checkInteger('writeImage: quality', checkOptions(options, ['quality']).quality ?? 95, 1, 100);
  const { format } = encodingFor(target, mat);
  const encoder = await loadSharp('writeImage');
  await explaining(`writeImage: cannot write ${JSON.stringify(target)}`, async () => {
    const { width, height, depth, channels, data } = mat;
    const pixels = encoder(data, { raw: { width, height, channels }, limitInputPixels: false }).toColourspace(
      spaceOf(depth, channels < 3),
    );
    const settings = format === 'png' ? {} : format === 'tiff' ? { compression: 'deflate' } : { quality };
    const bytes = await pixels.toFormat(format, settings).toBuffer();
    await replacing(target, (file) => writeFile(file, bytes));
  });
}

function encodingFor(path: string, mat: Mat): Encoding {
  const extension = extname(path).toLowerCase();
  const encoding = ENCODINGS[extension];
  if (!encoding) {
    throw mismatch(
      'invalid_argument',
      'writeImage: the extension',
      `one of ${Object.keys(ENCODINGS).join(' ')}`,
      show(extension),
    );
  }
  if (!encoding.depths.includes(mat.depth)) {
    const expected = `of depth ${encoding.depths.join(' or ')} for ${extension} (see convertTo)`;
    throw mismatch('type_mismatch', 'writeImage: image', expected, showFormat(mat));
  }
  const { data, channels } = mat;
  if (
    !encoding.channels.includes(channels) &&
    data.some((value, index) => index % channels === channels - 1 && value !== 255)
  ) {
    throw new FuseError(
      'type_mismatch',
      `writeImage: the image is partly transparent, which ${extension} cannot store`,
    );
  }
  return encoding;
}
