// Descriptors as the rows of an image, in the form that their distances are measured on soonest.
import { invalid } from '../../../../core/check.js';
import { roundUp } from '../../../../core/collections.js';
import { Mat } from '../../../../core/mat.js';
import { isBinary, isBytes, type Descriptor, type DescriptorNorm } from './descriptors.js';

/** Rows are filled up with zeros to a multiple of this many pixels. */
export const GROUP = 8;

/** What the first channel of a row's sum of squares counts in. */
export const SQUARE_UNIT = 2 ** 12;

/** The distances of longer rows of bytes could be more than a float holds exactly. */
const MOST_PAIRED = 256;

/** The squares of larger differences could add up to infinity. */
const LARGEST = 1e16;

/** Pairs are measured twice as fast as floats, which pays for making them if each meets this many others. */
const FEWEST_PAIRED = 32;

/** Throws on what the norm cannot take. */
function checkRow(subject: string, index: number, row: Descriptor, norm: DescriptorNorm): void {
  for (let at = 0; at < row.length; at++) {
    const value: unknown = row[at];
    if (typeof value === 'number' && (isBinary(norm) ? value === (value & 255) : Math.abs(value) <= LARGEST)) continue;
    const wanted = isBinary(norm) ? `a byte for the norm "${norm}"` : `a number within ±${LARGEST.toExponential()}`;
    throw invalid(`${subject}[${index}][${at}]`, wanted, value);
  }
}

/** Compares the bits of floats, which is several times as fast. It is false for NaN. */
function areBelow({ buffer }: Float32Array, limit: number): boolean {
  const [words, [most]] = [new Int32Array(buffer), new Int32Array(Float32Array.of(limit).buffer)];
  const bound = (most - 1) | 0;
  let over = 0;
  for (let at = 0; at < words.length; at += 2)
    over |= (bound - (words[at] & 0x7fffffff)) | (bound - (words[at + 1] & 0x7fffffff));
  return over >= 0;
}

/** Four bytes to a pixel. */
function asWords(subject: string, rows: readonly Descriptor[], norm: DescriptorNorm): Mat {
  const table = new Mat({ width: roundUp(rows[0].length / 4, GROUP), height: rows.length, depth: 'i32', channels: 1 });
  const bytes = new Uint8Array(table.data.buffer);
  rows.forEach((row, index) => {
    if (!isBytes(row)) checkRow(subject, index, row, norm);
    bytes.set(row, 4 * index * table.stride);
  });
  return table;
}

function asFloats(subject: string, rows: readonly Descriptor[], norm: DescriptorNorm): Mat {
  const table = new Mat({ width: roundUp(rows[0].length, GROUP), height: rows.length, depth: 'f32', channels: 1 });
  rows.forEach((row, index) => {
    if (!(row instanceof Float32Array || isBytes(row))) checkRow(subject, index, row, norm);
    table.data.set(row, index * table.stride);
  });
  if (!areBelow(table.data, LARGEST)) rows.forEach((row, index) => checkRow(subject, index, row, norm));
  return table;
}

/** Two numbers to a pixel, if all are bytes. One more pixel has the sum of their squares. */
function asPairs({ data: floats, width, height }: Mat): Mat | undefined {
  const table = new Mat({ width: roundUp(width / 2, GROUP) + 1, height, depth: 'i16', channels: 2 });
  const { data, stride } = table;
  for (let y = 0, from = 0; y < height; y++) {
    let squares = 0;
    for (let to = y * stride, end = to + width; to < end; to++) {
      const value = floats[from++];
      const byte = value & 255;
      if (byte !== value) return undefined;
      data[to] = byte;
      squares = (squares + Math.imul(byte, byte)) | 0;
    }
    data[(y + 1) * stride - 2] = squares / SQUARE_UNIT;
    data[(y + 1) * stride - 1] = squares % SQUARE_UNIT;
  }
  return table;
}

/** Neither list is empty. */
export function tablesOf(query: readonly Descriptor[], train: readonly Descriptor[], norm: DescriptorNorm): [Mat, Mat] {
  const tableOf = isBinary(norm) ? asWords : asFloats;
  const tables: [Mat, Mat] = [tableOf('query', query, norm), tableOf('train', train, norm)];
  const mayPair =
    norm.startsWith('l2') && query[0].length <= MOST_PAIRED && Math.min(query.length, train.length) >= FEWEST_PAIRED;
  const first = mayPair && asPairs(tables[0]);
  const second = first && asPairs(tables[1]);
  return first && second ? [first, second] : tables;
}
