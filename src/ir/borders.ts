import { greater, minus, product, type Extent } from './extents.js';
import type { BorderMode } from './forms.js';

type Periodic = Exclude<BorderMode, 'constant' | 'replicate'>;

/**
 * A border that repeats, in closed form: with `m` the position modulo `period`, the pixel is `m` if that is inside the
 * image, and otherwise `mirror - m`.
 */
export function periodOf(mode: Periodic, length: number): { period: number; mirror: number };
export function periodOf(mode: Periodic, length: Extent): { period: Extent; mirror: Extent };
export function periodOf(mode: Periodic, length: Extent): { period: Extent; mirror: Extent } {
  if (mode === 'wrap') return { period: length, mirror: 0 };
  const twice = product(length, 2);
  if (mode === 'reflect') return { period: twice, mirror: minus(twice, 1) };
  return { period: greater(minus(twice, 2), 1), mirror: minus(twice, 2) };
}

/** The position inside the image that stands for one outside it. A constant border has none, and leaves it as it is. */
export function positionInside(position: number, length: number, mode: BorderMode): number {
  if (mode === 'constant') return position;
  if (mode === 'replicate') return position < 0 ? 0 : length - 1;
  if (mode === 'reflect_101' && position > -length && position < 2 * length - 1)
    return position < length ? Math.abs(position) : 2 * length - 2 - position;
  const { period, mirror } = periodOf(mode, length);
  const phase = ((position % period) + period) % period;
  return phase < length ? phase : mirror - phase;
}
