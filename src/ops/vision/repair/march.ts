// Sethian's fast marching: a front moves at unit speed through some pixels, and gives each the time at which it arrives.
import { PixelQueue } from '../segmentation/pixel-queue.js';

/** The time of a pixel that no front has reached. */
export const NEVER = 1e6;

/** A grid with a margin, so that every pixel has four neighbours. */
export interface Field {
  readonly pitch: number;
  readonly times: Float32Array;
  /** Has the bit `closed` for each pixel that the front has yet to reach. */
  readonly states: Uint8Array;
}

/** The time at a pixel, from those of a neighbour across and one down. */
function arrival(across: number, down: number): number {
  const gap = across - down;
  return Math.abs(gap) >= 1 ? 1 + Math.min(across, down) : (across + down + Math.sqrt(2 - gap * gap)) / 2;
}

/** From the pixels of `front`, through those with the bit `closed`. `visit` gets each once it has a time, before it loses that bit. */
export function march(
  { pitch, times, states }: Field,
  front: Int32Array,
  closed: number,
  visit: (pixel: number) => void,
): void {
  const steps = Int32Array.of(-pitch, -1, pitch, 1);
  const queue = new PixelQueue();
  // The front's own times are 0, so it comes first and needs no queue.
  for (let at = 0; at < front.length || queue.length > 0; at++) {
    const from = at < front.length ? front[at] : queue.pop();
    for (let way = 0; way < 4; way++) {
      const pixel = from + steps[way];
      if ((states[pixel] & closed) === 0) continue;
      const across = Math.min(times[pixel - 1], times[pixel + 1]);
      times[pixel] = arrival(across, Math.min(times[pixel - pitch], times[pixel + pitch]));
      visit(pixel);
      states[pixel] ^= closed;
      queue.push(pixel, times[pixel]);
    }
  }
}
