import { checkInteger } from './check.js';

const MULTIPLIER = 4164903690;
const [HIGH_PART, LOW_PART] = [MULTIPLIER >>> 16, MULTIPLIER & 0xffff];

/** Marsaglia's multiply-with-carry generator, with OpenCV's multiplier. */
export class Rng {
  #low: number;
  #carry: number;

  constructor(low: number, carry: number) {
    this.#low = low;
    this.#carry = carry;
  }

  /** Neighbouring seeds give unrelated numbers. */
  static seeded(seed: unknown): Rng {
    const checked = checkInteger('seed', seed, 0, 2 ** 32 - 1);
    const mixed = (value: number): number => Math.imul(value ^ (value >>> 16), 0x45d9f3b);
    const rng = new Rng(mixed(mixed(mixed(checked + 1))) >>> 0, 1);
    rng.next();
    return rng;
  }

  /** 32 random bits. The product is taken in halves, which doubles hold exactly. */
  next(): number {
    const lower = this.#low * LOW_PART + this.#carry;
    const upper = this.#low * HIGH_PART + Math.floor(lower / 65536);
    this.#carry = Math.floor(upper / 65536);
    return (this.#low = ((upper & 0xffff) * 65536 + (lower & 0xffff)) >>> 0);
  }

  /** From 0 up to, but not including, 1. */
  real(): number {
    return (this.next() * 2 ** 21 + (this.next() >>> 11)) / 2 ** 53;
  }

  below(count: number): number {
    const bits = this.next();
    // As `%`, which is slow beyond 31 bits.
    return (bits - Math.floor(bits / count) * count) | 0;
  }
}
