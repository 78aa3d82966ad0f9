import type { StreamStats } from './types.js';

const REMEMBERED = 1000;

export class Meter {
  framesIn = 0;
  framesDropped = 0;
  #framesOut = 0;
  /** Rings, by the number of the result. */
  readonly #arrivals = new Float64Array(REMEMBERED);
  readonly #deliveries = new Float64Array(REMEMBERED);

  noteDelivery(arrival: number): void {
    const slot = this.#framesOut++ % REMEMBERED;
    this.#arrivals[slot] = arrival;
    this.#deliveries[slot] = performance.now();
  }

  get stats(): StreamStats {
    const [{ framesIn, framesDropped }, framesOut] = [this, this.#framesOut];
    const count = Math.min(framesOut, REMEMBERED);
    const latencies = this.#deliveries
      .subarray(0, count)
      .map((time, slot) => time - this.#arrivals[slot])
      .sort();
    const percentile = (share: number): number => latencies.at(Math.ceil(share * count) - 1) ?? 0;
    const span = this.#deliveries[(framesOut - 1) % REMEMBERED] - this.#deliveries[(framesOut - count) % REMEMBERED];
    return {
      framesIn,
      framesOut,
      framesDropped,
      fps: span > 0 ? (1000 * (count - 1)) / span : 0,
      latency: { p50: percentile(0.5), p90: percentile(0.9), p99: percentile(0.99), max: percentile(1) },
    };
  }
}
