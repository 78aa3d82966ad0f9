import type { Size } from '../../../core/desc.js';
import { cutShort, notRead } from '../decoded.js';

export const FILE_HEADER_BYTES = 14;

/** A file, an OS/2 array of bitmaps (of which the first is read), or the clipboard's form, which has no file header. */
// eslint-disable-next-line no-control-regex -- The number of planes is 1.
export const BMP_SIGNATURE = /^((BA.{12})?BM.{13}\0\0\0|[(l|]\0\0\0.{8}\x01\0)/s;

export interface BmpHeader extends Size {
  readonly isTopDown: boolean;
  readonly bits: number;
  readonly storage: 'rows' | 'runs' | 'file';
  /** The bits of red, green, blue and alpha in a pixel of 16 bits or more. */
  readonly masks: readonly number[];
  /** The fourth byte is only padding by the format's rules, but OpenCV, Pillow and ffmpeg keep alpha there. */
  readonly isAlphaGuessed: boolean;
  /** Red, green and blue for each index. */
  readonly palette: Uint8Array;
  readonly profile?: Buffer;
  /** From the first pixel to the end of the file. */
  readonly pixels: Buffer;
}

const [RGB, RLE8, RLE4, BITFIELDS, JPEG, PNG, ALPHABITFIELDS] = [0, 1, 2, 3, 4, 5, 6];
const [CORE_BYTES, INFO_BYTES] = [12, 40];
const WINDOWS_HEADER_BYTES = [INFO_BYTES, 52, 56, 108, 124];
const PROFILE_EMBEDDED = 0x4d424544;
const CONVERT = 'magick in.bmp out.png';

export function readHeader(bytes: Buffer): BmpHeader {
  const start = FILE_HEADER_BYTES * (['BM', 'BA'].indexOf(bytes.toString('latin1', 0, 2)) + 1);
  const size = bytes.readUInt32LE(start);
  const isCore = size === CORE_BYTES;
  // The second header of OS/2 may end after any field.
  const isOs2 = size >= 16 && size <= 64 && !WINDOWS_HEADER_BYTES.includes(size);
  if (!isCore && !isOs2 && !WINDOWS_HEADER_BYTES.includes(size)) {
    throw new Error(`no version of BMP has a header of ${size} bytes`);
  }
  if (start + size > bytes.length) throw cutShort('BMP');
  const field = (at: number): number => (at + 4 <= size ? bytes.readUInt32LE(start + at) : 0);
  const [width, height] = isCore ? [field(4) & 0xffff, field(4) >>> 16] : [field(4) | 0, field(8) | 0];
  const [bits, compression] = [field(isCore ? 8 : 12) >>> 16, field(16)];
  const storage = storageOf(compression, bits);

  const hasMasks = compression === BITFIELDS || compression === ALPHABITFIELDS;
  const end = start + Math.max(size, hasMasks ? INFO_BYTES + (compression === BITFIELDS ? 12 : 16) : 0);
  if (end > bytes.length) throw cutShort('BMP');
  const given = [0, 4, 8, 12]
    .map((at) => start + INFO_BYTES + at)
    .map((at) => (at + 4 <= end ? bytes.readUInt32LE(at) : 0));
  const usual = bits === 16 ? [0x7c00, 0x3e0, 0x1f, 0] : [0xff0000, 0xff00, 0xff, bits === 32 ? 0xff000000 : 0];

  const entryBytes = isCore ? 3 : 4;
  const colours = bits > 8 ? field(32) : Math.min(field(32) || Infinity, 2 ** bits);
  // Some programs leave the offset of the pixels at 0, and some at the end of the header although a palette follows.
  const stated = start > 0 ? bytes.readUInt32LE(start - 4) : 0;
  if (stated >= start + size && stated < end) throw new Error('the BMP file is damaged: its bit fields are missing');
  const offset =
    stated > end || (stated === end && bits > 8) ? stated : end + (storage === 'file' ? 0 : entryBytes * colours);
  if (offset >= bytes.length) throw cutShort('BMP');
  const entries = bits > 8 ? 0 : Math.min(colours, Math.floor((offset - end) / entryBytes));
  const profileStart = start + field(112);
  return {
    width,
    height: Math.abs(height),
    isTopDown: height < 0,
    bits,
    storage,
    masks: hasMasks ? given : usual,
    isAlphaGuessed: !hasMasks,
    palette: Uint8Array.from(
      { length: 3 * entries },
      (_, at) => bytes[end + entryBytes * Math.floor(at / 3) + 2 - (at % 3)],
    ),
    profile: field(56) === PROFILE_EMBEDDED ? bytes.subarray(profileStart, profileStart + field(116)) : undefined,
    pixels: bytes.subarray(offset),
  };
}

function storageOf(compression: number, bits: number): BmpHeader['storage'] {
  // OS/2 gives two of the numbers other meanings, which the bits tell apart.
  if (compression === BITFIELDS && bits === 1) throw notRead('a BMP with Huffman compression', CONVERT);
  if (compression === JPEG && bits === 24) return 'runs';
  if (compression === JPEG || compression === PNG) return 'file';
  if ((compression === RLE8 && bits === 8) || (compression === RLE4 && bits === 4)) return 'runs';
  if (compression === RGB && [1, 2, 4, 8, 16, 24, 32].includes(bits)) return 'rows';
  if ((compression === BITFIELDS || compression === ALPHABITFIELDS) && [16, 24, 32].includes(bits)) return 'rows';
  throw notRead(`a BMP of ${bits} bits a pixel with compression ${compression}`, CONVERT);
}
