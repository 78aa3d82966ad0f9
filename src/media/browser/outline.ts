// Follows the sizes of a file's outer parts. mediabunny takes a file that is cut short for a shorter one.

const [EBML, SEGMENT, CLUSTER, BLOCK, BLOCK_GROUP] = [0x1a45dfa3, 0x18538067, 0x1f43b675, 0xa3, 0xa0];

/** No header of an MP4 box or a Matroska element is longer. */
const MOST_HEADER = 16;

/** An MP4 box or a Matroska element. */
interface Part {
  /** To the next header, which may be inside it. */
  readonly length: number;
  readonly hasFrames: boolean;
}

/** It is fed a file from the start, and may be spared the bytes before `wanted`. */
export class Outline {
  /** Whether the frames come before their index, so that the file cannot be read as it arrives. Nothing until that is known. */
  indexIsLast: boolean | undefined;
  /** Where the next header starts, and as much of it as has come. */
  #next = 0;
  #header: number[] = [];
  #isMatroska = false;
  #isInFrames = false;

  /** Infinite once the file makes no sense. */
  get wanted(): number {
    return this.#next + this.#header.length;
  }

  /** Whether a file that ends here ends within frames. Whatever else trails a file does no harm. */
  isCutAt(size: number): boolean {
    return this.#next > size && this.#isInFrames;
  }

  feed(chunk: Uint8Array, position: number): void {
    while (this.wanted < position + chunk.length) {
      this.#header.push(chunk[this.wanted - position]);
      if (this.#next === 0 && this.#header.length === 4) this.#isMatroska = numberOf(this.#header) === EBML;
      const part = this.#isMatroska ? elementOf(this.#header) : this.#boxOf(this.#header);
      if (!part && this.#header.length < MOST_HEADER) continue;
      const isSound = part && part.length >= this.#header.length && part.length < Infinity;
      this.#next = isSound ? this.#next + part.length : Infinity;
      this.#isInFrames = !!isSound && part.hasFrames;
      this.#header = [];
      if (this.#isMatroska || !isSound) this.indexIsLast ??= false;
    }
  }

  #boxOf(header: readonly number[]): Part | undefined {
    const short = numberOf(header.slice(0, 4));
    if (header.length < (short === 1 ? 16 : 8)) return undefined;
    const type = String.fromCharCode(...header.slice(4, 8));
    if (type === 'moov' || type === 'mdat') this.indexIsLast ??= type === 'mdat';
    const length = /^[ -~]+$/.test(type) ? (short === 1 ? numberOf(header.slice(8)) : short) : 0;
    return { length, hasFrames: type === 'mdat' || type === 'moof' };
  }
}

const numberOf = (bytes: readonly number[]): number => bytes.reduce((sum, byte) => 256 * sum + byte, 0);

/** The first byte of an ID or a size tells how many it has. */
const lengthOf = (first: number): number => Math.clz32(first) - 23;

function elementOf(header: readonly number[]): Part | undefined {
  const idEnd = lengthOf(header[0]);
  if (header.length <= idEnd || header.length < idEnd + lengthOf(header[idEnd])) return undefined;
  const id = numberOf(header.slice(0, idEnd));
  const mask = 0xff >> lengthOf(header[idEnd]);
  const size = [header[idEnd] & mask, ...header.slice(idEnd + 1)];
  // A recording does not know the sizes of its segment and its clusters.
  const isOpen = size.every((byte, index) => byte === (index === 0 ? mask : 0xff));
  return {
    length: header.length + (isOpen || id === SEGMENT ? 0 : numberOf(size)),
    hasFrames: id === CLUSTER || id === BLOCK || id === BLOCK_GROUP,
  };
}
