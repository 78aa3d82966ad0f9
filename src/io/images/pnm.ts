// The Netpbm formats (PBM, PGM, PPM and PAM) and PFM, which has a header like theirs.
import { show } from '../../core/check.js';
import { DEPTHS } from '../../core/depth.js';
import { pixelBytes, type MatDesc } from '../../core/desc.js';
import { Mat } from '../../core/mat.js';
import { withDepth } from './convert.js';
import { bufferOf, claimedDesc, cutShort, notRead, swapBytes, type Decoded } from './decoded.js';

/** An editor may put a byte order mark before a plain file. */
export const PNM_SIGNATURE = /^(?:\xef\xbb\xbf)?\s*P([1-7Ff])(?=[\s#])/;

const [LF, CR, HASH, ZERO] = [10, 13, 35, 48];
const isSpace = (byte: number): boolean => byte === 32 || (byte >= 9 && byte <= CR);

/** Reads the words of a header or of a plain raster. */
class Words {
  constructor(
    readonly bytes: Buffer,
    readonly format: string,
    public at: number,
  ) {}

  /** Moves to the next word, over spaces and comments. Returns whether there is one. */
  seek(): boolean {
    const { bytes } = this;
    for (; this.at < bytes.length; this.at++) {
      if (bytes[this.at] === HASH) this.skipLine();
      else if (!isSpace(bytes[this.at])) return true;
    }
    return false;
  }

  skipLine(): void {
    const { bytes } = this;
    while (this.at < bytes.length && bytes[this.at] !== LF && bytes[this.at] !== CR) this.at++;
  }

  word(): string {
    if (!this.seek()) throw cutShort(this.format);
    const start = this.at;
    while (!this.isAtEndOfWord()) this.at++;
    return this.bytes.toString('latin1', start, Math.min(this.at, start + 64));
  }

  integer(subject: string, least: number, most: number): number {
    this.seek();
    const { bytes, at: start } = this;
    let value = 0;
    while (bytes[this.at] >= ZERO && bytes[this.at] <= ZERO + 9) value = 10 * value + bytes[this.at++] - ZERO;
    if (this.at > start && this.isAtEndOfWord() && value >= least && value <= most) return value;
    this.at = start;
    throw this.unexpected(subject, `a whole number from ${least} to ${most}`);
  }

  /** A pixel of a plain PBM, which needs no space after it. */
  bit(): number {
    this.seek();
    const bit = this.bytes[this.at] - ZERO;
    if (bit !== 0 && bit !== 1) throw this.unexpected('a sample', '0 or 1');
    this.at++;
    return bit;
  }

  /** An error about the next word. */
  unexpected(subject: string, expected: string): Error {
    const word = this.word();
    const line = this.bytes.subarray(0, this.at).reduce((count, byte) => count + Number(byte === LF), 1);
    return new Error(`${subject} on line ${line} of the ${this.format} file must be ${expected}, but is ${show(word)}`);
  }

  /** The binary samples after the header. */
  raster(length: number): Buffer {
    const { bytes, at } = this;
    // One space ends the header. Some programs write a line end of two bytes, or spaces or a comment before it.
    const lineEnd = at + (/^[ \t]*(#[^\r\n]*)?\r?\n/.exec(bytes.toString('latin1', at, at + 1024))?.[0].length ?? 1);
    const isLikely = bytes.subarray(0, at).includes(LF) && at + 1 + length !== bytes.length;
    const start = isLikely || bytes[at] === HASH || lineEnd + length === bytes.length ? lineEnd : at + 1;
    if (start + length > bytes.length) throw cutShort(this.format);
    return bytes.subarray(start, start + length);
  }

  private isAtEndOfWord(): boolean {
    const byte = this.bytes[this.at];
    return this.at >= this.bytes.length || isSpace(byte) || byte === HASH;
  }
}

const MOST_PIXELS = 2 ** 32;
const depthFor = (maxval: number): 'u8' | 'u16' => (maxval > 255 ? 'u16' : 'u8');

/** Decodes a file that starts with {@link PNM_SIGNATURE}. */
export function decodePnm(bytes: Buffer, [{ length }, kind]: RegExpExecArray): Decoded {
  if (kind === '7') return decodePam(new Words(bytes, 'PAM', length));
  const format = 'Ff'.includes(kind) ? 'PFM' : ['PPM', 'PBM', 'PGM'][Number(kind) % 3];
  const words = new Words(bytes, format, length);
  const size = {
    width: words.integer('the width', 1, MOST_PIXELS),
    height: words.integer('the height', 1, MOST_PIXELS),
  };
  if (format === 'PFM') return { mat: floatRaster(words, claimedDesc(size, 'f32', kind === 'F' ? 3 : 1)) };
  if (format === 'PBM') {
    const desc = claimedDesc(size, 'u8', 1);
    return { mat: kind === '1' ? plainRaster(words, desc, () => (words.bit() ? 0 : 255)) : bitRaster(words, desc) };
  }
  const maxval = words.integer('the maxval', 1, 65535);
  const desc = claimedDesc(size, depthFor(maxval), format === 'PPM' ? 3 : 1);
  const isPlain = Number(kind) <= 3;
  const mat = isPlain ? plainRaster(words, desc, () => words.integer('a sample', 0, maxval)) : rawRaster(words, desc);
  return { mat, white: maxval };
}

function plainRaster(words: Words, desc: MatDesc, sample: () => number): Mat {
  if (desc.width * desc.height * desc.channels > words.bytes.length - words.at) throw cutShort(words.format);
  const mat = new Mat(desc);
  const { data } = mat;
  for (let at = 0; at < data.length; at++) data[at] = sample();
  // Another image may follow. Another number means that the header is wrong, and with it every row.
  if (words.seek() && /^\d/.test(words.word())) {
    throw new Error(`the ${words.format} file has more than the ${data.length} samples that its header gives`);
  }
  return mat;
}

function rawRaster(words: Words, desc: MatDesc): Mat {
  const raster = words.raster(desc.width * desc.height * pixelBytes(desc));
  const mat = new Mat(desc);
  bufferOf(mat.data).set(raster);
  swapBytes(mat.data, mat.data.BYTES_PER_ELEMENT);
  return mat;
}

function bitRaster(words: Words, desc: MatDesc): Mat {
  const { width, height } = desc;
  const pitch = Math.ceil(width / 8);
  const [raster, mat] = [words.raster(pitch * height), new Mat(desc)];
  for (let y = 0, to = 0; y < height; y++) {
    for (let x = 0; x < width; x++) mat.data[to++] = raster[y * pitch + (x >> 3)] & (128 >> (x & 7)) ? 0 : 255;
  }
  return mat;
}

function floatRaster(words: Words, desc: MatDesc): Mat {
  const start = words.at;
  // Only its sign matters. C's printf writes a decimal comma in some locales.
  const scale = Number(words.word().replace(',', '.'));
  if (!scale) {
    words.at = start;
    throw words.unexpected('the scale', 'a number other than 0');
  }
  const pitch = desc.width * pixelBytes(desc);
  const [raster, mat] = [words.raster(pitch * desc.height), new Mat(desc)];
  copyUpsideDown(raster, bufferOf(mat.data), pitch);
  if (scale > 0) swapBytes(mat.data, 4);
  return mat;
}

function copyUpsideDown(source: Buffer, target: Buffer, pitch: number): void {
  for (let from = 0; from < source.length; from += pitch) {
    source.copy(target, target.length - from - pitch, from, from + pitch);
  }
}

const PAM_FIELDS = { WIDTH: MOST_PIXELS, HEIGHT: MOST_PIXELS, DEPTH: 65535, MAXVAL: 65535 };

function decodePam(words: Words): Decoded {
  const fields = new Map<string, number>();
  let tupleType = '';
  for (let start = words.at, key = words.word(); key !== 'ENDHDR'; start = words.at, key = words.word()) {
    if (Object.hasOwn(PAM_FIELDS, key)) {
      fields.set(key, words.integer(key, 1, PAM_FIELDS[key as keyof typeof PAM_FIELDS]));
    } else if (key === 'TUPLTYPE') {
      const from = words.at;
      words.skipLine();
      tupleType ||= words.bytes.toString('latin1', from, Math.min(words.at, from + 64)).trim();
    } else {
      words.at = start;
      throw words.unexpected('the keyword', 'WIDTH, HEIGHT, DEPTH, MAXVAL, TUPLTYPE or ENDHDR');
    }
  }
  const [width, height, channels, maxval] = Object.keys(PAM_FIELDS).map((key) => {
    const value = fields.get(key);
    if (value === undefined) throw new Error(`the PAM header lacks ${key}`);
    return value;
  });
  if (tupleType.startsWith('CMYK')) throw notRead('a CMYK PAM', 'magick in.pam out.tiff');
  const mat = rawRaster(words, claimedDesc({ width, height }, depthFor(maxval), channels));
  const isBilevel = tupleType.startsWith('BLACKANDWHITE') && maxval === 1;
  return isBilevel ? { mat: withDepth(mat, 'u8', 255) } : { mat, white: maxval };
}

const withHeader = (header: string, raster: Uint8Array): Buffer => Buffer.concat([Buffer.from(header), raster]);

function withBigEndianSamples(header: string, { data }: Mat): Buffer {
  const file = withHeader(header, bufferOf(data));
  swapBytes(file.subarray(header.length), data.BYTES_PER_ELEMENT);
  return file;
}

/** A raw PBM, in which 0 is black and all else is white. */
export function encodePbm({ width, height, data }: Mat): Buffer {
  const pitch = Math.ceil(width / 8);
  const raster = new Uint8Array(pitch * height);
  for (let y = 0, from = 0; y < height; y++) {
    for (let x = 0; x < width; x++) if (data[from++] === 0) raster[y * pitch + (x >> 3)] |= 128 >> (x & 7);
  }
  return withHeader(`P4\n${width} ${height}\n`, raster);
}

/** A raw PGM from one channel, or a raw PPM from three. */
export function encodePnm(mat: Mat): Buffer {
  const { width, height, channels, depth } = mat;
  return withBigEndianSamples(`P${channels === 1 ? 5 : 6}\n${width} ${height}\n${DEPTHS[depth].max}\n`, mat);
}

export function encodePam(mat: Mat): Buffer {
  const { width, height, channels, depth } = mat;
  const type = (channels < 3 ? 'GRAYSCALE' : 'RGB') + (channels % 2 === 0 ? '_ALPHA' : '');
  const fields = `WIDTH ${width}\nHEIGHT ${height}\nDEPTH ${channels}\nMAXVAL ${DEPTHS[depth].max}\nTUPLTYPE ${type}`;
  return withBigEndianSamples(`P7\n${fields}\nENDHDR\n`, mat);
}

export function encodePfm(mat: Mat): Buffer {
  const { width, height, channels, data } = mat;
  const header = `P${channels === 1 ? 'f' : 'F'}\n${width} ${height}\n-1.0\n`;
  const file = Buffer.alloc(header.length + data.byteLength);
  copyUpsideDown(bufferOf(data), file.subarray(file.write(header)), width * pixelBytes(mat));
  return file;
}
