// A kernel's constant data: tables, rows of a border value, and the moves that pad a row.
import { cached, roundUp } from '../../../core/collections.js';
import type { Table, Type } from '../../../ir/forms.js';
import { ROW_ALIGNMENT } from '../../cpu-storage.js';

const INTEGER_ARRAYS = { 8: Int8Array, 16: Int16Array, 32: Int32Array };

/** Numbers as the bytes of lanes. Integers keep their low bits. */
export function laneBytes(values: readonly number[], type: Type, bits: number): Uint8Array {
  if (type === 'f32' || type === 'f64')
    return new Uint8Array(new (type === 'f32' ? Float32Array : Float64Array)(values).buffer);
  if (bits === 64) return new Uint8Array(BigInt64Array.from(values, BigInt).buffer);
  return new Uint8Array(new INTEGER_ARRAYS[bits as 8 | 16 | 32](values).buffer);
}

interface TableLayout {
  readonly bits: number;
  /** Multiplies each entry. */
  readonly scale?: number;
  /** How often each entry is stored in a row. */
  readonly repeat?: number;
}

export class Constants {
  readonly #offsets = new Map<string, number>();
  readonly #chunks: { offset: number; bytes: Uint8Array }[] = [];
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** The offset of the data called `key`. */
  add(key: string, make: () => Uint8Array): number {
    return cached(this.#offsets, key, () => {
      const chunk = { offset: this.#size, bytes: make() };
      this.#chunks.push(chunk);
      this.#size += roundUp(chunk.bytes.length, 16);
      return chunk.offset;
    });
  }

  /** Zeros follow the table, for the lanes past the end of a row. */
  table(
    { id, type, values }: Pick<Table, 'type' | 'values'> & { readonly id: number | string },
    { bits, scale = 1, repeat = 1 }: TableLayout,
  ): number {
    return this.add(`table ${id} ${bits} ${scale} ${repeat}`, () => {
      const entries = Array<number>((values.length + 2 * ROW_ALIGNMENT) * repeat).fill(0);
      for (let at = 0; at < values.length * repeat; at++) entries[at] = values[Math.floor(at / repeat)] * scale;
      return laneBytes(entries, type, bits);
    });
  }

  copyTo(memory: Uint8Array, address: number): void {
    for (const { offset, bytes } of this.#chunks) memory.set(bytes, address + offset);
  }
}

/** Where the records of swizzles for one read are among the constants. */
export interface SwizzleTable {
  /** The loads for each vector. */
  readonly windows: number;
  readonly offset: number;
}
