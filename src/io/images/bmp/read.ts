import { DEPTHS } from '../../../core/depth.js';
import { Mat } from '../../../core/mat.js';
import { claimedDesc, cutShort } from '../decoded.js';
import { decodeJpeg } from '../jpeg.js';
import { applyProfile, decodeWithSharp } from '../profile.js';
import { readHeader, type BmpHeader } from './header.js';
import { expandRuns } from './runs.js';

/** Uncompressed pixels. */
interface Rows {
  readonly bytes: Uint8Array;
  readonly bits: number;
  /** Where a row starts, counted from the top. */
  readonly startOf: (y: number) => number;
}

export async function decodeBmp(bytes: Buffer): Promise<Mat> {
  const header = readHeader(bytes);
  const { storage, pixels, bits, profile } = header;
  if (storage === 'file') return pixels[0] === 0xff ? decodeJpeg(pixels) : decodeWithSharp(pixels);
  claimedDesc(header, 'u8', 1);
  const rows = rowsOf(header);
  return applyProfile(bits <= 8 ? fromPalette(header, rows) : fromFields(header, rows), profile);
}

function rowsOf(header: BmpHeader): Rows {
  const { width, height, isTopDown } = header;
  const isPacked = header.storage === 'runs';
  const [bytes, bits] = isPacked ? [expandRuns(header), Math.max(header.bits, 8)] : [header.pixels, header.bits];
  const used = Math.ceil((width * bits) / 8);
  const pitch = isPacked ? used : 4 * Math.ceil(used / 4);
  if (bytes.length < (height - 1) * pitch + used) throw cutShort('BMP');
  return { bytes, bits, startOf: (y) => (isTopDown ? y : height - 1 - y) * pitch };
}

/** A palette of greys gives one channel, as in OpenCV. */
function fromPalette(header: BmpHeader, { bytes, bits, startOf }: Rows): Mat {
  const { palette, width, height } = header;
  const channels = palette.every((value, at) => value === palette[at - (at % 3)]) ? 1 : 3;
  const mat = new Mat(claimedDesc(header, 'u8', channels));
  const [{ data }, mask] = [mat, 2 ** bits - 1];
  for (let y = 0, to = 0; y < height; y++) {
    const start = startOf(y);
    for (let bit = 0; bit < width * bits; bit += bits) {
      const index = (bytes[start + (bit >>> 3)] >> (8 - bits - (bit & 7))) & mask;
      if (3 * index >= palette.length) {
        throw new Error(`the BMP file is damaged: a pixel has colour ${index} of a palette of ${palette.length / 3}`);
      }
      for (let channel = 0; channel < channels; channel++) data[to++] = palette[3 * index + channel];
    }
  }
  return mat;
}

/** Each field is stretched to the whole range of the depth. */
function fromFields(header: BmpHeader, rows: Rows): Mat {
  const { width, height, masks, isAlphaGuessed } = header;
  const hasAlpha = masks[3] !== 0 && (!isAlphaGuessed || usesFourthByte(header, rows));
  const fields = masks.slice(0, hasAlpha ? 4 : 3).map((mask) => {
    const shift = mask === 0 ? 0 : 31 - Math.clz32(mask & -mask);
    const most = mask >>> shift;
    if ((most & (most + 1)) !== 0) throw new Error(`the BMP file's bit field 0x${mask.toString(16)} has a gap`);
    return { shift, most };
  });
  if (fields.every(({ most }) => most === 0)) throw new Error("the BMP file's bit fields are empty");
  const mat = new Mat(claimedDesc(header, fields.some(({ most }) => most > 255) ? 'u16' : 'u8', fields.length));
  const [{ bytes, startOf }, step, { data, channels }] = [rows, rows.bits / 8, mat];
  for (let y = 0; y < height; y++) {
    for (const [channel, { shift, most }] of fields.entries()) {
      const [first, end] = [y * mat.stride + channel, (y + 1) * mat.stride];
      if (most === 255 && shift % 8 === 0 && shift < rows.bits && mat.depth === 'u8') {
        for (let to = first, at = startOf(y) + shift / 8; to < end; to += channels, at += step) data[to] = bytes[at];
        continue;
      }
      const scale = DEPTHS[mat.depth].max / (most || 1);
      for (let x = 0, at = startOf(y); x < width; x++) {
        let pixel = 0;
        for (let bit = 0; bit < 8 * step; bit += 8) pixel |= bytes[at++] << bit;
        data[first + x * channels] = (((pixel >>> shift) & most) >>> 0) * scale + 0.5;
      }
    }
  }
  return mat;
}

function usesFourthByte({ width, height }: BmpHeader, { bytes }: Rows): boolean {
  for (let at = 3; at < 4 * width * height; at += 4) if (bytes[at] !== 0) return true;
  return false;
}
