import type { Mat } from '../../../core/mat.js';
import { rowsOfMarks, type Marks } from '../marks.js';
import { march, NEVER, type Field } from './march.js';

/** The bits of a pixel's state: it has a colour, it is to get one, or it waits for its distance. Beyond the image it has none. */
export const KNOWN = 1;
const [UNKNOWN, NEARBY] = [2, 4];

/** The pixels of an image that are to be filled, on a grid that covers them and all that they read. */
export class Hole implements Field {
  readonly pitch: number;
  readonly times: Float32Array;
  readonly states: Uint8Array;
  /** The known pixels that touch the hole, row by row. */
  readonly #rim: Int32Array;
  readonly #left: number;
  readonly #top: number;

  constructor(
    readonly image: Mat,
    marks: Marks,
    readonly radius: number,
  ) {
    const { columns, starts } = marks;
    const margin = radius + 2;
    let [first, last] = [image.width, 0];
    for (let y = 0; y < image.height; y++) {
      if (starts[y] === starts[y + 1]) continue;
      first = Math.min(first, columns[starts[y]]);
      last = Math.max(last, columns[starts[y + 1] - 1]);
    }
    const pixels = rowsOfMarks(marks);
    const left = (this.#left = first - margin);
    const top = (this.#top = pixels[0] - margin);
    const pitch = (this.pitch = last + margin + 1 - left);
    const height = pixels[pixels.length - 1] + margin + 1 - top;
    const times = (this.times = new Float32Array(pitch * height).fill(NEVER));
    const states = (this.states = new Uint8Array(pitch * height));
    for (let y = Math.max(-top, 0); y < Math.min(image.height - top, height); y++)
      states.fill(KNOWN, y * pitch + Math.max(-left, 0), y * pitch + Math.min(image.width - left, pitch));
    for (let at = 0; at < pixels.length; at++)
      states[(pixels[at] = (pixels[at] - top) * pitch + columns[at] - left)] = UNKNOWN;
    const [rim, steps]: number[][] = [[], [-pitch, -1, 1, pitch]];
    for (let at = 0; at < pixels.length; at++) {
      for (let way = 0; way < 4; way++) {
        const pixel = pixels[at] + steps[way];
        if (states[pixel] === KNOWN && times[pixel] !== 0) times[rim[rim.push(pixel) - 1]] = 0;
      }
    }
    this.#rim = new Int32Array(rim).sort();
  }

  /** Gives the known pixels near the hole their distance from its rim, as a negative time. */
  measureSurroundings(): void {
    const { pitch, times, states, radius } = this;
    const rim = this.#rim;
    // What is in reach of the hole is in reach of one of its pixels beside the rim. A later time marks those that are done.
    const spread = (centre: number): void => {
      if (states[centre] !== UNKNOWN || times[centre] !== NEVER) return;
      times[centre] = 2 * NEVER;
      for (let dy = -radius; dy <= radius; dy++)
        for (let pixel = centre + dy * pitch - radius, end = pixel + 2 * radius; pixel <= end; pixel++)
          if (states[pixel] === KNOWN && times[pixel] !== 0) states[pixel] |= NEARBY;
    };
    for (let at = 0; at < rim.length; at++) {
      spread(rim[at] - pitch);
      spread(rim[at] - 1);
      spread(rim[at] + 1);
      spread(rim[at] + pitch);
    }
    const reached: number[] = [];
    march(this, rim, NEARBY, (pixel) => reached.push(pixel));
    for (const pixel of reached) times[pixel] *= -1;
  }

  /** `paint` gets each pixel in turn: its place on the grid, and that of its first channel in the image. */
  fill(paint: (pixel: number, element: number) => void): void {
    const { pitch, image, states } = this;
    const origin = this.#top * image.stride + this.#left * image.channels;
    march(this, this.#rim, UNKNOWN, (pixel) => {
      const row = (pixel / pitch) | 0;
      paint(pixel, origin + row * image.stride + (pixel - row * pitch) * image.channels);
      states[pixel] |= KNOWN;
    });
  }
}
