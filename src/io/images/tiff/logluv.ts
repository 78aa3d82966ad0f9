// Greg Ward's LogLuv and LogL: the logarithm of luminance, with the chromaticity (u', v') or without.
import type { Size } from '../../../core/desc.js';
import { Mat } from '../../../core/mat.js';
import { transform, xyzToRgb } from '../colour.js';
import { bufferOf, claimedDesc, cutShort, notRead } from '../decoded.js';
import { openImage, rawMat } from '../sharp.js';
import { checkChunks, storedChunks } from './chunks.js';
import type { Directory } from './directory.js';
import { TO_PLAIN_TIFF, type Layout } from './layout.js';
import { readSamples } from './samples.js';
import { COMPRESSION, PHOTOMETRIC, SAMPLE_FORMAT } from './tags.js';
import { longs, shorts, tiffFile } from './write.js';

/** Gives linear RGB, or luminance, as `f32`. */
export async function decodeLogLuv(directory: Directory, layout: Layout): Promise<Mat> {
  const { width, height, compression, photometric, isPlanar, chunk } = layout;
  const desc = claimedDesc(layout, 'f32', photometric === PHOTOMETRIC.logL ? 1 : 3);
  const isColour = desc.channels === 3;
  if (isColour && compression === COMPRESSION.sgiLog24 && !isPlanar) return decode24(directory, layout);
  if (![COMPRESSION.sgiLog, COMPRESSION.sgiLog24 as number].includes(compression) || isPlanar) {
    throw notRead('a LogLuv TIFF without SGILog compression of whole pixels', TO_PLAIN_TIFF);
  }
  const pitch = chunk.width * (isColour ? 4 : 2);
  const chunks = storedChunks(directory, layout);
  checkChunks(chunks, pitch, layout);
  const [mat, line] = [new Mat(desc), new Uint8Array(pitch)];
  const { data } = mat;
  for (const { x, y, rows, bytes } of chunks) {
    for (let row = y, at = 0; row < Math.min(y + rows, height); row++) {
      at = expandRuns(bytes, at, line, chunk.width);
      for (let from = 0, to = (row * width + x) * desc.channels; from < Math.min(chunk.width, width - x); from++) {
        const luminance = luminanceOf(line[from], line[chunk.width + from]);
        if (isColour) data.set(xyzOf(luminance, line[2 * chunk.width + from], line[3 * chunk.width + from]), to);
        else data[to] = luminance;
        to += desc.channels;
      }
    }
  }
  return isColour ? xyzToRgb(mat) : mat;
}

function luminanceOf(high: number, low: number): number {
  const level = ((high & 127) << 8) | low;
  return level === 0 ? 0 : (high & 128 ? -1 : 1) * 2 ** ((level + 0.5) / 256 - 64);
}

function xyzOf(luminance: number, uCode: number, vCode: number): number[] {
  const [u, v] = [(uCode + 0.5) / 410, (vCode + 0.5) / 410];
  return [(luminance * 9 * u) / (4 * v), luminance, (luminance * (12 - 3 * u - 20 * v)) / (4 * v)];
}

/** Reads a row: the highest byte of each pixel, then the next, each run-length encoded. Returns where it ends. */
function expandRuns(bytes: Buffer, start: number, line: Uint8Array, width: number): number {
  let at = start;
  for (let to = 0; to < line.length;) {
    const isRun = bytes[at] >= 128;
    const count = bytes[at++] - (isRun ? 126 : 0);
    const next = at + (isRun ? 1 : count);
    if (!(next <= bytes.length)) throw cutShort('TIFF');
    if ((to % width) + count > width) throw new Error('the TIFF file is damaged: a run does not fit its row');
    for (const end = to + count; to < end; to++) line[to] = bytes[isRun ? at : at++];
    at = next;
  }
  return at;
}

/** The 24-bit form has 14 bits of index into a table of chromaticities, which libtiff holds. */
async function decode24(directory: Directory, layout: Layout): Promise<Mat> {
  const plain: Layout = {
    ...layout,
    samples: 3,
    bits: 8,
    format: 'unsigned',
    compression: COMPRESSION.none,
    predictor: 1,
  };
  const mat = await xyzFromSharp(layout, COMPRESSION.sgiLog24, bufferOf(await readSamples(directory, plain)));
  // Versions of libvips scale XYZ and adapt its white as they see fit. Three known colours show what to undo.
  const probe = Uint8Array.from([0, 1, 2, 3].flatMap((byte) => [3, ...PROBES.map((pixel) => pixel[byte])]));
  const { data: seen } = await xyzFromSharp({ width: 3, height: 1 }, COMPRESSION.sgiLog, probe);
  const known = PROBES.map(([high, low, u, v]) => xyzOf(luminanceOf(high, low), u, v));
  const at = (pixel: number, channel: number): number => seen[3 * (pixel % 3) + (channel % 3)];
  const cofactor = (i: number, j: number): number =>
    at(i + 1, j + 1) * at(i + 2, j + 2) - at(i + 1, j + 2) * at(i + 2, j + 1);
  const determinant = at(0, 0) * cofactor(0, 0) + at(0, 1) * cofactor(0, 1) + at(0, 2) * cofactor(0, 2);
  const undo = [0, 1, 2].flatMap((row) =>
    [0, 1, 2].map(
      (column) => known.reduce((sum, xyz, pixel) => sum + xyz[row] * cofactor(pixel, column), 0) / determinant,
    ),
  );
  return xyzToRgb(transform(mat, undo));
}

/** A red, a green and a blue in the 32-bit form. */
const PROBES = [
  [64, 0, 180, 210],
  [64, 0, 50, 230],
  [64, 0, 70, 70],
];

async function xyzFromSharp({ width, height }: Size, compression: number, strip: Uint8Array): Promise<Mat> {
  const fields = {
    ImageWidth: longs(width),
    ImageLength: longs(height),
    BitsPerSample: shorts(16, 16, 16),
    Compression: shorts(compression),
    PhotometricInterpretation: shorts(PHOTOMETRIC.logLuv),
    SamplesPerPixel: shorts(3),
    SampleFormat: new Uint16Array(3).fill(SAMPLE_FORMAT.signed),
  };
  return rawMat((await openImage(tiffFile(fields, [strip]), { unlimited: true })).toColourspace('xyz'), 'f32');
}
