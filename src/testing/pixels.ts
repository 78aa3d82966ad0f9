// Pixels that find faults: extremes, ties, flat regions and smooth ramps as well as noise.
import { DEPTHS, isFloatDepth, saturate, type Depth } from '../core/depth.js';
import type { MatDesc } from '../core/desc.js';
import { Mat } from '../core/mat.js';
import { noise } from './random.js';

/** Around the widths of vectors, blocks and texels. */
export const AWKWARD_WIDTHS = [1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 47, 48, 49, 64, 65] as const;
export const AWKWARD_HEIGHTS = [1, 2, 3, 4, 5, 8, 13, 17] as const;

const STYLES = ['noise', 'extremes', 'smooth', 'few'] as const;

function extremesOf(depth: Depth, specials: boolean): number[] {
  const { min, max } = DEPTHS[depth];
  if (!isFloatDepth(depth)) return [0, 1, -1, min, min + 1, max - 1, max, max >> 1, (max >> 1) + 1];
  const ordinary = [0, 1, -1, 0.5, -0.5, 1.5, 2.5, 127.5, 254.5, 255.5, -128.5, 32767.5, 65535.5, -32768.5];
  const [tiny, huge] = depth === 'f32' ? [2 ** -149, 3.4028234663852886e38] : [Number.MIN_VALUE, Number.MAX_VALUE];
  return specials
    ? [...ordinary, -0, NaN, Infinity, -Infinity, tiny, huge, -huge, 2 ** 31, -(2 ** 31), 2 ** 23 - 0.5]
    : ordinary;
}

/** `specials` lets floats be NaN, infinite, `-0`, subnormal or huge. */
export function randomMat(desc: MatDesc, seed: number, specials: boolean): Mat {
  const mat = new Mat(desc);
  const { width, channels, depth, data } = mat;
  const next = noise(seed);
  const extremes = extremesOf(depth, specials);
  const [low, high] = isFloatDepth(depth) ? [-300, 300] : [DEPTHS[depth].min, DEPTHS[depth].max];
  const [across, down, phase] = [next(), next(), 6 * next()];
  const styles: Record<(typeof STYLES)[number], (x: number, y: number, channel: number) => number> = {
    noise: () => low + next() * (high - low),
    extremes: () => (next() < 0.6 ? extremes[Math.floor(next() * extremes.length)] : low + next() * (high - low)),
    smooth: (x, y, channel) =>
      low +
      (high - low) * (0.5 + 0.3 * Math.sin(across * x + phase + channel) + 0.2 * Math.cos(down * y) + 0.02 * next()),
    few: () => Math.floor(next() * 4),
  };
  const style = styles[STYLES[(seed >>> 0) % STYLES.length]];
  for (let index = 0; index < data.length; index++) {
    const pixel = Math.floor(index / channels);
    data[index] = saturate(style(pixel % width, Math.floor(pixel / width), index % channels), depth);
  }
  return mat;
}
