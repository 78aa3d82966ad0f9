// Two sources of choices. Both are functions of numbers that fast-check draws, so a failure replays from its seed.

/** Reads choices off a list. Zero, and the end of the list, mean the first and simplest, which is where shrinking leads. */
export class Choices {
  readonly #numbers: readonly number[];
  #next = 0;

  constructor(numbers: readonly number[]) {
    this.#numbers = numbers;
  }

  /** From `least` to `most`, both included. */
  integer(least: number, most: number): number {
    return least + ((this.#numbers.at(this.#next++) ?? 0) % (most - least + 1));
  }

  pick<const T>(items: readonly T[]): T {
    return items[this.integer(0, items.length - 1)];
  }

  /** True one time in `times`. */
  oneIn(times: number): boolean {
    return this.integer(1, times) === times;
  }

  /** Often a multiple of a quarter, which makes ties and exact arithmetic; otherwise three decimals. */
  real(least: number, most: number): number {
    const steps = this.pick([1, 4, 1000]);
    const [first, last] = [Math.ceil(least * steps), Math.floor(most * steps)];
    return first > last ? least : this.integer(first, last) / steps;
  }
}

/** An endless stream of numbers in [0, 1), for pixels. */
export function noise(seed: number): () => number {
  let state = seed | 0;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    const again = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((again ^ (again >>> 15)) >>> 0) / 2 ** 32;
  };
}
