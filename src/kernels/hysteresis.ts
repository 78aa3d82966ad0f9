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
  const pending = copyEdges(marks, edges);
  const { width, height, stride, data: kinds } = marks;
  const { data: found } = edges;
  for (let at = pending.pop(); at !== undefined; at = pending.pop()) {
    const y = (at / stride) | 0;
    const x = at - y * stride;
    const left = x > 0 ? -1 : 0;
    const right = x < width - 1 ? 1 : 0;
    const lastRow = y < height - 1 ? at + stride : at;
    for (let row = y > 0 ? at - stride : at; row <= lastRow; row += stride) {
      for (let next = row + left; next <= row + right; next++) {
        if (kinds[next] !== Mark.weak || found[next] !== 0) continue;
        found[next] = 255;
        pending.push(next);
      }
    }
  }
}

/** Writes the edges that are already certain, and returns the positions of the seeds. */
function copyEdges(marks: Mat, edges: Mat): number[] {
  const { width, height, stride, data: kinds } = marks;
  const wordsOf = ({ data }: Mat): Int32Array => new Int32Array(data.buffer, data.byteOffset, (height * stride) >> 2);
  const source = wordsOf(marks);
  const target = wordsOf(edges);
  const seeds: number[] = [];
  for (let index = 0; index < source.length; index++) {
    const word = source[index];
    target[index] = Math.imul((word >>> 7) & 0x01010101, 255);
    if ((word & 0x02020202) === 0) continue;
    for (let at = index * 4; at < index * 4 + 4; at++) {
      if (kinds[at] === Mark.seed && at % stride < width) seeds.push(at);
    }
  }
  return seeds;
}
