// Elements in rows of words, which is how both storage buffers and tiles hold an image.
import { times } from '../../../core/collections.js';
import { DEPTHS, type Depth } from '../../../core/depth.js';
import type { PixelFormat } from '../../../core/desc.js';
import { typeOfDepth } from '../../../ir/forms.js';
import { pixelBytesOf } from './layout.js';
import { fromWord, scaled, sum, toWord } from './syntax.js';

export interface Memory {
  /** The index of the word that holds pixel 0 of a row. */
  rowStart(y: string): string;
  load(index: string): string;
}

export interface WritableMemory extends Memory {
  /** The words in a row, if a cell can reach past them. */
  readonly stride?: string;
  store(index: string, word: string): string;
}

/** The element that starts `shift` bits into a word. */
export function unpacked(word: string, shift: number | string, depth: Depth): string {
  const { bytes, min, max } = DEPTHS[depth];
  if (bytes === 4) return fromWord(word, typeOfDepth(depth));
  if (min === 0) return `i32(${shift === 0 ? word : `(${word} >> ${unsigned(shift)})`} & ${max}u)`;
  const spare = 32 - 8 * bytes;
  return `i32(${word} << ${unsigned(typeof shift === 'number' ? spare - shift : `${spare} - (${shift})`)}) >> ${spare}u`;
}

const unsigned = (bits: number | string): string => (typeof bits === 'number' ? `${bits}u` : `u32(${bits})`);

/** The word and the bit at which an element starts, counted from a pixel that starts a word. */
export function placeOf(
  format: PixelFormat,
  pixel: number | string,
  channel: number | string,
): { word: number | string; shift: number | string } {
  const [pixelBytes, { bytes }] = [pixelBytesOf(format), DEPTHS[format.depth]];
  if (typeof channel === 'number' && typeof pixel === 'number') {
    const byte = pixel * pixelBytes + channel * bytes;
    return { word: byte >> 2, shift: 8 * (byte & 3) };
  }
  if (typeof channel === 'number' && pixelBytes % 4 === 0)
    return {
      word: sum(scaled(`${pixel}`, pixelBytes / 4), (channel * bytes) >> 2),
      shift: 8 * ((channel * bytes) & 3),
    };
  const byte = `(${sum(scaled(`${pixel}`, pixelBytes), typeof channel === 'number' ? channel * bytes : scaled(channel, bytes))})`;
  return { word: `(${byte} >> 2u)`, shift: `(${byte} & 3) * 8` };
}

/** The words of a cell: some pixels in a row, which one thread puts together and stores. */
export class Cell {
  readonly #name: string;
  readonly #format: PixelFormat;
  readonly #words: number;

  constructor(name: string, format: PixelFormat, pixels: number) {
    this.#name = name;
    this.#format = format;
    this.#words = (pixels * pixelBytesOf(format)) / 4;
  }

  /** It starts with all bits clear. */
  get declaration(): string {
    return `var ${this.#name} = array<u32, ${this.#words}>();`;
  }

  get(pixel: number, channel: number): string {
    const { word, shift } = placeOf(this.#format, pixel, channel);
    return unpacked(`${this.#name}[${word}]`, shift, this.#format.depth);
  }

  /** A pixel that nothing needs may hold any value, so each is cut to its own bits. */
  put(pixel: number | string, channel: number | string, value: string): string {
    const { depth } = this.#format;
    const { word, shift } = placeOf(this.#format, pixel, channel);
    const bits = 8 * DEPTHS[depth].bytes;
    const own = bits === 32 ? toWord(value, typeOfDepth(depth)) : `u32(${value} & ${2 ** bits - 1})`;
    return `${this.#name}[${word}] |= ${shift === 0 || bits === 32 ? own : `${own} << ${unsigned(shift)}`};`;
  }

  /** Copies it to its place at `(x, y)`. */
  store(memory: WritableMemory): string[] {
    return this.#eachWord(memory, (index, own) => memory.store(index, own));
  }

  load(memory: WritableMemory): string[] {
    return this.#eachWord(memory, (index, own) => `${own} = ${memory.load(index)};`);
  }

  #eachWord(memory: WritableMemory, copy: (index: string, own: string) => string): string[] {
    const first = `${placeOf(this.#format, 'x', 0).word}`;
    return times(this.#words, (word) => {
      const line = copy(sum(memory.rowStart('y'), first, word), `${this.#name}[${word}]`);
      const isInRow = 4 * word < pixelBytesOf(this.#format) || !memory.stride;
      return isInRow ? line : `if (${sum(first, word)} < ${memory.stride}) { ${line} }`;
    });
  }
}
