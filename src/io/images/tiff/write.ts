import { isFloatDepth, DEPTHS } from '../../../core/depth.js';
import type { Mat } from '../../../core/mat.js';
import { bufferOf } from '../decoded.js';
import { COMPRESSION, EXTRA_SAMPLE, PHOTOMETRIC, SAMPLE_FORMAT, TAGS, type Tag } from './tags.js';

type Values = Uint8Array | Uint16Array | Uint32Array;
export type Fields = Partial<Record<Tag, Values>>;

export const shorts = (...values: number[]): Uint16Array => Uint16Array.from(values);
export const longs = (...values: number[]): Uint32Array => Uint32Array.from(values);

const HEADER_BYTES = 8;
/** UNDEFINED, SHORT and LONG, by the bytes of a value. */
const TYPES = [0, 7, 3, 0, 4];

/** A little-endian file of one image. The tags that locate the strips are added. */
export function tiffFile(fields: Fields, strips: readonly Uint8Array[]): Buffer {
  const parts: Uint8Array[] = [];
  let end = HEADER_BYTES;
  const append = (part: Uint8Array): number => {
    const start = end;
    parts.push(part);
    if (part.length % 2) parts.push(new Uint8Array(1));
    end += part.length + (part.length % 2);
    if (end >= 2 ** 32) throw new Error('the image is too large for a TIFF file of 4 GiB');
    return start;
  };
  const StripOffsets = Uint32Array.from(strips, append);
  const all: Fields = { ...fields, StripOffsets, StripByteCounts: Uint32Array.from(strips, ({ length }) => length) };
  const entries = (Object.keys(TAGS) as Tag[]).flatMap((tag) => (all[tag] ? [{ tag, values: all[tag] }] : []));
  const directory = Buffer.alloc(6 + 12 * entries.length);
  directory.writeUInt16LE(entries.length);
  for (const [index, { tag, values }] of entries.entries()) {
    const at = directory.writeUInt32LE(TAGS[tag] + 65536 * TYPES[values.BYTES_PER_ELEMENT], 2 + 12 * index);
    directory.writeUInt32LE(values.length, at);
    if (values.byteLength <= 4) directory.set(bufferOf(values), at + 4);
    else directory.writeUInt32LE(append(bufferOf(values)), at + 4);
  }
  return Buffer.concat([Buffer.from('II*\0'), bufferOf(longs(append(directory))), ...parts]);
}

const STRIP_BYTES = 2 ** 18;

/** How the channels are to be understood, where they are not plain grey or RGB. */
interface Colour {
  readonly profile?: Uint8Array;
  readonly isCmyk?: boolean;
}

/** An uncompressed file of any depth. */
export function encodeTiff({ width, height, depth, channels, data }: Mat, { profile, isCmyk }: Colour = {}): Buffer {
  const { bytes, min } = DEPTHS[depth];
  const pitch = width * channels * bytes;
  const rows = Math.min(Math.ceil(STRIP_BYTES / pitch), height);
  const format = isFloatDepth(depth) ? 'float' : min < 0 ? 'signed' : 'unsigned';
  const fields = {
    ImageWidth: longs(width),
    ImageLength: longs(height),
    BitsPerSample: new Uint16Array(channels).fill(8 * bytes),
    Compression: shorts(COMPRESSION.none),
    PhotometricInterpretation: shorts(PHOTOMETRIC[isCmyk ? 'separated' : channels < 3 ? 'minIsBlack' : 'rgb']),
    SamplesPerPixel: shorts(channels),
    RowsPerStrip: longs(rows),
    PlanarConfiguration: shorts(1),
    ExtraSamples: channels % 2 === 0 && !isCmyk ? shorts(EXTRA_SAMPLE.alpha) : undefined,
    SampleFormat: new Uint16Array(channels).fill(SAMPLE_FORMAT[format]),
    ICCProfile: profile,
  };
  const strip = (_: unknown, index: number): Buffer =>
    bufferOf(data).subarray(index * rows * pitch, (index + 1) * rows * pitch);
  return tiffFile(fields, Array.from({ length: Math.ceil(height / rows) }, strip));
}
