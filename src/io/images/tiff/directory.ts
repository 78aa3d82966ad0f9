import { cutShort } from '../decoded.js';
import { TAGS, type Tag } from './tags.js';

export const TIFF_SIGNATURE = /^(II[*+]\0|MM\0[*+])/;

/** The bytes of a value, by the number of its type. */
const TYPE_BYTES = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8];
const [RATIONAL, SIGNED_RATIONAL, FLOAT, DOUBLE] = [5, 10, 11, 12];

/** The tags of one image of a TIFF or BigTIFF file. Values are read when asked for, so a broken one harms no other. */
export class Directory {
  readonly isLittleEndian: boolean;
  /** The offset of the next image's directory, or 0. */
  readonly next: number;
  private readonly start: number;
  private readonly offsetBytes: number;
  private readonly entries = new Map<number, number>();

  /** Reads the directory at an offset, or the first. */
  constructor(
    readonly bytes: Buffer,
    offset?: number,
  ) {
    this.isLittleEndian = bytes[0] === 0x49;
    const offsetBytes = (this.offsetBytes = this.unsigned(2, 2) === 43 ? 8 : 4);
    const start = (this.start = offset ?? this.unsigned(offsetBytes, offsetBytes));
    const [countBytes, entryBytes] = offsetBytes === 8 ? [8, 20] : [2, 12];
    const end = start + countBytes + this.unsigned(start, countBytes) * entryBytes;
    if (end > bytes.length) throw cutShort('TIFF');
    for (let at = start + countBytes; at < end; at += entryBytes) {
      const tag = this.unsigned(at, 2);
      if (!this.entries.has(tag)) this.entries.set(tag, at);
    }
    this.next = end + offsetBytes <= bytes.length ? this.unsigned(end, offsetBytes) : 0;
  }

  has(tag: Tag): boolean {
    return this.entries.has(TAGS[tag]);
  }

  /** The values of a tag. One that is absent has none. */
  numbers(tag: Tag, most = Infinity): number[] {
    const { type, start, count } = this.locate(tag);
    return Array.from({ length: Math.min(count, most) }, (_, index) =>
      this.value(type, start + index * TYPE_BYTES[type]),
    );
  }

  /** The first value of a tag, as an integer. */
  integer(tag: Tag, fallback = 0): number {
    const value = this.numbers(tag, 1).at(0);
    return value !== undefined && Number.isInteger(value) && value >= 0 ? value : fallback;
  }

  blob(tag: Tag): Buffer | undefined {
    const { type, start, count } = this.locate(tag);
    return count > 0 ? this.bytes.subarray(start, start + count * TYPE_BYTES[type]) : undefined;
  }

  /** A copy of the file that starts with this image. */
  asFirst(): Buffer {
    const { offsetBytes } = this;
    const [copy, offset] = [Buffer.from(this.bytes), Buffer.alloc(offsetBytes)];
    offset.writeUInt32LE(this.start);
    copy.set(this.isLittleEndian ? offset : offset.reverse(), offsetBytes);
    return copy;
  }

  private locate(tag: Tag): { type: number; start: number; count: number } {
    const [entry, { offsetBytes }] = [this.entries.get(TAGS[tag]), this];
    if (entry === undefined) return { type: 0, start: 0, count: 0 };
    const [type, count] = [this.unsigned(entry + 2, 2), this.unsigned(entry + 4, offsetBytes)];
    const [length, field] = [count * TYPE_BYTES[type], entry + 4 + offsetBytes];
    if (!length) return { type: 0, start: 0, count: 0 };
    const start = length > offsetBytes ? this.unsigned(field, offsetBytes) : field;
    // Without the tag, its default would be taken, and the pixels misread.
    if (start + length > this.bytes.length) throw cutShort('TIFF');
    return { type, start, count };
  }

  private value(type: number, at: number): number {
    const { bytes, isLittleEndian } = this;
    if (type === RATIONAL || type === SIGNED_RATIONAL) {
      const numerator = this.unsigned(at, 4);
      return (type === RATIONAL ? numerator : numerator | 0) / (this.unsigned(at + 4, 4) || 1);
    }
    if (type === FLOAT) return isLittleEndian ? bytes.readFloatLE(at) : bytes.readFloatBE(at);
    if (type === DOUBLE) return isLittleEndian ? bytes.readDoubleLE(at) : bytes.readDoubleBE(at);
    return this.unsigned(at, TYPE_BYTES[type]);
  }

  private unsigned(at: number, length: number): number {
    if (!(at + length <= this.bytes.length)) throw cutShort('TIFF');
    let value = 0;
    for (let index = 0; index < length; index++) {
      value = 256 * value + this.bytes[at + (this.isLittleEndian ? length - 1 - index : index)];
    }
    return value;
  }
}

/** Bounds the search, as directories can form a loop. */
const MOST_PREVIEWS = 16;

/** The first image that is no preview of another, if it is not the file's first. */
export function imageBehindPreview(first: Directory): Directory | undefined {
  const isPreview = (directory: Directory): boolean => directory.integer('NewSubfileType') % 2 === 1;
  const queue = isPreview(first) ? [first] : [];
  for (let index = 0; index < Math.min(queue.length, MOST_PREVIEWS); index++) {
    const directory = queue[index];
    if (!isPreview(directory)) return directory;
    const offsets = [...directory.numbers('SubIFDs', MOST_PREVIEWS), directory.next].filter((offset) => offset > 0);
    queue.push(...offsets.map((offset) => new Directory(first.bytes, offset)));
  }
  return undefined;
}
