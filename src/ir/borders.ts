import type { BorderMode } from './forms.js';

/**
 * A border that repeats, in closed form: with `m` the position modulo `period`, the pixel is `m` if that is inside the
 * image, and otherwise `mirror - m`.
 */
export function periodOf(
  mode: Exclude<BorderMode, 'constant' | 'replicate'>,
  length: number,
): { period: number; mirror: number } {
  if (mode === 'wrap') return { period: length, mirror: 0 };
  if (mode === 'reflect') return { period: 2 * length, mirror: 2 * length - 1 };
  return { period: Math.max(2 * length - 2, 1), mirror: 2 * length - 2 };
}

/** The position inside the image that stands for one outside it. A constant border has none, and leaves it as it is. */
export function positionInside(position: number, length: number, mode: BorderMode): number {
  if (mode === 'constant') return position;
  if (mode === 'replicate') return position < 0 ? 0 : length - 1;
  const { period, mirror } = periodOf(mode, length);
  const phase = ((position % period) + period) % period;
  return phase < length ? phase : mirror - phase;
}
