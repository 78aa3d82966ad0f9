// The irregular end of Canny's detector: following weak edges outward from strong ones.
import type { Mat } from '../../core/mat.js';

/** What the dense stages say of a pixel. Each bit has one meaning, so that four pixels can be tested at once. */
export const Mark = {
  weak: 0x01,
  strong: 0x80,
  /** A weak pixel beside a strong one: an edge, and the only place where a search can find more. */
  seed: 0x82,
} as const;

const LOW_BITS = 0x01010101;

/** Searches from this many seeds advance in turns. Their steps overlap in the processor, and their rows stay in its cache. */
const SEEDS_AT_ONCE = 1024;

/** Fills `edges` with 255 at edges and at the weak pixels connected to them. Both Mats have the same padded rows. */
export function traceEdges(marks: Mat, edges: Mat): void {
  const [from, to] = [marks, edges].map(({ data }) => new Int32Array(data.buffer, data.byteOffset, data.length >> 2));
  const seeds = copyStrong(from, to);
  let queue: Int32Array = new Int32Array(4 * SEEDS_AT_ONCE);
  for (let first = 0; first < seeds.length; first += SEEDS_AT_ONCE) {
    const some = seeds.subarray(first, first + SEEDS_AT_ONCE);
    queue.set(some);
    queue = spread(marks, edges, queue, some.length);
  }
}

function doubled(items: Int32Array): Int32Array {
  const larger = new Int32Array(2 * items.length);
  larger.set(items);
  return larger;
}

/** Returns the positions of the seeds, which may include leftovers in the padding. */
function copyStrong(marks: Int32Array, edges: Int32Array): Int32Array {
  let seeds: Int32Array = new Int32Array(1024);
  let count = 0;
  for (let index = 0; index < marks.length; index += 4) {
    const a = marks[index];
    const b = marks[index + 1];
    const c = marks[index + 2];
    const d = marks[index + 3];
    edges[index] = Math.imul((a >>> 7) & LOW_BITS, 255);
    edges[index + 1] = Math.imul((b >>> 7) & LOW_BITS, 255);
    edges[index + 2] = Math.imul((c >>> 7) & LOW_BITS, 255);
    edges[index + 3] = Math.imul((d >>> 7) & LOW_BITS, 255);
    const bits = 2 * LOW_BITS;
    for (
      let found = (a & bits) | ((b & bits) << 1) | ((c & bits) << 2) | ((d & bits) << 3);
      found !== 0;
      found &= found - 1
    ) {
      const bit = 30 - Math.clz32(found & -found);
      if (count === seeds.length) seeds = doubled(seeds);
      seeds[count++] = 4 * (index + (bit & 7)) + (bit >> 3);
    }
  }
  return seeds.subarray(0, count);
}

/** Sets every weak pixel that is connected to a position in the queue. Returns the queue, which may have grown. */
function spread(
  { data: marks }: Mat,
  { data: edges, width, stride }: Mat,
  queue: Int32Array,
  length: number,
): Int32Array {
  const weak = new DataView(marks.buffer, marks.byteOffset, marks.length);
  const set = new DataView(edges.buffer, edges.byteOffset, edges.length);
  const lastInner = edges.length - stride - 3;
  for (let next = 0; next < length; next++) {
    const at = queue[next];
    const x = at % stride;
    const corner = at - stride - 1;
    // A bit for each neighbour that is weak and not yet set: its column picks the byte, and its row the bit.
    let open = 0;
    if (x > 0 && x < width - 1 && corner >= 0 && at <= lastInner) {
      const beside = at - 1;
      const below = beside + stride;
      open =
        (weak.getInt32(corner, true) & ~set.getInt32(corner, true) & 0x010101) |
        ((weak.getInt32(beside, true) & ~set.getInt32(beside, true) & 0x010101) << 1) |
        ((weak.getInt32(below, true) & ~set.getInt32(below, true) & 0x010101) << 2);
    } else if (x < width) {
      for (let column = x > 0 ? 0 : 1; column < (x < width - 1 ? 3 : 2); column++) {
        for (let row = 0, other = corner + column; row < 3; row++, other += stride)
          if (other >= 0 && other < edges.length)
            open |= (marks[other] & ~edges[other] & Mark.weak) << (8 * column + row);
      }
    }
    if (length + 8 > queue.length) queue = doubled(queue);
    // Their number cannot be predicted, so two are taken at once. The pixel itself stands in for a missing one.
    do {
      for (let turn = 0; turn < 2; turn++) {
        const isNone = (open - 1) >>> 31;
        const bit = 31 - Math.clz32(open | (isNone << 9));
        const other = corner + (bit & 7) * stride + (bit >> 3);
        edges[other] = 255;
        queue[length] = other;
        length += 1 - isNone;
        open &= ~(1 << bit);
      }
    } while (open !== 0);
  }
  return queue;
}
