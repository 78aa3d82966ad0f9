// A kernel's constant data: tables, rows of a border value, the copies that pad a row, and the numbers that depend on the sizes.
import { cached, roundUp } from '../../../core/collections.js';
import type { MatData } from '../../../core/mat.js';
import { Dim } from '../../../ir/extents.js';
import type { Table, Type } from '../../../ir/forms.js';
import { derived, isSized, type BySize, type Sized, type Sizes } from '../../../ir/sizes.js';
import { ROW_ALIGNMENT } from '../../cpu-storage.js';

const INTEGER_ARRAYS = { 8: Int8Array, 16: Int16Array, 32: Int32Array };

const arrayFor = (type: Type, bits: number): new (length: number) => MatData =>
  type === 'f32' ? Float32Array : type === 'f64' ? Float64Array : INTEGER_ARRAYS[bits as 8 | 16 | 32];

/** Numbers as the bytes of lanes. Integers keep their low bits. */
export function laneBytes(values: readonly number[], type: Type, bits: number): Uint8Array {
  if (bits === 64 && type !== 'f64') return new Uint8Array(BigInt64Array.from(values, BigInt).buffer);
  const lanes = new (arrayFor(type, bits))(values.length);
  lanes.set(values);
  return new Uint8Array(lanes.buffer);
}

interface TableLayout {
  readonly bits: number;
  /** Multiplies each entry. */
  readonly scale?: number;
  /** How often each entry is stored in a row. */
  readonly repeat?: number;
}

/** Some bytes, and where they go among the constants. */
interface Chunk {
  readonly offset: number;
  readonly bytes: Uint8Array;
}

/** A memory, as each kind of number. */
export interface MemoryViews {
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
  readonly view: DataView;
}

/** Bytes, or 32-bit integers. */
type Data = Uint8Array | readonly number[];

const roomFor = (data: Data): number => ((data instanceof Uint8Array ? data.length : 4 * data.length) + 15) & -16;

/** Stands for the offset of data that depends on the sizes. It follows all the rest, so only a word can tell where. */
export class SizedData {
  constructor(readonly data: Sized<Data>) {}
}

export type DataOffset = number | SizedData;

/** A number among the constants, in the 8 bytes that a uniform of its type would have. */
interface Word {
  readonly offset: number;
  readonly value: Dim | SizedData;
  readonly type: Type;
  isUsed: boolean;
}

export function writeWord(view: DataView, offset: number, type: Type, value: number): void {
  if (type === 'f32') view.setFloat32(offset, value, true);
  else if (type === 'f64') view.setFloat64(offset, value, true);
  else {
    // A bool is a mask, and an integer starts with its low bytes.
    const low = type === 'bool' ? -value : value;
    view.setInt32(offset, low, true);
    view.setInt32(offset + 4, low >> 31, true);
  }
}

export class Constants {
  readonly #offsets = new Map<unknown, DataOffset>();
  readonly #chunks: Chunk[] = [];
  readonly #words = new Map<number, Word>();
  /** Those of the words that finished code loads. */
  readonly #used: Word[] = [];
  readonly #sized: Sized<Data>[] = [];
  #size = 0;

  /** The offset of the data called `key`. */
  add(key: string, make: () => BySize<Data>): DataOffset {
    return cached(this.#offsets, key, () => {
      const data = make();
      if (isSized(data)) return new SizedData(data);
      const bytes = data instanceof Uint8Array ? data : laneBytes(data, 'i32', 32);
      this.#chunks.push({ offset: this.#size, bytes });
      return this.#take(bytes.length);
    });
  }

  /** Zeros follow the table, for the lanes past the end of a row. */
  table(
    { id, type, values }: Pick<Table, 'type' | 'values'> & { readonly id: number | string },
    { bits, scale = 1, repeat = 1 }: TableLayout,
  ): DataOffset {
    const fill = (numbers: readonly number[]): Uint8Array => {
      const length = (numbers.length + 2 * ROW_ALIGNMENT) * repeat;
      const isLong = bits === 64 && type !== 'f64';
      const entries = isLong ? Array<number>(length).fill(0) : new (arrayFor(type, bits))(length);
      for (let from = 0, to = 0; from < numbers.length; from++)
        for (let copy = 0; copy < repeat; copy++) entries[to++] = numbers[from] * scale;
      return Array.isArray(entries) ? laneBytes(entries, type, bits) : new Uint8Array(entries.buffer);
    };
    return this.add(`table ${id} ${bits} ${scale} ${repeat}`, () => derived([values], fill));
  }

  /** The offset of a word that holds a number, or the offset of some data. */
  word(value: Dim | SizedData, type: Type = 'i32'): number {
    return cached(this.#offsets, value instanceof Dim ? `word ${value.id} ${type}` : value, () => {
      this.#words.set(this.#size, { offset: this.#size, value, type, isUsed: false });
      return this.#take(8);
    }) as number;
  }

  /** Notes that finished code loads from `offset`. What only discarded code asked for is then never computed. */
  noteLoad(offset: number): void {
    const word = this.#words.get(offset);
    if (!word || word.isUsed) return;
    word.isUsed = true;
    this.#used.push(word);
    if (word.value instanceof SizedData) this.#sized.push(word.value.data);
  }

  bytesAt(sizes: Sizes): number {
    let bytes = this.#size;
    for (let at = 0; at < this.#sized.length; at++) bytes += roomFor(sizes.of(this.#sized[at]));
    return bytes;
  }

  writeTo({ bytes, words, view }: MemoryViews, address: number, sizes: Sizes): void {
    for (let at = 0; at < this.#chunks.length; at++)
      bytes.set(this.#chunks[at].bytes, address + this.#chunks[at].offset);
    let end = this.#size;
    for (let at = 0; at < this.#used.length; at++) {
      const { offset, value, type } = this.#used[at];
      writeWord(view, address + offset, type, value instanceof SizedData ? end : sizes.of(value));
      if (!(value instanceof SizedData)) continue;
      const data = sizes.of(value.data);
      if (data instanceof Uint8Array) bytes.set(data, address + end);
      else words.set(data, (address + end) >> 2);
      end += roomFor(data);
    }
  }

  #take(bytes: number): number {
    const offset = this.#size;
    this.#size += roundUp(bytes, 16);
    return offset;
  }
}

/** Where the records of swizzles for one read are among the constants. */
export interface SwizzleTable {
  /** The loads for each vector. */
  readonly windows: number;
  readonly offset: DataOffset;
}
