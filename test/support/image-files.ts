// Image files put together byte by byte from their specifications.
import { execFileSync } from 'node:child_process';
import { deflateSync } from 'node:zlib';
import { expect } from 'vitest';
import { readImage } from '../../src/node.js';
import { FFMPEG } from './ffmpeg.js';
import { expectFailure } from './helpers.js';

/** Text in Latin-1, and lists of bytes. */
export const bytesOf = (...parts: (string | ArrayLike<number>)[]) =>
  Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part, 'latin1') : Uint8Array.from(part))));

/** What a file decodes to, as plain values. */
export async function decoded(file: Uint8Array, options?: object) {
  const { width, height, depth, channels, data } = await readImage(file, options);
  return { desc: `${width}x${height} ${depth}x${channels}`, data: [...data] };
}

export const expectUnreadable = (file: Uint8Array, message: RegExp) =>
  expectFailure(() => readImage(file), 'io', message);

export function expectClose(actual: ArrayLike<number>, expected: ArrayLike<number>, slack: number) {
  expect(actual.length).toBe(expected.length);
  const errors = Array.from(expected, (value, at) => Math.abs(value - actual[at]));
  expect(errors.reduce((a, b) => Math.max(a, b))).toBeLessThanOrEqual(slack);
}

/** Sends bytes through ffmpeg, with options that are split at spaces. */
export const throughFfmpeg = (input: Uint8Array, from: string, to: string) =>
  execFileSync(FFMPEG, `-v error ${from} -i - ${to} -`.split(' '), { input });

/** Integers of any width, highest bit first. Those of whole bytes may be little-endian. */
export function packed(values: ArrayLike<number | bigint>, bits: number, isLittleEndian = false): Buffer {
  const digits = Array.from(values, (value) => BigInt.asUintN(bits, BigInt(value)).toString(2).padStart(bits, '0'));
  const ordered = digits.map((text) =>
    isLittleEndian && bits % 8 === 0 ? text.match(/.{8}/g)!.reverse().join('') : text,
  );
  return Buffer.from((ordered.join('').match(/.{1,8}/g) ?? []).map((byte) => parseInt(byte.padEnd(8, '0'), 2)));
}

export interface TiffOptions {
  width: number;
  height?: number;
  channels?: number;
  bits?: number;
  /** 1 for unsigned, 2 for signed and 3 for float samples. */
  format?: number;
  photometric?: number;
  isBigEndian?: boolean;
  isBigTiff?: boolean;
  isPlanar?: boolean;
  isDeflated?: boolean;
  predictor?: number;
  /** The side of a tile. */
  tile?: number;
  rowsPerStrip?: number;
  /** Tags to add, replace or (with null) leave out. A Buffer is stored as it is, and a fraction as a rational. */
  tags?: Record<number, number[] | Buffer | null>;
  /** The strips, in place of samples. */
  chunks?: Buffer[];
  /** The length of what precedes this image in a file of several. */
  base?: number;
}

function patternOf(value: number | bigint, { bits, format }: TiffOptions): bigint {
  if (format !== 3 || bits! < 32) return BigInt(value);
  return bits === 32
    ? BigInt(new Uint32Array(Float32Array.of(Number(value)).buffer)[0])
    : new BigUint64Array(Float64Array.of(Number(value)).buffer)[0];
}

function tiffRow(row: bigint[], step: number, { bits = 8, predictor, isBigEndian }: TiffOptions): Buffer {
  if (predictor !== 3) {
    const values = row.map((value, at) => (predictor === 2 && at >= step ? value - row[at - step] : value));
    return packed(values, bits, !isBigEndian);
  }
  const plain = packed(row, bits);
  const planes = Array.from(plain, (_, at) => plain[(at % row.length) * (bits / 8) + Math.floor(at / row.length)]);
  return Buffer.from(planes.map((byte, at) => byte - (planes[at - step] ?? 0)));
}

function tiffChunks(samples: ArrayLike<number | bigint>, options: TiffOptions): Buffer[] {
  const { width, height = 1, channels = 1, tile, rowsPerStrip = height, isPlanar, isDeflated } = options;
  const [across, down, step] = [tile ?? width, tile ?? rowsPerStrip, isPlanar ? 1 : channels];
  const chunks = [];
  for (let plane = 0; plane < channels; plane += step) {
    for (let top = 0; top < height; top += down) {
      for (let left = 0; left < width; left += across) {
        const rows = Array.from({ length: tile ?? Math.min(down, height - top) }, (_, y) => {
          const sample = (_: unknown, at: number) => {
            const x = left + Math.floor(at / step);
            return patternOf(
              (x < width && samples[((top + y) * width + x) * channels + plane + (at % step)]) || 0,
              options,
            );
          };
          return tiffRow(Array.from({ length: across * step }, sample), step, options);
        });
        chunks.push(isDeflated ? deflateSync(Buffer.concat(rows)) : Buffer.concat(rows));
      }
    }
  }
  return chunks;
}

/** Floats narrower than 32 bits are given as their patterns of bits. The last four bytes locate the next image. */
export function tiffOf(samples: ArrayLike<number | bigint>, options: TiffOptions): Buffer {
  const { width, height = 1, channels = 1, bits = 8, format = 1, tile, isBigEndian, isBigTiff, base = 0 } = options;
  const write = (size: number, ...values: number[]) => packed(values, 8 * size, !isBigEndian);
  const word = isBigTiff ? 8 : 4;
  const body: Buffer[] = [];
  const end = () => body.reduce((sum, { length }) => sum + length, base + 2 * word);
  const place = (bytes: Buffer) => [end(), body.push(bytes)][0];
  const chunks = options.chunks ?? tiffChunks(samples, options);
  const [offsets, lengths] = [chunks.map(place), chunks.map(({ length }) => length)];
  const tags = {
    256: [width],
    257: [height],
    258: Array(channels).fill(bits),
    259: [options.isDeflated ? 8 : 1],
    262: [options.photometric ?? (channels < 3 ? 1 : 2)],
    277: [channels],
    284: [options.isPlanar ? 2 : 1],
    317: options.predictor ? [options.predictor] : null,
    339: Array(channels).fill(format),
    ...(tile
      ? { 322: [tile], 323: [tile], 324: offsets, 325: lengths }
      : { 273: offsets, 278: [options.rowsPerStrip ?? height], 279: lengths }),
    ...options.tags,
  };
  const entries = Object.entries(tags).flatMap(([tag, values]: [string, any]) => {
    if (!values) return [];
    const [type, bytes] = Buffer.isBuffer(values)
      ? [7, values]
      : !values.every(Number.isInteger)
        ? [5, write(4, ...values.flatMap((value: number) => [Math.round(value * 1e4), 1e4]))]
        : values.every((value: number) => value < 65536)
          ? [3, write(2, ...values)]
          : [4, write(4, ...values)];
    const field = bytes.length > word ? write(word, place(bytes)) : Buffer.concat([bytes], word);
    return bytesOf(write(2, Number(tag), type), write(word, values.length), field);
  });
  const version = isBigTiff ? write(2, 43, 8, 0) : write(2, 42);
  const header = bytesOf(isBigEndian ? 'MM' : 'II', version, write(word, end()));
  return bytesOf(header, ...body, write(isBigTiff ? 8 : 2, entries.length), ...entries, write(word, 0));
}

export interface BmpOptions {
  width: number;
  height: number;
  bits: number;
  headerBytes?: number;
  compression?: number;
  masks?: number[];
  /** Colours as 0xrrggbb. */
  palette?: number[];
  profile?: Buffer;
}

export function bmpOf(pixels: ArrayLike<number>, options: BmpOptions): Buffer {
  const { width, height, bits, headerBytes = 40, compression = 0, masks = [], palette = [], profile } = options;
  const [words, halves] = [32, 16].map(
    (size) =>
      (...values: number[]) =>
        packed(values, size, true),
  );
  const fields =
    headerBytes === 12
      ? bytesOf(words(12), halves(width, height, 1, bits))
      : bytesOf(
          words(headerBytes, width, height),
          halves(1, bits),
          words(compression, 0, 0, 0, palette.length, 0, ...masks),
        );
  const header = Buffer.concat([fields], headerBytes === 40 ? fields.length : headerBytes);
  const colours = packed(palette, headerBytes === 12 ? 24 : 32, true);
  const offset = 14 + header.length + colours.length;
  if (profile) {
    header.write('DEBM', 56);
    header.set(words(offset - 14 + pixels.length, profile.length), 112);
  }
  return bytesOf('BM', words(offset + pixels.length, 0, offset), header, colours, pixels, profile ?? []);
}

const fixed = (...values: number[]) =>
  packed(
    values.map((value) => Math.round(value * 65536)),
    32,
  );

/** A curve of an ICC profile, as a table or as the parameters of a function. */
export const tableCurve = (...entries: number[]) =>
  bytesOf('curv', packed([0, entries.length], 32), packed(entries, 16));
export const parametricCurve = (type: number, ...parameters: number[]) =>
  bytesOf('para', packed([0, 0, type, 0], 16), fixed(...parameters));
export const SRGB_CURVE = parametricCurve(3, 2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045);

/** The XYZ of red, green and blue under D50. */
export const SRGB_PRIMARIES = [
  [0.43607, 0.22249, 0.01392],
  [0.38515, 0.71687, 0.09708],
  [0.14307, 0.06061, 0.7141],
];

/** An ICC profile of one curve: of grey, or of RGB with these primaries. */
export function profileOf(curve: Buffer, primaries?: number[][]): Buffer {
  const white = [0.9642, 1, 0.8249];
  const xyz = (values: number[]) => bytesOf('XYZ \0\0\0\0', fixed(...values));
  const colours = primaries?.flatMap((primary, at) => [
    [`${'rgb'[at]}XYZ`, xyz(primary)],
    [`${'rgb'[at]}TRC`, curve],
  ]);
  const tags = [['wtpt', xyz(white)], ...(colours ?? [['kTRC', curve]])] as [string, Buffer][];
  const values = tags.map(([, value]) => Buffer.concat([value], 4 * Math.ceil(value.length / 4)));
  let end = 132 + 12 * tags.length;
  const table = tags.map(([name, { length }], at) =>
    bytesOf(name, packed([(end += values[at].length) - values[at].length, length], 32)),
  );
  const header = Buffer.alloc(128);
  header.set(bytesOf(packed([end, 0, 0x04000000], 32), `mntr${primaries ? 'RGB ' : 'GRAY'}XYZ `));
  header.write('acsp', 36);
  header.set(fixed(...white), 68);
  return bytesOf(header, packed([tags.length], 32), ...table, ...values);
}
