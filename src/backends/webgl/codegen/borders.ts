// Borders in shaders. They take no branches.
import { times } from '../../../core/collections.js';
import { periodOf, positionInside } from '../../../ir/borders.js';
import { greater, minOf, minus, product, quotientUp, type Extent } from '../../../ir/extents.js';
import type { BorderMode } from '../../../ir/forms.js';
import { isSized } from '../../../ir/sizes.js';

/** GLSL for the position that stands for `name`, which is at most `reach` outside. `%` is only defined on unsigned operands. */
export function bringInside(
  shader: { extent(extent: Extent): string },
  name: string,
  length: Extent,
  mode: Exclude<BorderMode, 'constant'>,
  reach: number,
): string {
  if (mode === 'replicate') return `clamp(${name}, 0, ${shader.extent(minus(length, 1))})`;
  const { period, mirror } = periodOf(mode, length);
  const once = mode === 'reflect' ? `max(${name}, -1 - ${name})` : `abs(${name})`;
  const turns = (): string => shader.extent(product(quotientUp(reach, period), period));
  const phase =
    mode !== 'wrap' && reach < minOf(length)
      ? once
      : `int(uint(${name} + ${turns()}) % uint(${shader.extent(period)}))`;
  return mode === 'wrap' ? phase : `min(${phase}, ${shader.extent(greater(mirror, 0))} - ${phase})`;
}

/** Beyond this many special cases, computing the position is cheaper. */
const MOST_EDGE_COLUMNS = 4;

/** Whether a load at a constant offset takes whole texels, rather than one pixel at a time. */
export function staysAligned(dx: number, perTexel: number, mode: BorderMode): boolean {
  return (
    dx === 0 || mode === 'constant' || (perTexel > 1 && mode !== 'wrap' && Math.abs(dx) <= MOST_EDGE_COLUMNS * perTexel)
  );
}

/**
 * For the element that is `own` pixels into a texel and reads the pixel `wanted`: the texel columns in which that is outside
 * the image, each with the pixel that stands in. A reflection lands among the pixels that a stencil reads anyway.
 * Nothing if it is better to compute the position, as for a texel of one pixel.
 */
export function edgeColumns(
  wanted: number,
  own: number,
  perTexel: number,
  extent: Extent,
  mode: BorderMode,
): { column: number; pixel: number }[] | undefined {
  if (wanted === own) return [];
  const reach = Math.ceil(Math.abs(wanted - own) / perTexel);
  if (!staysAligned(wanted - own, perTexel, mode)) return undefined;
  // Of an open width, only the left edge is known, and only if the right one is too far off to matter.
  const width = minOf(extent);
  if (isSized(extent) && (wanted > own || width <= (reach + 1) * perTexel)) return undefined;
  const lastColumn = Math.floor((width - 1 - own) / perTexel);
  return times(reach, (step) => (wanted < own ? step : lastColumn - step))
    .filter((column) => column >= 0 && column <= lastColumn)
    .flatMap((column) => {
      const x = column * perTexel + wanted;
      return x >= 0 && x < width ? [] : [{ column, pixel: positionInside(x, width, mode) - column * perTexel }];
    });
}
