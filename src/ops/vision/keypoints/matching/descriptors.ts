// Descriptors as users hold them.
import { checkList, invalid, tagOf } from '../../../../core/check.js';
import { times } from '../../../../core/collections.js';
import { FuseError, mismatch } from '../../../../core/errors.js';
import { Mat, type MatLike } from '../../../../core/mat.js';
import { image, type Arg } from '../../../../graph/args.js';
import type { GArray, GMat, GOpaque } from '../../../../graph/values.js';
import type { HostRef, ImageRef } from '../../../../ir/language.js';
import { isImage, listArg } from '../../lists.js';

/** The numbers that describe one keypoint. */
export type Descriptor = Uint8Array | Float32Array | Float64Array | readonly number[];

/** A list of descriptors, or an image with one in each row, as OpenCV stores them. */
export type Descriptors = GArray<Descriptor> | GOpaque<readonly Descriptor[]> | readonly Descriptor[] | GMat | MatLike;

export const NORMS = ['hamming', 'hamming2', 'l1', 'l2', 'l2sqr'] as const;

/** How descriptors are compared. `'hamming'` counts the bits that differ, and `'hamming2'` the pairs of bits. */
export type DescriptorNorm = (typeof NORMS)[number];

export const isBinary = (norm: DescriptorNorm): boolean => norm.startsWith('hamming');

const MOST_LENGTH = 2 ** 16;

export const isBytes = (row: unknown): boolean => row instanceof Uint8Array || /^Uint8/.test(tagOf(row));

export function checkDescriptors(subject: string, value: unknown): Descriptor[] {
  if (value instanceof Mat) {
    const { data, width, height, channels, stride } = value as Mat;
    const rows = times(height, (row) => data.subarray(row * stride, row * stride + width * channels));
    return checkDescriptors(subject, rows);
  }
  const rows = checkList(subject, value) as Descriptor[];
  for (let index = 0; index < rows.length; index++) {
    const row: unknown = rows[index];
    const length = Array.isArray(row) || ArrayBuffer.isView(row) ? (row as Descriptor).length : 0;
    if (!(length >= 1 && length <= MOST_LENGTH))
      throw invalid(`${subject}[${index}]`, `a descriptor, which is an array of 1 to ${MOST_LENGTH} numbers`, row);
    if (length !== rows[0].length)
      throw mismatch(
        'size_mismatch',
        `the length of ${subject}[${index}]`,
        `${rows[0].length} like the first`,
        `${length}`,
      );
  }
  return rows;
}

const list = listArg((subject, value) =>
  checkDescriptors(subject, value).map((row) => (isBytes(row) ? Uint8Array.from(row) : row.slice())),
);

export const descriptors: Arg<ImageRef | HostRef | readonly Descriptor[]> = {
  parse: (subject, value, caller) => (isImage(value) ? image : list).parse(subject, value, caller),
  vary: list.vary,
};

/** Checks that two lists, neither of them empty, are of one kind. Bytes are bits by default. */
export function normFor(
  [query]: readonly Descriptor[],
  [train]: readonly Descriptor[],
  norm?: DescriptorNorm,
): DescriptorNorm {
  if (query.length !== train.length)
    throw mismatch(
      'size_mismatch',
      'the length of the descriptors in train',
      `${query.length} as in query`,
      `${train.length}`,
    );
  if (norm === undefined && isBytes(query) !== isBytes(train))
    throw new FuseError('type_mismatch', 'only one of query and train has bytes, so a norm must be given');
  return norm ?? (isBytes(query) ? 'hamming' : 'l2');
}
