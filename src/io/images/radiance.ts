// Radiance HDR: a pixel is three mantissas of a byte each, and the exponent that they share.
import { show } from '../../core/check.js';
import { Mat } from '../../core/mat.js';
import { xyzToRgb } from './colour.js';
import { claimedDesc, cutShort } from './decoded.js';
import { upright } from './orientation.js';

export const RADIANCE_SIGNATURE = /^#\?[A-Z]/;

/** The least value that no exponent reaches. */
export const RADIANCE_LIMIT = 2 ** 127;

/** EXIF's number for each order of the axes. */
const ORIENTATIONS = ['', '-Y+X', '-Y-X', '+Y-X', '+Y+X', '+X-Y', '-X-Y', '-X+Y', '+X+Y'];
const MOST_HEADER_BYTES = 2 ** 20;
const UNITS = Float64Array.from({ length: 256 }, (_, exponent) => (exponent === 0 ? 0 : 2 ** (exponent - 136)));

/** Scanlines of other lengths cannot be run-length encoded by channel. */
const isPackable = (width: number): boolean => width >= 8 && width < 2 ** 15;
const damaged = (): Error => new Error('the Radiance HDR file is damaged: a run does not fit its scanline');

export function decodeRadiance(bytes: Buffer): Mat {
  const text = bytes.toString('latin1', 0, MOST_HEADER_BYTES);
  const resolution = /^([-+][XY]) +(\d{1,10}) +([-+][XY]) +(\d{1,10})[ \t\r]*\n/m.exec(text);
  const orientation = resolution ? ORIENTATIONS.indexOf(resolution[1] + resolution[3]) : -1;
  if (!resolution || orientation < 0) throw new Error('the Radiance HDR header lacks a size, such as "-Y 480 +X 640"');
  const format = /^FORMAT=[ \t]*(\S*)/m.exec(text.slice(0, resolution.index))?.[1] ?? '32-bit_rle_rgbe';
  if (!/^32-bit_rle_(rgb|xyz)e$/.test(format)) throw new Error(`its Radiance format ${show(format)} is no picture`);
  const desc = claimedDesc({ width: Number(resolution[4]), height: Number(resolution[2]) }, 'f32', 3);
  const { width, height } = desc;
  let at = resolution.index + resolution[0].length;
  // No writer packs tighter than runs of 255 pixels in four bytes.
  if (bytes.length - at < 4 * height * Math.ceil(width / 255)) throw cutShort('Radiance HDR');
  const [mat, line] = [new Mat(desc), new Uint8Array(4 * width)];
  const { data } = mat;
  for (let y = 0, to = 0; y < height; y++) {
    const isPacked = isPackable(width) && bytes[at] === 2 && bytes[at + 1] === 2 && bytes[at + 2] < 128;
    at = isPacked ? readChannels(bytes, at, line) : readPixels(bytes, at, line);
    for (let from = 0; from < line.length; from += 4) {
      for (let channel = 0; channel < 3; channel++) data[to++] = line[from + channel] * UNITS[line[from + 3]];
    }
  }
  return upright(format.endsWith('xyze') ? xyzToRgb(mat) : mat, orientation);
}

/** Reads a scanline whose channels are run-length encoded one after another. Returns where it ends. */
function readChannels(bytes: Buffer, start: number, line: Uint8Array): number {
  let at = start + 4;
  if (at <= bytes.length && 4 * bytes.readUInt16BE(start + 2) !== line.length) throw damaged();
  for (let channel = 0; channel < 4; channel++) {
    for (let to = channel; to < line.length;) {
      const isRun = bytes[at] > 128;
      const count = bytes[at++] - (isRun ? 128 : 0);
      if (!(at + (isRun ? 1 : count) <= bytes.length)) throw cutShort('Radiance HDR');
      const end = to + 4 * count;
      if (count === 0 || end > line.length + channel) throw damaged();
      for (; to < end; to += 4) line[to] = isRun ? bytes[at] : bytes[at++];
      if (isRun) at++;
    }
  }
  return at;
}

/** Reads a scanline of whole pixels, in which (1, 1, 1, n) repeats the pixel before. Returns where it ends. */
function readPixels(bytes: Buffer, start: number, line: Uint8Array): number {
  let at = start;
  for (let to = 0, weight = 1; to < line.length; at += 4) {
    if (at + 4 > bytes.length) throw cutShort('Radiance HDR');
    if (to > 0 && bytes[at] === 1 && bytes[at + 1] === 1 && bytes[at + 2] === 1) {
      const end = to + 4 * bytes[at + 3] * weight;
      if (!(end <= line.length)) throw damaged();
      for (; to < end; to++) line[to] = line[to - 4];
      weight *= 256;
    } else {
      for (let channel = 0; channel < 4; channel++) line[to++] = bytes[at + channel];
      weight = 1;
    }
  }
  return at;
}

/** Encodes RGB from 0 to below {@link RADIANCE_LIMIT}. */
export function encodeRadiance(mat: Mat): Buffer {
  const { width, height } = mat;
  const parts = [Buffer.from(`#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y ${height} +X ${width}\n`)];
  for (let y = 0; y < height; y++) {
    const line = scanlineOf(mat, y);
    parts.push(isPackable(width) ? packChannels(line) : line);
  }
  return Buffer.concat(parts);
}

function scanlineOf({ width, data, stride }: Mat, y: number): Buffer<ArrayBuffer> {
  const line = Buffer.alloc(4 * width);
  for (let to = 0, from = y * stride; to < line.length; to += 4, from += 3) {
    const largest = Math.max(data[from], data[from + 1], data[from + 2]);
    let exponent = Math.floor(Math.log2(largest)) + 129;
    if (exponent < 1) continue;
    // Mantissas are rounded, as OpenCV and most other readers add no half to them.
    if (largest / UNITS[exponent] >= 255.5 && exponent < 255) exponent++;
    for (let channel = 0; channel < 3; channel++) {
      line[to + channel] = Math.min(Math.round(data[from + channel] / UNITS[exponent]), 255);
    }
    line[to + 3] = exponent;
  }
  return line;
}

/** A shorter run saves nothing. */
const LEAST_RUN = 4;

function packChannels(line: Buffer): Buffer<ArrayBuffer> {
  const width = line.length / 4;
  const packed = Buffer.alloc(8 + line.length + (line.length >> 6));
  let to = packed.writeUInt32BE(0x02020000 + width);
  for (let channel = 0; channel < 4; channel++) {
    // Where the count of the literal bytes being written is, if any are.
    let counter = 0;
    for (let x = 0; x < width;) {
      const value = line[4 * x + channel];
      let run = 1;
      while (run < 127 && x + run < width && line[4 * (x + run) + channel] === value) run++;
      if (run >= LEAST_RUN) {
        packed[to++] = 128 + run;
        counter = 0;
        x += run;
      } else {
        if (counter === 0 || packed[counter] === 128) counter = to++;
        packed[counter]++;
        x++;
      }
      packed[to++] = value;
    }
  }
  return packed.subarray(0, to);
}
