import { doubled } from '../marks.js';

/** A binary heap of pixels by their cost, an `f32` that is not negative. Of equal costs, the first to come is the first to go. */
export class PixelQueue {
  length = 0;
  /** For each entry, the bits of its cost, which order as the cost does, its turn and its pixel. */
  #heap = new Int32Array(3 * 1024);
  #turn = 0;
  readonly #cost = new Float32Array(1);
  readonly #bits = new Int32Array(this.#cost.buffer);

  push(pixel: number, cost: number): void {
    if (3 * this.length === this.#heap.length) this.#heap = doubled(this.#heap);
    this.#cost[0] = cost;
    this.#raise(this.length++, this.#bits[0], this.#turn++, pixel);
  }

  /** The hole at the top sinks to the bottom, which takes half the comparisons of sinking the last entry. */
  pop(): number {
    const heap = this.#heap;
    const first = heap[2];
    const last = 3 * --this.length;
    let hole = 0;
    for (let child = 3; child < last; child = 2 * hole + 3) {
      const gap = heap[child + 3] - heap[child] || heap[child + 4] - heap[child + 1];
      child += 3 & (gap >> 31);
      if (child === last) break;
      heap[hole] = heap[child];
      heap[hole + 1] = heap[child + 1];
      heap[hole + 2] = heap[child + 2];
      hole = child;
    }
    this.#raise((hole / 3) | 0, heap[last], heap[last + 1], heap[last + 2]);
    return first;
  }

  #raise(index: number, bits: number, turn: number, pixel: number): void {
    const heap = this.#heap;
    for (; index > 0; index = (index - 1) >> 1) {
      const parent = 3 * ((index - 1) >> 1);
      if ((heap[parent] - bits || heap[parent + 1] - turn) < 0) break;
      heap[3 * index] = heap[parent];
      heap[3 * index + 1] = heap[parent + 1];
      heap[3 * index + 2] = heap[parent + 2];
    }
    heap[3 * index] = bits;
    heap[3 * index + 1] = turn;
    heap[3 * index + 2] = pixel;
  }
}
