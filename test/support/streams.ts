import { Mat } from '../../src/index.js';

export async function collect<T>(source: AsyncIterable<T>): Promise<T[]> {
  const items: T[] = [];
  for await (const item of source) items.push(item);
  return items;
}

/** What came before it failed, and the error. */
export async function collectUntilFailure<T>(source: AsyncIterable<T>): Promise<{ items: T[]; error: any }> {
  const items: T[] = [];
  try {
    for await (const item of source) items.push(item);
  } catch (error) {
    return { items, error };
  }
  return { items, error: 'no error' };
}

export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** An image whose every element is `level`. */
export function flat(level: number, width = 4, height = 3) {
  return new Mat({ width, height, depth: 'u8', channels: 1 }, new Uint8Array(width * height).fill(level));
}

/** Frames 0, 1, 2, … that count how they are read and closed. */
export function countingSource(length = Infinity, before: (index: number) => unknown = () => undefined) {
  const counts = { made: 0, open: 0, isStopped: false };
  async function* frames() {
    try {
      while (counts.made < length) {
        await before(counts.made);
        counts.open++;
        yield Object.assign(flat(counts.made++ % 256), { close: () => counts.open-- });
      }
    } finally {
      counts.isStopped = true;
    }
  }
  return { counts, frames: frames() };
}
