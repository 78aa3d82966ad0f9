// Builds a vector from wherever its bytes are. Loading, deinterleaving, zero extension and channel swaps are all such
// patterns, and one pattern applied to another collapses into a single step.
import { cached, times } from '../../../../core/collections.js';
import type { Code, Value } from '../../assembler/code.js';

/** Byte `at` of a vector, the byte in memory `at` bytes past an i32 address, or without a source the constant `at`. */
export interface Byte {
  readonly source?: Value;
  readonly at: number;
}

export const ZERO: Byte = { at: 0 };

/** A swizzle index that gives zero. */
const NOTHING = 0x80;

export const bytesOf = (source: Value, start: number, count: number): Byte[] =>
  times(count, (index) => ({ source, at: start + index }));

const isInMemory = ({ source }: Byte): boolean => source?.type === 'i32';
const isZero = ({ source, at }: Byte): boolean => !source && at === 0;

function sourcesOf(bytes: readonly Byte[]): Value[] {
  const sources: Value[] = [];
  for (const { source } of bytes) if (source && !sources.includes(source)) sources.push(source);
  return sources;
}

const ZIPPED = new Map<number, readonly number[]>();

/** Indices into two vectors that alternate between their low or high halves, `size` bytes at a time. */
export function zipped(size: number, half: number): readonly number[] {
  return cached(ZIPPED, 2 * size + half, () =>
    times(16, (index) => {
      const element = Math.floor(index / size);
      return (element % 2) * 16 + half * 8 + (element >> 1) * size + (index % size);
    }),
  );
}

/** Swaps the rows and columns of a square of elements, with a vector for each row. */
export function transposed(code: Code, vectors: readonly Value[]): readonly Value[] {
  const { length } = vectors;
  let rows = vectors;
  for (let done = 1; done < length; done *= 2) {
    const before = rows;
    rows = times(length, (row) =>
      code.op('i8x16.shuffle', [before[row >> 1], before[(row >> 1) + length / 2]], ...zipped(16 / length, row & 1)),
    );
  }
  return rows;
}

/** Engines have single instructions for these. Any other `shuffle` builds its mask anew each time, unlike a `swizzle`. */
function isCheapShuffle(indices: readonly number[]): boolean {
  return (
    indices.every((at, index) => at === (indices[index & ~3] & ~3) + (index & 3)) ||
    [1, 2].some((size) => zipped(size, (indices[0] >> 3) & 1).every((at, index) => at === indices[index]))
  );
}

/** If the pattern zero-extends consecutive `size`-byte elements, the first byte of those. */
function startOfExtension(bytes: readonly Byte[], size: number): Byte | undefined {
  const [first] = bytes;
  const follows = (byte: Byte, index: number): boolean =>
    index % (2 * size) >= size
      ? isZero(byte)
      : byte.source === first.source && byte.at === first.at + Math.floor(index / (2 * size)) * size + (index % size);
  return first.source && bytes.every(follows) ? first : undefined;
}

const covers = (window: Byte, { source, at }: Byte): boolean =>
  source === window.source && at >= window.at && at < window.at + 16;

/** The first bytes of the loads that cover `bytes`, which are in ascending order. */
function windowsOver(bytes: readonly Byte[], alignment: number): Byte[] {
  const windows: Byte[] = [];
  for (const byte of bytes) {
    if (!windows.some((window) => covers(window, byte)))
      windows.push({ source: byte.source, at: byte.at - (byte.at % alignment) });
  }
  return windows;
}

export class Shuffler {
  readonly #code: Code;
  /** The pattern that each vector is, or what makes it, since most are never asked for. */
  readonly #origins = new Map<Value, readonly Byte[] | (() => readonly Byte[])>();

  constructor(code: Code) {
    this.#code = code;
  }

  constant(bytes: Iterable<number>): Value {
    const values = [...bytes];
    const vector = this.#code.op('v128.const', [], ...values);
    if (!this.#origins.has(vector)) this.#origins.set(vector, () => values.map((at) => ({ at })));
    return vector;
  }

  /** Alternates the `size`-byte elements of the low (0) or high (1) halves of two vectors. */
  zip(a: Value, b: Value, size: number, half: number): Value {
    const indices = zipped(size, half);
    const pattern = (): Byte[] => indices.map((index) => ({ source: index < 16 ? a : b, at: index % 16 }));
    if (a === b || this.#origins.has(a) || this.#origins.has(b)) return this.build(pattern());
    return this.#noted(this.#code.op('i8x16.shuffle', [a, b], ...indices), pattern);
  }

  load(address: Value, offset: number): Value {
    return this.#noted(this.#code.op('v128.load', [address], offset), () => bytesOf(address, offset, 16));
  }

  /** Doubles the `size`-byte elements of the low (0) or high (1) half of a vector with zeros. */
  extended(vector: Value, size: number, half: number): Value {
    const from =
      ({ source, at }: Byte) =>
      (): Byte[] =>
        times(16, (index) =>
          index % (2 * size) < size
            ? { source, at: at + Math.floor(index / (2 * size)) * size + (index % size) }
            : ZERO,
        );
    const address = this.addressOf(vector);
    const start = address ? { source: address.source, at: address.at + 8 * half } : { source: vector, at: 8 * half };
    const isPlain = size < 4 && (address ?? !this.#origins.has(vector));
    return isPlain
      ? this.#noted(this.#extension(start, size), from(start))
      : this.build(from({ source: vector, at: 8 * half })());
  }

  /** The memory that a vector is a plain copy of, if it is one. */
  addressOf(vector: Value): Byte | undefined {
    return vector.op === 'v128.load' ? { source: vector.args[0], at: vector.immediates[0] } : undefined;
  }

  /** An unsigned lane in a general register. It comes straight from memory, if it is there. */
  laneOf(vector: Value, bits: number, lane: number): Value {
    const [code, size] = [this.#code, bits / 8];
    const address = this.addressOf(vector);
    const origin = address?.source ? bytesOf(address.source, address.at, 16) : this.#originOf(vector);
    const bytes = origin?.slice(lane * size, (lane + 1) * size) ?? [];
    const loaded = bytes.filter((byte) => !isZero(byte));
    const [first] = bytes;
    const isRun = loaded.every(
      (byte, index) => byte === bytes[index] && byte.source === first.source && byte.at === first.at + index,
    );
    if (isRun && [1, 2, 4].includes(loaded.length) && isInMemory(first))
      return code.op(
        loaded.length < 4 ? `i32.load${8 * loaded.length}_u` : 'i32.load',
        [first.source as Value],
        first.at,
      );
    // A lane is slow to leave its vector, so small ones leave together.
    const [word, shift] = [code.op('i32x4.extract_lane', [vector], (lane * bits) >> 5), (lane * bits) & 31];
    const shifted = shift === 0 ? word : code.op('i32.shr_u', [word, shift]);
    return shift + bits === 32 ? shifted : code.op('i32.and', [shifted, 2 ** bits - 1]);
  }

  build(pattern: readonly Byte[]): Value {
    const traced = pattern.map((byte) => (byte.source && this.#originOf(byte.source)?.[byte.at]) ?? byte);
    const isSame = traced.every((byte, index) => byte === pattern[index]);
    const bytes = isSame || this.#price(traced) <= this.#price(pattern) ? traced : pattern;
    const vector = this.#assemble(bytes);
    if (!this.#origins.has(vector) && !traced.some(({ source }) => source === vector))
      this.#origins.set(vector, traced);
    return vector;
  }

  #noted(vector: Value, pattern: () => readonly Byte[]): Value {
    if (!this.#origins.has(vector)) this.#origins.set(vector, pattern);
    return vector;
  }

  #originOf(vector: Value): readonly Byte[] | undefined {
    let origin = this.#origins.get(vector);
    if (typeof origin === 'function') this.#origins.set(vector, (origin = origin()));
    return origin;
  }

  #extension(start: Byte, size: number): Value {
    const source = start.source as Value;
    if (isInMemory(start)) return this.#code.op(`v128.load${8 * size}x${8 / size}_u`, [source], start.at);
    const [wide, narrow] = size === 1 ? ['i16x8', 'i8x16'] : ['i32x4', 'i16x8'];
    return this.#code.op(`${wide}.extend_${start.at === 0 ? 'low' : 'high'}_${narrow}_u`, [source]);
  }

  /** Instructions, with one for each source that is itself only a pattern and so might not be needed. */
  #price(pattern: readonly Byte[]): number {
    const bytes = this.#inVectors(pattern);
    const sources = sourcesOf(bytes);
    const own =
      sources.length <= 1 || this.#asShuffle(bytes, sources) ? Math.min(sources.length, 1) : 2 * sources.length - 1;
    const isShuffled = (source: Value): boolean => this.#origins.has(source) && !source.op.startsWith('v128.load');
    return own + sources.filter(isShuffled).length;
  }

  /** Covers the bytes in memory with as few loads as can be. Aligned ones are preferred, as other patterns share them. */
  #inVectors(bytes: readonly Byte[]): readonly Byte[] {
    const inMemory = bytes.filter(isInMemory).sort((a, b) => a.at - b.at);
    if (inMemory.length === 0) return bytes;
    const [aligned, tight] = [windowsOver(inMemory, 16), windowsOver(inMemory, 1)];
    const windows = aligned.length <= tight.length ? aligned : tight;
    const loads = windows.map(({ source, at }) => this.#code.op('v128.load', [source as Value], at));
    return bytes.map((byte) => {
      const index = windows.findIndex((window) => covers(window, byte));
      return index < 0 ? byte : { source: loads[index], at: byte.at - windows[index].at };
    });
  }

  #asShuffle(bytes: readonly Byte[], sources: readonly Value[]): number[] | undefined {
    if (sources.length > 2 || bytes.some(({ source }) => !source)) return undefined;
    const indices = bytes.map(({ source, at }) => (source === sources[0] ? at : at + 16));
    return isCheapShuffle(indices) ? indices : undefined;
  }

  #assemble(pattern: readonly Byte[]): Value {
    const code = this.#code;
    for (const size of [1, 2]) {
      const start = startOfExtension(pattern, size);
      if (start && (isInMemory(start) || start.at % 8 === 0)) return this.#extension(start, size);
    }
    const [first] = pattern;
    const repeats = (size: number): boolean =>
      pattern.every(({ source, at }, index) => source === first.source && at === first.at + (index % size));
    const splat = isInMemory(first) ? [4, 8].find(repeats) : undefined;
    if (splat) return code.op(`v128.load${8 * splat}_splat`, [first.source as Value], first.at);
    const bytes = this.#inVectors(pattern);
    const sources = sourcesOf(bytes);
    if (bytes.every(({ source, at }, index) => source && source === sources[0] && at === index)) return sources[0];
    const shuffle = this.#asShuffle(bytes, sources);
    if (shuffle) return code.op('i8x16.shuffle', [sources[0], sources[sources.length - 1]], ...shuffle);

    const gathered = this.#transposed(bytes, sources) ?? this.#blended(bytes, sources);
    if (gathered) return gathered;
    const pieces = sources.map((source) => this.#piece(source, bytes));
    const constants = bytes.map(({ source, at }) => (source ? 0 : at));
    if (pieces.length === 0 || constants.some(Boolean)) pieces.push(code.op('v128.const', [], ...constants));
    return pieces.reduce((a, b) => code.op('v128.or', [a, b]));
  }

  /** One channel of four, by a transposition whose first steps the other channels share. */
  #transposed(bytes: readonly Byte[], sources: readonly Value[]): Value | undefined {
    const channel = bytes[0].at;
    const isChannel = ({ source, at }: Byte, index: number): boolean =>
      source === sources[index >> 2] && at === channel + 4 * (index & 3);
    if (sources.length !== 4 || !bytes.every(isChannel)) return undefined;
    const mask = this.#code.op('v128.const', [], ...times(16, (index) => 4 * (index & 3) + (index >> 2)));
    const [a, b, c, d] = sources.map((source) => this.#code.op('i8x16.swizzle', [source, mask]));
    const zip = (pair: Value[], size: number, half: number): Value =>
      this.#code.op('i8x16.shuffle', pair, ...zipped(size, half));
    return zip([zip([a, b], 4, channel >> 1), zip([c, d], 4, channel >> 1)], 8, channel & 1);
  }

  /** Where no two sources give from the same 32-bit lane, as with three channels, they are merged in place first. */
  #blended(bytes: readonly Byte[], sources: readonly Value[]): Value | undefined {
    const owners = times(4, (lane) => sourcesOf(bytes.filter(({ at }) => at >> 2 === lane)));
    if (sources.length < 2 || bytes.some(({ source }) => !source) || owners.some(({ length }) => length > 1))
      return undefined;
    const merged = sources.reduce((blend, source) =>
      this.#code.op(
        'i8x16.shuffle',
        [blend, source],
        ...times(16, (at) => (owners[at >> 2][0] === source ? at + 16 : at)),
      ),
    );
    return this.#piece(
      merged,
      bytes.map(({ at }) => ({ source: merged, at })),
    );
  }

  /** The bytes that come from `source` in their places, and zeros elsewhere. */
  #piece(source: Value, bytes: readonly Byte[]): Value {
    const indices = bytes.map((byte) => (byte.source === source ? byte.at : NOTHING));
    const staysPut = indices.every((at, index) => at === index || at === NOTHING);
    const mask = this.#code.op(
      'v128.const',
      [],
      ...(staysPut ? indices.map((at) => (at === NOTHING ? 0 : 0xff)) : indices),
    );
    return this.#code.op(staysPut ? 'v128.and' : 'i8x16.swizzle', [source, mask]);
  }
}
