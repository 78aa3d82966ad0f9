// The irregular end of Canny's detector: following weak edges outward from strong ones.
import type { Mat } from '../core/mat.js';

/** What the dense stages say of a pixel. The top bit marks an edge, so that four pixels can be tested at once. */
export const Mark = {
  weak: 0x01,
  strong: 0x80,
  /** A weak pixel beside a strong one: an edge, and the only place where a search can find more. */
  seed: 0x82,
} as const;

/** Fills `edges` with 255 at edges and at the weak pixels connected to them. Both Mats have the same padded rows. */
export function traceEdges(marks: Mat, edges: Mat): void {
  const { width, height, stride } = edges;
  const states = edges.data as Uint8Array;
  states.set(marks.data);
  // Leftovers in the padding must not look like marks.
  for (let y = 0; y < height && stride > width; y++) states.fill(0, y * stride + width, (y + 1) * stride);
  const words = new Int32Array(states.buffer, states.byteOffset, states.length >> 2);
  let stack: Int32Array = new Int32Array(1024);
  for (let index = 0; index < words.length; index++) {
    const seeds = (words[index] >> 1) & 0x01010101;
    if (seeds === 0) continue;
    let length = 0;
    for (let byte = 0; byte < 4; byte++) {
      stack[length] = 4 * index + byte;
      length += (seeds >> (8 * byte)) & 1;
    }
    stack = spread(states, width, stride, stack, length);
  }
  keepEdges(words);
}

function withRoom(items: Int32Array, length: number): Int32Array {
  if (length + 9 <= items.length) return items;
  const larger = new Int32Array(2 * items.length);
  larger.set(items);
  return larger;
}

/** Makes strong every weak pixel that is connected to a position on the stack. Returns the stack, which may have grown. */
function spread(states: Uint8Array, width: number, stride: number, items: Int32Array, length: number): Int32Array {
  while (length > 0) {
    const at = items[--length];
    items = withRoom(items, length);
    // At an edge of the image, the pixel's own row or column stands in for the missing one.
    const x = at % stride;
    const left = x > 0 ? 1 : 0;
    const right = x < width - 1 ? 1 : 0;
    const above = at >= stride ? at - stride : at;
    const below = at + stride < states.length ? at + stride : at;
    for (let row = above; row <= below; row += stride) {
      length = visit(states, items, length, row - left);
      length = visit(states, items, length, row);
      length = visit(states, items, length, row + right);
    }
  }
  return items;
}

/** Branches on pixels cannot be predicted, so a candidate is always written, and kept by arithmetic. */
function visit(states: Uint8Array, items: Int32Array, length: number, at: number): number {
  const state = states[at];
  const isWeak = state & Mark.weak;
  states[at] = state ^ (-isWeak & (Mark.weak | Mark.strong));
  items[length] = at;
  return length + isWeak;
}

function keepEdges(words: Int32Array): void {
  for (let index = 0; index < words.length; index++) words[index] = Math.imul((words[index] >>> 7) & 0x01010101, 255);
}
