// Images with known answers, for any platform.
import { Rng } from '../../src/core/rng.js';
import { Mat } from '../../src/index.js';

export function paint(width: number, height: number, level: (x: number, y: number) => number, depth: any = 'u8'): any {
  const mat = new Mat({ width, height, depth, channels: 1 });
  mat.data.forEach((_: number, at: number) => {
    const value = level(at % width, Math.floor(at / width));
    mat.data[at] = depth === 'u8' ? Math.round(Math.min(Math.max(value, 0), 255)) : value;
  });
  return mat;
}

/** A smooth texture that can be read between pixels. `shortest` is its shortest wave. */
export function texture(seed: number, shortest = 8) {
  const rng = Rng.seeded(seed);
  const waves = Array.from({ length: 24 }, () => {
    const [angle, rate] = [rng.real() * 6.283, 6.283 / (shortest * 8 ** rng.real())];
    return [rate * Math.cos(angle), rate * Math.sin(angle), rng.real() * 6.283];
  });
  return (x: number, y: number) =>
    waves.reduce((sum, [u, v, phase]) => sum + 12 * Math.sin(u * x + v * y + phase), 128);
}

/** The share of the positions in a rectangle at which `holds`. */
export function shareOf([left, top, right, bottom]: number[], holds: (x: number, y: number) => boolean) {
  let count = 0;
  for (let y = top; y < bottom; y++) for (let x = left; x < right; x++) count += +holds(x, y);
  return count / ((right - left) * (bottom - top));
}

export const gap = (a: any, b: any) => Math.hypot(a.x - b.x, a.y - b.y);
