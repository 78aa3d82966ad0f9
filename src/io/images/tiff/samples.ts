// From the bytes of strips and tiles to numbers.
import { DEPTHS, type Depth, type DepthArrays } from '../../../core/depth.js';
import { allocate } from '../../../core/limits.js';
import { notRead, swapBytes } from '../decoded.js';
import { checkChunks, decompressed, storedChunks } from './chunks.js';
import type { Directory } from './directory.js';
import { TO_PLAIN_TIFF, type Layout } from './layout.js';

export type Samples = DepthArrays[Depth];

const [HORIZONTAL, FLOATING_POINT] = [2, 3];

/** The narrowest depth that holds every sample. There is none of 32 unsigned bits or of 64, so those take `f64`. */
export function depthOf({ format, bits }: Layout): Depth {
  if (format === 'float' ? ![16, 24, 32, 64].includes(bits) : bits === 0 || (bits > 32 && bits !== 64)) {
    throw notRead(`a TIFF of ${bits}-bit ${format} samples`, 'magick in.tif -depth 16 out.tif');
  }
  if (bits === 64) return 'f64';
  if (format === 'float') return 'f32';
  if (format === 'signed') return bits <= 8 ? 'i8' : bits <= 16 ? 'i16' : 'i32';
  return bits <= 8 ? 'u8' : bits <= 16 ? 'u16' : bits < 32 ? 'i32' : 'f64';
}

/** All samples of an image as they are stored, interleaved. */
export async function readSamples(directory: Directory, layout: Layout): Promise<Samples> {
  const { width, height, samples, bits, predictor, isPlanar, chunk } = layout;
  const { array, bytes: sampleBytes } = DEPTHS[depthOf(layout)];
  const isWhole = [8, 16, 32, 64].includes(bits);
  if (predictor === HORIZONTAL ? !isWhole : predictor === FLOATING_POINT ? bits % 8 !== 0 : predictor !== 1) {
    throw notRead(`a TIFF of ${bits}-bit samples with predictor ${predictor}`, TO_PLAIN_TIFF);
  }
  const perPixel = isPlanar ? 1 : samples;
  const rowLength = chunk.width * perPixel;
  const pitch = Math.ceil((rowLength * bits) / 8);
  const chunks = storedChunks(directory, layout);
  checkChunks(chunks, pitch, layout);
  const image = allocate(width * height * samples * sampleBytes, () => new array(width * height * samples));
  const decodeRow = rowDecoder(layout, rowLength, perPixel, directory.isLittleEndian);
  for await (const { x, y, rows, plane, bytes } of decompressed(directory, layout, chunks, pitch)) {
    const length = Math.min(chunk.width, width - x) * perPixel;
    for (let row = 0; row < Math.min(rows, height - y); row++) {
      const values = decodeRow(bytes.subarray(row * pitch, (row + 1) * pitch));
      const start = ((y + row) * width + x) * samples + plane;
      if (isPlanar) for (let at = 0; at < length; at++) image[start + at * samples] = values[at];
      else image.set(values.subarray(0, length), start);
    }
  }
  if (bits === 64 && layout.format !== 'float' && !image.every((value) => Number.isSafeInteger(value))) {
    throw notRead('a TIFF of 64-bit integers above 2^53', 'gdal_translate -ot Float64 in.tif out.tif');
  }
  return image;
}

type Numbers = Samples | Uint32Array;

/** Makes a function from the bytes of a row to its samples, which last until its next call. */
function rowDecoder(
  layout: Layout,
  length: number,
  perPixel: number,
  isLittleEndian: boolean,
): (row: Buffer) => Numbers {
  const { bits, format, predictor } = layout;
  const scratch = allocate(8 * length, () => new Uint8Array(Math.ceil((length * bits) / 8)));
  const words = wordsOf(scratch.buffer, bits);
  const numbers = numbersOf(scratch, layout, length);
  const widen = format === 'float' && bits < 32 ? floatWidener(bits) : undefined;
  return (row) => {
    if (predictor === FLOATING_POINT) unshuffle(row, scratch, bits / 8, perPixel);
    else scratch.set(row);
    if (predictor !== FLOATING_POINT && !isLittleEndian) {
      if (bits === 24) for (let at = 0; at < scratch.length; at += 3) scratch.subarray(at, at + 3).reverse();
      else swapBytes(scratch, bits / 8);
    }
    if (predictor === HORIZONTAL) {
      if (words instanceof BigUint64Array) for (let at = perPixel; at < length; at++) words[at] += words[at - perPixel];
      else for (let at = perPixel; at < length; at++) words[at] += words[at - perPixel];
    }
    const values = numbers();
    widen?.(values);
    return values;
  };
}

function wordsOf(buffer: ArrayBuffer, bits: number): Uint8Array | Uint16Array | Uint32Array | BigUint64Array {
  if (bits === 64) return new BigUint64Array(buffer);
  return bits === 32 ? new Uint32Array(buffer) : bits === 16 ? new Uint16Array(buffer) : new Uint8Array(buffer);
}

/** Undoes the floating-point predictor, which stores differences of bytes, the most significant of all samples first. */
function unshuffle(row: Buffer, target: Uint8Array, sampleBytes: number, perPixel: number): void {
  const [sums, length] = [new Uint8Array(row), row.length / sampleBytes];
  for (let at = perPixel; at < sums.length; at++) sums[at] += sums[at - perPixel];
  for (let byte = sampleBytes - 1, from = 0; byte >= 0; byte--) {
    for (let sample = 0; sample < length; sample++) target[sample * sampleBytes + byte] = sums[from++];
  }
}

/** Makes a function that gives the numbers in little-endian bytes. Narrow floats stay patterns of bits. */
function numbersOf(bytes: Uint8Array<ArrayBuffer>, layout: Layout, length: number): () => Numbers {
  const { bits, format } = layout;
  const depth = depthOf(layout);
  if (bits === 8 * DEPTHS[depth].bytes && (bits < 64 || format === 'float')) {
    const view = new DEPTHS[depth].array(bytes.buffer);
    return () => view;
  }
  if (bits === 32) {
    const view = new Uint32Array(bytes.buffer);
    return () => view;
  }
  const values = new Float64Array(length);
  if (bits === 64) {
    const [low, high] = [
      new Uint32Array(bytes.buffer),
      new (format === 'signed' ? Int32Array : Uint32Array)(bytes.buffer),
    ];
    return () => {
      for (let at = 0; at < length; at++) values[at] = high[2 * at + 1] * 2 ** 32 + low[2 * at];
      return values;
    };
  }
  const unused = 32 - bits;
  return () => {
    for (let at = 0, bit = 0; at < length; at++, bit += bits) {
      const first = Math.floor(bit / 8);
      // The sample at the top of a word. Those of whole bytes have a byte order; the others start at the highest bit.
      let word = 0;
      if (bits % 8 === 0)
        for (let byte = 0; 8 * byte < bits; byte++) word |= bytes[first + byte] << (unused + 8 * byte);
      else
        for (let byte = 0, shift = 24 + (bit % 8); shift + 8 > unused; shift -= 8) {
          const value = bytes[first + byte++];
          word |= shift < 0 ? value >> -shift : value << shift;
        }
      values[at] = format === 'signed' ? word >> unused : word >>> unused;
    }
    return values;
  };
}

/** Makes a function that turns the bits of half floats, or of Photoshop's 24-bit floats, into their values in place. */
function floatWidener(bits: number): (values: Numbers) => void {
  const [exponentBits, fractionBits] = bits === 16 ? [5, 10] : [7, 16];
  const [top, one] = [2 ** exponentBits - 1, 1 << fractionBits];
  const units = Float64Array.from({ length: top }, (_, exponent) => 2 ** (Math.max(exponent, 1) - (top >> 1)) / one);
  return (values) => {
    for (let at = 0; at < values.length; at++) {
      const exponent = (values[at] >> fractionBits) & top;
      const fraction = values[at] & (one - 1);
      const size =
        exponent < top ? (exponent > 0 ? one + fraction : fraction) * units[exponent] : fraction > 0 ? NaN : Infinity;
      values[at] = values[at] >> (bits - 1) ? -size : size;
    }
  };
}
