// Decoding by sharp, with colour converted only where it is not sRGB already.
import type { SharpOptions } from 'sharp';
import { Mat } from '../../core/mat.js';
import { bufferOf, claimedDesc } from './decoded.js';
import { applyMatrixProfile, parseMatrixProfile } from './matrix-profile.js';
import { openImage, pixelsOf } from './sharp.js';
import { encodeTiff } from './tiff/write.js';

/** Decodes unsigned samples of 8 or 16 bits, and turns the image upright. */
export async function decodeWithSharp(bytes: Uint8Array, options?: SharpOptions): Promise<Mat> {
  const stored = await openImage(bytes, { ...options, ignoreIcc: true });
  const { depth: format, space, icc, hasAlpha, ...metadata } = await stored.metadata();
  if (format !== 'uchar' && format !== 'ushort') throw new Error(`its samples are of type ${format}`);
  const depth = format === 'uchar' ? 'u8' : 'u16';
  const channels = space === 'cmyk' ? 3 + Number(hasAlpha) : metadata.channels;
  claimedDesc(metadata, depth, channels);
  if (space === 'cmyk' && icc) return pixelsOf((await openImage(bytes, options)).autoOrient(), depth, channels);
  stored.autoOrient();
  if (!icc || channels < 3 || !(await changesColours(icc))) return pixelsOf(stored, depth, channels);
  const matrix = depth === 'u16' && parseMatrixProfile(icc);
  if (matrix) return applyMatrixProfile(await pixelsOf(stored, depth, channels), matrix);
  // The conversion on output goes straight from the file's profile. The one on input takes 16 bits through Display P3.
  return pixelsOf(stored.withIccProfile('srgb'), depth, channels);
}

/** Converts `u8` or `u16` RGB to sRGB, if its profile is another. */
export async function applyProfile(mat: Mat, profile: Uint8Array | undefined): Promise<Mat> {
  if (mat.channels < 3 || !(await changesColours(profile))) return mat;
  return decodeWithSharp(encodeTiff(mat, { profile }), { unlimited: true });
}

/** The many profiles that call themselves sRGB differ by their rounding, which moves a byte by no more than this. */
const SRGB_TOLERANCE = 2;
const PROBE_LEVELS = [0, 6, 16, 40, 80, 128, 190, 255];

/** A folder of photographs has few profiles. */
const KEPT_VERDICTS = 8;
const verdicts: { readonly profile: Buffer; readonly changes: boolean }[] = [];

/** Whether a profile describes RGB other than sRGB. Its name proves nothing, so it is tried on a cube of colours. */
export async function changesColours(profile: Uint8Array | undefined): Promise<boolean> {
  if (!profile || bufferOf(profile).toString('latin1', 16, 20) !== 'RGB ') return false;
  const known = verdicts.find((verdict) => verdict.profile.equals(profile));
  if (known) return known.changes;
  const cube = PROBE_LEVELS.flatMap((r) => PROBE_LEVELS.flatMap((g) => PROBE_LEVELS.flatMap((b) => [r, g, b])));
  const probe = new Mat({ width: cube.length / 3, height: 1, depth: 'u8', channels: 3 }, Uint8Array.from(cube));
  const { data } = await pixelsOf(await openImage(encodeTiff(probe, { profile })), 'u8', 3);
  const changes = cube.some((level, at) => Math.abs(level - data[at]) > SRGB_TOLERANCE);
  if (verdicts.unshift({ profile: Buffer.from(profile), changes }) > KEPT_VERDICTS) verdicts.pop();
  return changes;
}
