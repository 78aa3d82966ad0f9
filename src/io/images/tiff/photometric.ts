// From samples to grey or RGB, by the photometric interpretation.
import { isFloatDepth, saturate } from '../../../core/depth.js';
import { Mat } from '../../../core/mat.js';
import { D50, D65, labToSrgb } from '../colour.js';
import { withChannels, withDepth } from '../convert.js';
import { claimedDesc, notRead, type Decoded } from '../decoded.js';
import { applyProfile, changesColours, decodeWithSharp } from '../profile.js';
import type { Directory } from './directory.js';
import { TO_PLAIN_TIFF, type Layout } from './layout.js';
import { depthOf, readSamples } from './samples.js';
import { EXTRA_SAMPLE, PHOTOMETRIC } from './tags.js';
import { encodeTiff } from './write.js';

export const isPremultiplied = (directory: Directory): boolean =>
  directory.integer('ExtraSamples') === EXTRA_SAMPLE.associatedAlpha;

async function readMat(directory: Directory, layout: Layout): Promise<Mat> {
  return new Mat(claimedDesc(layout, depthOf(layout), layout.samples), await readSamples(directory, layout));
}

/** Refuses what is not `colours` unsigned channels of 8 or 16 bits, with alpha or without. */
function checkUnsigned(name: string, { samples, bits, format }: Layout, colours: number): void {
  if ((samples === colours || samples === colours + 1) && format === 'unsigned' && (bits === 8 || bits === 16)) return;
  throw notRead(
    `a ${name} TIFF of ${samples} ${bits}-bit ${format} channels`,
    'magick in.tif -colorspace sRGB out.tif',
  );
}

/** Grey, RGB, or any other channels that need no conversion. */
export async function decodeStored(directory: Directory, layout: Layout): Promise<Decoded> {
  const { bits, format, photometric } = layout;
  const mat = await readMat(directory, layout);
  const { data, channels } = mat;
  const isUnsigned = format === 'unsigned';
  const white = isUnsigned ? 2 ** bits - 1 : format === 'float' ? 1 : 2 ** (bits - 1) - 1;
  const hasAlpha = channels % 2 === 0;
  // Floats and signed samples have no largest value to be taken from.
  if (photometric === PHOTOMETRIC.minIsWhite && isUnsigned) {
    for (let at = 0; at < data.length; at++) if (!hasAlpha || at % channels < channels - 1) data[at] = white - data[at];
  }
  if (hasAlpha && isPremultiplied(directory)) unpremultiply(mat, white);
  // 64-bit integers are counts or labels, whatever their sign.
  if (format === 'signed' || (isUnsigned && bits === 64)) return { mat, white: null };
  if (format === 'float') return { mat };
  const profile = photometric === PHOTOMETRIC.rgb && bits <= 16 ? directory.blob('ICCProfile') : undefined;
  const isConverted = await changesColours(profile);
  if (bits >= 8 && !isConverted) return { mat, white };
  const stretched = withDepth(mat, mat.depth, (bits > 8 ? 65535 : 255) / white);
  return { mat: isConverted ? await applyProfile(stretched, profile) : stretched };
}

function unpremultiply({ data, channels, depth }: Mat, opaque: number): void {
  for (let at = 0; at < data.length; at += channels) {
    const alpha = data[at + channels - 1];
    for (let to = at; alpha > 0 && alpha !== opaque && to < at + channels - 1; to++) {
      const value = (data[to] * opaque) / alpha;
      data[to] = opaque === 1 && isFloatDepth(depth) ? value : Math.min(Math.round(value), opaque);
    }
  }
}

/** Gives `u8`. A palette of greys gives grey. */
export async function decodePalette(directory: Directory, layout: Layout): Promise<Mat> {
  const { samples, bits, format } = layout;
  if (samples > 2 || bits > 16 || format !== 'unsigned') {
    throw notRead(
      `a palette TIFF of ${samples} ${bits}-bit ${format} channels`,
      'magick in.tif -type TrueColor out.tif',
    );
  }
  const size = 2 ** bits;
  const stated = directory.numbers('ColorMap', 3 * size);
  if (stated.length < 3 * size) throw new Error(`the TIFF file is damaged: its palette lacks some of ${size} colours`);
  // Old programs store 8 bits where 16 belong.
  const palette = stated.every((value) => value < 256) ? stated : stated.map((value) => value >> 8);
  const colours = palette.every((value, at) => value === palette[at % size]) ? 1 : 3;
  const desc = claimedDesc(layout, 'u8', colours + samples - 1);
  const indices = await readSamples(directory, layout);
  const mat = new Mat(desc);
  const { data } = mat;
  for (let from = 0, to = 0; from < indices.length; from += samples) {
    for (let colour = 0; colour < colours; colour++) data[to++] = palette[colour * size + indices[from]];
    if (samples === 2) data[to++] = saturate((indices[from + 1] * 255) / (size - 1), 'u8');
  }
  return applyProfile(mat, directory.blob('ICCProfile'));
}

export function checkCmyk(directory: Directory, layout: Layout): void {
  if (directory.integer('InkSet', 1) !== 1) throw notRead('a TIFF of inks other than CMYK', TO_PLAIN_TIFF);
  checkUnsigned('CMYK', layout, 4);
}

/** sharp converts the inks, by the file's profile or by its own. */
export async function decodeCmyk(directory: Directory, layout: Layout): Promise<Mat> {
  checkCmyk(directory, layout);
  const desc = claimedDesc(layout, depthOf(layout), 4);
  const stored = await readSamples(directory, layout);
  const colour = { isCmyk: true, profile: directory.blob('ICCProfile') };
  const toRgb = (inks: Mat): Promise<Mat> => decodeWithSharp(encodeTiff(inks, colour), { unlimited: true });
  if (layout.samples === 4) return toRgb(new Mat(desc, stored));
  const [inks, opaque, isScaled] = [new Mat(desc), 2 ** layout.bits - 1, isPremultiplied(directory)];
  for (let from = 0, to = 0; from < stored.length; from += 5) {
    const scale = isScaled ? opaque / (stored[from + 4] || opaque) : 1;
    for (let ink = 0; ink < 4; ink++) inks.data[to++] = saturate(stored[from + ink] * scale, desc.depth);
  }
  const mat = withChannels(await toRgb(inks), 4);
  for (let from = 4, to = 3; from < stored.length; from += 5, to += 4) mat.data[to] = stored[from];
  return mat;
}

/** Gives sRGB, or grey from L* alone. */
export async function decodeLab(directory: Directory, layout: Layout): Promise<Mat> {
  const { samples, bits, photometric } = layout;
  // libvips marks its 16-bit files as signed, which a* and b* are.
  const unsigned: Layout = { ...layout, format: layout.format === 'float' ? 'float' : 'unsigned' };
  checkUnsigned('Lab', unsigned, samples < 3 ? 1 : 3);
  const stored = await readMat(directory, unsigned);
  const mat = withChannels(stored, samples % 2 === 0 ? 4 : 3);
  const [range, isIcc] = [2 ** bits, photometric === PHOTOMETRIC.iccLab];
  const lightest = isIcc && bits === 16 ? 0xff00 : range - 1;
  // Photoshop and the ICC mean D50. ImageMagick and libvips mean D65, and do not say so.
  const stated = directory.numbers('WhitePoint', 1).at(0);
  const isD50 =
    stated === undefined ? isIcc || directory.has('Photoshop') || directory.has('ICCProfile') : stated > 0.33;
  labToSrgb(mat, range - 1, isD50 ? D50 : D65, (sample, channel) => {
    if (channel === 0) return (100 * sample) / lightest;
    const signed = isIcc ? sample - range / 2 : sample < range / 2 ? sample : sample - range;
    return samples < 3 ? 0 : (256 * signed) / range;
  });
  return withChannels(mat, stored.channels);
}
