import { FuseError } from '../core/errors.js';

/** Containers count in milliseconds at best, and two frames cannot share one. */
const LEAST_GAP = 1000;

/** The times of a file's frames, from 0. */
export class Timeline {
  #start: number | undefined;
  #given = -Infinity;
  #written = -Infinity;
  #count = 0;

  /** With `fps`, the frames' own timestamps do not count. */
  constructor(
    readonly sink: string,
    readonly fps: number | undefined,
  ) {}

  next(timestamp: number): number {
    const index = this.#count++;
    if (this.fps) return Math.round((index * 1e6) / this.fps);
    if (timestamp < this.#given) {
      const message = `frame ${index} has the timestamp ${timestamp}, before the ${this.#given} of the previous one; the fps option spaces frames evenly`;
      throw new FuseError('invalid_data', `${this.sink}: ${message}`);
    }
    this.#given = timestamp;
    return (this.#written = Math.max(timestamp - (this.#start ??= timestamp), this.#written + LEAST_GAP));
  }
}
