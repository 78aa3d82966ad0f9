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

/** Throws on what the norm cannot take, and tells whether all the numbers are bytes. */
function checkNumbersOf(subject: string, rows: readonly Descriptor[], norm: DescriptorNorm): boolean {
  let areBytes = true;
  rows.forEach((row, index) => {
    for (let at = isBytes(row) ? row.length : 0; at < row.length; at++) {
      const value: unknown = row[at];
      if (typeof value === 'number' && value === (value & 255)) continue;
      if (isBinary(norm)) throw invalid(`${subject}[${index}][${at}]`, `a byte for the norm "${norm}"`, value);
      if (typeof value !== 'number' || !(Math.abs(value) <= LARGEST))
        throw invalid(`${subject}[${index}][${at}]`, `a number within ±${LARGEST.toExponential()}`, value);
      areBytes = false;
    }
  });
  return areBytes;
}

/** Four bytes to a pixel. */
function asWords(rows: readonly Descriptor[]): Mat {
  const table = new Mat({ width: roundUp(rows[0].length / 4, GROUP), height: rows.length, depth: 'i32', channels: 1 });
  const bytes = new Uint8Array(table.data.buffer);
  rows.forEach((row, index) => bytes.set(row, 4 * index * table.stride));
  return table;
}

function asFloats(rows: readonly Descriptor[]): Mat {
  const table = new Mat({ width: roundUp(rows[0].length, GROUP), height: rows.length, depth: 'f32', channels: 1 });
  rows.forEach((row, index) => table.data.set(row, index * table.stride));
  return table;
}

/** Two numbers to a pixel. One more pixel has the sum of their squares. */
function asPairs(rows: readonly Descriptor[]): Mat {
  const [{ length }] = rows;
  const table = new Mat({ width: roundUp(length / 2, GROUP) + 1, height: rows.length, depth: 'i16', channels: 2 });
  const { data, stride } = table;
  rows.forEach((row, index) => {
    let squares = 0;
    for (let at = 0; at < length; at++) {
      const value = row[at] | 0;
      data[index * stride + at] = value;
      squares += value * value;
    }
    data[(index + 1) * stride - 2] = squares / SQUARE_UNIT;
    data[(index + 1) * stride - 1] = squares % SQUARE_UNIT;
  });
  return table;
}

/** Neither list is empty. */
export function tablesOf(query: readonly Descriptor[], train: readonly Descriptor[], norm: DescriptorNorm): [Mat, Mat] {
  const areBytes = [checkNumbersOf('query', query, norm), checkNumbersOf('train', train, norm)].every(Boolean);
  const isPaired = areBytes && norm !== 'l1' && query[0].length <= MOST_PAIRED;
  const tableOf = isBinary(norm) ? asWords : isPaired ? asPairs : asFloats;
  return [tableOf(query), tableOf(train)];
}
