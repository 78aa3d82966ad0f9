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
export function staysAligned(dx: number, perTexel: number, width: Extent, mode: BorderMode): boolean {
  if (dx === 0 || mode === 'constant') return true;
  const reach = Math.ceil(Math.abs(dx) / perTexel);
  if (perTexel === 1 || mode === 'wrap' || reach > MOST_EDGE_COLUMNS) return false;
  // An open width has a case for each pixel past its right edge, and its edges must be too far apart to meet.
  return !isSized(width) || (dx <= MOST_EDGE_COLUMNS && minOf(width) > (reach + 1) * perTexel);
}

/**
 * For the element that is `own` pixels into a texel and reads the pixel `wanted`: the GLSL for each texel column in which that is
 * outside the image, with the pixel that stands in. A reflection lands among the pixels that a stencil reads anyway.
 * Nothing if it is better to compute the position, as for a texel of one pixel.
 */
export function edgeColumns(
  shader: { extent(extent: Extent): string },
  wanted: number,
  own: number,
  perTexel: number,
  extent: Extent,
  mode: BorderMode,
): { test: string; pixel: number }[] | undefined {
  if (!staysAligned(wanted - own, perTexel, extent, mode)) return undefined;
  const width = minOf(extent);
  if (isSized(extent) && wanted > own) {
    return times(wanted - own, (past) => ({
      test: `${shader.extent(extent)} - column * ${perTexel} == ${wanted - past}`,
      pixel: wanted - (width + past) + positionInside(width + past, width, mode),
    }));
  }
  const lastColumn = Math.floor((width - 1 - own) / perTexel);
  return times(Math.ceil(Math.abs(wanted - own) / perTexel), (step) => (wanted < own ? step : lastColumn - step))
    .filter((column) => column >= 0 && column <= lastColumn)
    .flatMap((column) => {
      const x = column * perTexel + wanted;
      if (x >= 0 && x < width) return [];
      return { test: `column == ${column}`, pixel: positionInside(x, width, mode) - column * perTexel };
    });
}
