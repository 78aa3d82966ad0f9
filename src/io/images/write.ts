import { writeFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { checkInteger, checkOptions, invalid } from '../../core/check.js';
import { DEPTH_NAMES, type Channels, type Depth } from '../../core/depth.js';
import { showFormat } from '../../core/desc.js';
import { FuseError, mismatch } from '../../core/errors.js';
import { checkMat, cloneMat, type Mat, type MatLike } from '../../core/mat.js';
import { explaining } from '../explaining.js';
import { checkPath, replacing } from '../files.js';
import { encodeBmp } from './bmp/write.js';
import { withChannels } from './convert.js';
import { WHITES } from './decoded.js';
import { encodePam, encodePbm, encodePfm, encodePnm } from './pnm.js';
import { encodeRadiance, RADIANCE_LIMIT } from './radiance.js';
import { loadSharp, spaceOf } from './sharp.js';
import { encodeTiff } from './tiff/write.js';

/** The options of {@link writeImage} and {@link encodeImage}. */
export interface WriteImageOptions {
  /** From 1 to 100, for JPEG, WebP and AVIF. Default: 95. */
  readonly quality?: number;
}

interface Encoding {
  readonly depths: readonly Depth[];
  /** In rising order. */
  readonly channels: readonly Channels[];
  /** The samples that the format can store, where those are not all of the depth. */
  readonly samples?: { readonly expected: string; readonly test: (value: number) => boolean };
  readonly encode: (mat: Mat, quality: number, caller: string) => Buffer | Promise<Buffer>;
}

function bySharp(format: 'png' | 'jpeg' | 'webp' | 'avif' | 'tiff'): Encoding['encode'] {
  return async ({ width, height, depth, channels, data }, quality, caller) => {
    const pixels = (await loadSharp(caller))(data, { raw: { width, height, channels }, limitInputPixels: false });
    const settings = format === 'png' ? {} : format === 'tiff' ? { compression: 'deflate' } : { quality };
    return pixels.toColourspace(spaceOf(depth, channels)).toFormat(format, settings).toBuffer();
  };
}

const UNSIGNED: readonly Depth[] = ['u8', 'u16'];
const ANY_CHANNELS = [1, 2, 3, 4] as const;
const JPEG: Encoding = { depths: ['u8'], channels: [1, 3], encode: bySharp('jpeg') };
const BMP: Encoding = { depths: ['u8'], channels: [1, 3, 4], encode: encodeBmp };
const TIFF: Encoding = {
  depths: DEPTH_NAMES,
  channels: ANY_CHANNELS,
  // sharp takes other depths for 16-bit colour, and rounds them.
  encode: (mat, ...rest) => (UNSIGNED.includes(mat.depth) ? bySharp('tiff')(mat, ...rest) : encodeTiff(mat)),
};
const RADIANCE: Encoding = {
  depths: ['f32'],
  channels: [3],
  samples: { expected: 'from 0 to below 2^127', test: (value) => value >= 0 && value < RADIANCE_LIMIT },
  encode: encodeRadiance,
};
const ENCODINGS = new Map<string, Encoding>(
  Object.entries({
    png: { depths: UNSIGNED, channels: ANY_CHANNELS, encode: bySharp('png') },
    jpg: JPEG,
    jpeg: JPEG,
    jpe: JPEG,
    webp: { depths: ['u8'], channels: ANY_CHANNELS, encode: bySharp('webp') },
    avif: { depths: ['u8'], channels: ANY_CHANNELS, encode: bySharp('avif') },
    tif: TIFF,
    tiff: TIFF,
    bmp: BMP,
    dib: BMP,
    pbm: {
      depths: ['u8'],
      channels: [1],
      samples: { expected: '0 or 255 (see threshold)', test: (value) => value === 0 || value === 255 },
      encode: encodePbm,
    },
    pgm: { depths: UNSIGNED, channels: [1], encode: encodePnm },
    ppm: { depths: UNSIGNED, channels: [3], encode: encodePnm },
    pnm: { depths: UNSIGNED, channels: [1, 3], encode: encodePnm },
    pam: { depths: UNSIGNED, channels: ANY_CHANNELS, encode: encodePam },
    pfm: { depths: ['f32'], channels: [1, 3], encode: encodePfm },
    hdr: RADIANCE,
    pic: RADIANCE,
  } satisfies Record<string, Encoding>),
);

export const writtenExtensions = (): string[] => [...ENCODINGS.keys()];

/** Formats that OpenCV writes, with what to use in their place. */
const SUBSTITUTES: readonly (readonly [RegExp, string])[] = [
  [/^exr$/, 'OpenEXR is not written: .tiff, .pfm and .hdr hold floats'],
  [/^(jp2|j2k|jpx)$/, 'JPEG 2000 is not written: .png and .tiff hold 16 bits'],
  [/^gif$/, 'writeVideo writes GIFs'],
];

/**
 * Writes an image in the format of the path's extension, which is any that {@link encodeImage} takes. A failure leaves an
 * existing file as it was.
 */
export async function writeImage(path: string | URL, image: MatLike, options?: WriteImageOptions): Promise<void> {
  const target = checkPath('writeImage: path', path);
  const encode = encoderFor('writeImage', 'the extension', extname(target), image, options);
  await explaining(`writeImage: cannot write ${JSON.stringify(target)}`, async () => {
    const bytes = await encode();
    await replacing(target, (file) => writeFile(file, bytes));
  });
}

/**
 * Gives the bytes of an image file. `format` is an extension, with or without its dot: `tiff` (any depth); `png`, `pgm`,
 * `ppm`, `pnm` or `pam` (`u8` or `u16`); `jpg`, `webp`, `avif`, `bmp` or `pbm` (`u8`); `pfm` or `hdr` (`f32`). A format
 * without alpha takes an alpha channel only if that is opaque.
 */
export async function encodeImage(
  image: MatLike,
  format: string,
  options?: WriteImageOptions,
): Promise<Uint8Array<ArrayBuffer>> {
  const encode = encoderFor('encodeImage', 'format', format, image, options);
  // The copy has its buffer to itself, which a small Buffer does not.
  return explaining(`encodeImage: cannot encode ${format}`, async () => new Uint8Array(await encode()));
}

/** As {@link encodeImage}, for a caller that leaves the pixels alone meanwhile. It spares their copy. @internal */
export function encodeBorrowed(image: Mat, format: string, options: WriteImageOptions): Promise<Buffer> {
  const isDense = image.data.length === image.width * image.height * image.channels;
  return explaining(`encodeImage: cannot encode ${format}`, async () =>
    encoderFor('encodeImage', 'format', format, image, options, isDense ? () => image : cloneMat)(),
  );
}

/** Checks the arguments and copies the pixels, which the caller may then change. */
function encoderFor(
  caller: string,
  subject: string,
  format: unknown,
  image: unknown,
  options: unknown,
  copy: (mat: Mat) => Mat = cloneMat,
): () => Buffer | Promise<Buffer> {
  const mat = copy(checkMat(`${caller}: image`, image));
  const quality = checkInteger(`${caller}: quality`, checkOptions(options, ['quality']).quality ?? 95, 1, 100);
  const name = typeof format === 'string' ? format.toLowerCase().replace(/^\./, '') : '';
  const encoding = ENCODINGS.get(name);
  if (!encoding) {
    const substitute = SUBSTITUTES.find(([pattern]) => pattern.test(name));
    const expected = `one of .${[...ENCODINGS.keys()].join(' .')}${substitute ? ` (${substitute[1]})` : ''}`;
    throw invalid(`${caller}: ${subject}`, expected, format);
  }
  const fitted = fit(caller, mat, `.${name}`, encoding);
  return () => encoding.encode(fitted, quality, caller);
}

/** Gives an image channels that the format has, if nothing is lost by that. */
function fit(caller: string, mat: Mat, extension: string, { depths, channels: choices, samples }: Encoding): Mat {
  const { data, depth, channels } = mat;
  const refuse = (expected: string): FuseError =>
    mismatch('type_mismatch', `${caller}: image`, expected, showFormat(mat));
  if (!depths.includes(depth)) throw refuse(`of depth ${depths.join(' or ')} for ${extension} (see convertTo)`);
  const hasAlpha = channels % 2 === 0;
  const suitable = choices.filter((choice) => choice >= 3 || channels < 3);
  if (suitable.length === 0) throw refuse(`grey for ${extension} (see cvtColor)`);
  const chosen = suitable.find((choice) => (choice % 2 === 0) === hasAlpha) ?? suitable[0];
  for (let at = channels - 1; hasAlpha && chosen % 2 === 1 && at < data.length; at += channels) {
    if (data[at] === WHITES[depth]) continue;
    throw new FuseError('type_mismatch', `${caller}: the image is partly transparent, which ${extension} cannot store`);
  }
  const fitted = withChannels(mat, chosen);
  const stray = samples && fitted.data.find((value) => !samples.test(value));
  if (samples && stray !== undefined) {
    throw mismatch('invalid_data', `${caller}: each sample for ${extension}`, samples.expected, String(stray));
  }
  return fitted;
}
